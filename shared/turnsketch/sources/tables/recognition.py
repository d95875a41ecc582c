"""Recognises the columns of a table by its header and its values. Where they leave a doubt, it asks."""

import polars as pl

from turnsketch.base.conditions import BINARY, SET
from turnsketch.base.errors import InputError
from turnsketch.data.batch import COLUMN_NAMES
from turnsketch.sources.tables import evidence, vocabulary
from turnsketch.sources.tables.cells import SPELT_NUMBER, share, signs, whole_numbers
from turnsketch.sources.tables.table import Roles, Table

_MAX_UNNAMED_COLUMNS = 8
_SLIP_SHARE = 0.02


class Recogniser:
    """With `timed` the caller needs a time column, so one is guessed where none is plain."""

    def __init__(self, table: Table, name: str, roles: Roles, timed: bool) -> None:
        self._table, self._name, self._roles, self._timed = table, name, roles, timed
        self._cells = table.cells
        self._named = table.header is not None
        self._header = table.header or [""] * len(self._cells)
        self._meanings = [vocabulary.meaning(cell) for cell in self._header]
        self._free = [
            place for place, cells in enumerate(self._cells) if cells.count() or self._header[place]
        ]
        self._graph = roles.stream.kind == "graph"

    def assign(self) -> None:
        if (not self._named and len(self._free) > _MAX_UNNAMED_COLUMNS) or evidence.is_matrix(self._cells):
            raise self._doubt(
                "it looks like a matrix or lists of neighbours, rather than one update in each row"
            )
        if self._cells[0].str.contains(r"^[(\[][^)\]]*$").all(ignore_nulls=False):
            raise self._doubt("its rows seem to be in brackets")
        if self._graph and self._named:
            measures = {place for place in self._free if evidence.holds_measures(self._cells[place])}
            for role, place in zip("uv", vocabulary.edge_columns(self._header, measures) or (), strict=False):
                self._take(role, place)
        for role in "delta", "op":
            if named := self._only([place for place in self._free if self._meanings[place] == role], role):
                self._take(role, *named)
        self._find_operations()
        if "u" not in self._roles.places:
            self._find_ids()
        self._check_operations()
        self._find_time()
        if "delta" not in self._roles.places:
            self._find_deltas()

    def _take(self, role: str, place: int) -> None:
        self._roles.places[role] = place
        self._free.remove(place)

    def _only(self, places: list[int], role: str) -> list[int]:
        if len(places) > 1:
            first, second = (self._header[place] or f"column {place + 1}" for place in places[:2])
            raise self._doubt(f"{first} and {second} could each be its {role}")
        return places

    def _doubt(self, cause: str) -> InputError:
        example = "u,v,_,time" if self._graph else "index,delta,_"
        other = "vector" if self._graph else "graph"
        return InputError(
            f"cannot tell how to read {self._name} as a {self._roles.stream.kind}: {cause}. Name its columns, as in "
            f"--columns {example}, or pass --kind {other}"
        )

    def _find_operations(self) -> None:
        ids_wanted = 0 if "u" in self._roles.places else 1 + self._graph
        if "op" in self._roles.places or len(self._free) <= ids_wanted:
            return
        found = [place for place in self._free if evidence.holds_operations(self._cells[place])]
        if found == [1] and self._graph and not self._named:  # As in `1 - 2`.
            raise self._doubt("its second column holds signs, and stands between the two ids")
        if found:
            self._take("op", found[0] if self._cells[found[0]][0] in ("+", "-") else found[-1])

    def _check_operations(self) -> None:
        """Under a header such as `sign`, + and − may be kinds of edge."""
        place = self._roles.places.get("op")
        if place is None or not self._named or not self._graph or self._meanings[place] == "op":
            return
        cells = self._cells[place]
        if (
            cells.is_in(["+", "-"]).all()
            and "-" in cells
            and not self._is_stream(place, signs(cells, letters=False))
        ):
            del self._roles.places["op"]

    def _find_ids(self) -> None:
        labels = COLUMN_NAMES[self._roles.stream.kind][:-1]
        candidates = list(self._free)
        for unlikely in (
            {0} if self._named and self._starts_with_row_numbers() else set(),
            {place for place in candidates if self._meanings[place] in ("time", "amount", "remark")},
            {place for place in candidates if evidence.holds_dates(self._cells[place])},
            {
                place
                for place in candidates
                if self._named and not self._graph and self._meanings[place] != "index"
            },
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
        first, name = self._cells[0], self._header[0]
        if not name:  # pandas leaves its index unnamed. In counts of values, that index is the items.
            return self._graph or (len(self._cells) > 2 and not whole_numbers(first).null_count())
        if not evidence.counts_rows(first):
            return False
        if not self._graph:
            return "index" in self._meanings[1:]
        return vocabulary.numbers_rows(name) or (
            len(first) >= evidence.TELLING_ROWS and vocabulary.names_id(name)
        )

    def _choose_ids(self, candidates: list[int]) -> list[int]:
        """Among more columns than there are ids."""
        columns = [self._cells[place] for place in candidates]
        if self._graph and evidence.is_prefix(*columns[:3]):
            if self._named and len(candidates) == 3:
                return candidates[1:]
            raise self._doubt(
                "its first column looks like a label, a row number or a time, rather than a vertex"
            )
        if not self._named:
            if self._graph and evidence.is_relation(*columns[:3]):
                raise self._doubt("its second column looks like a relation between the first and the third")
            return candidates
        if self._graph and (pair := evidence.overlapping_pair(columns)):
            return [candidates[place] for place in pair]
        if not self._graph and len(candidates) == 2 and self._could_be_amounts(candidates[1]):
            return candidates
        raise self._doubt(
            f"its ids could be in any of {', '.join(self._header[place] for place in candidates)}"
        )

    def _could_be_amounts(self, place: int) -> bool:
        unknown = self._meanings[place] is None and not vocabulary.names_id(self._header[place])
        numeric = share(self._cells[place].str.contains(SPELT_NUMBER)) > 0.5
        return unknown and numeric and (bool(self._header[place]) or not self._named)

    def _find_time(self) -> None:
        parts = {place for place in self._free if evidence.holds_time_parts(self._cells[place])}
        free = [place for place in self._free if place not in parts]
        named = [place for place in free if self._meanings[place] == "time"]
        dated = [place for place in free if evidence.holds_dates(self._cells[place])]
        numbers = [
            place
            for place in free
            if self._meanings[place] is None and evidence.could_be_times(self._cells[place])
        ]
        if not self._graph and "delta" not in self._roles.places and "amount" not in self._meanings:
            # A vector's first numbers are its deltas, however large, unless they are all that could be its time.
            numbers = numbers[1:] or ([] if self._named or dated or not self._timed else numbers)
        likely = named or dated or [place for place in numbers if evidence.holds_times(self._cells[place])]
        if self._timed:
            likely = self._only(likely or (numbers if self._named else numbers[-1:]), "time")
        if len(likely) == 1:
            self._roles.time_named = bool(named or dated)
            self._take("time", *likely)
        self._free = [place for place in self._free if place not in likely and place not in parts]

    def _find_deltas(self) -> None:
        if not self._graph and not self._named:
            if len(self._free) > 1:
                raise self._doubt(
                    f"it has {len(self._cells)} columns, and a vector has `index` or `index delta`"
                )
            if (
                self._free
                and share(self._cells[self._free[0]].str.contains(r"^[^\p{L}]*$|^[-+\d.]+[eE]")) < 0.5
            ):
                raise self._doubt(
                    "its second column holds words, not deltas. For names with spaces, pass --separator none"
                )
            if self._free:
                self._take("delta", self._free[0])
        elif self._roles.stream.condition not in (SET, BINARY):
            amounts = [place for place in self._free if self._meanings[place] == "amount"]
            likely = amounts or list(filter(self._could_be_amounts, self._free))
            if likely:
                self._take("delta", *(self._only(likely, "delta") if self._named else likely[:1]))
        elif "op" not in self._roles.places:
            self._find_signs(
                [
                    place
                    for place in self._free
                    if self._meanings[place] == "amount" or self._could_be_amounts(place)
                ]
            )

    def _find_signs(self, numeric: list[int]) -> None:
        """In a set, +1 and −1 insert and delete, while other numbers are weights."""
        for place in sorted(numeric, key=lambda place: not evidence.has_deletions(self._cells[place])):
            cells = self._cells[place]
            values, deletes = whole_numbers(cells), evidence.has_deletions(cells)
            others = (values.abs() != 1).fill_null(True) & cells.str.contains(SPELT_NUMBER)
            if not others.any():
                if not self._named:
                    meant = deletes or place == numeric[0]
                else:
                    meant = self._is_stream(place, values) if deletes else self._meanings[place] is None
                if meant:
                    self._roles.signs_guessed = True
                    self._take("delta", place)
                    return
            elif deletes and self._is_slip(share(others), values):
                # Leaving the column out over a slip would turn every deletion into an insertion.
                line, text = self._table.sample.filter(others).select("line", cells.name).row(0)
                raise InputError(
                    f"{self._name}, {self._table.place} {line}: column {place + 1} is {text[:40]}, though "
                    "most of it is +1 or -1. Mend the row, or say what the column is with --columns u,v,delta "
                    "or --columns u,v,_"
                )

    def _is_slip(self, odd_share: float, values: pl.Series) -> bool:
        if odd_share <= _SLIP_SHARE and not self._named:
            return True
        return odd_share <= 0.5 and evidence.replayed(self._ids(), values).undoing > 0.5

    def _is_stream(self, place: int, values: pl.Series) -> bool:
        """Whether the −1s of a named column delete, rather than mark a kind of edge."""
        found = evidence.replayed(self._ids(), values)
        if found.undoing > 0.5 and found.repeats < 0.5:
            return True
        if found.undoing > 0.2:
            raise self._doubt(f"the -1s in {self._header[place]} may be deletions, or a kind of edge")
        return False

    def _ids(self) -> list[pl.Series]:
        return [self._cells[place] for place in self._roles.ids]
