"""The hash table of all kernels. It finds the *place* at which the caller's own array holds a key.

A table is one int64 array of *slots*, probed linearly. It holds no keys, only where they are:

    bits 32 to 62    the key's *tag*, which is 31 bits of its hash
    bits 0 to 31     the key's place, plus one, so that an empty slot is 0

The tag alone decides a key's *home*, the slot where probing starts. So a table can be resized, and a slot emptied,
without looking at any key.

To look a key up, call `find_id` or `find_pair`, and `place_at` on the slot that it gives. If that is ABSENT, the key
can be added: write it to the caller's array, and call `point_slot` on the same slot.
"""

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.errors import TurnsketchError
from turnsketch.kernels import as_index, inline_helper, kernel, prefetch
from turnsketch.kernels.hashing import hash_pair, mix
from turnsketch.kernels.integers import low_bits, top_bits

ABSENT = -1
MAX_KEYS = 1 << 29

_TAG_BITS = 31
_PLACE_BITS = 32
_SALT = 0x2545F4914F6CDD1D
"""An arbitrary key for the tags' hash."""


def new_table(keys: int, old: Column | None = None) -> Column:
    """A table with room for `keys` keys, holding those of `old`. It is never more than half full."""
    if keys > MAX_KEYS:
        raise TurnsketchError(f"one table cannot hold more than {MAX_KEYS:,} items")
    table = np.zeros(2 * max(keys, 1), np.int64)
    if old is not None:
        _copy_slots(old, table)
    return table


@inline_helper
def id_tag(key: int) -> int:
    return top_bits(mix(key ^ _SALT), _TAG_BITS)


@inline_helper
def pair_tag(first: int, second: int) -> int:
    return top_bits(hash_pair(_SALT, first, second), _TAG_BITS)


@inline_helper
def find_id(table: Column, ids: Column, key: int) -> int:
    """The slot of `key`, or the empty slot where it would go. The table's places are positions in `ids`."""
    tag = id_tag(key)
    slot = _home(table, tag)
    while table[as_index(slot)] and not (
        _tag_at(table, slot) == tag and ids[as_index(place_at(table, slot))] == key
    ):
        slot = _next_slot(table, slot)
    return slot


@inline_helper
def find_pair(table: Column, pairs: Column, first: int, second: int) -> int:
    """The slot of a pair, or the empty slot where it would go. `pairs` holds a pair at its place and the next."""
    return find_tagged_pair(table, pairs, pair_tag(first, second), first, second)


@inline_helper
def find_tagged_pair(table: Column, pairs: Column, tag: int, first: int, second: int) -> int:
    """As `find_pair`, for a caller that has the pair's tag already."""
    slot = _home(table, tag)
    while table[as_index(slot)]:
        if _tag_at(table, slot) == tag:
            place = place_at(table, slot)
            if pairs[as_index(place)] == first and pairs[as_index(place + 1)] == second:
                break
        slot = _next_slot(table, slot)
    return slot


@inline_helper
def place_at(table: Column, slot: int) -> int:
    """The place that a slot points to, or ABSENT if the slot is empty."""
    return low_bits(table[as_index(slot)], _PLACE_BITS) - 1


@inline_helper
def point_slot(table: Column, slot: int, tag: int, place: int) -> None:
    """Make the slot that was just found for a key point to `place`."""
    table[as_index(slot)] = (tag << _PLACE_BITS) | (place + 1)


@inline_helper
def vacate(table: Column, slot: int) -> None:
    """Empty a slot, and move back the later ones that the gap would otherwise cut off from their home."""
    later = _next_slot(table, slot)
    while table[as_index(later)]:
        home = _home(table, _tag_at(table, later))
        # The second case is that of a run of slots which wraps around the end of the table.
        home_is_past_gap = slot < home <= later if slot < later else (slot < home or home <= later)
        if not home_is_past_gap:
            table[as_index(slot)] = table[as_index(later)]
            slot = later
        later = _next_slot(table, later)
    table[as_index(slot)] = 0


@inline_helper
def prefetch_slot(table: Column, tag: int) -> None:
    """Start loading the slot where a coming look-up will begin."""
    prefetch(table, _home(table, tag))


@inline_helper
def likely_place(table: Column, tag: int) -> int:
    """The place of the first key with this tag, or ABSENT. It reads no key, so it serves to prefetch one."""
    slot = _home(table, tag)
    while table[as_index(slot)] and _tag_at(table, slot) != tag:
        slot = _next_slot(table, slot)
    return place_at(table, slot)


@inline_helper
def first_place(table: Column, tag: int) -> int:
    """A cheaper guess than `likely_place`, with no branch: the place in the slot where probing starts."""
    return place_at(table, _home(table, tag))


@inline_helper
def _tag_at(table: Column, slot: int) -> int:
    tag: int = table[as_index(slot)] >> _PLACE_BITS
    return tag


@inline_helper
def _home(table: Column, tag: int) -> int:
    """The tag, scaled to the length of the table."""
    return (tag * len(table)) >> _TAG_BITS


@inline_helper
def _next_slot(table: Column, slot: int) -> int:
    return slot + 1 if slot + 1 < len(table) else 0


@kernel
def _copy_slots(old: Column, table: Column) -> None:
    for entry in old:
        if entry:
            slot = _home(table, entry >> _PLACE_BITS)
            while table[slot]:
                slot = _next_slot(table, slot)
            table[slot] = entry
