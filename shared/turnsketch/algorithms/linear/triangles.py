"""The plugin `triangles-linear`."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, JsonValue, model_validator

from turnsketch.algorithms.linear.recovery import SKIPPED, Items, RecoveryTables
from turnsketch.algorithms.triangles import interval
from turnsketch.algorithms.triangles.census import renumbered, triangles_by_edge
from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.base.column import Column
from turnsketch.base.hashing import derive_key
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.kernels import kernel
from turnsketch.kernels.hashing import mix, top_bits
from turnsketch.plugin import Example, LinearAlgorithm, Parameters, Prefix, Setup, State

DEFAULT_BUDGET = 200_000
MAX_BUDGET = 10**8

_LEVELS = 10
"""The rate halves from each to the next, so the last serves a graph of 25,000 times the budget."""
_RANK_BITS = 53
_SPARE_DEVIATIONS = 5
"""Room for more sampled edges than expected, in Poisson deviations. Edges that share a vertex vary more."""


class Sizing(Parameters):
    budget: int | None = Field(
        None,
        ge=100,
        le=MAX_BUDGET,
        description=f"The most edges recovered, at 43 bytes each. Default {DEFAULT_BUDGET:,}.",
    )
    max_edges: int | None = Field(
        None,
        ge=1,
        le=10**18,
        description="A bound on the final edges. With it, the budget goes about ten times as far.",
    )
    epsilon: float | None = Field(
        None, ge=1e-4, lt=1, description="Instead of a budget: the relative error, 95 times in 100."
    )
    min_triangles: int | None = Field(
        None, ge=1, le=10**18, description="For epsilon: a lower bound on the final count."
    )
    max_degree: int | None = Field(
        None, ge=2, le=10**9, description="For epsilon: a bound on the final degree."
    )

    @model_validator(mode="after")
    def _one_way_only(self) -> Self:
        promises = self.epsilon, self.min_triangles, self.max_degree
        if any(promises) and (self.budget or not all((*promises, self.max_edges))):
            raise ValueError("give a budget, or else all of epsilon, min_triangles, max_degree and max_edges")
        if self.tables()[1] > MAX_BUDGET:
            raise ValueError(f"that accuracy takes more than the largest budget, {MAX_BUDGET:,} edges")
        return self

    def tables(self) -> tuple[list[float], int]:
        """The rate at which vertices are sampled for each table, and the edges that a table can give back."""
        budget = self.budget or DEFAULT_BUDGET
        if not self.max_edges:
            return [0.5**level for level in range(_LEVELS)], budget // _LEVELS
        if not (self.epsilon and self.min_triangles and self.max_degree):
            expected = (math.sqrt(budget + _SPARE_DEVIATIONS**2 / 4) - _SPARE_DEVIATIONS / 2) ** 2
            return [1.0 if self.max_edges <= budget else math.sqrt(expected / self.max_edges)], budget
        # A triangle shares an edge with at most 3(d − 2) others, and a vertex with fewer than 3d²/2.
        rate, degree = 1.0, self.max_degree
        allowed = self.min_triangles * (self.epsilon / 2) ** 2
        while (lower := 0.99 * rate) ** -3 + 3 * (degree - 2) / lower**2 + 1.5 * (degree - 1) * (
            degree - 2
        ) / lower <= allowed:
            rate = lower
        expected = self.max_edges * rate**2
        return [rate], min(
            math.ceil(expected + 4 * math.sqrt(expected * (1 + 2 * degree * rate))), self.max_edges
        )


class LinearTriangles(CountsTriangles, LinearAlgorithm[Sizing]):
    """Counts triangles with a sketch that merges. It suits low degrees, and needs more memory than `triangles`.

    It samples vertices, and keeps the edges between them in a table from which they can be recovered. An edge is
    present while its count is positive.
    """

    Params = Sizing
    kind = "graph"

    def __init__(self, params: Sizing, setup: Setup) -> None:
        super().__init__(params, setup)
        self._rates, capacity = params.tables()
        self._key = derive_key(setup.seed, "triangles-linear", "vertices")
        self._thresholds = np.array([math.ceil(rate * 2**_RANK_BITS) for rate in self._rates])
        self._tables = RecoveryTables(
            derive_key(setup.seed, "triangles-linear", "edges"), len(self._rates), capacity
        )

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return Example({"budget": 500}), Example({"budget": 150, "max_edges": 276})

    def update(self, batch: Batch) -> None:
        levels = np.empty(len(batch), np.int64)
        _find_levels(self._key, self._thresholds, batch.u, batch.v, levels)
        kept = np.flatnonzero(levels != SKIPPED)
        u, v = batch.u[kept], batch.v[kept]
        # As a batch its columns have the type for which the kernel is compiled already.
        self._tables.update(
            levels[kept], Items(*Batch.edges(np.minimum(u, v), np.maximum(u, v), batch.delta[kept]).columns)
        )

    def add(self, other: Self) -> None:
        self._tables.add(other._tables)

    def subtract(self, other: Self) -> None:
        self._tables.add(other._tables, negated=True)

    def state(self) -> State:
        return self._tables.state()

    def restore(self, state: State) -> None:
        self._tables.restore(state)

    def state_bytes(self) -> int:
        return self._tables.nbytes

    def answer(self, prefix: Prefix) -> Answer:
        found, rate = np.zeros((3, 0), np.int64), 0.0
        warnings: list[str] = []
        for level in reversed(range(len(self._tables))):
            if not (items := self._tables.recover(level)):
                warnings += [
                    "a count may have outgrown 64 bits, which has cost accuracy"
                ] * self._tables.is_sparse(level)
                break
            found, rate = np.concatenate([found, items], axis=1), self._rates[level]
        if not rate:
            cause = (
                "there are more than max_edges, or hubs were sampled"
                if self.params.max_edges
                else "raise the budget"
            )
            return Answer(value=None, warnings=[*warnings, f"the sampled edges cannot be recovered: {cause}"])

        edges = renumbered(found[:2, found[2] > 0].T)
        at_edges = triangles_by_edge(edges).astype(float)
        count = round(at_edges.sum() / 3)
        details: dict[str, JsonValue] = {
            "rate": float(f"{rate:.6g}"),
            "sampled_triangles": count,
            "stored_edges": len(edges),
        }
        details["peak_stored_edges"] = found.shape[1]
        warnings += ["some edges have a negative count, and are taken as absent"] * bool(np.any(found[2] < 0))
        if rate == 1:
            return Answer(
                value=count,
                low=count,
                high=count,
                confidence=1,
                exact=True,
                warnings=warnings,
                details=details,
            )

        at_vertices = np.bincount(edges.ravel(), np.repeat(at_edges, 2)) / 2
        sharing_edge = at_edges @ (at_edges - 1)
        sharing_vertex = at_vertices @ (at_vertices - 1) - 2 * sharing_edge
        variance = (
            count * (1 - rate**3) + sharing_edge * (1 - rate**2) + sharing_vertex * (1 - rate)
        ) / rate**6
        low, high = interval.gamma_limits(count / rate**3 - count, variance, rate**-3)
        return Answer(
            value=round(count / rate**3, 1),
            low=round(count + low, 1),
            high=round(count + high, 1),
            confidence=interval.CONFIDENCE,
            warnings=warnings,
            details=details,
        )


@kernel
def _find_levels(key: int, thresholds: Column, u: Column, v: Column, levels: Column) -> None:
    """An edge goes to the last table whose rate samples both its ends."""
    for i in range(len(u)):
        rank = max(top_bits(mix(mix(u[i]) ^ key), _RANK_BITS), top_bits(mix(mix(v[i]) ^ key), _RANK_BITS))
        level = SKIPPED
        while level + 1 < len(thresholds) and rank < thresholds[level + 1]:
            level += 1
        levels[i] = SKIPPED if u[i] == v[i] else level
