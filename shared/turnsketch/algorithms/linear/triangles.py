"""The plugin `triangles-linear`: an unbiased triangle count from a sketch that merges.

Each vertex is sampled by hash at a rate p, and the edges between sampled vertices go to a recovery table. A triangle
is there with a chance of p³, so the triangles that are recovered, divided by p³, estimate the count.

The right rate depends on the final graph, so without `max_edges` there is a table for each of ten rates. An edge goes
only to the table of the lowest rate that samples it. The sample at one rate is then its table and all later ones.
"""

import math
from collections.abc import Sequence
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, JsonValue, model_validator

from turnsketch.algorithms.fitting import UNLIMITED, largest_that_fits
from turnsketch.algorithms.linear.recovery import Items, RecoveryTables
from turnsketch.algorithms.triangles import interval
from turnsketch.algorithms.triangles.enumeration import renumbered, triangles_by_edge
from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.base.column import Column
from turnsketch.base.hashing import derive_key
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import top_bits
from turnsketch.plugin import Example, LinearAlgorithm, MemoryNeeds, Parameters, Prefix, Setup, State

DEFAULT_BUDGET = 200_000
MIN_BUDGET, MAX_BUDGET = 100, 10**8

_SKIPPED = -1
"""In place of a level, for an edge that no rate samples."""
_LEVELS = 10
"""The rate halves from each level to the next, so the last serves a graph of 25,000 times the budget."""
_RANK_BITS = 53
"""A vertex's *rank* is this many bits of its hash. It is sampled if that is below the rate's threshold."""
_SPARE_DEVIATIONS = 5
"""Room for more sampled edges than expected, in Poisson deviations. Edges that share a vertex vary more."""
_RATE_STEP = 0.99
"""The search for the lowest rate that meets `epsilon` multiplies the rate by this at each step."""


class LinearTrianglesParams(Parameters, title="Sizing"):
    budget: int | None = Field(
        None,
        ge=MIN_BUDGET,
        le=MAX_BUDGET,
        description=f"The most edges recovered, at 43 bytes each. Default {DEFAULT_BUDGET:,}, or what fits in memory.",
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
        _, capacity = self.tables()
        if capacity > MAX_BUDGET:
            raise ValueError(f"that accuracy takes more than the largest budget, {MAX_BUDGET:,} edges")
        return self

    def tables(self, memory: int | None = None) -> tuple[list[float], int]:
        """The rate at which vertices are sampled for each table, and the edges that a table can give back."""
        if self.epsilon and self.min_triangles and self.max_degree and self.max_edges:
            rate = _rate_for_error(self.epsilon, self.min_triangles, self.max_degree)
            return [rate], _capacity_for_rate(rate, self.max_edges, self.max_degree)
        if self.budget or memory is None:
            return self._tables_for(self.budget or DEFAULT_BUDGET)
        most_of_use = max(min(self.max_edges or MAX_BUDGET, MAX_BUDGET), MIN_BUDGET)
        budgets = range(MIN_BUDGET, most_of_use + 1)
        return self._tables_for(largest_that_fits(budgets, lambda n: _bytes_of(*self._tables_for(n)), memory))

    def _tables_for(self, budget: int) -> tuple[list[float], int]:
        if self.max_edges:
            return [_rate_for_budget(budget, self.max_edges)], budget
        return [0.5**level for level in range(_LEVELS)], budget // _LEVELS


class LinearTriangles(CountsTriangles, LinearAlgorithm[LinearTrianglesParams]):
    """Counts triangles with a sketch that merges. It suits low degrees, and needs more memory than `triangles`.

    It samples vertices, and keeps the edges between them in a table from which they can be recovered. An edge is
    present while its count is positive.
    """

    Params = LinearTrianglesParams
    kind = "graph"
    takes_fractions = True

    def __init__(self, params: LinearTrianglesParams, setup: Setup) -> None:
        super().__init__(params, setup)
        self._rates, capacity = params.tables(setup.memory)
        self._vertex_key = derive_key(setup.seed, "triangles-linear", "vertices")
        self._thresholds = np.array([math.ceil(rate * 2**_RANK_BITS) for rate in self._rates])
        edge_key = derive_key(setup.seed, "triangles-linear", "edges")
        self._tables = RecoveryTables(edge_key, len(self._rates), capacity)

    @classmethod
    def memory_needs(cls, params: LinearTrianglesParams, setup: Setup) -> MemoryNeeds:
        return MemoryNeeds(_bytes_of(*params.tables(0)), _bytes_of(*params.tables(UNLIMITED)))

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return Example({"budget": 500}), Example({"budget": 150, "max_edges": 276})

    def update(self, batch: Batch) -> None:
        levels = np.empty(len(batch), np.int64)
        _find_levels(self._vertex_key, self._thresholds, batch.u, batch.v, levels)
        kept = np.flatnonzero(levels != _SKIPPED)
        u, v = batch.u[kept], batch.v[kept]
        # A batch's columns are read-only, which is the type that the tables' kernel is compiled for already.
        sampled = Batch.edges(np.minimum(u, v), np.maximum(u, v), batch.delta[kept])
        self._tables.update(levels[kept], Items(*sampled.columns))

    def answer(self, prefix: Prefix) -> Answer:
        recovered, level = self._tables.recover_from_last()
        warnings = []
        if level > 0 and self._tables.is_sparse(level - 1):
            warnings.append("a count may have outgrown 64 bits, which has cost accuracy")
        if level < len(self._tables):
            return _answer_from_sample(recovered, self._rates[level], warnings)
        cause = "raise the budget" if self.params.budget or self.setup.memory is None else "raise the memory"
        if self.params.max_edges:
            cause = "there are more than max_edges, or hubs were sampled"
        return Answer(value=None, warnings=[*warnings, f"the sampled edges cannot be recovered: {cause}"])

    def add(self, other: Self) -> None:
        self._tables.add(other._tables)

    def subtract(self, other: Self) -> None:
        self._tables.add(other._tables, negated=True)

    def multiplied(self, factor: int) -> Self:
        self._tables.require_room_to_multiply(factor)
        return super().multiplied(factor)

    def state(self) -> State:
        return self._tables.state()

    def restore(self, state: State) -> None:
        self._tables.restore(state)

    def state_bytes(self) -> int:
        return self._tables.nbytes


def _bytes_of(rates: Sequence[float], capacity: int) -> int:
    return RecoveryTables.bytes_for(len(rates), capacity)


def _answer_from_sample(sample: Items, rate: float, warnings: list[str]) -> Answer:
    """The answer, given all the edges between the vertices that are sampled at this rate."""
    present = sample.counts > 0
    edges = renumbered(np.column_stack([sample.first[present], sample.second[present]]))
    triangles_at_edges = triangles_by_edge(edges).astype(float)
    found = round(triangles_at_edges.sum() / 3)
    details: dict[str, JsonValue] = {
        "rate": float(f"{rate:.6g}"),
        "sampled_triangles": found,
        "stored_edges": len(edges),
        "peak_stored_edges": len(sample.counts),
    }
    if np.any(sample.counts < 0):
        warnings = [*warnings, "some edges have a negative count, and are taken as absent"]
    if rate == 1:
        return exact_answer(found, details, warnings)

    # The triangles found are certain, so the interval is for the rest.
    estimate = found / rate**3
    variance = _variance(edges, triangles_at_edges, found, rate)
    low, high = interval.gamma_limits(estimate - found, variance, one_more=rate**-3)
    return Answer(
        value=round(estimate, 1),
        low=round(found + low, 1),
        high=round(found + high, 1),
        confidence=interval.CONFIDENCE,
        warnings=warnings,
        details=details,
    )


def _variance(edges: Column, triangles_at_edges: NDArray[np.float64], found: int, rate: float) -> float:
    """The estimate's variance. Triangles that share vertices tend to be sampled together, which adds to it."""
    triangles_at_vertices = np.bincount(edges.ravel(), np.repeat(triangles_at_edges, 2)) / 2
    # These count ordered pairs of triangles. A pair that shares an edge is also a pair at both ends of that edge.
    sharing_edge = triangles_at_edges @ (triangles_at_edges - 1)
    sharing_only_vertex = triangles_at_vertices @ (triangles_at_vertices - 1) - 2 * sharing_edge
    in_sample = found * (1 - rate**3) + sharing_edge * (1 - rate**2) + sharing_only_vertex * (1 - rate)
    return cast(float, in_sample / rate**6)


def _rate_for_budget(budget: int, max_edges: int) -> float:
    """The rate at which the sampled edges, with their spare deviations, just fill the budget."""
    if max_edges <= budget:
        return 1.0
    # This solves expected + deviations · √expected = budget.
    expected = (math.sqrt(budget + _SPARE_DEVIATIONS**2 / 4) - _SPARE_DEVIATIONS / 2) ** 2
    return math.sqrt(expected / max_edges)


def _rate_for_error(epsilon: float, min_triangles: int, max_degree: int) -> float:
    """The lowest rate at which `epsilon` is two standard errors, on the worst graph within the bounds."""
    # These are the most other triangles with which one can share an edge, and only a vertex.
    sharing_edge = 3 * (max_degree - 2)
    sharing_vertex = 1.5 * (max_degree - 1) * (max_degree - 2)

    def variance_per_triangle(rate: float) -> float:
        return rate**-3 + sharing_edge / rate**2 + sharing_vertex / rate

    rate, allowed = 1.0, min_triangles * (epsilon / 2) ** 2
    while variance_per_triangle(_RATE_STEP * rate) <= allowed:
        rate *= _RATE_STEP
    return rate


def _capacity_for_rate(rate: float, max_edges: int, max_degree: int) -> int:
    """Room for the edges that this rate is expected to sample, and for four standard deviations more."""
    expected = max_edges * rate**2
    deviation = math.sqrt(expected * (1 + 2 * max_degree * rate))
    return min(math.ceil(expected + 4 * deviation), max_edges)


@kernel
def _find_levels(key: int, thresholds: Column, u: Column, v: Column, levels: Column) -> None:
    """Fill in each edge's level: the last whose rate samples both its ends. With none, or for a loop, it is skipped."""
    for i in range(len(u)):
        rank = max(_vertex_rank(key, u[i]), _vertex_rank(key, v[i]))
        level = _SKIPPED  # This is −1, so the first step leads to level 0.
        while level + 1 < len(thresholds) and rank < thresholds[level + 1]:
            level += 1
        levels[i] = _SKIPPED if u[i] == v[i] else level


@inline_helper
def _vertex_rank(key: int, vertex: int) -> int:
    return top_bits(mix(mix(vertex) ^ key), _RANK_BITS)
