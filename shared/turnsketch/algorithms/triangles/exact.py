"""The plugin `triangles-exact`, which keeps a copy of the whole graph. It is also the truth for other counters."""

import sys
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue

from turnsketch.algorithms.triangles import clustering
from turnsketch.algorithms.triangles.enumeration import (
    renumbered,
    triangles_at,
    triangles_by_first_edge,
    triangles_by_vertex,
)
from turnsketch.algorithms.triangles.questions import QUERIES, Listing, Vertex
from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, GENERAL, SET, Condition
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import columns_of
from turnsketch.kernels.pair_counts import PairCounts
from turnsketch.plugin import MemoryNeeds, OrderedAlgorithm, Prefix, Setup, State


class CountsTriangles:
    """A base for every triangle counter. It gives the exact count by which the counter's trials are judged."""

    measures: ClassVar[str | None] = "triangles"

    @classmethod
    def truth(cls, stream: Batch, condition: Condition) -> float | None:
        exact = Exact(Listing(), Setup(0, condition=condition))
        exact.update(stream)
        return int(triangles_by_first_edge(renumbered(exact.sample())).sum())


class Exact(CountsTriangles, OrderedAlgorithm[Listing, Column]):
    """Counts triangles exactly by storing the whole graph, to check the estimates against.

    The stream is a set unless its condition says that counts add up. An edge is then present while its
    count is positive.

    >>> import turnsketch
    >>> sketch = turnsketch.create("triangles-exact")
    >>> sketch.update(turnsketch.Batch.edges([1, 2, 1, 3], [2, 3, 3, 1]))
    >>> sketch.answer().value
    1
    >>> sketch.answer().details["clustering"], sketch.query("vertex", id=3).value
    (1.0, 1)
    """

    Params = Listing
    kind = "graph"
    names_items = True
    queries = QUERIES
    max_shards = 1
    takes_fractions = True

    def __init__(self, params: Listing, setup: Setup) -> None:
        super().__init__(params, setup)
        self._as_set = setup.condition in (None, SET, BINARY)
        self._edges = PairCounts(as_set=self._as_set, memory=setup.memory)
        self._not_binary = False

    @classmethod
    def conditions(cls, params: Listing) -> Sequence[Condition]:
        return (SET, GENERAL)

    @classmethod
    def memory_needs(cls, params: Listing, setup: Setup) -> MemoryNeeds:
        """It starts small, and how far it grows is up to the graph."""
        # On a stream of integer ids, the room for names goes to the algorithm only if its `most` is not None.
        # The graph can use any amount, so sys.maxsize claims that room without setting a limit.
        return MemoryNeeds(PairCounts(as_set=True).nbytes, sys.maxsize)

    def update(self, batch: Batch) -> None:
        if np.any(loops := batch.u == batch.v):
            batch = batch[~loops]
        changed = self._edges.update(*batch.columns)
        if self.setup.condition == BINARY:
            # In a binary stream, every insertion and deletion changes a count.
            self._not_binary |= bool(np.any(~changed & (batch.delta != 0)))

    def sample(self) -> Column:
        """The edges that are present, as rows (u, v)."""
        return self._edges.pairs[self._edges.counts > 0]

    def pool(self, samples: Sequence[Column], prefix: Prefix) -> Answer:
        (edges,) = samples
        ids, counts = triangles_by_vertex(edges)
        totals = clustering.totals_of(edges, int(counts.sum()) // 3)
        details: dict[str, JsonValue] = {
            "stored_edges": self._edges.live,
            "peak_stored_edges": self._edges.peak,
            **clustering.counted_details(totals, totals),
            "top_vertices": [
                {"vertex": prefix.name(int(ids[place])), "triangles": int(counts[place])}
                for place in _leading(ids, counts, self.params.listed)
            ],
        }
        return exact_answer(totals.triangles, details, self._warnings())

    def query(self, question: Vertex, samples: Sequence[Column], prefix: Prefix) -> Answer:
        (edges,) = samples
        return exact_answer(len(triangles_at(edges, question.id)), {}, self._warnings())

    def _warnings(self) -> list[str]:
        warnings = []
        if self._not_binary:
            warnings.append("the stream is not binary as declared. It was read as a set")
        if negative := np.count_nonzero(self._edges.counts < 0):
            warnings.append(
                "1 edge has a negative count, and is taken as absent"
                if negative == 1
                else f"{negative:,} edges have a negative count, and are taken as absent"
            )
        return warnings

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        """A vertex with an edge is worth 1 more than its triangles, and any other nothing."""
        present, counts = triangles_by_vertex(self.sample())
        order, is_present, worth = np.argsort(present), np.isin(ids, present), np.zeros(len(ids))
        worth[is_present] = 1 + counts[order[np.searchsorted(present[order], ids[is_present])]]
        return worth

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


def _leading(ids: Column, counts: Column, wanted: int) -> Column:
    """The places of the highest counts above 0, and among equals of the lowest ids."""
    least = np.partition(counts, -wanted)[-wanted] if 0 < wanted < len(counts) else 0
    places = np.flatnonzero(counts >= max(least, 1))
    return places[np.lexsort((ids[places], -counts[places]))[:wanted]]
