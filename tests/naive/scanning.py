"""Plain delimited text, read with Python's own `split` and `int`."""

import re

from tests.naive.hashing import text_id


def columns(text, separator, width, uses):
    """The integers, or the (id, name) pairs, of each column in `uses`. None unless all of them are plain."""
    rows = [line.split(separator) for line in text.split("\n")[:-1]]
    if any(len(row) != width for row in rows):
        return None
    read = {"integer": _integer, "name": _name}
    found = {place: [read[use](row[place]) for row in rows] for place, use in uses.items()}
    return None if any(None in column for column in found.values()) else found


def _integer(cell):
    return int(cell) if re.fullmatch(r"[-+]?[0-9]{1,19}", cell) and abs(int(cell)) < 2**63 else None


def _name(cell):
    is_trimmed = cell and cell[0] > " " and cell[-1] > " "
    needs_no_mending = all(letter < "\u0080" or "\u00c0" <= letter < "\u0300" for letter in cell)
    return (text_id(cell), cell) if is_trimmed and needs_no_mending else None
