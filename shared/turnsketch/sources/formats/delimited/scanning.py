"""The quickest way to split delimited text: kernels read its integers, times and names straight from the bytes.

It takes only blocks that polars would read to the same values. Importing this imports numba.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from turnsketch.base.column import Column
from turnsketch.data.names import Names
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.table import Chunk, WantedColumns, with_line_numbers
from turnsketch.sources.formats.delimited import scan_kernels, time_kernels
from turnsketch.sources.formats.delimited.scan_kernels import GAVE_UP, SPARE_BYTES, Cells

_STARTS_NO_BREAK_SPACE = 0xC2
_STARTS_FIRST_COMBINING_MARK = 0xCC
"""The first byte of U+0300 in UTF-8. Text with nothing from there on is in the normal form NFC as it stands."""
_TIME_READERS = {
    "iso time": (time_kernels.read_iso_times, pl.Datetime("ns", "UTC")),
    "seconds": (time_kernels.read_seconds, pl.Duration("ns")),
}


def scanned_rows(
    block: Block, separator: str, width: int, wanted: WantedColumns, *, allows_empty_cells: bool
) -> Chunk | None:
    """The wanted cells of a block that has no quotes or comments, or None unless all of them are plain.

    `allows_empty_cells` is about the columns that are not wanted.
    """
    text = np.frombuffer(block.text + bytes(SPARE_BYTES), np.uint8)
    if block.line_count * width > len(text):
        return None  # The rows are too short, and their bounds could take far more memory than their text.
    cells = Cells(text, np.empty(block.line_count * width + 1, np.int64), width)
    if not scan_kernels.find_cells(cells, ord(separator)):
        return None
    if len(wanted) < width and not allows_empty_cells and np.diff(cells.bounds).min() == 1:
        return None

    columns: dict[int, Column | pl.Series] = {}
    names = None
    if places_of_names := [place for place, use in wanted.items() if use == "name"]:
        if not (hashed := _hashed_names(cells, places_of_names, block.line_count)):
            return None
        ids, names = hashed
        columns = dict(zip(places_of_names, ids.reshape(len(places_of_names), -1), strict=True))
    for place in wanted.keys() - places_of_names:
        read, dtype = _TIME_READERS.get(wanted[place], (scan_kernels.read_integers, None))
        if not read(cells, place, values := np.empty(block.line_count, np.int64)):
            return None
        columns[place] = pl.Series(values).cast(dtype) if dtype else values
    rows = pl.DataFrame([pl.Series(str(place), columns[place]) for place in wanted])
    return Chunk(with_line_numbers(rows, block.first_line), names)


def _hashed_names(cells: Cells, places: Sequence[int], row_count: int) -> tuple[Column, Names] | None:
    """The ids of the names at `places`, column after column. None if a name must be trimmed or normalised first."""
    lengths = np.empty((len(places), row_count), np.int64)
    room, size = np.empty(len(cells.text), np.uint8), 0
    for place, own_lengths in zip(places, lengths, strict=True):
        if (copied := scan_kernels.copy_names(cells, place, own_lengths, room[size:])) == GAVE_UP:
            return None
        size += copied
    joined = room[:size].tobytes()
    if room[:size].max() >= _STARTS_FIRST_COMBINING_MARK or _STARTS_NO_BREAK_SPACE in joined:
        return None
    return Names.hashed_bytes(lengths.ravel(), joined)
