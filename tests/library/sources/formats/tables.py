"""Opens a file as a table, for tests that look at cells rather than at updates."""

import polars as pl

from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats.known import open_table
from turnsketch.sources.options import ReadOptions


def table_of(folder, content, **options):
    (folder / "input").write_bytes(content.encode() if isinstance(content, str) else content)
    return open_table(InputFile(folder / "input"), ReadOptions(**options), print)


def cells_of(table, optional=frozenset()):
    """All rows as text, which must begin with those of the sample."""
    wanted = dict.fromkeys(range(len(table.columns)), "integer")
    frames = [chunk.rows.select(map(str, wanted)).cast(pl.String) for chunk in table.chunks(wanted, optional)]
    rows = pl.concat(frames).rows()
    assert rows[: len(table.sample)] == table.sample.drop("line").rows()
    return [list(row) for row in rows]
