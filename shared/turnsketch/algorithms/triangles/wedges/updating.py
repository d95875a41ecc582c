"""Takes updates into a sample whose graph has outgrown the budget.

Updates come in *chunks*. A chunk is first hashed as a whole, with vector instructions. Then the filters screen each
update, and only the few that pass are looked up in the store.
"""

from typing import Annotated, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import store
from turnsketch.algorithms.triangles.wedges.estimates import Posting, count_anchor, post_wedges, settle
from turnsketch.algorithms.triangles.wedges.ranks import Chance, as_chance, as_number, hash_vertex, rank_of
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import LOOKAHEAD, Pair, Store, is_anchor
from turnsketch.algorithms.triangles.wedges.thinning import make_room, rates_at
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper, kernel, prefetch, subroutine
from turnsketch.kernels.hashing import bucket_for
from turnsketch.kernels.table import ABSENT

_CHUNK = 256
_CENSUS_AFTER = 0.25
"""The share of the edges whose deletion calls for a census."""
_ANY_LOAD, _HIGHEST_LOAD = -(2**31), 2**30


class Updates(NamedTuple):
    u: Column
    v: Column
    delta: Column


class Chunk(TypedDict):
    """Scratch space for what can be worked out from each update alone."""

    u: Annotated[Column, f"{_CHUNK}i8"]
    v: Annotated[Column, f"{_CHUNK}i8"]
    u_bucket: Annotated[NDArray[np.int32], f"{_CHUNK + LOOKAHEAD}i4"]
    v_bucket: Annotated[NDArray[np.int32], f"{_CHUNK + LOOKAHEAD}i4"]
    needed_load: Annotated[NDArray[np.int32], f"{_CHUNK}i4"]
    """The least lesser load at which the edge's boost could make it an anchor."""
    rank: Annotated[NDArray[np.uint16], f"{_CHUNK}u2"]
    u_mark: Annotated[NDArray[np.uint8], f"{_CHUNK}u1"]
    v_mark: Annotated[NDArray[np.uint8], f"{_CHUNK}u1"]
    sign: Annotated[NDArray[np.int8], f"{_CHUNK}i1"]
    """1 to insert and −1 to delete. 0 for a loop or a delta of 0, which change nothing."""


class Screened(NamedTuple):
    """An update, and what the filters could not rule out."""

    pair: Pair
    rank: Chance
    sign: int
    may_be_stored: bool
    may_close: bool
    may_be_arm: bool
    """Or an anchor."""


@kernel
def update(sample: Sample, updates: Updates, start: int, chunk: Chunk) -> None:
    """Apply the updates from `start` on. The store must have room for one more edge, and is left so."""
    stream, fill = sample.stream, sample.store.fill
    while start < len(updates.delta):
        # Chunks follow the stream, not its batches, since a census falls due only between them.
        length = min(_CHUNK - stream["position"] % _CHUNK, len(updates.delta) - start)
        end = start + length
        _prepare(sample, Updates(updates.u[start:end], updates.v[start:end], updates.delta[start:end]), chunk)
        taken = _take(sample, chunk, length)
        start += taken
        stream["position"] += taken
        if stream["position"] % _CHUNK == 0 and _census_is_due(sample):
            settle(sample)
            make_room(sample)
        elif fill["stored"] == fill["budget"]:
            make_room(sample)
        elif fill["used_rows"] == len(sample.store.rows):
            store.reindex(sample.store)


@inline_helper
def _census_is_due(sample: Sample) -> bool:
    deleted = sample.stream["deletions"] - sample.estimates.blending["deletions"]
    return deleted > _CENSUS_AFTER * max(sample.estimates.edges["value"], sample.store.fill["budget"])


@subroutine
def _prepare(sample: Sample, updates: Updates, chunk: Chunk) -> None:
    key, buckets, length = sample.stream["key"], len(sample.store.buckets), len(updates.delta)
    for j in range(length):
        chunk["u"][j], chunk["v"][j] = hash_vertex(key, updates.u[j]), hash_vertex(key, updates.v[j])
    for j in range(length):
        is_edge = chunk["u"][j] != chunk["v"][j]
        chunk["sign"][j] = is_edge * min(max(updates.delta[j], -1), 1)
    for j in range(length):
        u, v = chunk["u"][j], chunk["v"][j]
        chunk["u_bucket"][j], chunk["v_bucket"][j] = bucket_for(u, buckets), bucket_for(v, buckets)
        chunk["u_mark"][j], chunk["v_mark"][j] = store.mark_of(u), store.mark_of(v)
        chunk["rank"][j] = rank_of(u, v)

    anchor_rate = as_chance(sample.rates["anchor"])
    # It errs on the low side, so that rounding cannot screen out an anchor.
    load_per_rank = np.float32(0.999 / max(sample.rates["anchor"] * sample.rates["boost_per_load"], 1e-30))
    for j in range(length):
        needed = np.int32(min(as_number(chunk["rank"][j]) * load_per_rank, np.float32(_HIGHEST_LOAD)))
        chunk["needed_load"][j] = np.int32(_ANY_LOAD) if chunk["rank"][j] < anchor_rate else needed


@subroutine
def _take(sample: Sample, chunk: Chunk, length: int) -> int:
    """Gives the number of updates taken. It stops after one that fills the store."""
    buckets, stream, arm_rate = sample.store.buckets, sample.stream, as_chance(sample.rates["arm"])
    for j in range(length):
        prefetch(buckets, chunk["u_bucket"][j + LOOKAHEAD])
        prefetch(buckets, chunk["v_bucket"][j + LOOKAHEAD])
        at_u, at_v = buckets[as_index(chunk["u_bucket"][j])], buckets[as_index(chunk["v_bucket"][j])]
        u_mark, v_mark, sign = chunk["u_mark"][j], chunk["v_mark"][j], as_signed(chunk["sign"][j])
        pair, rank = Pair(chunk["u"][j], chunk["v"][j]), as_signed(chunk["rank"][j])

        # These use `&` and `|`, since `and` and `or` would be branches that the processor could not predict.
        may_be_anchor = store.lesser_load(at_u, at_v) >= chunk["needed_load"][j]
        may_touch_anchor = store.may_have_anchors(at_u, u_mark) | store.may_have_anchors(at_v, v_mark)
        may_be_arm = may_be_anchor | ((rank < arm_rate) & may_touch_anchor)
        both_known = store.may_have_edges(at_u, u_mark) & store.may_have_edges(at_v, v_mark)
        may_close = both_known & store.may_share_neighbour(at_u, at_v)
        may_be_stored = (
            both_known & store.may_have_neighbour(at_u, pair.v) & store.may_have_neighbour(at_v, pair.u)
        )
        is_full = False
        if (may_be_arm | may_close | may_be_stored) and sign:
            is_full = _apply(sample, Screened(pair, rank, sign, may_be_stored, may_close, may_be_arm))

        at_u["load"] += sign
        at_v["load"] += sign
        stream["edges"] += sign
        stream["deletions"] += sign < 0
        if is_full:
            return j + 1
    return length


@inline_helper
def _apply(sample: Sample, update: Screened) -> bool:
    """Gives whether the update has filled the store."""
    held, inserts = sample.store, update.sign > 0
    row = store.find(held, update.pair) if update.may_be_stored else ABSENT
    if row != ABSENT:
        # A repeated insertion makes the edge the newest, as it would one that was not stored.
        _remove(sample, row, inserts)
    elif (update.rank < as_chance(sample.rates["lowest_anchor"])) & (not inserts):
        sample.stream["faults"] += 1 / sample.rates["lowest_anchor"]  # Had it been live, it would be stored.

    closes = False
    if update.may_close and not sample.stream["is_irregular"]:
        sign = float(update.sign)
        posting = Posting(sample.estimates.running, sign, sign, len(held.rows))
        closes = post_wedges(sample, update.pair, posting) > 0
    elif update.may_close and inserts:
        closes = store.closes_wedge(held, update.pair)

    if inserts & (update.may_be_arm | closes):
        _offer(sample, update, closes)
        return _is_full(held)
    return False


@inline_helper
def _remove(sample: Sample, row: int, is_repeat: bool) -> None:
    edge = store.edge_in(sample.store, row)
    if is_anchor(edge):
        sample.stream["faults"] += is_repeat / as_number(edge["anchor_rate"])
        count_anchor(sample, edge, -1.0)
    else:
        sample.stream["faults"] += is_repeat
    store.remove(sample.store, row)


@inline_helper
def _offer(sample: Sample, update: Screened, closes: bool) -> None:
    """Store an inserted edge if it has a role."""
    held, pair, rank = sample.store, update.pair, update.rank
    load = store.lesser_load(store.bucket_of(held, pair.u), store.bucket_of(held, pair.v))
    rates = rates_at(sample.rates, load)
    witness_rate = rates.witness * closes
    if rank < max(rates.anchor, witness_rate) or (rank < rates.arm and store.touches_anchor(held, pair)):
        edge = store.draft(held, pair, rank)
        edge["anchor_rate"], edge["arm_rate"], edge["witness_rate"] = rates.anchor, rates.arm, witness_rate
        store.append(held)
        if is_anchor(edge):
            count_anchor(sample, edge, 1.0)


@inline_helper
def _is_full(held: Store) -> bool:
    return (held.fill["stored"] == held.fill["budget"]) | (held.fill["used_rows"] == len(held.rows))
