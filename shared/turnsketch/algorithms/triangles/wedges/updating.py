"""Takes updates into a sample whose graph has outgrown the budget."""

from typing import NamedTuple

import numpy as np

from turnsketch.algorithms.triangles.wedges import screening, store
from turnsketch.algorithms.triangles.wedges.estimates import Posting, count_anchor, post_wedges, settle
from turnsketch.algorithms.triangles.wedges.ranks import Chance, as_chance, as_number
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.screening import CHUNK, Chunk, Updates
from turnsketch.algorithms.triangles.wedges.store import Pair, Store, Walk, is_anchor
from turnsketch.algorithms.triangles.wedges.thinning import EdgeRates, make_room, present_rates, rates_at
from turnsketch.kernels import as_signed, inline_helper, kernel, subroutine
from turnsketch.kernels.table import ABSENT

_CENSUS_AFTER = 0.25
"""The share of the edges whose deletion calls for a census."""


class Screened(NamedTuple):
    """An update, and what screening could not rule out."""

    pair: Pair
    rank: Chance
    sign: int
    lesser_load: np.float32
    may_be_stored: bool
    walk: Walk
    """Every wedge that it closes is on this walk."""
    may_be_arm: bool
    """Or an anchor."""


@kernel
def update(sample: Sample, updates: Updates, start: int, chunk: Chunk) -> None:
    """Apply the updates from `start` on. The store is left with room for one more edge."""
    stream, fill = sample.stream, sample.store.fill
    if fill["stored"] == fill["budget"] and start < len(updates.delta):  # A state of version 1 may be full.
        make_room(sample)
    while start < len(updates.delta):
        # Chunks follow the stream, not its batches, since a census falls due only between them.
        length = min(CHUNK - stream["position"] % CHUNK, len(updates.delta) - start)
        end = start + length
        screening.screen(
            sample, Updates(updates.u[start:end], updates.v[start:end], updates.delta[start:end]), chunk
        )
        taken = _take(sample, chunk, length)
        start += taken
        stream["position"] += taken
        if stream["position"] % CHUNK == 0 and _census_is_due(sample):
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
def _take(sample: Sample, chunk: Chunk, length: int) -> int:
    """Gives the number of updates taken. It stops after one that fills the store."""
    stream, edges_before, taken = sample.stream, sample.stream["edges"], length
    for j in range(length):
        if chunk["doubts"][j] and chunk["sign"][j]:
            # Without this edge, since the anchors that it is compared with are without it too.
            stream["edges"] = edges_before + chunk["net_edges"][j] - (chunk["sign"][j] > 0)
            if _apply(sample, screened(sample.store, chunk, j)):
                if is_full(sample.store):
                    taken = j + 1
                    break
                screening.doubt_again(chunk, j)
    screening.give_back(sample.store, chunk, taken, length)
    deletions = 0
    for j in range(taken):
        deletions += chunk["sign"][j] < 0
    stream["edges"] = edges_before + chunk["net_edges"][taken - 1]
    stream["deletions"] += deletions
    return taken


@inline_helper
def screened(held: Store, chunk: Chunk, j: int) -> Screened:
    return Screened(
        pair=screening.pair_at(chunk, j),
        rank=as_signed(chunk["rank"][j]),
        sign=as_signed(chunk["sign"][j]),
        lesser_load=screening.lesser_load_at(chunk, j),
        may_be_stored=(chunk["doubts"][j] & screening.MAY_BE_STORED) != 0,
        walk=screening.walk_at(held, chunk, j),
        may_be_arm=(chunk["doubts"][j] & screening.MAY_BE_ARM) != 0,
    )


@inline_helper
def _apply(sample: Sample, update: Screened) -> bool:
    """Gives whether the edge was stored."""
    held, inserts = sample.store, update.sign > 0
    row = store.find(held, update.pair) if update.may_be_stored else ABSENT
    if row != ABSENT:
        # A repeated insertion makes the edge the newest, as it would one that was not stored.
        _remove(sample, row, inserts)
    elif (update.rank < as_chance(sample.rates["lowest_anchor"])) & (not inserts):
        sample.stream["faults"] += 1 / sample.rates["lowest_anchor"]  # Had it been live, it would be stored.

    closes, may_close = False, update.walk.start != update.walk.stop
    if may_close and not sample.stream["is_irregular"]:
        sign = float(update.sign)
        posting = Posting(sample.estimates.running, sign, sign, len(held.rows))
        closes = post_wedges(sample, update.pair, update.walk, posting).total > 0
    elif may_close and inserts:
        closes = store.finds_wedge(held, update.walk)

    return inserts & (update.may_be_arm | closes) and _offer(sample, update, closes)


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
def _offer(sample: Sample, update: Screened, closes: bool) -> bool:
    """Store an inserted edge if it has a role, and give whether it has."""
    held, pair, rank = sample.store, update.pair, update.rank
    rates = rates_at(present_rates(sample.rates), update.lesser_load)
    witness_rate = rates.witness * closes
    if earns_a_role(held, update, EdgeRates(rates.anchor, rates.arm, witness_rate)):
        edge = store.draft(held, pair, rank)
        edge["anchor_rate"], edge["arm_rate"], edge["witness_rate"] = rates.anchor, rates.arm, witness_rate
        store.append(held)
        if is_anchor(edge):
            count_anchor(sample, edge, 1.0)
        return True
    return False


@inline_helper
def earns_a_role(held: Store, update: Screened, rates: EdgeRates) -> bool:
    """The witness rate must be 0 unless the edge closes a wedge."""
    return update.rank < max(rates.anchor, rates.witness) or (
        update.rank < rates.arm and store.touches_anchor(held, update.pair)
    )


@inline_helper
def is_full(held: Store) -> bool:
    return (held.fill["stored"] == held.fill["budget"]) | (held.fill["used_rows"] == len(held.rows))
