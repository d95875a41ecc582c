"""A windowed sample as a state of version 2, and back. Kernels check no bounds, so a state is checked here."""

import numpy as np

from turnsketch.algorithms.triangles.wedges import states, store
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN
from turnsketch.algorithms.triangles.wedges.sample import capacities
from turnsketch.algorithms.triangles.wedges.states import EDGE_RATES, require
from turnsketch.algorithms.triangles.wedges.store import VACANT
from turnsketch.algorithms.triangles.wedges.window import sweeping
from turnsketch.algorithms.triangles.wedges.window.parts import LONG_AGO, Windowed, new_windowed
from turnsketch.data.times import LATEST
from turnsketch.kernels.arrays import columns_of
from turnsketch.kernels.records import fields_of
from turnsketch.plugin import State


def state_of(windowed: Windowed) -> State:
    """Expired edges are kept too, since they count towards the next sweep."""
    held, state = windowed.sample.store, states.state_of(windowed.sample)
    rows = np.asarray(held.rows)[: held.fill["used_rows"]]
    state["edges"]["moment"] = rows["moment"][rows["rank"] != VACANT]
    return state | {"window": fields_of(windowed.window), "reviews": fields_of(windowed.reviews)}


def windowed_of(state: State, key: int, budget: int, width: int) -> Windowed:
    """Raises ValueError if the state is not one that this key, budget and width could have given."""
    require(state["rows"] in capacities(budget) and "window" in state)
    windowed = new_windowed(key, budget, state["rows"], width)
    held = windowed.sample.store
    states.restore_numbers(windowed.sample, state)
    states.restore_record(windowed.window, state["window"])
    states.restore_record(windowed.reviews, state["reviews"])
    _check_numbers(windowed, width)

    moments, _ = columns_of(state["edges"], "moment", "u")
    states.restore_rows(windowed.sample, state["edges"])
    held.rows["moment"][: len(moments)] = moments
    _check_rows(windowed)
    used_rows = held.fill["used_rows"]
    held.fill["used_rows"] = len(moments)
    if windowed.sample.stream["is_whole"]:
        sweeping.index_whole(windowed)
    else:
        store.reindex(held)
    held.fill["used_rows"] = used_rows  # Vacant rows count towards the next sweep.
    return windowed


def _check_numbers(windowed: Windowed, width: int) -> None:
    sample, window, reviews = windowed.sample, windowed.window, windowed.reviews
    fill, now = sample.store.fill, int(window["now"])
    require(window["width"] == width and sample.stream["is_irregular"])
    require(LONG_AGO <= window["newest"] <= now <= LATEST and LONG_AGO <= reviews["swept_at"] <= now)
    for moment in window["sampled_until"], window["forgotten_until"], window["doubtful_until"]:
        require(LONG_AGO <= moment <= window["newest"])
    require(
        reviews["due"] <= now + width and reviews["planned_edges"] >= 0 and (reviews["grains"] >= 1).all()
    )
    require(fill["stored"] - window["deletions"] <= window["peak"] <= fill["budget"])
    require(sample.rates["anchor"] == 1 if sample.stream["is_whole"] else fill["stored"] < fill["budget"])


def _check_rows(windowed: Windowed) -> None:
    held, window = windowed.sample.store, windowed.window
    rows = np.asarray(held.rows)[: held.fill["stored"]]
    anchor_rate, arm_rate, witness_rate = (rows[name] for name in EDGE_RATES)
    is_deletion = anchor_rate == 0
    require(np.count_nonzero(is_deletion) == window["deletions"])
    require(not (arm_rate | witness_rate)[is_deletion].any())
    require(((rows["moment"] > LONG_AGO) & (rows["moment"] <= window["newest"])).all())
    if windowed.sample.stream["is_whole"]:
        require((anchor_rate[~is_deletion & (rows["moment"] > window["sampled_until"])] == CERTAIN).all())
