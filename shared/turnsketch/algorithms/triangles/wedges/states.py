"""A sample as a state of version 2, and back. Kernels check no bounds, so a state is checked here."""

from typing import Any

import numpy as np

from turnsketch.algorithms.triangles.wedges import store
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN, hashes_of, ids_of, rank_of
from turnsketch.algorithms.triangles.wedges.sample import Sample, capacities, new_sample
from turnsketch.algorithms.triangles.wedges.store import VACANT, Store
from turnsketch.kernels import kernel
from turnsketch.kernels.arrays import columns_of
from turnsketch.kernels.records import fields_of
from turnsketch.plugin import State

EDGE_RATES = "anchor_rate", "arm_rate", "witness_rate"


def state_of(sample: Sample) -> State:
    """Edges are given by their ids, which pack smaller than their hashes."""
    held, key, tally = sample.store, sample.stream["key"], sample.estimates.tally
    rows = np.asarray(held.rows)[: held.fill["used_rows"]]
    live = rows["rank"] != VACANT
    return {
        "rows": len(held.rows),
        **{name: fields_of(record) for name, record in _records(sample).items()},
        "edges": {
            "u": ids_of(key, rows["vertices"][:, 0][live]),
            "v": ids_of(key, rows["vertices"][:, 1][live]),
            **{name: rows[name][live] for name in EDGE_RATES},
        },
        "loads": held.buckets["load"],
        "tally": {"vertices": tally["vertices"], "counts": tally["counts"]},
    }


def sample_of(state: State, key: int, budget: int) -> Sample:
    """Raises ValueError if the state is not one that this key and budget could have given."""
    require(state["rows"] in capacities(budget) and "window" not in state)
    sample = new_sample(key, budget, state["rows"])
    held = sample.store
    restore_numbers(sample, state)
    restore_rows(sample, state["edges"])
    least = CERTAIN if sample.stream["is_whole"] else 1
    require(
        held.fill["stored"] <= budget and (held.rows["anchor_rate"][: held.fill["stored"]] >= least).all()
    )
    used_rows = held.fill["used_rows"]
    store.reindex(held)
    # Vacant rows count towards the next indexing, which must come at the same update as without a snapshot.
    held.fill["used_rows"] = used_rows
    return sample


def restore_numbers(sample: Sample, state: State) -> None:
    """Give a new sample all of a state but its edges."""
    key, budget = sample.stream["key"], sample.store.fill["budget"]
    for name, record in _records(sample).items():
        restore_record(record, state[name])
    require((sample.stream["key"], sample.store.fill["budget"]) == (key, budget))
    _check_numbers(sample)
    sample.store.buckets["load"] = state["loads"]
    tally = sample.estimates.tally
    tally["vertices"], tally["counts"] = state["tally"]["vertices"], state["tally"]["counts"]
    require(np.isfinite(tally["counts"]).all() and (tally["counts"] >= 0).all())


def restore_record(record: Any, fields: State) -> None:
    for field in fields_of(record):
        require(np.isfinite(fields[field]).all())
        record[field] = fields[field]


def _records(sample: Sample) -> dict[str, Any]:
    return {
        "fill": sample.store.fill,
        "stream": sample.stream,
        "rates": sample.rates,
        "survey": sample.survey,
        "blending": sample.estimates.blending,
        "running_estimate": sample.estimates.running,
        "edges_estimate": sample.estimates.edges,
    }


def _check_numbers(sample: Sample) -> None:
    fill, rates, rows = sample.store.fill, sample.rates, len(sample.store.rows)
    require(0 <= fill["stored"] <= fill["used_rows"] <= rows)
    require(0 < rates["lowest_anchor"] <= rates["anchor"] <= rates["arm"] <= rates["witness"] <= 1)
    require(sample.stream["position"] >= 0 and sample.survey["mean_boost"] >= 1)
    require(min(*fields_of(sample.survey).values(), rates["boost_per_load"]) >= 0)
    require(0 <= sample.estimates.blending["share"] <= 1 <= sample.estimates.blending["grain"])
    if not sample.stream["is_whole"]:
        require(fill["used_rows"] < rows == capacities(fill["budget"])[-1])


def restore_rows(sample: Sample, edges: State) -> None:
    """After `restore_numbers`. The store must then be indexed."""
    held, key, rows = sample.store, sample.stream["key"], np.asarray(sample.store.rows)
    stored, used_rows = held.fill["stored"], held.fill["used_rows"]
    u, v = (hashes_of(key, ids) for ids in columns_of(edges, "u", "v"))
    require(len(u) == stored and (u < v).all())
    rows["vertices"][:stored, 0], rows["vertices"][:stored, 1] = u, v
    for name in EDGE_RATES:
        rows[name][:stored] = edges[name]
    anchor_rate, arm_rate, witness_rate = (rows[name][:stored] for name in EDGE_RATES)
    require(((anchor_rate <= arm_rate) & (arm_rate <= CERTAIN) & (witness_rate <= CERTAIN)).all())

    rows["rank"][stored:used_rows] = VACANT
    _work_out_ranks(held)


@kernel
def _work_out_ranks(held: Store) -> None:
    for row in range(held.fill["stored"]):
        pair = store.pair_of(held.rows[row])
        held.rows[row]["rank"] = rank_of(pair.u, pair.v)


def require(holds: object) -> None:
    if not holds:
        raise ValueError("its sample does not fit its parameters")
