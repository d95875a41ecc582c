"""Which vertices' names are worth keeping. The name table asks each time that it is full, so this must be quick."""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import degrees, findings, whole_graph
from turnsketch.algorithms.triangles.wedges.estimates import judged
from turnsketch.algorithms.triangles.wedges.ranks import hashes_of
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import Store, bucket_of
from turnsketch.algorithms.triangles.wedges.tally import Counted, counted_in
from turnsketch.base.column import Column
from turnsketch.kernels import kernel

_VERTICES_WORTH_MOST = 1000
"""How many of the leading vertices have their names kept before any other."""


def worth_of_names(sample: Sample, ids: Column) -> NDArray[np.float64]:
    return worth_given(sample, degrees.rows_in_use(sample.store), counted_for(sample), ids)


def worth_given(
    sample: Sample, is_live: NDArray[np.bool_], counted: Counted, ids: Column
) -> NDArray[np.float64]:
    """Above 1 for the leading vertices, by their triangles. Below 1 for others with a live row, by their degree."""
    key = sample.stream["key"]
    candidates = findings.candidates_among(key, counted, _VERTICES_WORTH_MOST).vertices
    # One pass over the rows serves both, and finds the ids that are candidates too.
    hashes = hashes_of(key, ids)
    found = degrees.degrees_of(sample.store, is_live, np.append(hashes, candidates))
    leading = len(ids) + np.flatnonzero(found.degrees[len(ids) :])[:_VERTICES_WORTH_MOST]
    standing = np.zeros(len(found.degrees))
    # Of two with equal counts, an answer lists the earlier.
    standing[leading] = 1 + np.arange(len(leading), 0, -1)
    worth = standing[found.last_places[: len(ids)]]
    _raise_to_degrees(sample.store, hashes, found.degrees, worth)
    return worth


@kernel
def _raise_to_degrees(
    held: Store, hashes: Column, stored: NDArray[np.int32], worth: NDArray[np.float64]
) -> None:
    """A bucket's load tells of the edges that were not sampled."""
    for place in range(len(hashes)):
        load = (stored[place] > 0) * (stored[place] + max(bucket_of(held, hashes[place])["load"], 0))
        worth[place] = max(worth[place], load / (load + 1))


def counted_for(sample: Sample) -> Counted:
    """The counts that an answer would list vertices by."""
    if sample.stream["is_whole"]:
        counts = whole_graph.count(sample.store)
        return Counted(counts.vertices, counts.at_vertices)
    # Until there is churn, a census has no share in the tally.
    needs_census = judged(sample).stream["is_irregular"] or sample.estimates.blending["share"] > 0
    return counted_in((findings.settled(sample) if needs_census else sample).estimates.tally)
