"""The plugin `triangles-max-degree`: the paper's counter for streams whose degrees are bounded at all times.

Its estimate is unbiased on any `set`. Given bounds on the degree, the edges and the triangles, it is within `epsilon`
of the count with a chance of 1 − `delta`. `anchor_counter.py` has its update and its answer.
"""

import math
from collections.abc import Sequence

from pydantic import Field

from turnsketch.algorithms.triangles.anchor_counter import AnchorCounter
from turnsketch.algorithms.triangles.anchor_sample import AnchorSample, SampleSummary
from turnsketch.algorithms.triangles.anchors import RANKS, AnchorRule
from turnsketch.algorithms.triangles.guarantee import Guarantee
from turnsketch.algorithms.triangles.shared_sample import SharedSample
from turnsketch.algorithms.triangles.sizing import Size, Sizing
from turnsketch.base.conditions import BINARY, SET, Condition
from turnsketch.plugin import Example, Prefix


class MaxDegreeParams(Sizing):
    stream_bound = "max_edges"

    max_edges: Size | None = Field(None, description="Guarantee: a bound on the edges present at any time.")


class MaxDegree(AnchorCounter[MaxDegreeParams]):
    """Estimates the triangles of a graph whose degrees stay low.

    It samples anchor edges by hash, keeps the edges that arrive beside them later, and counts each triangle at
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

    def guaranteed_sample(self, rule: AnchorRule, guarantee: Guarantee, memory: int) -> AnchorSample:
        # The proof caps the anchors at twice the number that is expected among `max_edges` edges.
        rate, max_edges = rule.threshold / RANKS, guarantee.stream_bound
        return SharedSample(
            rule, multigraph=False, anchor_limit=math.ceil(2 * rate * max_edges), memory=memory
        )

    def faults(self, summaries: Sequence[SampleSummary], prefix: Prefix) -> list[str]:
        if any(summary.capped for summary in summaries):
            return ["the cap on seed edges was reached, so the count may be too low: check max_edges"]
        return []

    def cautions(self, summaries: Sequence[SampleSummary], prefix: Prefix) -> list[str]:
        if self.setup.condition == BINARY and any(summary.irregular for summary in summaries):
            return [
                "the stream is not binary as declared: an edge was inserted twice, or deleted while absent. "
                "It was read as a set"
            ]
        return []
