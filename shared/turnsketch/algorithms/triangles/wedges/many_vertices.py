"""The counts that `one_vertex` gives, for many vertices in one census. Nothing here changes the sample."""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import degrees, store
from turnsketch.algorithms.triangles.wedges.estimates import judged, weight_of
from turnsketch.algorithms.triangles.wedges.ranks import hashes_of, ids_of, weight_at
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import edge_in, pair_of
from turnsketch.algorithms.triangles.wedges.tally import Counted, counted_in
from turnsketch.base.column import Column
from turnsketch.kernels import kernel
from turnsketch.kernels.table import ABSENT


def tallied_ids(sample: Sample) -> Column:
    return ids_of(sample.stream["key"], counted_in(sample.estimates.tally).vertices)


def counts_at(sample: Sample, ids: Column) -> NDArray[np.float64]:
    """Each vertex's running count if it has one, and otherwise the census of its triangles."""
    sample, hashes = judged(sample), hashes_of(sample.stream["key"], ids)
    census = _totals_at(hashes, _census_by_end(sample))
    if sample.stream["is_irregular"]:
        return census
    tallied, blending = _totals_at(hashes, counted_in(sample.estimates.tally)), sample.estimates.blending
    # A vertex whose edges have all gone may have some noise left in the tally.
    has_edges = degrees.degrees_of(sample.store, degrees.rows_in_use(sample.store), hashes).degrees > 0
    is_settled = blending["position"] == sample.stream["position"]
    share = 0.0 if is_settled else float(blending["share"])
    return np.where(has_edges & (tallied > 0), tallied + share * (census - tallied), census)


def _totals_at(hashes: Column, counted: Counted) -> NDArray[np.float64]:
    """A vertex may be counted in several entries, or in none."""
    distinct, places = np.unique(np.append(hashes, counted.vertices), return_inverse=True)
    totals = np.bincount(places[len(hashes) :], counted.counts, len(distinct))
    return totals[places[: len(hashes)]].astype(np.float64)


def _census_by_end(sample: Sample) -> Counted:
    vertices = sample.store.rows["vertices"][: sample.store.fill["used_rows"]]
    at_ends = np.zeros(vertices.shape)
    _weigh_at_ends(sample, at_ends.ravel())
    is_counted = at_ends > 0
    return Counted(vertices[is_counted], at_ends[is_counted])


@kernel
def _weigh_at_ends(sample: Sample, at_ends: NDArray[np.float64]) -> None:
    """Add each triangle of the census at one end of each of its vertices."""
    held = sample.store
    for row in range(held.fill["used_rows"]):
        witness = edge_in(held, row)
        if witness["rank"] >= witness["witness_rate"]:
            continue
        walk = store.whole_walk(held, pair_of(witness))
        end = walk.start
        while end != walk.stop:
            wedge, end = store.next_wedge(held, walk, end)
            if wedge.anchor_row != ABSENT and wedge.arm_row < row:
                anchor, arm = edge_in(held, wedge.anchor_row), edge_in(held, wedge.arm_row)
                weight = weight_of(sample, anchor, arm) * weight_at(witness["witness_rate"])
                at_ends[wedge.middle_end] += weight
                at_ends[2 * row] += weight
                at_ends[2 * row + 1] += weight
