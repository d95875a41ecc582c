"""Turns a directed graph into an undirected one, in which an edge is present while either direction is."""

from dataclasses import replace

import numpy as np

from turnsketch.base.hashing import mix
from turnsketch.base.sizes import MIB
from turnsketch.data.batch import Batch
from turnsketch.kernels.pair_counts import PairCounts

_MEMORY_OF_TRIAL = 32 * MIB


class Directions:
    """Knows which directions of each live edge are present, so it takes memory for every such edge.

    >>> rows = Batch.edges([1, 2, 2, 1], [2, 1, 1, 2], [1, 1, -1, -1])
    >>> Directions().undirected(rows).delta.tolist()
    [1, 1, 0, -1]
    """

    def __init__(self, *, on_trial: bool = False) -> None:
        """`on_trial`, it gives up at a fixed size, unless some deletion has left the other direction by then."""
        self._edges: PairCounts | None = PairCounts(as_set=True)
        self._on_trial = on_trial

    @property
    def nbytes(self) -> int:
        """A trial is one of the reader's buffers, and counts against no limit."""
        return 0 if self._edges is None or self._on_trial else self._edges.nbytes

    @property
    def has_given_up(self) -> bool:
        return self._edges is None

    def undirected(self, batch: Batch) -> Batch:
        """The same rows. A deletion that leaves the other direction becomes a row that changes nothing."""
        if self._edges is None:
            return batch
        ends = batch
        if batch.groups is not None:  # A direction in one group says nothing of the edge in another.
            salts = mix(batch.groups)
            ends = Batch("graph", (mix(batch.u ^ salts), mix(batch.v ^ salts), batch.delta))
        remains = self._edges.update_directions(ends.u, ends.v, batch.delta) & (batch.delta < 0)
        self._on_trial &= not remains.any()
        if self._on_trial and self._edges.nbytes > _MEMORY_OF_TRIAL:
            self._edges = None
        delta = np.where(remains, 0, batch.delta)
        return replace(batch, columns=(batch.u, batch.v, delta))
