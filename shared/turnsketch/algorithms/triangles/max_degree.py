"""The paper's counter for streams whose degrees are bounded at all times."""

import math
from collections.abc import Sequence

from pydantic import Field

from turnsketch.algorithms.triangles.counter import Guarantee, SeedCounter
from turnsketch.algorithms.triangles.sample import Findings, SeedSample
from turnsketch.algorithms.triangles.screen import RANKS, SeedRule
from turnsketch.algorithms.triangles.shared_sample import SharedSample
from turnsketch.algorithms.triangles.sizing import Size, Sizing
from turnsketch.base.conditions import BINARY, SET, Condition
from turnsketch.plugin import Example, Prefix


class MaxDegreeParams(Sizing):
    stream_bound = "max_edges"

    max_edges: Size | None = Field(None, description="Guarantee: a bound on the edges present at any time.")


class MaxDegree(SeedCounter[MaxDegreeParams]):
    """Estimates the triangles of a graph whose degrees stay low.

    It samples seed edges by hash, keeps the edges that arrive beside them later, and counts each triangle at
    its oldest edge. The estimate is unbiased, with variance at most d·T / p for degree d and rate p.
    (Kallaugher and Price, "Restricted Intermediate State Triangle Counting".)

    >>> import turnsketch
    >>> sketch = turnsketch.create("triangles-max-degree", budget=1000)
    >>> sketch.update(turnsketch.Batch.edges([1, 2, 1, 3, 2, 1], [2, 3, 3, 4, 4, 2], [1, 1, 1, 1, 1, -1]))
    >>> sketch.answer().value
    1
    """

    Params = MaxDegreeParams
    multigraph = False
    rate_factor = 32
    copy_failure = 5 / 16

    @classmethod
    def conditions(cls, params: MaxDegreeParams) -> Sequence[Condition]:
        return (SET,)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return (
            Example(),
            Example({"rate": 0.3}),
            Example({"budget": 90}, capped=True),
            Example({"epsilon": 0.9, "max_degree": 4, "min_triangles": 400, "max_edges": 60}),
        )

    def guaranteed_sample(self, rule: SeedRule, guarantee: Guarantee) -> SeedSample:
        seed_limit = math.ceil(2 * rule.threshold / RANKS * guarantee.stream_bound)
        return SharedSample(rule, multigraph=False, seed_limit=seed_limit)

    def faults(self, findings: Sequence[Findings], prefix: Prefix) -> list[str]:
        if any(found.capped for found in findings):
            return ["the cap on seed edges was reached, so the count may be too low: check max_edges"]
        return []

    def cautions(self, findings: Sequence[Findings], prefix: Prefix) -> list[str]:
        if self.setup.condition == BINARY and any(found.irregular for found in findings):
            return [
                "the stream is not binary as declared: an edge was inserted twice, or deleted while absent. "
                "It was read as a set"
            ]
        return []
