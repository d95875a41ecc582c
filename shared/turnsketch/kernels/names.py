"""Kernels for text ids: hashing them, and finding the text behind a hash."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import inline_helper, kernel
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
def row_of(rows: NameRows, key: int) -> int:
    """The row of an id, or ABSENT."""
    return place_at(rows.table, find_id(rows.table, rows.ids, key))


@kernel
def copy_names(
    source: NameRows, wanted: Column, start: int, target: NameRows, count: int
) -> tuple[int, int, int]:
    """Append to the `count` rows of `target` the names of `wanted[start:]` that it lacks and `source` has.

    It stops at a name that does not fit. Returns the position reached in `wanted`, the rows that `target` now has,
    and the length of the name that did not fit.
    """
    for i in range(start, len(wanted)):
        prefetch_slot(target.table, id_tag(wanted[min(i + _LOOKAHEAD, len(wanted) - 1)]))
        slot = find_id(target.table, target.ids, wanted[i])
        if place_at(target.table, slot) != ABSENT:
            continue
        row = place_at(source.table, find_id(source.table, source.ids, wanted[i]))
        if row == ABSENT:
            continue
        first = source.offsets[row]
        length = source.offsets[row + 1] - source.offsets[row]
        end = target.offsets[count]
        if count == len(target.ids) or end + length > len(target.text):
            return i, count, length
        for place in range(length):
            target.text[end + place] = source.text[first + place]
        target.ids[count], target.offsets[count + 1] = wanted[i], end + length
        point_slot(target.table, slot, id_tag(wanted[i]), count)
        count += 1
    return len(wanted), count, 0
