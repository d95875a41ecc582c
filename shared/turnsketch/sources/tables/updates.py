"""Makes batches of a table's rows, and stops at a bad row or counts it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.read_ahead import read_ahead
from turnsketch.data.batch import COLUMN_NAMES, Batch
from turnsketch.data.names import Names
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.tables import cells, evidence
from turnsketch.sources.tables.table import Roles, Table, Wanted, time_cells
from turnsketch.sources.tables.times import TimeFormat

_TOTALS = {"total", "totals", "sum", "grand total", "total:"}


@dataclass
class BadRows:
    """What becomes of a bad row: it stops the reading, or with `skip` it is counted."""

    where: str
    """The file's name and its word for a place, as in `edges.txt, line`."""
    skip: bool
    count: int = 0
    first: str = ""

    def report(self, line: int, cause: str, count: int = 1) -> None:
        if not self.skip:
            raise InputError(f"{self.where} {line}: {cause}. To pass over such rows, use --skip-bad-rows")
        self.count += count
        self.first = self.first or f"{self.where} {line}: {cause}"


class Converter:
    """How the cells of one file are read. The sample settles it, so that it is the same for every row."""

    def __init__(self, table: Table, roles: Roles, options: ReadOptions, time: TimeFormat | None) -> None:
        self._roles, self._time, self._bipartite = roles, time, table.bipartite
        self._keeps_names = options.names
        self._labels = COLUMN_NAMES[roles.stream.kind][:-1]
        self._places = {role: place for role, place in roles.places.items() if role != "time" or time}
        sample = {role: table.cells[place] for role, place in self._places.items()}
        numbers = [column for role, column in sample.items() if role not in ("op", "time")]
        self.thousands = cells.thousands_mark(numbers, ",." if "semicolons" in table.format else ",")
        if options.ids or table.columns:
            self.text_ids = options.ids == "text" and not table.bipartite
        else:
            self.text_ids = evidence.are_names([sample[label] for label in self._labels], self.thousands)
        plain = {
            role for role, column in sample.items() if cells.share(column.str.contains(r"^[-+]?\d+$")) > 0.9
        }
        self._wanted: Wanted = {
            place: "name"
            if self.text_ids and role in self._labels
            else "integer"
            if role in plain
            else "text"
            for role, place in self._places.items()
        }
        self._parts: Wanted = dict.fromkeys(roles.time_parts if time else [], "text")

    def batches(self, table: Table, bad: BadRows) -> Iterator[tuple[Batch, Column]]:
        """With the line of each update. All rows before a bad one are given before it is reported."""
        total = 0
        for chunk in read_ahead(table.chunks({**self._wanted, **self._parts}), 1):
            values = pl.DataFrame({role: self._read(role, self._cells(chunk, role)) for role in self._places})
            faulty = self._faulty(chunk, values, total)
            first = faulty.arg_max() if faulty is not None and faulty.any() else None
            good, lines = values, chunk["line"]
            if faulty is not None and first is not None:
                good, lines = (
                    (good.filter(~faulty), lines.filter(~faulty))
                    if bad.skip
                    else (good[:first], lines[:first])
                )
            if len(good):
                batch = self._batch(good)
                total += int(batch.delta.sum()) if self.text_ids else 0
                yield batch, lines.to_numpy()
            if faulty is not None and first is not None:
                bad.report(chunk["line"][first], self._cause(chunk[first], values[first]), int(faulty.sum()))

    def times(self, table: Table) -> Iterator[Column]:
        """The times alone, which is quicker."""
        place = self._places["time"]
        for chunk in read_ahead(
            table.chunks({place: "survey" if self._wanted[place] == "integer" else "text", **self._parts}), 1
        ):
            yield self._read("time", self._cells(chunk, "time")).drop_nulls().to_numpy()

    def _cells(self, chunk: pl.DataFrame, role: str) -> pl.Series:
        return time_cells(chunk, self._roles) if role == "time" else chunk[str(self._places[role])]

    def _read(self, role: str, column: pl.Series) -> pl.Series:
        """Null where a cell is bad."""
        if role == "time" and self._time:
            return self._time.read(column)
        if role == "op":
            return cells.signs(column, letters=True)
        if self.text_ids and role in self._labels:
            return column
        if column.dtype != pl.Int64:
            whole = cells.whole_numbers(column, self.thousands)
            fits = whole.is_between(-(2**63), 2**63 - 1 if role == "delta" else 2**64 - 1)
            column = _without(whole, ~fits).cast(pl.Int64, wrap_numerical=True)
        if role == "delta" and self._roles.signs_guessed:
            return _without(column, column.abs() != 1)
        return _without(column, column < 1) if self._bipartite and role in self._labels else column

    def _faulty(self, chunk: pl.DataFrame, values: pl.DataFrame, total: int) -> pl.Series | None:
        flags = [column.is_null() for column in values if column.null_count()]
        if "fault" in chunk:
            flags.append(chunk["fault"].is_not_null())
        if "op" in values and "delta" in values:
            flags.append((values["op"] > 0) & (values["delta"] < 0) | (values["delta"] == -(2**63)))
        if self._ends_in_total(values, total):
            flags.append(pl.int_range(len(values), eager=True) == len(values) - 1)
        return pl.select(pl.any_horizontal(flags).fill_null(True)).to_series() if flags else None

    def _ends_in_total(self, values: pl.DataFrame, total: int) -> bool:
        if not (self.text_ids and len(values) and "index" in values and "delta" in values):
            return False
        named_so = str(values["index"][-1]).lower() in _TOTALS
        return named_so and values["delta"][-1] == total + values["delta"][:-1].sum()

    def _batch(self, values: pl.DataFrame) -> Batch:
        names = Names()
        if self.text_ids:
            hashes, names = Names.hashed(pl.concat(values.select(self._labels).get_columns(), rechunk=False))
            ids = list(hashes.reshape(len(self._labels), -1))
        else:
            ids = [values[label].to_numpy() for label in self._labels]
        if self._bipartite:
            ids[-1] = -ids[-1]
        delta = values["delta"].to_numpy() if "delta" in values else np.ones(len(values), np.int64)
        if "op" in values:
            delta = values["op"].to_numpy() * np.abs(delta)
        times = values["time"].to_numpy() if self._time else None
        return Batch(self._roles.stream.kind, (*ids, delta), names if self._keeps_names else Names(), times)

    def _cause(self, row: pl.DataFrame, values: pl.DataFrame) -> str:
        if "fault" in row and (fault := row["fault"][0]):
            return str(fault)
        for role in self._places:
            if values[role][0] is None:
                return self._cell_cause(role, self._cells(row, role).cast(pl.String))
        if "op" in values:
            return "its operation and the sign of its delta disagree"
        return "this is the total of the rows above, not an item"

    def _cell_cause(self, role: str, cell: pl.Series) -> str:
        if not cell[0]:
            return f"{role} is missing"
        start = f"{role} is {cell[0][:40]!r}"
        if role == "time" and self._time:
            return f"{start}, not a time from 1800 to 2150 in {self._time.description}. --time-format sets the format"
        if role == "op":
            return (
                f"{start}, which is neither an insertion (add, insert, +) nor a deletion (remove, delete, -)"
            )
        number = cells.whole_numbers(cell, self.thousands)[0]
        if number is not None and role == "delta" and self._roles.signs_guessed:
            return (
                f"column {self._places[role] + 1} was taken for deltas since it held only +1 and -1, but here it is "
                f"{cell[0][:40]}. Say what it is with --columns u,v,delta or --columns u,v,_"
            )
        if number is not None and self._bipartite:
            return f"{start}, but the vertices of this format are numbered from 1"
        cause = (
            "does not fit in 64 bits"
            if number is not None or cell[0].isdecimal()
            else "is not a whole number"
        )
        if number is None and cell.str.contains(r"^[-+]?\d+([.,]0+$|[.,]\d{3}$|(\.\d+)?[eE]\+?\d)")[0]:
            cause = "is not plainly one whole number: save it with all its digits and no separators"
        return f"{start}, which {cause}" + ("" if role == "delta" else ". If ids are names, pass --ids text")


def _without(column: pl.Series, bad: pl.Series) -> pl.Series:
    return pl.select(pl.when(~bad).then(column)).to_series() if bad.any() else column
