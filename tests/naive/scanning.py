"""Plain delimited text, read with Python's own `split` and `int`."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tests.naive.hashing import text_id


def columns(text, separator, width, uses):
    """The integers, or the (id, name) pairs, of each column in `uses`. None unless all of them are plain."""
    rows = [line.split(separator) for line in text.split("\n")[:-1]]
    if any(len(row) != width for row in rows):
        return None
    read = {"integer": _integer, "name": _name}
    found = {place: [read[use](row[place]) for row in rows] for place, use in uses.items()}
    return None if any(None in column for column in found.values()) else found


def iso_nanoseconds(cell):
    """None unless the cell has one of the usual spellings."""
    clock = r"[T ]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[-+]\d\d(:?[0-5]\d)?)?"
    if not re.fullmatch(rf"\d{{4}}-\d\d-\d\d({clock})?", cell):
        return None
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        return None
    since_1970 = time.replace(tzinfo=time.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    fraction = re.search(r"\.\d+", cell)
    nanoseconds = int(Decimal(fraction[0]) * 10**9) if fraction else 0
    return since_1970 // timedelta(seconds=1) * 10**9 + nanoseconds if 1801 <= time.year <= 2148 else None


def seconds_in_nanoseconds(cell):
    is_plain = re.fullmatch(r"\d+(\.\d{1,9})?", cell) and Decimal(cell) < 5_000_000_000
    return int(Decimal(cell) * 10**9) if is_plain else None


def _integer(cell):
    return int(cell) if re.fullmatch(r"[-+]?[0-9]{1,19}", cell) and abs(int(cell)) < 2**63 else None


def _name(cell):
    is_trimmed = cell and cell[0] > " " and cell[-1] > " "
    needs_no_mending = all(letter < "\u0080" or "\u00c0" <= letter < "\u0300" for letter in cell)
    return (text_id(cell), cell) if is_trimmed and needs_no_mending else None
