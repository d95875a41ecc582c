"""Kernels for text ids: hashing them, and finding the text behind a hash."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.intrinsics import word_at
from turnsketch.kernels.table import ABSENT, find_id, id_tag, place_at, point_slot, prefetch_slot

Text = NDArray[np.uint8]

_LOOKAHEAD = 16
"""How many rows ahead a slot is prefetched."""
_WORD_BYTES = 8
_MOST_DIGITS = len(str(2**64))
_ZERO, _NINE, _MINUS = b"09-"


class NameRows(NamedTuple):
    """A table of names. The name of `ids[i]` is `text[offsets[i] : offsets[i + 1]]`."""

    ids: Column
    offsets: Column
    text: Text
    table: Column
    """Finds the row of an id."""


@kernel
def hash_texts(key: int, text: Text, offsets: Column, ids: Column) -> None:
    """Fill in the id of each name. One that spells a 64-bit integer is that integer, and any other is hashed.

    Names are read a word at a time, so `text` must go on for eight bytes past the last one.
    """
    for row in range(len(ids)):
        start, end = offsets[row], offsets[row + 1]
        if text[start] <= _NINE:  # The minus sign is below the digits, and letters are above.
            spells_integer, number = _as_integer(text, start, end)
            if spells_integer:
                ids[row] = number
                continue
        digest = mix(key ^ (end - start))
        while end - start >= _WORD_BYTES:
            digest = mix(digest ^ word_at(text, start))
            start += _WORD_BYTES
        if start < end:
            digest = mix(digest ^ low_bits(word_at(text, start), 8 * (end - start)))
        ids[row] = digest


@inline_helper
def _as_integer(text: Text, start: int, end: int) -> tuple[bool, int]:
    """Whether the text is an integer from −2⁶³ to 2⁶⁴ − 1, spelt as Python would print it, and that integer."""
    negative = end - start > 1 and text[start] == _MINUS
    start += int(negative)
    if not 0 < end - start <= _MOST_DIGITS:
        return False, 0
    if text[start] == _ZERO and (negative or end - start > 1):  # "-0" and "007" are names.
        return False, 0
    # The last digit is kept apart, so that the test of the range cannot overflow.
    tens = last = 0
    for place in range(start, end):
        digit = int(text[place]) - _ZERO
        if not 0 <= digit <= 9 or tens > 2**64 // 100:
            return False, 0
        tens, last = 10 * tens + last, digit
    # 2⁶³ ends in the digit 8, and 2⁶⁴ − 1 in the digit 5.
    most_tens, most_last = (2**63 // 10, 8) if negative else (2**64 // 10, 5)
    if tens > most_tens or (tens == most_tens and last > most_last):
        return False, 0
    return True, -(10 * tens + last) if negative else 10 * tens + last


@kernel
def index_names(rows: NameRows, count: int) -> None:
    """Fill the empty `rows.table` from the first `count` rows. Of two rows with one id, the first is kept."""
    for row in range(count):
        prefetch_slot(rows.table, id_tag(rows.ids[min(row + _LOOKAHEAD, count - 1)]))
        slot = find_id(rows.table, rows.ids, rows.ids[row])
        if place_at(rows.table, slot) == ABSENT:
            point_slot(rows.table, slot, id_tag(rows.ids[row]), row)


@kernel
def find_rows(rows: NameRows, ids: Column, found: Column) -> None:
    """Fill in the row of each id, or ABSENT."""
    for i in range(len(ids)):
        prefetch_slot(rows.table, id_tag(ids[min(i + _LOOKAHEAD, len(ids) - 1)]))
        found[i] = place_at(rows.table, find_id(rows.table, rows.ids, ids[i]))


@kernel
def append_names(
    source: NameRows, wanted: Column, target: NameRows, count: int, longest: int
) -> tuple[int, int]:
    """Append to the `count` rows of `target` the `wanted` rows of `source` whose ids it lacks.

    It stops at a name that does not fit, or is over `longest` bytes. Returns the position reached in `wanted`, and
    the rows that `target` now has. The table of `source` is not used.
    """
    for i in range(len(wanted)):
        coming = max(wanted[as_index(min(i + _LOOKAHEAD, len(wanted) - 1))], 0)
        prefetch_slot(target.table, id_tag(source.ids[as_index(coming)]))
        row = wanted[i]
        if row == ABSENT:
            continue
        key = source.ids[as_index(row)]
        slot = find_id(target.table, target.ids, key)
        if place_at(target.table, slot) != ABSENT:
            continue
        start, end = source.offsets[as_index(row)], target.offsets[as_index(count)]
        length = source.offsets[as_index(row + 1)] - start
        if count == len(target.ids) or length > min(longest, len(target.text) - end):
            return i, count
        _copy_text(source.text, start, target.text, end, length)
        target.ids[as_index(count)], target.offsets[as_index(count + 1)] = key, end + length
        point_slot(target.table, slot, id_tag(key), count)
        count += 1
    return len(wanted), count


@kernel
def pack_names(rows: NameRows, kept: Column) -> None:
    """Move the rows `kept`, which ascend, to the front. The table is left out of date."""
    end = 0
    for count, row in enumerate(kept):
        start = rows.offsets[as_index(row)]
        length = rows.offsets[as_index(row + 1)] - start
        _copy_text(rows.text, start, rows.text, end, length)
        rows.ids[count], rows.offsets[count] = rows.ids[as_index(row)], end
        end += length
    rows.offsets[len(kept)] = end


@inline_helper
def _copy_text(source: Text, start: int, target: Text, end: int, length: int) -> None:
    for place in range(length):
        target[as_index(end + place)] = source[as_index(start + place)]
