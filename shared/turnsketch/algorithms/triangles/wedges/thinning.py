"""Keeps a sample within its budget: lowers the rates, and drops the edges that are left without a role."""

from typing import NamedTuple

import numpy as np

from turnsketch.algorithms.triangles.wedges import ledger, store
from turnsketch.algorithms.triangles.wedges.estimates import judge_regularity
from turnsketch.algorithms.triangles.wedges.planning import Demand, plan
from turnsketch.algorithms.triangles.wedges.ranks import Chance, as_chance, as_number, weight_at
from turnsketch.algorithms.triangles.wedges.sample import Rates, Sample
from turnsketch.algorithms.triangles.wedges.store import Edge, Store, is_anchor, is_arm, may_have_anchor
from turnsketch.kernels import inline_helper, kernel, subroutine
from turnsketch.kernels.intrinsics import choose

_LEAST_HEADROOM_WHILE_GROWING, _MOST_HEADROOM, _HEADROOM_UNDER_CHURN = 0.15, 0.3, 0.07
_INSERTIONS_PER_ROW = 3
"""How many insertions should come between two thinnings, for each row that a thinning goes through."""
_BOOST_FROM = 2.0
"""An edge is boosted once its lesser load is this many times the mean."""


class EdgeRates(NamedTuple):
    anchor: Chance
    arm: Chance
    witness: Chance


class PresentRates(NamedTuple):
    plain: EdgeRates
    anchor_rate_per_load: np.float32


@inline_helper
def present_rates(rates: Rates) -> PresentRates:
    plain = EdgeRates(as_chance(rates["anchor"]), as_chance(rates["arm"]), as_chance(rates["witness"]))
    return PresentRates(plain, np.float32(rates["anchor"] * rates["boost_per_load"]))


@inline_helper
def rates_at(present: PresentRates, load: np.float32) -> EdgeRates:
    """The rates for an edge with this lesser load."""
    plain, boosted = present.plain, as_chance(min(load * present.anchor_rate_per_load, np.float32(1)))
    return EdgeRates(max(plain.anchor, boosted), max(plain.arm, boosted), max(plain.witness, boosted))


@kernel
def make_room(sample: Sample) -> None:
    judge_regularity(sample)
    thin_to(sample, _headroom(sample), 0)
    _update_grain(sample)


@subroutine
def thin_to(sample: Sample, headroom: float, deletions: int) -> None:
    """Plan the rates afresh and thin to them. If too many edges are left, do so again with a lower anchor rate.

    `deletions` is how many rows a window's deletions take from the budget.
    """
    fill = sample.store.fill
    budget = fill["budget"] - deletions
    room, highest_anchor_rate = budget * (1 - headroom), 1.0
    while True:
        _set_rates(sample, room, highest_anchor_rate)
        thin(sample)
        edges = fill["stored"] - deletions
        if edges <= budget * (1 - headroom / 3):
            break
        highest_anchor_rate = sample.rates["anchor"] * room / edges


@inline_helper
def _headroom(sample: Sample) -> float:
    """The share of the budget that a thinning frees. Less is slower, and more leaves the budget unused.

    A graph that is not much larger than the budget soon fills it again, so it gets the most.
    """
    edges = max(sample.estimates.edges["value"], 1)
    paying = _INSERTIONS_PER_ROW * sample.store.fill["budget"] / edges
    while_growing = min(max(paying, _LEAST_HEADROOM_WHILE_GROWING), _MOST_HEADROOM)
    churn = min(sample.stream["deletions"] / edges, 1)
    return while_growing + churn * (_HEADROOM_UNDER_CHURN - while_growing)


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
    """Lower each edge's rates to the present ones, keep it if it still has a role, and survey those kept."""
    _lower_rates(sample)
    _keep_those_with_a_role(sample)


@subroutine
def _lower_rates(sample: Sample) -> None:
    """And count the edges that are still anchors."""
    held, rates, unboosted = sample.store, sample.rates, present_rates(sample.rates)
    counted = sample.estimates.edges
    ledger.clear(counted)
    # Each sum is over the whole graph, as the anchors estimate it.
    edges = boosted = loads = 0.0
    for row in range(held.fill["used_rows"]):
        edge = store.edge_in(held, row)
        pair = store.pair_of(edge)
        load = store.lesser_load(store.bucket_of(held, pair.u)["load"], store.bucket_of(held, pair.v)["load"])
        present = rates_at(unboosted, load)
        edge["anchor_rate"] = min(edge["anchor_rate"], present.anchor)
        edge["arm_rate"] = min(edge["arm_rate"], present.arm)
        edge["witness_rate"] = min(edge["witness_rate"], present.witness)

        weight = weight_at(choose(is_anchor(edge), edge["anchor_rate"], 0))
        ledger.note_edge(counted, ledger.noise_of(pair.u, pair.v, edge["anchor_rate"]), weight)
        edges, boosted, loads = (
            edges + weight,
            boosted + weight * as_number(present.anchor),
            loads + weight * float(load),
        )
    counted["value"] = edges
    sample.survey["mean_boost"] = max(boosted / max(edges * rates["anchor"], 1), 1)
    rates["boost_per_load"] = edges / max(loads, edges, 1) / _BOOST_FROM


@subroutine
def _keep_those_with_a_role(sample: Sample) -> None:
    """The index is built anew from the oldest edge on, so it holds just the older edges, on which a role depends."""
    held, ends_per_bucket = sample.store, 2 / len(sample.store.buckets)
    store.clear_index(held)
    kept, anchors, wedges, arms, closing = 0, 0, 0.0, 0.0, 0.0
    for row in range(held.fill["used_rows"]):
        store.prefetch_after(held, row)
        edge = store.edge_in(held, row)
        if not (_has_role(held, edge) or store.is_deletion(edge)):
            continue
        pair = store.pair_of(edge)
        at_u, at_v = store.bucket_of(held, pair.u), store.bucket_of(held, pair.v)
        may_close = store.may_share_neighbour(at_u, at_v)
        if is_arm(edge):
            u_has, v_has = may_have_anchor(at_u["marks"], pair.u), may_have_anchor(at_v["marks"], pair.v)
            of_other_vertices = (u_has + v_has) * anchors * ends_per_bucket
            beside = u_has * at_u["anchors"] + v_has * at_v["anchors"] - of_other_vertices
            weight = weight_at(choose(u_has | v_has, edge["arm_rate"], 0))
            wedges, arms, anchors = wedges + weight * beside, arms + weight, anchors + is_anchor(edge)
        elif edge["witness_rate"]:
            arm_rate = as_number(edge["arm_rate"])
            closing += (1 - arm_rate) / (as_number(edge["witness_rate"]) - arm_rate)
        store.keep(held, row, kept)
        store.edge_in(held, kept)["witness_rate"] *= may_close
        kept += 1
    held.fill["used_rows"] = held.fill["stored"] = kept

    survey, plain_anchors = sample.survey, max(sample.estimates.edges["value"] * sample.rates["anchor"], 1)
    survey["wedges_per_anchor"], survey["arms_per_anchor"] = (
        max(wedges, arms) / plain_anchors,
        arms / plain_anchors,
    )
    survey["closing_edges"] = closing / max(1 - sample.rates["arm"], 1e-3)


@inline_helper
def _has_role(held: Store, edge: Edge) -> bool:
    if is_anchor(edge):
        return True
    if is_arm(edge):
        return store.touches_anchor(held, store.pair_of(edge))
    return edge["rank"] < edge["witness_rate"] and store.finds_wedge(
        held, store.whole_walk(held, store.pair_of(edge))
    )
