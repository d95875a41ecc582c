"""A hash table from edges to their rows, at 7 bytes an edge. The one in `kernels/table.py` would take 16.

Slots come in *groups* of eight. Each slot has a row, and a *tag* of one byte, which is 0 while the slot is empty.
A group's tags make one word, so all eight are compared at once. A full group overflows into the next,
and notes that in a filter of one byte, so that a search for an absent edge seldom has to follow.
No slot is ever emptied: the table is cleared as a whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, prefetch
from turnsketch.kernels.hashing import bucket_for
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.intrinsics import trailing_zeros

GROUP_SLOTS = 8
GROUP_BYTES = GROUP_SLOTS * (1 + 4) + 1

_SLOTS_PER_ROW = 1.4
_BYTE_BITS = 8
_TOP_BIT = 0x80
"""It is set in every tag."""
_EACH_BYTE = 0x0101010101010101
_EACH_TOP_BIT = _TOP_BIT * _EACH_BYTE - 2**64


class EdgeTable(NamedTuple):
    tags: Column
    rows: NDArray[np.int32]
    overflows: NDArray[np.uint8]


def groups_for(rows: int) -> int:
    return int(_SLOTS_PER_ROW * rows) // GROUP_SLOTS + 1


def new_edge_table(rows: int) -> EdgeTable:
    groups = groups_for(rows)
    return EdgeTable(
        np.zeros(groups, np.int64), np.zeros(GROUP_SLOTS * groups, np.int32), np.zeros(groups, np.uint8)
    )


@inline_helper
def home_group(table: EdgeTable, u: int, v: int) -> int:
    return bucket_for(u + v, len(table.tags))


@inline_helper
def prefetch_home(table: EdgeTable, u: int, v: int) -> None:
    group = home_group(table, u, v)
    prefetch(table.tags, group)
    prefetch(table.rows, GROUP_SLOTS * group)


@inline_helper
def next_group(table: EdgeTable, group: int) -> int:
    return group + 1 if group + 1 < len(table.tags) else 0


@inline_helper
def matching_slots(table: EdgeTable, group: int, u: int, v: int) -> int:
    """The slots in use that may hold this edge, as the top bits of their bytes."""
    differences = table.tags[as_index(group)] ^ (_tag(u, v) * _EACH_BYTE)
    # Subtracting 1 turns the top bit on in a byte that was 0. Its borrow may add a false match, which is harmless.
    matches: int = (differences - _EACH_BYTE) & ~differences & _EACH_TOP_BIT
    return matches


@inline_helper
def _empty_slots(table: EdgeTable, group: int) -> int:
    empty: int = ~table.tags[as_index(group)] & _EACH_TOP_BIT
    return empty


@inline_helper
def first_slot(group: int, slots: int) -> int:
    """The number of the first of some slots in a group."""
    return GROUP_SLOTS * group + trailing_zeros(slots) // _BYTE_BITS


@inline_helper
def may_have_overflowed(table: EdgeTable, group: int, u: int, v: int) -> bool:
    noted: int = table.overflows[as_index(group)] & _overflow_bit(u, v)
    return noted != 0


@inline_helper
def may_hold(table: EdgeTable, u: int, v: int) -> bool:
    """False if the edge is surely not in the table. It takes no branch."""
    group = home_group(table, u, v)
    return (matching_slots(table, group, u, v) != 0) | may_have_overflowed(table, group, u, v)


@inline_helper
def add(table: EdgeTable, u: int, v: int, row: int) -> None:
    """Add an edge that has no slot yet."""
    group = home_group(table, u, v)
    while not _empty_slots(table, group):
        table.overflows[as_index(group)] |= _overflow_bit(u, v)
        group = next_group(table, group)
    empty = _empty_slots(table, group)
    table.tags[as_index(group)] |= _tag(u, v) << (trailing_zeros(empty) + 1 - _BYTE_BITS)
    table.rows[as_index(first_slot(group, empty))] = row


@inline_helper
def clear(table: EdgeTable) -> None:
    for group in range(len(table.tags)):
        table.tags[group] = table.overflows[group] = 0


@inline_helper
def _overflow_bit(u: int, v: int) -> int:
    return 1 << low_bits(_tag(u, v), 3)


@inline_helper
def _tag(u: int, v: int) -> int:
    """From bits of the hashes that neither the group nor the store's filters use."""
    return low_bits((u + v) >> 16, _BYTE_BITS) | _TOP_BIT
