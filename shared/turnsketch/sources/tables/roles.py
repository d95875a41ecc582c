"""Decides what each column means: from --columns, the format, the header, or else the values."""

import itertools

from turnsketch.base.conditions import BINARY, SET, Kind, StreamType
from turnsketch.base.errors import InputError
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.tables import evidence, vocabulary
from turnsketch.sources.tables.recognition import Recogniser
from turnsketch.sources.tables.table import Roles, Table

ROLES = "u", "v", "index", "delta", "op", "time"

_ALIASES = {"source": "u", "src": "u", "from": "u", "target": "v", "dst": "v", "to": "v"}


def roles_of(
    table: Table, name: str, options: ReadOptions, default_kind: Kind | None, *, timed: bool
) -> Roles:
    """With `timed` the caller needs a time column, so one is guessed where none is named."""
    if len(table.sample) and not table.cells:
        raise InputError(f"the rows of {name} are empty")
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
        Recogniser(table, name, roles, timed).assign()
    if "delta" in places and "op" not in places and evidence.holds_operations(table.cells[places["delta"]]):
        places["op"] = places.pop("delta")
    if "time" in places:
        later = range(places["time"] + 1, len(table.cells))
        roles.time_parts = list(
            itertools.takewhile(lambda place: evidence.holds_time_parts(table.cells[place]), later)
        )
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
