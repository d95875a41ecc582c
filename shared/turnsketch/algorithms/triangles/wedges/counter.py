"""The plugin `triangles`."""

import heapq
import statistics
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, JsonValue

from turnsketch.algorithms.triangles import interval
from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.algorithms.triangles.sizing import MIN_SHARD_BUDGET, shard_budget
from turnsketch.algorithms.triangles.wedges import first_version
from turnsketch.algorithms.triangles.wedges.findings import Findings
from turnsketch.algorithms.triangles.wedges.lasting import LastingSample
from turnsketch.algorithms.triangles.wedges.sample import MAX_BUDGET, bytes_for, capacities
from turnsketch.algorithms.triangles.wedges.window import parts
from turnsketch.algorithms.triangles.wedges.window.sliding import SlidingSample
from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, SET, Condition
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.hashing import derive_key
from turnsketch.base.sizes import MIB, show_size
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import Example, MemoryNeeds, OrderedAlgorithm, Parameters, Prefix, Setup, State

TOP_VERTICES = 10

_USUAL_MEMORY = 64 * MIB
_TELLING_GRAINS = 4
"""A vertex is listed only if its count rests on about this many sampled triangles."""
_VARIANCE_ALLOWANCE = 1.1
"""For the variance being an estimate itself, as Student's t allows for it."""


class Budget(Parameters):
    budget: int | None = Field(
        None,
        ge=1,
        le=MAX_BUDGET,
        description="The most edges stored, at 61 bytes each, or 68 in a window. By default as many as fit in "
        "`memory`, or in 64 MiB with their names.",
    )


class Triangles(CountsTriangles, OrderedAlgorithm[Budget, Findings]):
    """Counts the triangles of any graph within a memory budget, and finds the vertices that are in the most.

    The count is exact until the graph first outgrows the budget. After that it is an estimate with a 95% interval.
    In a window it expires its own sample, so its memory does not depend on what the window holds.

    >>> import turnsketch
    >>> sketch = turnsketch.create("triangles", budget=1000)
    >>> sketch.update(turnsketch.Batch.edges(["ann", "bo", "cy", "dee", "dee"], ["bo", "cy", "ann", "ann", "bo"]))
    >>> answer = sketch.answer()
    >>> answer.value, answer.details["top_vertices"][0]["triangles"]
    (2, 2)
    """

    Params = Budget
    kind = "graph"
    names_items = True
    state_version = 2
    usual_shards = 1
    """Each shard is a whole copy with part of the budget, which is less accurate and no faster."""

    def __init__(self, params: Budget, setup: Setup) -> None:
        super().__init__(params, setup)
        self._key, self._budget = derive_key(setup.seed, "wedges", setup.shard), _budget_of(params, setup)
        self._sample = (
            LastingSample(self._key, self._budget)
            if setup.window is None
            else SlidingSample(self._key, self._budget, setup.window)
        )

    @classmethod
    def conditions(cls, params: Budget) -> Sequence[Condition]:
        return (SET,)

    @classmethod
    def expires_itself(cls, params: Budget) -> bool:
        return True

    @classmethod
    def memory_needs(cls, params: Budget, setup: Setup) -> MemoryNeeds:
        if params.budget is None:
            return MemoryNeeds(_most_bytes(MIN_SHARD_BUDGET, setup), _most_bytes(MAX_BUDGET, setup))
        # The last shard has the largest part of the budget.
        needed = _most_bytes(shard_budget(params.budget, replace(setup, shard=setup.shards - 1)), setup)
        return MemoryNeeds(needed, needed)

    @classmethod
    def usual_memory(cls, params: Budget) -> int | None:
        return _USUAL_MEMORY if params.budget is None else None

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return Example(), Example({"budget": 60}, capped=True)

    def update(self, batch: Batch) -> None:
        self._sample.update(batch)

    def sample(self) -> Findings:
        return self._sample.findings(TOP_VERTICES * self.setup.shards)

    def pool(self, samples: Sequence[Findings], prefix: Prefix) -> Answer:
        details: dict[str, JsonValue] = {
            "stored_edges": sum(int(found.fill["stored"]) for found in samples),
            "peak_stored_edges": sum(int(found.fill["peak"]) for found in samples),
        }
        warnings = []
        if self.setup.condition == BINARY and any(found.stream["faults"] for found in samples):
            warnings.append("the stream is not binary as declared. It was read as a set")
        if whole := [found for found in samples if found.stream["is_whole"]]:
            return _count(min(whole, key=lambda found: found.doubtful), prefix, details, warnings)
        if self.setup.window is None and any(found.stream["is_irregular"] for found in samples):
            details["hint"] = "the stream has repeats or deletes absent edges, so --clean may halve the error"
        return _estimate(samples, prefix, details, warnings)

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        return self._sample.worth_of_names(ids)

    def state(self) -> State:
        return self._sample.state()

    def restore(self, state: State) -> None:
        self._sample.restore(state)

    def upgrade_state(self, state: State, version: int) -> State:
        return first_version.upgraded(state, self._key, self._budget)

    def state_bytes(self) -> int:
        return self._sample.nbytes


def _budget_of(params: Budget, setup: Setup) -> int:
    if params.budget is not None or setup.memory is None:
        return shard_budget(params.budget, setup)
    if setup.memory < (least := _most_bytes(MIN_SHARD_BUDGET, setup)):
        raise MemoryLimitError(f"triangles needs at least {show_size(least, at_least=True)} for each shard")
    return bisect_right(range(1, MAX_BUDGET + 1), setup.memory, key=lambda budget: _most_bytes(budget, setup))


def _most_bytes(budget: int, setup: Setup) -> int:
    rows = capacities(budget)[-1]
    return bytes_for(rows) if setup.window is None else parts.bytes_for(rows)


def _count(found: Findings, prefix: Prefix, details: dict[str, JsonValue], warnings: list[str]) -> Answer:
    """The answer of a shard that has every edge."""
    details["top_vertices"] = _top_vertices([found], 1, found.value, prefix)
    value = round(found.value)
    if not found.doubtful:
        return exact_answer(value, details, warnings)
    doubt = (
        "some insertions came late, when there was no room left to remember the deletions that may overrule them. "
        "They are counted. More memory would avoid this"
    )
    low = round(found.value - found.doubtful)
    return Answer(
        value=value, low=low, high=value, confidence=1, warnings=[*warnings, doubt], details=details
    )


def _estimate(
    samples: Sequence[Findings], prefix: Prefix, details: dict[str, JsonValue], warnings: list[str]
) -> Answer:
    """The mean of the shards, which are independent."""
    details["seed_rate"] = _mean_rate(found.rates["anchor"] for found in samples)
    details["arm_rate"] = _mean_rate(found.rates["arm"] for found in samples)
    details["witness_rate"] = _mean_rate(found.rates["witness"] for found in samples)
    grain = max(found.grain for found in samples) / len(samples)
    value = max(statistics.fmean(found.value for found in samples), 0)
    details["top_vertices"] = _top_vertices(samples, _TELLING_GRAINS * (grain - 1) + 1, value, prefix)
    variance = _VARIANCE_ALLOWANCE * sum(found.variance for found in samples) / len(samples) ** 2
    low, high = interval.gamma_limits(value, variance, grain)
    return Answer(
        value=round(value, 1),
        low=round(min(low, value), 1),
        high=round(max(high, value), 1),
        confidence=interval.CONFIDENCE,
        warnings=warnings,
        details=details,
    )


def _mean_rate(rates: Iterable[float]) -> float:
    return float(f"{statistics.fmean(rates):.4g}")


def _top_vertices(samples: Sequence[Findings], least: float, most: float, prefix: Prefix) -> JsonValue:
    counts: dict[int, float] = defaultdict(float)
    for found in samples:
        for vertex, count in found.vertices.items():
            counts[vertex] += min(count, most) / len(samples)
    return [
        {"vertex": prefix.name(vertex), "triangles": round(counts[vertex])}
        for vertex in heapq.nlargest(TOP_VERTICES, counts, key=counts.__getitem__)
        if counts[vertex] >= least
    ]
