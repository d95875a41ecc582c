"""Kernels for text ids: hashing them, and finding the text behind a hash."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import inline, kernel
from turnsketch.kernels.compiling import word_at
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.table import ABSENT, find_id, id_tag, place_at, point, prefetch_slot

Text = NDArray[np.uint8]

_LOOKAHEAD = 16
_ZERO, _NINE, _MINUS = b"09-"


class NameRows(NamedTuple):
    """The name of `ids[i]` is `text[offsets[i] : offsets[i + 1]]`."""

    ids: Column
    offsets: Column
    text: Text
    table: Column


@kernel
def hash_texts(key: int, text: Text, offsets: Column, ids: Column) -> None:
    """Text that spells a 64-bit integer in the usual way is that integer. Any other is hashed.

    `text` must go on for eight bytes past the last name.
    """
    for row in range(len(ids)):
        start, end = offsets[row], offsets[row + 1]
        if text[start] <= _NINE:
            spells_integer, number = _as_integer(text, start, end)
            if spells_integer:
                ids[row] = number
                continue
        digest = mix(key ^ (end - start))
        while end - start >= 8:
            digest = mix(digest ^ word_at(text, start))
            start += 8
        if start < end:
            digest = mix(digest ^ (word_at(text, start) & ((1 << 8 * (end - start)) - 1)))
        ids[row] = digest


@inline
def _as_integer(text: Text, start: int, end: int) -> tuple[bool, int]:
    negative = end - start > 1 and text[start] == _MINUS
    start += int(negative)
    if not 0 < end - start <= 20 or (text[start] == _ZERO and (negative or end - start > 1)):
        return False, 0
    # The last digit is kept apart, so that the test of the range cannot overflow.
    tens = last = 0
    for place in range(start, end):
        digit = int(text[place]) - _ZERO
        if not 0 <= digit <= 9 or tens > 2**64 // 100:
            return False, 0
        tens, last = 10 * tens + last, digit
    most_tens, most_last = (2**63 // 10, 8) if negative else (2**64 // 10, 5)
    if tens > most_tens or (tens == most_tens and last > most_last):
        return False, 0
    return True, -(10 * tens + last) if negative else 10 * tens + last


@kernel
def index_names(rows: NameRows, count: int) -> None:
    """Point an empty table at the first row of each id."""
    for row in range(count):
        prefetch_slot(rows.table, id_tag(rows.ids[min(row + _LOOKAHEAD, count - 1)]))
        slot = find_id(rows.table, rows.ids, rows.ids[row])
        if place_at(rows.table, slot) == ABSENT:
            point(rows.table, slot, id_tag(rows.ids[row]), row)


@kernel
def row_of(rows: NameRows, key: int) -> int:
    return place_at(rows.table, find_id(rows.table, rows.ids, key))


@kernel
def copy_names(
    source: NameRows, wanted: Column, start: int, target: NameRows, count: int
) -> tuple[int, int, int]:
    """Append the names that `target` lacks. Stops at one that does not fit, and gives its length too."""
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
        point(target.table, slot, id_tag(wanted[i]), count)
        count += 1
    return len(wanted), count, 0
