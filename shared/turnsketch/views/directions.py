"""Turns a directed graph into an undirected one, in which an edge is present while either direction is."""

from dataclasses import replace

import numpy as np

from turnsketch.data.batch import Batch
from turnsketch.kernels.pair_counts import PairCounts


class Directions:
    """Knows which directions of each live edge are present, so it takes memory for every such edge.

    >>> rows = Batch.edges([1, 2, 2, 1], [2, 1, 1, 2], [1, 1, -1, -1])
    >>> Directions().undirected(rows).delta.tolist()
    [1, 1, 0, -1]
    """

    def __init__(self) -> None:
        self._edges = PairCounts(as_set=True)

    @property
    def nbytes(self) -> int:
        return self._edges.nbytes

    def undirected(self, batch: Batch) -> Batch:
        """The same rows. A deletion that leaves the other direction becomes a row that changes nothing."""
        remains = self._edges.update_directions(batch.u, batch.v, batch.delta)
        delta = np.where(remains & (batch.delta < 0), 0, batch.delta)
        return replace(batch, columns=(batch.u, batch.v, delta))
