"""The hash table of all kernels: it finds the *place* at which the caller's own array holds a key.

A table is one int64 array, probed linearly. A slot holds 31 bits of the key's hash, its tag, above the place
plus one; zero is empty. The tag decides where probing starts, so a table can be resized, and a slot removed,
without looking at any key.
"""

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.errors import TurnsketchError
from turnsketch.kernels import as_index, inline, kernel, prefetch
from turnsketch.kernels.hashing import hash_pair, mix, top_bits

ABSENT = -1
MAX_KEYS = 1 << 29

_TAG_BITS = 31
_PLACE_MASK = (1 << 32) - 1
_SALT = 0x2545F4914F6CDD1D


def new_table(keys: int, old: Column | None = None) -> Column:
    """A table with room for `keys` keys, holding those of `old`. It is never more than half full."""
    if keys > MAX_KEYS:
        raise TurnsketchError(f"one table cannot hold more than {MAX_KEYS:,} items")
    table = np.zeros(2 * max(keys, 1), np.int64)
    if old is not None:
        _copy_slots(old, table)
    return table


@inline
def id_tag(key: int) -> int:
    return top_bits(mix(key ^ _SALT), _TAG_BITS)


@inline
def pair_tag(first: int, second: int) -> int:
    return top_bits(hash_pair(_SALT, first, second), _TAG_BITS)


@inline
def find_id(table: Column, ids: Column, key: int) -> int:
    """The slot for `key`, which `ids` holds at its place. It is empty if the key is absent."""
    tag = id_tag(key)
    slot = _home(table, tag)
    while table[as_index(slot)]:
        if table[as_index(slot)] >> 32 == tag and ids[as_index(place_at(table, slot))] == key:
            break
        slot = _after(table, slot)
    return slot


@inline
def find_pair(table: Column, pairs: Column, first: int, second: int) -> int:
    """The slot for a pair, which `pairs` holds at its place and the next."""
    return find_tagged_pair(table, pairs, pair_tag(first, second), first, second)


@inline
def find_tagged_pair(table: Column, pairs: Column, tag: int, first: int, second: int) -> int:
    """The same, for a caller that has the pair's tag already."""
    slot = _home(table, tag)
    while table[as_index(slot)]:
        if table[as_index(slot)] >> 32 == tag:
            place = place_at(table, slot)
            if pairs[as_index(place)] == first and pairs[as_index(place + 1)] == second:
                break
        slot = _after(table, slot)
    return slot


@inline
def place_at(table: Column, slot: int) -> int:
    """The place that a slot points to, or ABSENT."""
    place: int = (table[as_index(slot)] & _PLACE_MASK) - 1
    return place


@inline
def point(table: Column, slot: int, tag: int, place: int) -> None:
    """Make the slot that was just found for a key point to `place`."""
    table[as_index(slot)] = tag << 32 | (place + 1)


@inline
def vacate(table: Column, slot: int) -> None:
    """Empty a slot, and move back the later ones that would otherwise be cut off from their home."""
    later = _after(table, slot)
    while table[as_index(later)]:
        home = _home(table, table[as_index(later)] >> 32)
        stays = slot < home <= later if slot < later else (slot < home or home <= later)
        if not stays:
            table[as_index(slot)] = table[as_index(later)]
            slot = later
        later = _after(table, later)
    table[as_index(slot)] = 0


@inline
def prefetch_slot(table: Column, tag: int) -> None:
    """Start loading the place where a coming look-up will begin."""
    prefetch(table, _home(table, tag))


@inline
def likely_place(table: Column, tag: int) -> int:
    """The first place with this tag, or ABSENT. It reads no key, so it serves to prefetch one."""
    slot = _home(table, tag)
    while table[as_index(slot)] and table[as_index(slot)] >> 32 != tag:
        slot = _after(table, slot)
    return place_at(table, slot)


@inline
def first_place(table: Column, tag: int) -> int:
    """A cheaper guess than `likely_place`, with no branch: the place in the slot where probing starts."""
    return place_at(table, _home(table, tag))


@inline
def _home(table: Column, tag: int) -> int:
    return tag * len(table) >> _TAG_BITS


@inline
def _after(table: Column, slot: int) -> int:
    return slot + 1 if slot + 1 < len(table) else 0


@kernel
def _copy_slots(old: Column, table: Column) -> None:
    for entry in old:
        if entry:
            slot = _home(table, entry >> 32)
            while table[slot]:
                slot = _after(table, slot)
            table[slot] = entry
