"""Counts a *chunk* of updates in the loads, and finds the few that may concern the stored edges.

Whether an update matters is a coin toss to the processor, and each wrong guess costs as much as fifty instructions.
So each loop here takes the whole chunk through one step without a branch: conditions use `&` and `|`, and an entry
is always written to a list, but counted only if it belongs there. Most loops then become vector instructions.
"""

from typing import Annotated, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import edge_table, store
from turnsketch.algorithms.triangles.wedges.ranks import hash_vertex, rank_of
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import (
    Pair,
    Store,
    Walk,
    may_have_anchor,
    may_have_neighbour,
)
from turnsketch.algorithms.triangles.wedges.thinning import present_rates, rates_at
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper, subroutine
from turnsketch.kernels.hashing import bucket_for
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.intrinsics import choose
from turnsketch.kernels.table import ABSENT

CHUNK = 128

# An update's *doubts* are what could not be ruled out. They only save work, and never decide a result.
MAY_BE_STORED, MAY_BE_ARM = 1, 2
_ONE_WEDGE = 4
"""The bits from this one up count the wedges that the update may close."""
_EVERY_DOUBT = MAY_BE_STORED + MAY_BE_ARM + 2 * _ONE_WEDGE

_VECTOR_STEP = 32
"""A loop over a multiple of this many entries needs only vector instructions."""

_Words = Annotated[Column, f"{CHUNK}i8"]
_Numbers = Annotated[NDArray[np.int32], f"{CHUNK}i4"]
_Unsigned = Annotated[NDArray[np.uint32], f"{CHUNK}u4"]
_Short = Annotated[NDArray[np.uint16], f"{CHUNK}u2"]


class Updates(NamedTuple):
    u: Column
    v: Column
    delta: Column


class Side(TypedDict):
    """For one vertex of each update: its hash, and its bucket as it was when the update was counted."""

    vertex: _Words
    short: _Short
    """The last 16 bits of the hash."""
    bucket: _Unsigned
    load: _Numbers
    neighbours: _Words
    marks: _Unsigned


class Walks(TypedDict):
    """The searches for wedges, which all advance together."""

    is_needed: _Unsigned
    far: _Words
    far_neighbours: _Words
    wedge_end: _Numbers
    """For each update: whether it walks, its far vertex with that one's filter, and its latest find."""
    going: _Unsigned
    going_ends: _Numbers
    """A list of the updates that are still walking, and where each is."""
    hopeful: _Unsigned
    hopeful_ends: _Numbers
    """A list of those whose latest edge passed the filter."""


class Chunk(TypedDict):
    """What screening finds out about each update."""

    sign: _Numbers
    """1 to insert and −1 to delete. 0 for a loop or a delta of 0, which change nothing."""
    net_edges: _Numbers
    """The sum of the signs so far."""
    rank: _Numbers
    doubts: _Numbers
    u: Side
    v: Side
    walks: Walks


@subroutine
def screen(sample: Sample, updates: Updates, chunk: Chunk) -> None:
    length = len(updates.delta)
    _hash(sample, updates, chunk)
    _visit_buckets(sample.store, chunk, length)
    _ask_filters(sample, chunk, length)
    going = _start_walks(sample.store, chunk, length)
    while going:
        going = _step(sample.store, chunk, going)


@inline_helper
def pair_at(chunk: Chunk, j: int) -> Pair:
    return Pair(chunk["u"]["vertex"][j], chunk["v"]["vertex"][j])


@inline_helper
def lesser_load_at(chunk: Chunk, j: int) -> np.float32:
    return store.lesser_load(chunk["u"]["load"][j], chunk["v"]["load"][j])


@inline_helper
def walk_at(held: Store, chunk: Chunk, j: int) -> Walk:
    """A walk that finds every wedge that the update closes. Several must come in the order of a whole walk."""
    pair, wedges = pair_at(chunk, j), chunk["doubts"][j] // _ONE_WEDGE
    if wedges == 0:
        return Walk(pair.u, pair.v, ABSENT, ABSENT)
    if wedges == 1:
        far, end = chunk["walks"]["far"][j], as_signed(chunk["walks"]["wedge_end"][j])
        return Walk(choose(far == pair.u, pair.v, pair.u), far, end, store.older_end(held, end))
    return store.whole_walk(held, pair)


@inline_helper
def doubt_again(chunk: Chunk, stored: int) -> None:
    """The edge of this update has been stored, so screening no longer holds for later ones at its vertices."""
    us, vs = chunk["u"]["short"], chunk["v"]["short"]
    u, v = us[as_index(stored)], vs[as_index(stored)]
    for j in range(as_index(stored // _VECTOR_STEP * _VECTOR_STEP), as_index(CHUNK)):
        if (us[j] == u) | (us[j] == v) | (vs[j] == u) | (vs[j] == v):
            chunk["doubts"][j] = _EVERY_DOUBT


@inline_helper
def give_back(held: Store, chunk: Chunk, start: int, length: int) -> None:
    """Take the updates from `start` on out of the loads again."""
    for j in range(start, length):
        held.buckets[chunk["u"]["bucket"][j]]["load"] -= chunk["sign"][j]
        held.buckets[chunk["v"]["bucket"][j]]["load"] -= chunk["sign"][j]


@inline_helper
def _hash(sample: Sample, updates: Updates, chunk: Chunk) -> None:
    key, buckets = (
        sample.stream["key"],
        low_bits(len(sample.store.buckets), 32),
    )  # A narrower product is quicker.
    us, vs = chunk["u"], chunk["v"]
    for j in range(len(updates.delta)):
        u, v = hash_vertex(key, updates.u[j]), hash_vertex(key, updates.v[j])
        us["vertex"][j], vs["vertex"][j], us["short"][j], vs["short"][j] = u, v, u, v
        chunk["sign"][j] = (u != v) * min(max(updates.delta[j], -1), 1)
    for j in range(len(updates.delta)):
        u, v = pair_at(chunk, j)
        chunk["rank"][j] = rank_of(u, v)
        us["bucket"][j], vs["bucket"][j] = bucket_for(u, buckets), bucket_for(v, buckets)


@inline_helper
def _visit_buckets(held: Store, chunk: Chunk, length: int) -> None:
    us, vs, net_edges = chunk["u"], chunk["v"], 0
    for j in range(length):
        at_u, at_v, sign = held.buckets[us["bucket"][j]], held.buckets[vs["bucket"][j]], chunk["sign"][j]
        at_u["load"] += sign
        at_v["load"] += sign
        net_edges += sign
        chunk["net_edges"][j] = net_edges
        us["load"][j], us["neighbours"][j], us["marks"][j] = at_u["load"], at_u["neighbours"], at_u["marks"]
        vs["load"][j], vs["neighbours"][j], vs["marks"][j] = at_v["load"], at_v["neighbours"], at_v["marks"]


@inline_helper
def _ask_filters(sample: Sample, chunk: Chunk, length: int) -> None:
    us, vs, present = chunk["u"], chunk["v"], present_rates(sample.rates)
    for j in range(length):
        (u, v), rank = pair_at(chunk, j), chunk["rank"][j]
        beside_anchor = may_have_anchor(us["marks"][j], u) | may_have_anchor(vs["marks"][j], v)
        may_be_arm = beside_anchor & (rank < present.plain.arm) & (chunk["sign"][j] > 0)
        may_be_anchor = rank < rates_at(present, lesser_load_at(chunk, j)).anchor
        may_be_stored = may_have_neighbour(us["neighbours"][j], v) & may_have_neighbour(
            vs["neighbours"][j], u
        )
        chunk["doubts"][j] = MAY_BE_STORED * may_be_stored + MAY_BE_ARM * (may_be_arm | may_be_anchor)

        both_stored = store.may_have_edge(us["marks"][j], u) & store.may_have_edge(vs["marks"][j], v)
        may_share_neighbour = (us["neighbours"][j] & vs["neighbours"][j]) != 0
        chunk["walks"]["is_needed"][j] = beside_anchor & both_stored & may_share_neighbour


@inline_helper
def _start_walks(held: Store, chunk: Chunk, length: int) -> int:
    """Gives how many there are."""
    walks, needed, going = chunk["walks"], 0, 0
    for j in range(length):
        walks["going"][as_index(needed)] = j
        needed += walks["is_needed"][j]
    for place in range(needed):
        j = walks["going"][place]
        at_u, at_v = held.buckets[chunk["u"]["bucket"][j]], held.buckets[chunk["v"]["bucket"][j]]
        walk = store.walk_between(pair_at(chunk, j), at_u, at_v)
        walks["far"][j] = walk.far
        walks["far_neighbours"][j] = choose(
            store.walks_from_second(at_u, at_v), at_u["neighbours"], at_v["neighbours"]
        )
        walks["going"][as_index(going)], walks["going_ends"][as_index(going)] = j, walk.start
        going += walk.start != ABSENT
    return going


@inline_helper
def _step(held: Store, chunk: Chunk, walking: int) -> int:
    """Move each walk on by one edge. Gives how many have more edges to try."""
    walks, going, hopeful = chunk["walks"], 0, 0
    for place in range(walking):
        j, end = walks["going"][place], as_signed(walks["going_ends"][place])
        middle, older = store.vertex_at(held, store.other_end(end)), store.older_end(held, end)
        walks["hopeful"][as_index(hopeful)], walks["hopeful_ends"][as_index(hopeful)] = j, end
        hopeful += may_have_neighbour(walks["far_neighbours"][j], middle)
        walks["going"][as_index(going)], walks["going_ends"][as_index(going)] = j, older
        going += older != ABSENT
    for place in range(hopeful):
        j, end = walks["hopeful"][place], as_signed(walks["hopeful_ends"][place])
        found = edge_table.may_hold(held.table, store.vertex_at(held, store.other_end(end)), walks["far"][j])
        chunk["doubts"][j] += _ONE_WEDGE * found
        walks["wedge_end"][j] = choose(found, end, walks["wedge_end"][j])
    return going
