"""The kernels of `WindowSample`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.table import ABSENT, find_id, id_tag, place_at, point_slot, prefetch_slot

RANK_BITS = 62

_LOOKAHEAD = 16


class Rows(NamedTuple):
    items: Column
    deltas: Column
    moments: Column


class Filter(NamedTuple):
    """A row passes if its moment is after `start`, and its item's rank is below `threshold`."""

    key: int
    threshold: int
    start: int


@kernel
def append_passing(rows: Rows, wanted: Filter, held: Rows, count: int) -> tuple[int, int]:
    """Copy the rows that pass to `held`, after its first `count`, until it is full. They may be the same arrays.

    Gives how many rows were looked at, and the new count.
    """
    for row in range(len(rows.items)):
        if count == len(held.items):
            return row, count
        item, delta, moment, at = rows.items[row], rows.deltas[row], rows.moments[row], as_index(count)
        held.items[at], held.deltas[at], held.moments[at] = item, delta, moment
        count += (_rank(wanted.key, item) < wanted.threshold) & (moment > wanted.start) & (delta != 0)
    return len(rows.items), count


@kernel
def fold(rows: Rows, groups: Column, table: Column, as_set: bool) -> int:
    """Make one row of those with equal `groups`, with their latest moment, and give how many are left.

    In a set it has the delta of that moment, and otherwise the sum. The table must be empty.
    """
    count, last = 0, len(groups) - 1
    for row in range(len(groups)):
        prefetch_slot(table, id_tag(groups[min(row + _LOOKAHEAD, last)]))
        group, item, delta, moment = groups[row], rows.items[row], rows.deltas[row], rows.moments[row]
        slot = find_id(table, groups, group)
        place = place_at(table, slot)
        if place == ABSENT:
            point_slot(table, slot, id_tag(group), count)
            groups[count], rows.items[count], rows.deltas[count], rows.moments[count] = (
                group,
                item,
                delta,
                moment,
            )
            count += 1
            continue
        if not as_set:
            rows.deltas[place] += delta
        elif moment >= rows.moments[place]:
            rows.deltas[place] = delta
        rows.moments[place] = max(rows.moments[place], moment)
    return count


@kernel
def mark_held(rows: Rows, start: int, ids: Column, table: Column, found: NDArray[np.bool_]) -> None:
    """Mark the distinct `ids` that have a row after `start`. The table must be empty."""
    for place in range(len(ids)):
        point_slot(table, find_id(table, ids, ids[place]), id_tag(ids[place]), place)
    for row in range(len(rows.items)):
        place = place_at(table, find_id(table, ids, rows.items[row]))
        if place != ABSENT and rows.moments[row] > start:
            found[place] = True


@inline_helper
def _rank(key: int, item: int) -> int:
    return low_bits(mix(item ^ key), RANK_BITS)
