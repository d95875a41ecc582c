"""The first lines by which Matrix Market, KONECT and our own generated files say what they are."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.heading import stated_type
from turnsketch.sources.tables.table import Table, Wanted


@dataclass(frozen=True)
class Banner:
    rest: Block
    """The first block, from where its comments or rows go on."""
    name: str = ""
    format: str | None = None
    columns: tuple[str, ...] = ()
    ragged: bool = False
    bipartite: bool = False
    stated: StreamType | None = None
    entries: int | None = None

    def applied_to(self, table: Table) -> Table:
        def counted(wanted: Wanted) -> Iterator[pl.DataFrame]:
            found = 0
            for chunk in table.chunks(wanted):
                found += len(chunk)
                yield chunk
            if self.entries not in (None, found):
                raise InputError(
                    f"{self.name} states {self.entries:,} entries but has {found:,}: is it cut off?"
                )

        if self.entries and table.sample.is_empty():
            raise InputError(f"{self.name} states {self.entries:,} entries but has none: is it cut off?")
        return replace(
            table,
            format=self.format or table.format,
            chunks=counted,
            columns=",".join(self.columns[: max(len(table.cells), 2)]) or None,
            stated=self.stated,
            bipartite=self.bipartite,
        )


def read_banner(first: Block, name: str) -> Banner:
    if matrix := re.match(rb"(?i)\W*%\W*MatrixMarket\W+(\w+)\W+(\w+)", first.text):
        if (matrix[1] + matrix[2]).lower() != b"matrixcoordinate":
            raise InputError(
                f"{name} is a dense Matrix Market file, and only a coordinate matrix lists edges"
            )
        return _matrix_market(first, name)
    if network := re.match(rb"%[ \t\xc2\xa0]*(sym|asym|bip)[ \t\xc2\xa0]+(\w+)", first.text):
        # Only in a dynamic network does -1 remove an edge. In the others it is a weight or a sign.
        third = "delta" if network[2] == b"dynamic" else "_"
        return Banner(
            first, name, "KONECT", ("u", "v", third, "time"), ragged=True, bipartite=network[1] == b"bip"
        )
    return Banner(first, stated=stated_type(first.text, name))


def _matrix_market(first: Block, name: str) -> Banner:
    row = re.search(rb"(?m)^[ \t]*[^%\s].*\n", first.text)
    line = first.first_line + first.text.count(b"\n", 0, row.start() if row else None)
    if not row or not (size := re.fullmatch(rb"\s*(\d{1,19})\s+(\d{1,19})\s+(\d{1,19})\s*", row[0])):
        raise InputError(f"{name}, line {line}: expected the matrix's size, as `rows columns entries`")
    rows, columns, entries = map(int, size.groups())
    return Banner(
        first.from_line(line + 1),
        name,
        "Matrix Market",
        ("u", "v"),
        bipartite=rows != columns,
        entries=entries,
    )
