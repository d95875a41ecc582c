"""Decides what each column means: from --columns, the format, the header, or else the values."""

from dataclasses import dataclass, field

from turnsketch.batch import COLUMN_NAMES
from turnsketch.conditions import BINARY, SET, Kind, StreamType
from turnsketch.errors import InputError
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.tables import evidence, vocabulary
from turnsketch.sources.tables.cells import NUMBER, share, whole_numbers
from turnsketch.sources.tables.table import Table

ROLES = "u", "v", "index", "delta", "op", "time"

_ALIASES = {"source": "u", "src": "u", "from": "u", "target": "v", "dst": "v", "to": "v"}
_MAX_UNNAMED_COLUMNS = 8
_SLIP_SHARE = 0.02


@dataclass
class Roles:
    stream: StreamType
    places: dict[str, int] = field(default_factory=dict)
    signs_guessed: bool = False
    """The deltas are taken for that only because they are all +1 and −1."""
    time_named: bool = False

    @property
    def ids(self) -> list[int]:
        return [self.places[role] for role in COLUMN_NAMES[self.stream.kind][:-1]]


def roles_of(
    table: Table, name: str, options: ReadOptions, default_kind: Kind | None, *, timed: bool
) -> Roles:
    """With `timed` the caller needs a time column, so one is guessed where none is named."""
    spelt = options.columns or table.columns
    places = _parse(spelt, table, name) if spelt else {}
    spelt_kind: Kind | None = ("vector" if "index" in places else "graph") if spelt else None
    kind = spelt_kind or (table.stated.kind if table.stated else options.kind)
    if options.kind and kind != options.kind:
        raise InputError(f"{name} has the columns of a {kind} stream, not of a {options.kind}")
    if kind is None:
        kind = _likely_kind(table, name, default_kind)
    condition = options.condition or (table.stated.condition if table.stated else None)
    roles = Roles(StreamType.of(kind, condition), places)
    if spelt:
        roles.time_named = "time" in places
        if not options.columns and roles.stream.condition not in (SET, BINARY) and table.cells[2:]:
            places.setdefault("delta", 2)  # Where counts add up, a weight is a count.
    elif len(table.sample):
        _Recogniser(table, name, roles, timed).assign()
    if "delta" in places and "op" not in places and evidence.holds_operations(table.cells[places["delta"]]):
        places["op"] = places.pop("delta")
    return roles


def _parse(spelt: str, table: Table, name: str) -> dict[str, int]:
    """Roles in the order of the columns, as `u,v,_,time`, or by name or number, as `u=From,v=3`."""
    places: dict[str, int] = {}
    header = [cell.casefold() for cell in table.header or []]
    for place, entry in enumerate(spelt.split(",")):
        word, by_name, column = (part.strip().casefold() for part in entry.partition("="))
        role = word if word in ROLES else _ALIASES.get(word) or vocabulary.meaning(word)
        if word == "_":
            continue
        if role is None or role not in ROLES or role in places:
            raise InputError(
                f"--columns takes each of {', '.join(ROLES)} at most once, and _ to skip one: not {entry!r}"
            )
        if by_name and column not in header and not column.isdecimal():
            raise InputError(
                f"{name} has no column {column!r}. Its header is: {', '.join(table.header or ['missing'])}"
            )
        places[role] = (header.index(column) if column in header else int(column) - 1) if by_name else place
        if len(table.sample) and not 0 <= places[role] < len(table.cells):
            raise InputError(
                f"--columns puts {role} in column {places[role] + 1}, but {name} has {len(table.cells)}"
            )
    if places.keys() & {"u", "v", "index"} not in ({"u", "v"}, {"index"}) or len(set(places.values())) < len(
        places
    ):
        raise InputError(
            "--columns needs both u and v for a graph, or index for a vector, each in a column of its own"
        )
    return places if len(table.sample) else dict.fromkeys(places.keys() & {"u", "v", "index"}, 0)


def _likely_kind(table: Table, name: str, default: Kind | None) -> Kind:
    header = table.header or []
    if vocabulary.edge_columns(header):
        return "graph"
    meanings = {vocabulary.meaning(cell) for cell in header}
    named_vector = "index" in meanings and len(header) == len(meanings - {None}) and len(header) > 1
    if default != "vector" and named_vector:
        raise InputError(
            f"{name} has the header of a vector stream, and a graph is expected: pass --kind vector"
        )
    if default is None and len(table.cells) == 2 and evidence.looks_like_vector(*table.cells):
        raise InputError(
            f"the second column of {name} looks like deltas: pass --kind vector, or else --kind graph"
        )
    return default or "graph"


class _Recogniser:
    def __init__(self, table: Table, name: str, roles: Roles, timed: bool) -> None:
        self._table, self._name, self._roles, self._timed = table, name, roles, timed
        self._cells = table.cells
        self._header = table.header or [""] * len(self._cells)
        self._meanings = [vocabulary.meaning(cell) for cell in self._header]
        self._free = [
            place for place, cells in enumerate(self._cells) if cells.count() or self._header[place]
        ]
        self._graph = roles.stream.kind == "graph"

    def assign(self) -> None:
        if (not self._table.header and len(self._free) > _MAX_UNNAMED_COLUMNS) or evidence.is_matrix(
            self._cells
        ):
            raise self._doubt(
                "it looks like a matrix or lists of neighbours, rather than one update in each row"
            )
        if self._graph and (ends := vocabulary.edge_columns(self._header)):
            self._take("u", ends[0])
            self._take("v", ends[1])
        for role in "delta", "op":
            named = [place for place in self._free if self._meanings[place] == role]
            if len(named) > 1:
                raise self._doubt(
                    f"{' and '.join(self._header[place] for place in named)} could each be its {role}"
                )
            if named:
                self._take(role, named[0])
        self._find_operations()
        if not self._roles.places.keys() & {"u", "index"}:
            self._find_ids()
        self._find_time()
        if "delta" not in self._roles.places:
            self._find_deltas()

    def _take(self, role: str, place: int) -> None:
        self._roles.places[role] = place
        self._free.remove(place)

    def _doubt(self, cause: str) -> InputError:
        example = "u,v,_,time" if self._graph else "index,delta,_"
        other = "vector" if self._graph else "graph"
        return InputError(
            f"cannot tell how to read {self._name} as a {self._roles.stream.kind}: {cause}. Name its columns, as in "
            f"--columns {example}, or pass --kind {other}"
        )

    def _find_operations(self) -> None:
        ids_wanted = 0 if "u" in self._roles.places else 1 + self._graph
        if "op" not in self._roles.places and len(self._free) > ids_wanted:
            found = [place for place in self._free if evidence.holds_operations(self._cells[place])]
            if found:
                self._take("op", found[0] if self._cells[found[0]][0] in ("+", "-") else found[-1])

    def _find_ids(self) -> None:
        labels = COLUMN_NAMES[self._roles.stream.kind][:-1]
        candidates = [place for place in self._free if not (self._header[place] == "" and self._table.header)]
        named = self._table.header is not None
        for unlikely in (
            {place for place in candidates if self._meanings[place] in ("time", "amount", "remark")},
            {place for place in candidates if evidence.holds_dates(self._cells[place])},
            {0} if named and self._starts_with_row_numbers() else set(),
            {place for place in candidates if named and not self._graph and self._meanings[place] != "index"},
        ):
            if len(likely := [place for place in candidates if place not in unlikely]) >= len(labels):
                candidates = likely
        if len(candidates) < len(labels) or any(
            self._meanings[place] == "time" for place in candidates[: len(labels)]
        ):
            raise self._doubt(f"it has no column for {labels[min(len(candidates), len(labels) - 1)]}")
        if len(candidates) > len(labels):
            candidates = self._choose_ids(candidates)
        for label, place in zip(labels, candidates, strict=False):
            self._take(label, place)

    def _starts_with_row_numbers(self) -> bool:
        if not evidence.counts_rows(self._cells[0]):
            return False
        if not self._graph:
            return "index" in self._meanings[1:]
        return vocabulary.numbers_rows(self._header[0]) or (
            len(self._cells) > 2 and evidence.is_prefix(*self._cells[:3])
        )

    def _choose_ids(self, candidates: list[int]) -> list[int]:
        """Among more columns than there are ids."""
        columns = [self._cells[place] for place in candidates]
        if not self._table.header:
            if self._graph and evidence.is_prefix(*columns[:3]):
                raise self._doubt(
                    "its first column looks like a label, a row number or a time, rather than a vertex"
                )
            return candidates
        if self._graph and (pair := evidence.overlapping_pair(columns)):
            return [candidates[place] for place in pair]
        item_and_amount = len(candidates) == 2 and self._meanings[candidates[0]] is None
        if not self._graph and item_and_amount and columns[1].str.contains(NUMBER).all():
            return candidates
        raise self._doubt(
            f"its ids could be in any of {', '.join(self._header[place] for place in candidates)}"
        )

    def _find_time(self) -> None:
        named = [place for place in self._free if self._meanings[place] == "time"]
        self._roles.time_named = len(named) == 1
        likely = named or [place for place in self._free if evidence.holds_times(self._cells[place])]
        if self._timed and not likely:
            numbers = [
                place
                for place in self._free
                if self._meanings[place] is None and evidence.could_be_times(self._cells[place])
            ]
            likely = numbers if self._table.header else numbers[-1:]
        # Without a header, the second column of a vector holds its deltas, however large.
        if not self._graph and not named and not self._timed and self._free[:1] == likely[:1]:
            likely = [
                place
                for place in likely
                if place != self._free[0] or evidence.holds_dates(self._cells[place])
            ]
        if len(likely) > 1 and self._timed:
            raise self._doubt(f"columns {likely[0] + 1} and {likely[1] + 1} could each be its time")
        if len(likely) == 1:
            self._take("time", likely[0])
        self._free = [place for place in self._free if place not in likely]

    def _find_deltas(self) -> None:
        adds_up = self._roles.stream.condition not in (SET, BINARY)
        numeric = [place for place in self._free if share(self._cells[place].str.contains(NUMBER)) > 0.5]
        if not self._graph and not self._table.header:
            if len(self._free) > 1:
                raise self._doubt(
                    f"it has {len(self._cells)} columns, and a vector has `index` or `index delta`"
                )
            if self._free and share(self._cells[self._free[0]].str.contains(r"^[^\p{L}]*$")) < 0.5:
                raise self._doubt(
                    "its second column holds words, not deltas. For names with spaces, pass --separator none"
                )
            if self._free:
                self._take("delta", self._free[0])
        elif adds_up:
            amounts = [place for place in self._free if self._meanings[place] == "amount"]
            likely = amounts or [place for place in numeric if self._header[place] or not self._table.header]
            if len(likely) > 1 and self._table.header:
                raise self._doubt(
                    f"{' and '.join(self._header[place] for place in likely)} could each be its delta"
                )
            if likely:
                self._take("delta", likely[0])
        elif "op" not in self._roles.places:
            self._find_signs(numeric)

    def _find_signs(self, numeric: list[int]) -> None:
        """In a set, +1 and −1 insert and delete, while other numbers are weights."""
        ids = [self._cells[place] for place in self._roles.ids]
        for place in sorted(numeric, key=lambda place: not evidence.has_deletions(self._cells[place])):
            cells = self._cells[place]
            values = whole_numbers(cells)
            others = (values.abs() != 1).fill_null(True) & cells.str.contains(NUMBER)
            deletes, undoes = evidence.has_deletions(cells), evidence.undoes_insertions(ids, values)
            if not others.any():
                if self._table.header:
                    meant = undoes if deletes else self._meanings[place] is None and bool(self._header[place])
                else:
                    meant = deletes or place == numeric[0]
                if meant:
                    self._roles.signs_guessed = True
                    self._take("delta", place)
                    return
            # Leaving the column out over a slip would turn every deletion into an insertion.
            elif deletes and share(others) <= (0.5 if undoes else 0 if self._table.header else _SLIP_SHARE):
                line, text = self._table.sample.filter(others).select("line", cells.name).row(0)
                raise InputError(
                    f"{self._name}, {self._table.place} {line}: column {place + 1} is {text[:40]}, though "
                    "most of it is +1 or -1. Mend the row, or say what "
                    "the column is with --columns u,v,delta or --columns u,v,_"
                )
