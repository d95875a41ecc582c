"""Keeps a sample within its budget: lowers the rates, drops the edges left without a role, and closes the gaps."""

from typing import Any

import numpy as np

from turnsketch.algorithms.triangles.wedges import ledger, store, tally
from turnsketch.algorithms.triangles.wedges.estimates import Sample, find_wedge, judge_regularity, settle
from turnsketch.algorithms.triangles.wedges.ledger import SEEDS
from turnsketch.algorithms.triangles.wedges.planning import note_grain, plan
from turnsketch.algorithms.triangles.wedges.store import VACANT, Pair, is_arm, is_seed, pair_in
from turnsketch.kernels import as_index, inline_helper, kernel, subroutine
from turnsketch.kernels.table import ABSENT

_HEADROOM = 0.07
"""The share of the budget that a thinning frees. Less is slower, and more leaves the budget unused."""
_CENSUS_AFTER = 0.25
"""The share of the edges whose deletion calls for a census."""
_BOOST_FROM = 2.0
"""An edge is boosted once its lesser load is this many times the mean."""


@inline_helper
def boost(sample: Sample, pair: Pair) -> np.float32:
    """An edge between two hubs may be in many triangles, so its rates are raised by this factor."""
    return np.float32(max(store.lesser_load(sample.store, pair) * sample.gauges[0]["load_scale"], 1.0))


@inline_helper
def census_is_due(gauges: Any) -> bool:
    deleted = gauges["deletions"] - gauges["deletions_at_census"]
    return not gauges["exact"] and deleted > _CENSUS_AFTER * max(gauges["seen_edges"], gauges["budget"])


@inline_helper
def maintain(sample: Sample) -> None:
    """For when the store is full or out of rows, or a census is due."""
    gauges = sample.gauges[0]
    due = census_is_due(gauges)
    if gauges["stored"] == gauges["budget"] or due:
        if gauges["exact"]:
            gauges["edges"] = gauges["stored"]
        judge_regularity(sample)
        if gauges["exact"] or due:
            settle(sample)
        gauges["exact"] = False
        _make_room(sample)
    if gauges["used"] == len(sample.store.rows):
        reindex(sample, gauges["exact"] == 0)


@subroutine
def _make_room(sample: Sample) -> None:
    gauges = sample.gauges[0]
    target, ceiling = gauges["budget"] * (1 - _HEADROOM), 1.0
    while True:
        plan(gauges, target, ceiling)
        _thin(sample)
        if gauges["stored"] <= gauges["budget"] * (1 - _HEADROOM / 3):
            break
        ceiling = gauges["seed_rate"] * target / gauges["stored"]
    note_grain(gauges)


@inline_helper
def _thin(sample: Sample) -> None:
    """Lower each edge's rates to the present ones, oldest first, and drop those that are left without a role."""
    held, gauges = sample.store, sample.gauges[0]
    seed_rate = np.float32(gauges["seed_rate"])
    arm_rate = np.float32(gauges["arm_rate"])
    witness_rate = np.float32(gauges["witness_rate"])
    closers = seen = boosts = 0.0
    for row in range(gauges["used"]):
        edge = held.rows[row]
        was_seed = is_seed(edge)
        own: Any = min(seed_rate * edge["boost"], np.float32(1))
        edge["seed_rate"] = min(edge["seed_rate"], own)
        edge["arm_rate"] = min(edge["arm_rate"], max(own, arm_rate))
        edge["witness_rate"] = min(edge["witness_rate"], max(own, witness_rate))
        weight = is_seed(edge) / edge["seed_rate"]
        seen, boosts = seen + weight, boosts + weight * own
        if not is_seed(edge) and edge["rank"] != VACANT:
            if was_seed:
                store.retire(held, pair_in(edge, gauges["key"]), 1)
            if not _is_needed(sample, edge, row):
                store.remove(held, row, pair_in(edge, gauges["key"]))
                gauges["stored"] -= 1
            elif not is_arm(edge):
                closers += (1 - edge["arm_rate"]) / (edge["witness_rate"] - edge["arm_rate"])
    gauges["seen_edges"], gauges["closers"] = seen, closers / max(1 - gauges["arm_rate"], 1e-3)
    gauges["mean_boost"] = max(boosts / (gauges["seed_rate"] * max(seen, 1)), 1)


@inline_helper
def _is_needed(sample: Sample, edge: Any, row: int) -> bool:
    """Whether an edge that is no seed still is an arm of one, or a witness."""
    rows, key = sample.store.rows, sample.gauges[0]["key"]
    supported = edge["seed_row"] != ABSENT and is_seed(rows[as_index(edge["seed_row"])])
    if is_arm(edge):
        if not supported:
            edge["seed_row"] = store.seed_beside(sample.store, pair_in(edge, key), row)
            edge["arm_row"] = ABSENT
    elif not (edge["closes"] and edge["rank"] < edge["witness_rate"]):
        return False
    elif not (supported and edge["arm_row"] != ABSENT and is_arm(rows[as_index(edge["arm_row"])])):
        edge["seed_row"], edge["arm_row"] = find_wedge(sample, pair_in(edge, key), row)
    needed: bool = edge["seed_row"] != ABSENT
    return needed


@kernel
def reindex(sample: Sample, measuring: bool) -> None:
    """Close the gaps between the rows, and build the indexes anew. With `measuring`, also survey the sample."""
    held, gauges = sample.store, sample.gauges[0]
    store.forget_all(held, gauges["exact"] != 0)
    if measuring:
        ledger.clear(sample.ledgers[SEEDS])
    kept, wedges, arms, loads = 0, 0.0, 0.0, 0.0
    for row in range(gauges["used"]):
        if held.rows[row]["rank"] == VACANT:
            continue
        held.rows[as_index(kept)] = held.rows[row]
        edge = held.rows[as_index(kept)]
        edge["seed_row"] = ABSENT
        pair = pair_in(edge, gauges["key"])
        if measuring:
            older, load = _survey(sample, edge, pair)
            weight = np.float32(is_arm(edge)) / edge["arm_rate"]
            wedges, arms, loads = wedges + older * weight, arms + min(older, 1) * weight, loads + load
        elif gauges["exact"]:
            store.add_load(held, pair)
        store.enter(held, kept, pair)
        kept += 1
    gauges["used"] = kept
    tally.index(sample.tally, gauges["tallied"])
    if measuring:
        seeds = max(gauges["seen_edges"] * gauges["seed_rate"], 1)
        gauges["wedges_per_seed"], gauges["arms_per_seed"] = wedges / seeds, arms / seeds
        gauges["load_scale"] = gauges["seen_edges"] / max(loads, gauges["seen_edges"], 1) / _BOOST_FROM


@inline_helper
def _survey(sample: Sample, edge: Any, pair: Pair) -> tuple[int, float]:
    """Bring an edge up to date, while only older ones are indexed. Gives the seeds beside it, and its load."""
    held = sample.store
    edge["boost"] = boost(sample, pair)
    edge["closes"] &= store.may_share(store.bucket_of(held, pair.u_hash), store.bucket_of(held, pair.v_hash))
    load = 0.0
    if is_seed(edge):
        load = store.lesser_load(held, pair) / edge["seed_rate"]
        ledger.note_edge(sample.ledgers[SEEDS], edge, edge["seed_rate"], 1 / edge["seed_rate"])
    return store.seeds_at(held, pair.u_hash) + store.seeds_at(held, pair.v_hash), load
