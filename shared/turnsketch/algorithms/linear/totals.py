"""Exact answers, from all of a stream, by which trials judge the sketches."""

import numpy as np

from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.pair_counts import PairCounts


def surviving(stream: Batch) -> tuple[Column, Column]:
    """The pairs whose count is not zero, and those counts. An item of a vector is the pair of its index twice."""
    if stream.kind == "graph":
        stream = stream[np.flatnonzero(stream.u != stream.v)]
    totals = PairCounts(as_set=False)
    totals.update(stream.columns[0], stream.columns[-2], stream.delta)
    return totals.pairs, totals.counts
