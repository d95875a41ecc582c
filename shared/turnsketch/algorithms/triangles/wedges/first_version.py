"""Upgrades a state of version 1, which kept each rate as a float32, and called anchors seeds.

Rounding the rates down to two bytes keeps the sample a fair one, but would move its census a little. So the upgrade
first takes the census that version 1 would have taken for an answer, with its rates and its tally. The upgraded state
has just had its census, and gives that same answer.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import first_census, ledger
from turnsketch.algorithms.triangles.wedges.estimates import count_anchor, take_census
from turnsketch.algorithms.triangles.wedges.first_census import buckets_of
from turnsketch.algorithms.triangles.wedges.ledger import Ledger
from turnsketch.algorithms.triangles.wedges.ranks import DROPPED_BITS, hashes_of
from turnsketch.algorithms.triangles.wedges.sample import Sample, capacities, new_sample
from turnsketch.algorithms.triangles.wedges.states import require, sample_of, state_of
from turnsketch.algorithms.triangles.wedges.store import is_anchor
from turnsketch.kernels import kernel
from turnsketch.kernels.arrays import columns_of
from turnsketch.plugin import State

_OLD_RATES = {"anchor_rate": "seed_rate", "arm_rate": "arm_rate", "witness_rate": "witness_rate"}


def upgraded(old: State, key: int, budget: int) -> State:
    gauges, edges = old["gauges"], old["edges"]
    u, v = columns_of(edges, "u", "v")
    require((gauges["key"], gauges["budget"]) == (key, budget) and len(u) == gauges["stored"] <= budget)
    require((u < v).all() and len(u) <= old["rows"] <= 2 * budget)
    require(np.isfinite(list(gauges.values())).all() and len(old["loads"]) > 0)
    require(all(np.shape(column) == u.shape for column in edges.values()))
    require(all(((edges[name] > 0) & (edges[name] <= 1)).all() for name in _OLD_RATES.values()))
    require(min(gauges["seed_rate"], gauges["lowest_rate"], gauges["grain"]) > 0)

    rows = min(rows for rows in capacities(budget) if rows >= (len(u) if gauges["exact"] else budget))
    sample = new_sample(key, budget, rows)
    _copy_numbers(old, sample)
    chances = {name: _rounded_down(edges[old_name]) for name, old_name in _OLD_RATES.items()}
    if not gauges["exact"]:
        first_census.settle(old, sample)
        _move_loads(old, sample)
        sample.rates["lowest_anchor"] = _rounded_down(np.array([gauges["lowest_rate"]]))[0]
        chances["witness_rate"] *= edges["closes"] != 0

    state, swap = state_of(sample), hashes_of(key, u) > hashes_of(key, v)
    state["fill"] |= {"stored": len(u), "used_rows": len(u), "peak": gauges["peak"]}
    state["edges"] = {"u": np.where(swap, v, u), "v": np.where(swap, u, v)}
    state["edges"] |= {name: rates.view(np.int32) >> DROPPED_BITS for name, rates in chances.items()}
    if gauges["exact"]:
        return state
    return state_of(_with_new_replicates(sample_of(state, key, budget), sample.estimates.census))


def _with_new_replicates(sample: Sample, old_census: Ledger) -> Sample:
    """The noise that the running estimate shares with the census moves to today's replicates. Its variance stays.

    Otherwise what the stored edges add later would seem independent of what they have added so far.
    """
    estimates = sample.estimates
    _count_anchors(sample)
    take_census(sample, 0.0)
    running, old, new = (
        book["singly"].astype(float) for book in (estimates.running, old_census, estimates.census)
    )
    if old.any():
        moved = running + (running @ old) / (old @ old) * (new - old)
        estimates.running["singly"] = moved * (np.linalg.norm(running) / (np.linalg.norm(moved) or 1))
    return sample


@kernel
def _count_anchors(sample: Sample) -> None:
    ledger.clear(sample.estimates.edges)
    for row in range(sample.store.fill["used_rows"]):
        if is_anchor(sample.store.rows[row]):
            count_anchor(sample, sample.store.rows[row], 1.0)


def _rounded_down(rates: NDArray[Any]) -> NDArray[np.float32]:
    return (rates.astype(np.float32).view(np.int32) >> DROPPED_BITS << DROPPED_BITS).view(np.float32)


def _copy_numbers(old: State, sample: Sample) -> None:
    def copy(record: Any, *same_names: str, **old_names: str) -> None:
        for name in (*same_names, *old_names):
            record[name] = old["gauges"][old_names.get(name, name)]

    estimates = sample.estimates
    copy(
        sample.stream, "position", "edges", "deletions", "faults", is_irregular="irregular", is_whole="exact"
    )
    copy(sample.rates, anchor="seed_rate", arm="arm_rate", witness="witness_rate")
    copy(sample.rates, lowest_anchor="lowest_rate", boost_per_load="load_scale")
    copy(sample.survey, "mean_boost", closing_edges="closers")
    copy(sample.survey, wedges_per_anchor="wedges_per_seed", arms_per_anchor="arms_per_seed")
    copy(estimates.blending, "position", "deletions", "share", "grain")
    copy(estimates.blending, insertions_at_grain="insertions_at_thinning")
    if not old["gauges"]["exact"]:
        for book, name in (estimates.running, "running"), (estimates.edges, "seeds"):
            book["value"], book["singly"], book["jointly"] = old[name]
        estimates.edges["value"] = old["gauges"]["seen_edges"]


def _move_loads(old: State, sample: Sample) -> None:
    """A bucket's load goes where a stored vertex of it goes, since that is likely to be the hub that it counts."""
    before, after = len(old["loads"]), len(sample.store.buckets)
    targets = (2 * np.arange(before) + 1) * after // (2 * before)
    stored = hashes_of(sample.stream["key"], np.concatenate(columns_of(old["edges"], "u", "v")))
    targets[buckets_of(stored, before)] = buckets_of(stored, after)
    np.add.at(sample.store.buckets["load"], targets, old["loads"])
