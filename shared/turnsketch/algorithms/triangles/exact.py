"""The plugin `triangles-exact`, which keeps a copy of the whole graph. It is also the truth for other counters."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from turnsketch.algorithms.triangles.enumeration import renumbered, triangles_by_first_edge
from turnsketch.base import fixed_point
from turnsketch.base.conditions import BINARY, GENERAL, SET, Condition
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import columns_of
from turnsketch.kernels.pair_counts import PairCounts
from turnsketch.plugin import MemoryNeeds, OrderedAlgorithm, Parameters, Prefix, Setup, State


class CountsTriangles:
    """A base for every triangle counter. It gives the exact count by which the counter's trials are judged."""

    measures: ClassVar[str | None] = "triangles"

    @classmethod
    def truth(cls, stream: Batch, condition: Condition) -> float | None:
        exact = Exact(Parameters(), Setup(0, condition=condition))
        exact.update(stream)
        return exact.sample()


class Exact(CountsTriangles, OrderedAlgorithm[Parameters, int]):
    """Counts triangles exactly by storing the whole graph, to check the estimates against.

    The stream is a set unless its condition says that counts add up. An edge is then present while its
    count is positive.

    >>> import turnsketch
    >>> sketch = turnsketch.create("triangles-exact")
    >>> sketch.update(turnsketch.Batch.edges([1, 2, 1, 3], [2, 3, 3, 1]))
    >>> sketch.answer().value
    1
    """

    kind = "graph"
    max_shards = 1
    takes_fractions = True

    def __init__(self, params: Parameters, setup: Setup) -> None:
        super().__init__(params, setup)
        self._as_set = setup.condition in (None, SET, BINARY)
        self._edges = PairCounts(as_set=self._as_set, memory=setup.memory)
        self._not_binary = False

    @classmethod
    def conditions(cls, params: Parameters) -> Sequence[Condition]:
        return (SET, GENERAL)

    @classmethod
    def memory_needs(cls, params: Parameters, setup: Setup) -> MemoryNeeds:
        """It starts small, and how far it grows is up to the graph."""
        return MemoryNeeds(PairCounts(as_set=True).nbytes)

    def update(self, batch: Batch) -> None:
        if np.any(loops := batch.u == batch.v):
            batch = batch[~loops]
        changed = self._edges.update(*batch.columns)
        if self.setup.condition == BINARY:
            # In a binary stream, every insertion and deletion changes a count.
            self._not_binary |= bool(np.any(~changed & (batch.delta != 0)))

    def sample(self) -> int:
        edges = renumbered(self._edges.pairs[self._edges.counts > 0])
        return int(triangles_by_first_edge(edges).sum())

    def pool(self, samples: Sequence[int], prefix: Prefix) -> Answer:
        (count,) = samples
        warnings = []
        if self._not_binary:
            warnings.append("the stream is not binary as declared. It was read as a set")
        if negative := np.count_nonzero(self._edges.counts < 0):
            warnings.append(f"{negative:,} edges have a negative count, and are taken as absent")
        edges = self._edges
        return exact_answer(count, {"stored_edges": edges.live, "peak_stored_edges": edges.peak}, warnings)

    def multiplied(self, factor: int) -> Self:
        product = type(self)(self.params, self.setup)
        product.restore(self.state() | {"count": fixed_point.multiplied(self._edges.counts, factor)})
        return product

    def state(self) -> State:
        pairs, counts = self._edges.pairs, self._edges.counts
        return {
            "peak": self._edges.peak,
            "not_binary": self._not_binary,
            "u": pairs[:, 0],
            "v": pairs[:, 1],
            "count": counts,
        }

    def restore(self, state: State) -> None:
        self._edges = PairCounts(as_set=self._as_set, room=int(state["peak"]), memory=self.setup.memory)
        self._edges.update(*Batch.edges(*columns_of(state, "u", "v", "count")).columns)
        self._not_binary = bool(state["not_binary"])

    def state_bytes(self) -> int:
        return self._edges.nbytes
