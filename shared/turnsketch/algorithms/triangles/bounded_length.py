"""The plugin `triangles-bounded-length`: the paper's counter for streams that may pass through multigraphs.

Its estimate is unbiased on any `strict` stream that ends as a simple graph. Given bounds on the final degree, the
stream's length and the triangles, it is within `epsilon` of the count with a chance of 1 − `delta`.
`anchor_counter.py` has its update and its answer.
"""

import math
from collections.abc import Sequence

from pydantic import Field

from turnsketch.algorithms.triangles.anchor_counter import AnchorCounter
from turnsketch.algorithms.triangles.anchor_sample import AnchorSample, SampleSummary
from turnsketch.algorithms.triangles.anchors import AnchorRule
from turnsketch.algorithms.triangles.capped_sample import CappedSample
from turnsketch.algorithms.triangles.guarantee import Guarantee
from turnsketch.algorithms.triangles.shared_sample import SharedSample
from turnsketch.algorithms.triangles.sizing import Size, Sizing
from turnsketch.base.conditions import BINARY, STRICT, Condition
from turnsketch.plugin import Example, Prefix


class BoundedLengthParams(Sizing):
    stream_bound = "max_length"

    max_length: Size | None = Field(None, description="Guarantee: a bound on the number of updates.")


class BoundedLength(AnchorCounter[BoundedLengthParams]):
    """Estimates the triangles of a low-degree graph that was any multigraph on the way.

    It samples anchor edges as the max-degree counter does, but counts add up, so edges may be repeated and
    degrees high until the end. The final graph must be simple.
    (Kallaugher and Price, "Bounded-Length Triangle Counting".)

    >>> import turnsketch
    >>> sketch = turnsketch.create("triangles-bounded-length")
    >>> sketch.update(turnsketch.Batch.edges([1, 2, 1, 1], [2, 3, 3, 2], [5, 1, 1, -4]))
    >>> sketch.answer().value
    1
    """

    Params = BoundedLengthParams
    multigraph = True
    rate_factor = 16
    copy_failure = 1 / 4

    @classmethod
    def conditions(cls, params: BoundedLengthParams) -> Sequence[Condition]:
        return (STRICT,)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return (
            Example(),
            Example({"rate": 0.3}),
            Example({"budget": 90}, capped=True),
            Example({"epsilon": 0.9, "max_degree": 2, "min_triangles": 200, "max_length": 300}),
        )

    def guaranteed_sample(self, rule: AnchorRule, guarantee: Guarantee, memory: int) -> AnchorSample:
        length = guarantee.stream_bound
        # The proof caps the set of each anchor's neighbours at this size.
        set_limit = 2 * guarantee.max_degree**2 * length / (guarantee.epsilon * guarantee.min_triangles)
        if set_limit >= length:  # No set can reach the cap, so they can share their edges.
            return SharedSample(rule, multigraph=True, memory=memory)
        return CappedSample(rule, math.ceil(set_limit), memory)

    def faults(self, summaries: Sequence[SampleSummary], prefix: Prefix) -> list[str]:
        faults = []
        if any(summary.irregular for summary in summaries):
            faults.append(
                "the stream is not strict: a count left the range from 0 up, so the answer may be wrong"
            )
        if any(summary.repeated for summary in summaries):
            faults.append(
                "the graph is not simple: some edges have a count above 1, and their triangles are left out"
            )
        if any(summary.capped for summary in summaries):
            faults.append("the cap on a seed's neighbours was reached, so the count may be too low")
        return faults

    def cautions(self, summaries: Sequence[SampleSummary], prefix: Prefix) -> list[str]:
        cautions = []
        if not prefix.final and self.setup.condition != BINARY:
            cautions.append("the answer is provisional: it holds only if the graph is simple at this point")
        if self.guarantee and prefix.updates > self.guarantee.stream_bound:
            cautions.append("the stream is longer than max_length, so the guarantee does not hold")
        return cautions
