"""A sample of seeds that stores each edge once, and lowers its rate to stay within a budget."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles import layers
from turnsketch.algorithms.triangles.census import renumbered, triangles_by_first_edge
from turnsketch.algorithms.triangles.edge_lists import MAX_ROWS, grown, memory_of, no_edges
from turnsketch.algorithms.triangles.sample import Findings, SeedSample, summarise
from turnsketch.algorithms.triangles.screen import NOT_SEED, SeedRule
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import capacity_for, columns_of, extended
from turnsketch.kernels.table import ABSENT
from turnsketch.plugin import State

NO_LIMIT = 2**62

_KEPT_TALLIES = ("peak", "capped", "irregular")


class SharedSample(SeedSample):
    """Thinning adds no bias: the rank of a seed that survives has no say in where the threshold stops."""

    def __init__(
        self, rule: SeedRule, *, multigraph: bool, budget: int = NO_LIMIT, seed_limit: int = NO_LIMIT
    ) -> None:
        super().__init__(rule)
        self._policy = layers.Policy(multigraph, budget, seed_limit)
        self._store = layers.Store(
            lists=no_edges(layers.LAYER),
            ranks=np.zeros(0, np.int64),
            tally=np.zeros(1, layers.TALLY),
            queue=np.zeros(layers.QUEUE, np.int64),
        )
        self._grow(1)

    @property
    def nbytes(self) -> int:
        return super().nbytes + memory_of(self._store.lists) + self._store.ranks.nbytes

    def findings(self) -> Findings:
        tally, held = self._store.tally[0], self._layers_by_age()
        covered = held["above"] != ABSENT
        top = held[~covered] if covered.any() else held
        # A seed counts a neighbour if all it has gained since is one layer of exactly 1.
        not_before = np.zeros(len(top), np.int64)
        stacked = top["below"] != ABSENT
        not_before[stacked] = np.searchsorted(
            top["time"], self._store.lists.rows["time"][top["below"][stacked]]
        )
        not_before[top["count"] != 1] = len(top)

        edges = renumbered(np.column_stack([top["u"], top["v"]]))
        simple_seeds = top["is_seed"] & (top["count"] == 1)
        listed = np.column_stack([top["newer_u"], top["newer_v"]]) != ABSENT
        return Findings(
            self.rule.threshold,
            int(tally["seeds"]),
            **summarise(triangles_by_first_edge(edges, not_before)[simple_seeds]),
            degree=int(np.bincount(edges[listed]).max(initial=0)),
            stored=len(held),
            repeated=int(tally["seeds"] - np.count_nonzero(simple_seeds)),
            **{name: int(tally[name]) for name in _KEPT_TALLIES},
        )

    def state(self) -> State:
        """The layers from oldest to newest. Only their order matters, so times are not kept."""
        held = self._layers_by_age()
        return {
            "threshold": self.rule.threshold,
            **{name: int(self._store.tally[0][name]) for name in _KEPT_TALLIES},
            **{name: np.ascontiguousarray(held[name]) for name in ("u", "v", "count", "is_seed")},
        }

    def restore(self, state: State) -> None:
        low, high, count, is_seed = columns_of(state, "u", "v", "count", "is_seed")
        fits = len(count) <= state["peak"] <= min(self._policy.budget, MAX_ROWS)
        if not (fits and 0 <= state["threshold"] <= self.rule.threshold and np.all(low < high)):
            raise ValueError("its edges do not fit its parameters")
        self.rule = self.rule._replace(threshold=int(state["threshold"]))
        self._grow(state["peak"])
        layers.refill(self._store, self.rule, low, high, count, is_seed)
        for name in _KEPT_TALLIES:
            self._store.tally[name] = state[name]

    def _apply(self, batch: Batch, picked: Column) -> None:
        while True:
            done, threshold = layers.apply_updates(
                self._store, self.rule, self._policy, batch.u, batch.v, batch.delta, picked
            )
            self.rule = self.rule._replace(threshold=threshold)
            if done == len(picked):
                return
            picked = picked[done:]
            self._grow(self._capacity() + 1)

    def _grow(self, rows: int) -> None:
        store, capacity = self._store, min(capacity_for(rows), self._policy.budget)
        self._store = store._replace(
            lists=grown(store.lists, capacity),
            ranks=extended(store.ranks, capacity, NOT_SEED),
        )

    def _layers_by_age(self) -> NDArray[Any]:
        rows = self._store.lists.rows
        times = rows["time"].copy()
        return rows.take(np.argsort(times)[len(rows) - self._store.lists.used[0] :])

    def _seed_rows(self) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        return self._store.lists.rows, self._store.ranks != NOT_SEED

    def _capacity(self) -> int:
        return len(self._store.ranks)
