"""Keeps a sample within its budget: lowers the rates, and drops the edges that are left without a role."""

from typing import NamedTuple

from turnsketch.algorithms.triangles.wedges import ledger, store
from turnsketch.algorithms.triangles.wedges.estimates import count_anchor, judge_regularity
from turnsketch.algorithms.triangles.wedges.planning import Demand, plan
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN, Chance, as_chance, as_number
from turnsketch.algorithms.triangles.wedges.sample import Rates, Sample
from turnsketch.algorithms.triangles.wedges.store import VACANT, Bucket, Edge, Store, is_anchor, is_arm
from turnsketch.kernels import inline_helper, kernel

_HEADROOM = 0.07
"""The share of the budget that a thinning frees. Less is slower, and more leaves the budget unused."""
_BOOST_FROM = 2.0
"""An edge is boosted once its lesser load is this many times the mean."""


class EdgeRates(NamedTuple):
    anchor: Chance
    arm: Chance
    witness: Chance


@inline_helper
def rates_at(rates: Rates, load: int) -> EdgeRates:
    """The present rates for an edge with this lesser load."""
    boost = max(load * rates["boost_per_load"], 1.0)
    anchor = min(as_chance(rates["anchor"] * boost), CERTAIN)
    return EdgeRates(anchor, max(anchor, as_chance(rates["arm"])), max(anchor, as_chance(rates["witness"])))


@kernel
def make_room(sample: Sample) -> None:
    """Plan the rates afresh and thin to them. If too many edges are left, do so again with a lower anchor rate."""
    judge_regularity(sample)
    fill = sample.store.fill
    room, highest_anchor_rate = fill["budget"] * (1 - _HEADROOM), 1.0
    while True:
        _set_rates(sample, room, highest_anchor_rate)
        thin(sample)
        if fill["stored"] <= fill["budget"] * (1 - _HEADROOM / 3):
            break
        highest_anchor_rate = sample.rates["anchor"] * room / fill["stored"]
    _update_grain(sample)


@inline_helper
def _set_rates(sample: Sample, room: float, highest_anchor_rate: float) -> None:
    stream, rates = sample.stream, sample.rates
    edges = sample.estimates.edges["value"] if stream["is_irregular"] else float(stream["edges"])
    demand = Demand(
        room,
        max(edges, 1.0),
        float(stream["deletions"]),
        stream["is_irregular"],
        rates["arm"],
        highest_anchor_rate,
    )
    planned = plan(demand, sample.survey)
    rates["anchor"] = as_number(as_chance(planned.anchor_rate))
    rates["arm"] = as_number(as_chance(planned.arm_rate))
    rates["witness"] = as_number(as_chance(planned.witness_rate))
    rates["lowest_anchor"] = min(rates["lowest_anchor"], rates["anchor"])


@inline_helper
def _update_grain(sample: Sample) -> None:
    """Rates that have risen apply only to the edges that came since."""
    blending, rates = sample.estimates.blending, sample.rates
    insertions = sample.stream["edges"] + sample.stream["deletions"]
    new_edges = max(insertions - blending["insertions_at_grain"], 0)
    renewed = min(new_edges / max(sample.estimates.edges["value"], 1), 1)
    grain = 1 / (rates["anchor"] * rates["arm"] * rates["witness"])
    blending["grain"] = max(grain, blending["grain"] + renewed * (grain - blending["grain"]))
    blending["insertions_at_grain"] = insertions


@kernel
def thin(sample: Sample) -> None:
    """Lower each edge's rates to the present ones, keep it if it still has a role, and survey those kept.

    The index is built anew from the oldest edge on, so it holds just the older edges, on which a role depends.
    """
    held, rates = sample.store, sample.rates
    store.clear_index(held)
    ledger.clear(sample.estimates.edges)
    kept = anchors = 0
    boosted = loads = wedges = arms = closing = (
        0.0  # Each sum is over the whole graph, as the sample estimates it.
    )
    for row in range(held.fill["used_rows"]):
        store.prefetch_after(held, row)
        edge = store.edge_in(held, row)
        if edge["rank"] == VACANT:
            continue
        pair = store.pair_of(edge)
        at_u, at_v = store.bucket_of(held, pair.u), store.bucket_of(held, pair.v)
        load = store.lesser_load(at_u, at_v)
        present = rates_at(rates, load)
        _lower_rates(edge, present, store.may_share_neighbour(at_u, at_v))
        if not _has_role(held, edge):
            continue

        arm_rate = as_number(edge["arm_rate"])
        if is_arm(edge):
            usual = 2 * anchors / len(held.buckets)
            beside = _anchors_at(at_u, pair.u, usual) + _anchors_at(at_v, pair.v, usual)
            wedges, arms = wedges + beside / arm_rate, arms + (beside > 0) / arm_rate
        else:
            closing += (1 - arm_rate) / (as_number(edge["witness_rate"]) - arm_rate)
        if is_anchor(edge):
            count_anchor(sample, edge, 1.0)
            weight = 1 / as_number(edge["anchor_rate"])
            anchors, boosted, loads = (
                anchors + 1,
                boosted + weight * as_number(present.anchor),
                loads + weight * load,
            )
        store.keep(held, row, kept)
        kept += 1
    held.fill["used_rows"] = held.fill["stored"] = kept

    survey, edges = sample.survey, sample.estimates.edges["value"]
    plain_anchors = max(edges * rates["anchor"], 1)
    survey["mean_boost"] = max(boosted / plain_anchors, 1)
    survey["wedges_per_anchor"], survey["arms_per_anchor"] = wedges / plain_anchors, arms / plain_anchors
    survey["closing_edges"] = closing / max(1 - rates["arm"], 1e-3)
    rates["boost_per_load"] = edges / max(loads, edges, 1) / _BOOST_FROM


@inline_helper
def _lower_rates(edge: Edge, present: EdgeRates, may_close: bool) -> None:
    edge["anchor_rate"] = min(edge["anchor_rate"], present.anchor)
    edge["arm_rate"] = min(edge["arm_rate"], present.arm)
    edge["witness_rate"] = min(edge["witness_rate"], present.witness) * may_close


@inline_helper
def _has_role(held: Store, edge: Edge) -> bool:
    if is_anchor(edge):
        return True
    if is_arm(edge):
        return store.touches_anchor(held, store.pair_of(edge))
    return edge["rank"] < edge["witness_rate"] and store.closes_wedge(held, store.pair_of(edge))


@inline_helper
def _anchors_at(bucket: Bucket, vertex: int, usual: float) -> float:
    """An estimate from the vertex's bucket, less the `usual` number that other vertices put there."""
    return store.may_have_anchors(bucket, store.mark_of(vertex)) * max(bucket["anchors"] - usual, 1.0)
