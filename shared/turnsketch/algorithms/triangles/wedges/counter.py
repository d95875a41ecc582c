"""The plugin `triangles`."""

import heapq
import statistics
from collections import defaultdict
from collections.abc import Sequence

from pydantic import Field, JsonValue

from turnsketch.algorithms.triangles import interval
from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.algorithms.triangles.sizing import DEFAULT_SHARD_BUDGET, shard_budget
from turnsketch.algorithms.triangles.wedges.sample import Findings, WedgeSample
from turnsketch.base.conditions import BINARY, SET, Condition
from turnsketch.base.hashing import derive_key
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import Example, OrderedAlgorithm, Parameters, Prefix, Setup, State

TOP_VERTICES = 10

_TELLING_GRAINS = 4
"""A vertex is listed only if its count rests on about this many sampled triangles."""
_VARIANCE_ALLOWANCE = 1.1
"""For the variance being an estimate itself, as Student's t allows for it."""


class Budget(Parameters):
    budget: int | None = Field(
        None,
        ge=1,
        le=2**27,
        description=f"The most edges stored, at 180 bytes each. Default {DEFAULT_SHARD_BUDGET:,} for each shard.",
    )


class Triangles(CountsTriangles, OrderedAlgorithm[Budget, Findings]):
    """Counts the triangles of any graph within a memory budget, and finds the vertices that are in the most.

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
    usual_shards = (
        1  # Each shard is a whole copy with part of the budget, which is less accurate and no faster.
    )

    def __init__(self, params: Budget, setup: Setup) -> None:
        super().__init__(params, setup)
        self._sample = WedgeSample(
            derive_key(setup.seed, "wedges", setup.shard), shard_budget(params.budget, setup)
        )

    @classmethod
    def conditions(cls, params: Budget) -> Sequence[Condition]:
        return (SET,)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return Example(), Example({"budget": 60}, capped=True)

    def update(self, batch: Batch) -> None:
        self._sample.update(batch)

    def state(self) -> State:
        return self._sample.state()

    def restore(self, state: State) -> None:
        self._sample.restore(state)

    def state_bytes(self) -> int:
        return self._sample.nbytes

    def sample(self) -> Findings:
        return self._sample.findings(TOP_VERTICES * self.setup.shards)

    def pool(self, samples: Sequence[Findings], prefix: Prefix) -> Answer:
        details: dict[str, JsonValue] = {
            "stored_edges": sum(found.gauges["stored"] for found in samples),
            "peak_stored_edges": sum(found.gauges["peak"] for found in samples),
        }
        warnings = []
        if self.setup.condition == BINARY and any(found.gauges["faults"] for found in samples):
            warnings.append("the stream is not binary as declared. It was read as a set")
        if whole := [found for found in samples if found.gauges["exact"]]:
            count = round(whole[0].value)
            details["top_vertices"] = _top_vertices(whole[:1], 1, whole[0].value, prefix)
            return exact_answer(count, details, warnings)

        if any(found.gauges["irregular"] for found in samples):
            details["hint"] = "the stream has repeats or deletes absent edges, so --clean may halve the error"
        for name in "seed_rate", "arm_rate", "witness_rate":
            details[name] = float(f"{statistics.fmean(found.gauges[name] for found in samples):.4g}")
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
