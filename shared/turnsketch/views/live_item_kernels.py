"""The kernels of `LiveItems`. They take an item as its lower and its higher id, which in a vector are the same."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import hash_pair
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.table import (
    ABSENT,
    find_id,
    find_pair,
    id_tag,
    pair_tag,
    place_at,
    point_slot,
    prefetch_slot,
    vacate,
)

RANK_BITS = 62

_LOOKAHEAD = 16


class Tally(IntEnum):
    """What can become of a row, as places in an array of counts."""

    ADDED = 0
    DELETED = 1
    REPEATS = 2
    ABSENT = 3
    LOOPS = 4


class ItemRows(NamedTuple):
    ids: Column
    """`width` ids for each item, with no gaps between the items."""
    table: Column
    width: int


class Sampling(NamedTuple):
    key: int
    threshold: int


class Rows(NamedTuple):
    first: Column
    second: Column
    delta: Column


@kernel
def take_rows(
    items: ItemRows, count: int, sampling: Sampling, rows: Rows, start: int, changed: Column, tallies: Column
) -> int:
    """Apply the rows from `start` on to the `count` items, and list in `changed` those that change them.

    It stops at an insertion that has no room, and returns the number of that row.
    """
    end, changes, last = count * items.width, 0, len(rows.delta) - 1
    for row in range(start, last + 1):
        low, high = _ids_of(rows, min(row + _LOOKAHEAD, last))
        if _is_followed(sampling, low, high):
            prefetch_slot(items.table, _tag_of(items, low, high))

        (low, high), delta = _ids_of(rows, row), rows.delta[as_index(row)]
        if not _is_followed(sampling, low, high):
            continue
        if low == high and items.width == 2:
            tallies[Tally.LOOPS.value] += 1
            continue
        slot = _slot_of(items, low, high)
        is_present = place_at(items.table, slot) != ABSENT
        if delta == 0 or is_present == (delta > 0):
            tallies[Tally.REPEATS.value if is_present else Tally.ABSENT.value] += delta != 0
            continue
        if is_present:
            end -= items.width
            _remove(items, slot, end)
        elif end == len(items.ids):
            return row
        else:
            _put(items, end, slot, low, high)
            end += items.width
        tallies[Tally.DELETED.value if is_present else Tally.ADDED.value] += 1
        changed[as_index(changes)] = row
        changes += 1
    return last + 1


@kernel
def index_items(items: ItemRows, count: int) -> None:
    """Point an empty table at the first `count` items."""
    for item in range(count):
        low, high = _item_at(items, min(item + _LOOKAHEAD, count - 1) * items.width)
        prefetch_slot(items.table, _tag_of(items, low, high))
        low, high = _item_at(items, item * items.width)
        _put(items, item * items.width, _slot_of(items, low, high), low, high)


@kernel
def drop_unfollowed(items: ItemRows, count: int, sampling: Sampling) -> int:
    """Close up the items that are still in the sample, and return their number. The table is left out of date."""
    end = 0
    for place in range(0, count * items.width, items.width):
        low, high = _item_at(items, place)
        items.ids[as_index(end)], items.ids[as_index(end + items.width - 1)] = low, high
        end += items.width * _is_followed(sampling, low, high)
    return end // items.width


@kernel
def mark_live(items: ItemRows, sampling: Sampling, ids: Column, found: NDArray[np.bool_]) -> None:
    for i, item in enumerate(ids):
        found[i] = (
            _is_followed(sampling, item, item)
            and place_at(items.table, _slot_of(items, item, item)) != ABSENT
        )


@inline_helper
def _remove(items: ItemRows, slot: int, last_place: int) -> None:
    """The last item moves into the gap."""
    gap = place_at(items.table, slot)
    vacate(items.table, slot)
    if gap != last_place:
        low, high = _item_at(items, last_place)
        _put(items, gap, _slot_of(items, low, high), low, high)


@inline_helper
def _put(items: ItemRows, place: int, slot: int, low: int, high: int) -> None:
    items.ids[as_index(place)], items.ids[as_index(place + items.width - 1)] = low, high
    point_slot(items.table, slot, _tag_of(items, low, high), place)


@inline_helper
def _item_at(items: ItemRows, place: int) -> tuple[int, int]:
    return items.ids[as_index(place)], items.ids[as_index(place + items.width - 1)]


@inline_helper
def _ids_of(rows: Rows, row: int) -> tuple[int, int]:
    first, second = rows.first[as_index(row)], rows.second[as_index(row)]
    return min(first, second), max(first, second)


@inline_helper
def _is_followed(sampling: Sampling, low: int, high: int) -> bool:
    if sampling.threshold == 1 << RANK_BITS:
        return True
    return low_bits(hash_pair(sampling.key, low, high), RANK_BITS) < sampling.threshold


@inline_helper
def _tag_of(items: ItemRows, low: int, high: int) -> int:
    return pair_tag(low, high) if items.width == 2 else id_tag(low)


@inline_helper
def _slot_of(items: ItemRows, low: int, high: int) -> int:
    if items.width == 2:
        return find_pair(items.table, items.ids, low, high)
    return find_id(items.table, items.ids, low)
