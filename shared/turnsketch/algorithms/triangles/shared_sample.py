"""A sample of anchors that stores each edge once, and lowers its rate to stay within a budget.

`shared_store.py` has its kernels, and explains how an edge is stored as a stack of *layers*.
"""

import numpy as np

from turnsketch.algorithms.fitting import largest_that_fits
from turnsketch.algorithms.triangles import shared_store
from turnsketch.algorithms.triangles.anchor_sample import (
    STORED_STATS,
    AnchorSample,
    OwnedTriangles,
    SampleSummary,
)
from turnsketch.algorithms.triangles.anchors import NOT_ANCHOR, AnchorRule
from turnsketch.algorithms.triangles.edge_lists import MAX_ROWS, grown, memory_for, memory_of
from turnsketch.algorithms.triangles.enumeration import renumbered, triangles_by_first_edge
from turnsketch.algorithms.triangles.screen import Screen
from turnsketch.algorithms.triangles.shared_store import Layer, Policy
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import capacity_for, columns_of, extended
from turnsketch.kernels.records import Records
from turnsketch.kernels.table import ABSENT
from turnsketch.plugin import State

NO_LIMIT = 2**62

_STORED_FIELDS = {"u": "u", "v": "v", "count": "count", "is_seed": "is_anchor"}
"""The key in the state for each field of a layer that is stored."""


class SharedSample(AnchorSample):
    """`budget` is the most layers that it stores, and `anchor_limit` the most anchors that it admits.

    Lowering the rate adds no bias: the rank of an anchor that survives has no say in where the threshold stops.
    """

    def __init__(
        self,
        rule: AnchorRule,
        *,
        multigraph: bool,
        budget: int = NO_LIMIT,
        anchor_limit: int = NO_LIMIT,
        memory: int = NO_LIMIT,
    ) -> None:
        super().__init__(rule, memory)
        self._policy = Policy(multigraph, budget, anchor_limit)
        self._store = shared_store.empty_store()
        self._grow(1)

    @staticmethod
    def bytes_for(rows: int) -> int:
        """The `nbytes` of a sample with room for this many layers, each with its rank."""
        return Screen.bytes_for(rows) + memory_for(rows) + 8 * rows

    @classmethod
    def rows_within(cls, memory: int) -> int:
        return largest_that_fits(range(1, MAX_ROWS + 1), cls.bytes_for, memory)

    @property
    def nbytes(self) -> int:
        return super().nbytes + memory_of(self._store.lists) + self._store.ranks.nbytes

    def summary(self) -> SampleSummary:
        stats, layers = self._store.stats[0], self._layers_by_age()
        is_covered = layers["above"] != ABSENT
        tops = layers[~is_covered] if is_covered.any() else layers
        edges = renumbered(np.column_stack([tops["u"], tops["v"]]))
        triangles = triangles_by_first_edge(edges, not_before=self._oldest_anchors_served(tops))
        # A top layer is an anchor only if it is its edge's only layer, so its count is then the edge's.
        is_simple_anchor = tops["is_anchor"] & (tops["count"] == 1)
        end_is_linked = np.column_stack([tops["newer_u"], tops["newer_v"]]) != ABSENT
        return SampleSummary(
            threshold=self.rule.threshold,
            anchors=int(stats["anchors"]),
            triangles=OwnedTriangles.of(triangles[is_simple_anchor]),
            degree=int(np.bincount(edges[end_is_linked]).max(initial=0)),
            stored=len(layers),
            peak=int(stats["peak"]),
            capped=int(stats["capped"]),
            repeated=int(stats["anchors"] - np.count_nonzero(is_simple_anchor)),
            irregular=int(stats["irregular"]),
        )

    def state(self) -> State:
        """The layers from oldest to newest. Only their order matters, so their times are not kept."""
        layers = self._layers_by_age()
        return {
            "threshold": self.rule.threshold,
            **{name: int(self._store.stats[name][0]) for name in STORED_STATS},
            **{key: np.ascontiguousarray(layers[field]) for key, field in _STORED_FIELDS.items()},
        }

    def restore(self, state: State) -> None:
        low, high, count, is_anchor = columns_of(state, *_STORED_FIELDS)
        fits = len(count) <= state["peak"] <= min(self._policy.budget, MAX_ROWS)
        if not (fits and 0 <= state["threshold"] <= self.rule.threshold and np.all(low < high)):
            raise ValueError("its edges do not fit its parameters")
        self.rule = self.rule._replace(threshold=int(state["threshold"]))
        self._grow(state["peak"])
        shared_store.refill(self._store, self.rule, low, high, count, is_anchor)
        for name in STORED_STATS:
            self._store.stats[name] = state[name]

    def _apply(self, batch: Batch, picked: Column) -> None:
        while True:
            done, threshold = shared_store.apply_updates(
                self._store, self.rule, self._policy, batch.u, batch.v, batch.delta, picked
            )
            self.rule = self.rule._replace(threshold=threshold)
            if done == len(picked):
                return
            picked = picked[done:]
            self._grow(self._capacity() + 1)

    def _grow(self, rows: int) -> None:
        store, capacity = self._store, min(capacity_for(rows), self._policy.budget)
        if self.bytes_for(capacity) > self._memory:
            self._require_fit(self.bytes_for(rows))
            capacity = self.rows_within(self._memory)
        self._store = store._replace(
            lists=grown(store.lists, capacity),
            ranks=extended(store.ranks, capacity, NOT_ANCHOR),
        )

    def _layers_by_age(self) -> Records[Layer]:
        """A copy of the rows in use, oldest first."""
        rows = self._store.lists.rows
        by_time = np.argsort(rows["time"].copy())  # Free rows have the time 0, so they come first.
        return rows.take(by_time[len(rows) - self._store.lists.used[0] :])

    def _oldest_anchors_served(self, tops: Records[Layer]) -> Column:
        """For each top layer, the first place in `tops` from which an anchor sees its edge with a count of 1.

        An anchor sees the sum of the layers that are newer than itself. So the top layer must hold exactly 1, and the
        anchor must be newer than the layer below it.
        """
        first_places = np.zeros(len(tops), np.int64)
        is_stacked = tops["below"] != ABSENT
        times_below = self._store.lists.rows["time"][tops["below"][is_stacked]]
        first_places[is_stacked] = np.searchsorted(tops["time"], times_below)
        first_places[tops["count"] != 1] = len(tops)
        return first_places

    def _anchor_edges(self) -> tuple[Column, Column]:
        rows, is_anchor = self._store.lists.rows, self._store.ranks != NOT_ANCHOR
        return rows["u"][is_anchor], rows["v"][is_anchor]

    def _capacity(self) -> int:
        return len(self._store.ranks)
