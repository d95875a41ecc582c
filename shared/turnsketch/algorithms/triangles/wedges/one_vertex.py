"""What a sample says about the triangles at any one vertex. Nothing here changes the sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.enumeration import triangles_at
from turnsketch.algorithms.triangles.wedges import degrees
from turnsketch.algorithms.triangles.wedges.estimates import correction_of, judged
from turnsketch.algorithms.triangles.wedges.ranks import as_numbers, hashes_of
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import live_pairs
from turnsketch.base.column import Column
from turnsketch.kernels import kernel

_ROLES = "anchor_rate", "arm_rate", "witness_rate"
"""Those of a triangle's edges, from the oldest to the newest."""


class AtVertex(NamedTuple):
    census: float
    variance: float
    """That of the census."""
    grain: float
    """What the census would gain from one more triangle, and one more edge as heavy as any that it has."""
    tallied: float | None
    """Its running count, which is more precise. Only leading vertices have one, and none on an irregular stream."""


def count_at(sample: Sample, vertex_id: int) -> int:
    """For a sample that is whole."""
    return len(triangles_at(live_pairs(sample.store), _hash_of(sample, vertex_id)))


def estimate_at(sample: Sample, vertex_id: int) -> AtVertex:
    sample, vertex, pairs = judged(sample), _hash_of(sample, vertex_id), live_pairs(sample.store)
    triangles = np.flatnonzero(degrees.rows_in_use(sample.store))[triangles_at(pairs, vertex)]
    rows = sample.store.rows
    chances = np.column_stack([rows[role][triangles[:, age]] for age, role in enumerate(_ROLES)])
    in_census = (rows["rank"][triangles] < chances).all(axis=1)
    triangles, rates = triangles[in_census], as_numbers(chances[in_census])

    # These are the weights of `post_wedges`.
    correction = _correction(sample)
    overlaps = as_numbers(rows["anchor_rate"][triangles[:, 1]]) / rates[:, 1]
    weights = correction * (1 + overlaps * (correction - 1)) / rates.prod(axis=1)
    census = float(weights.sum())
    # A vertex whose edges have all gone may have some noise left in the tally.
    tallied = _tallied(sample, vertex, census) if (pairs == vertex).any() else None
    edges = np.unique(triangles.ravel(), return_inverse=True)[1].reshape(-1, 3)
    # A census that lacks a few of the vertex's edges lacks all their triangles, and yet looks precise.
    heaviest = np.bincount(edges.ravel(), (weights[:, None] * (1 - rates)).ravel()).max(initial=0)
    grain = float(heaviest + sample.estimates.blending["grain"])
    return AtVertex(census, _variance(edges, rates, weights), grain, tallied)


def _hash_of(sample: Sample, vertex_id: int) -> int:
    return int(hashes_of(sample.stream["key"], np.array([vertex_id], np.int64))[0])


@kernel
def _correction(sample: Sample) -> float:
    return correction_of(sample)


def _variance(triangles: Column, rates: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
    """Horvitz and Thompson's estimate. Two triangles that share an edge covary by 1 less the higher of its rates."""
    variance = weights**2 @ (1 - rates.prod(axis=1))
    in_earlier_roles = np.zeros(triangles.size)
    for edges, rate in zip(triangles.T, rates.T, strict=True):
        in_this_role = np.bincount(edges, weights, triangles.size)
        others = in_this_role[edges] - weights + 2 * in_earlier_roles[edges]
        variance += weights * (1 - rate) @ others
        in_earlier_roles += in_this_role
    return float(variance)


def _tallied(sample: Sample, vertex: int, census: float) -> float | None:
    """What `settle` would leave in the tally, without its census of the whole sample."""
    tally, blending = sample.estimates.tally, sample.estimates.blending
    count = float(tally["counts"][tally["vertices"] == vertex].sum())
    if sample.stream["is_irregular"] or not count:
        return None
    is_settled = blending["position"] == sample.stream["position"]
    return count if is_settled else count + float(blending["share"]) * (census - count)
