"""What the paper's two counters share: dividing the work over shards, and pooling it into an answer.

Both sample *anchor* edges at some rate, and count the triangles whose oldest edge is an anchor. Each triangle is then
counted with a chance equal to the rate, so that count divided by the rate is an unbiased estimate.
"""

import math
import statistics
from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, TypeVar

from pydantic import JsonValue

from turnsketch.algorithms.fitting import UNLIMITED
from turnsketch.algorithms.median import copies_for_median
from turnsketch.algorithms.triangles import interval
from turnsketch.algorithms.triangles.anchor_sample import AnchorSample, SampleSummary
from turnsketch.algorithms.triangles.anchors import RANKS, AnchorRule
from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.algorithms.triangles.guarantee import Guarantee
from turnsketch.algorithms.triangles.shared_sample import NO_LIMIT, SharedSample
from turnsketch.algorithms.triangles.sizing import MIN_SHARD_BUDGET, Sizing, shard_budget
from turnsketch.base.hashing import derive_key
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import MemoryNeeds, OrderedAlgorithm, Prefix, Setup, State

HUB_DEGREE = 50
"""A sampled answer warns of hubs once it has seen this degree."""
FEW_ANCHORS = 10
"""An answer under a budget warns that it means little if it rests on fewer anchors."""

S = TypeVar("S", bound=Sizing)


class AnchorCounter(CountsTriangles, OrderedAlgorithm[S, list[SampleSummary]]):
    """One shard of a counter.

    With a rate or a budget, the job has one sample, and each shard holds a share of its anchors. With the guarantee,
    the job has several independent copies, and each shard holds some of them whole.

    A limit on memory sets the budget, if none is given. A rate and the guarantee cannot give way to it.
    """

    kind = "graph"
    multigraph: ClassVar[bool]
    """Whether an edge's deltas add up. Otherwise the stream is a set."""
    rate_factor: ClassVar[int]
    """The guarantee's rate is this factor times max_degree / (epsilon² · min_triangles)."""
    copy_failure: ClassVar[float]
    """The proof's bound on the chance that one copy errs by more than epsilon."""

    def __init__(self, params: S, setup: Setup) -> None:
        super().__init__(params, setup)
        self.guarantee = Guarantee.asked_for(params)
        self._samples = self._own_copies(self.guarantee) if self.guarantee else [self._share_of_anchors()]

    @classmethod
    def memory_needs(cls, params: S, setup: Setup) -> MemoryNeeds:
        if params.rate or Guarantee.asked_for(params):  # The first shard has the most copies.
            return MemoryNeeds(cls(params, replace(setup, shard=0)).state_bytes())
        if params.budget:  # The last shard has the largest part.
            needed = SharedSample.bytes_for(
                shard_budget(params.budget, replace(setup, shard=setup.shards - 1))
            )
            return MemoryNeeds(needed, needed)
        return MemoryNeeds(SharedSample.bytes_for(MIN_SHARD_BUDGET))

    @abstractmethod
    def guaranteed_sample(self, rule: AnchorRule, guarantee: Guarantee, memory: int) -> AnchorSample:
        """One copy, with the caps that the proof assumes, that may take `memory` bytes."""

    @abstractmethod
    def faults(self, summaries: Sequence[SampleSummary], prefix: Prefix) -> list[str]:
        """Warnings about what keeps the answer from being exact even at rate 1."""

    @abstractmethod
    def cautions(self, summaries: Sequence[SampleSummary], prefix: Prefix) -> list[str]:
        """Other warnings, which leave an exact answer exact."""

    def update(self, batch: Batch) -> None:
        for sample in self._samples:
            sample.update(batch)

    def sample(self) -> list[SampleSummary]:
        return [sample.summary() for sample in self._samples]

    def pool(self, samples: Sequence[list[SampleSummary]], prefix: Prefix) -> Answer:
        summaries = [summary for shard in samples for summary in shard]
        details = self._details(summaries)
        faults = self.faults(summaries, prefix)
        warnings = faults + self.cautions(summaries, prefix)
        is_sampled = any(summary.threshold < RANKS for summary in summaries)
        if not is_sampled and not faults:
            return exact_answer(sum(summary.triangles.total for summary in summaries), details, warnings)

        if self.guarantee:
            value, low, high = self.guarantee.estimate(summaries)
            confidence = 1 - self.guarantee.delta
            if prefix.final:
                warnings += self.guarantee.broken_promises(_highest_degree(summaries), high)
        else:
            value, low, high = _estimate(summaries)
            confidence = interval.CONFIDENCE
            if is_sampled:
                warnings += self._weaknesses_of_sample(summaries)
            if faults:  # The interval covers only the error of sampling.
                return Answer(value=value, warnings=warnings, details=details)
        return Answer(
            value=value, low=low, high=high, confidence=confidence, warnings=warnings, details=details
        )

    def state(self) -> State:
        return {"samples": [sample.state() for sample in self._samples]}

    def restore(self, state: State) -> None:
        for sample, stored in zip(self._samples, state["samples"], strict=True):
            sample.restore(stored)

    def state_bytes(self) -> int:
        return sum(sample.nbytes for sample in self._samples)

    def _share_of_anchors(self) -> AnchorSample:
        """This shard's part of the one sample. Under a budget its rate starts at 1."""
        if self.params.rate:
            budget = NO_LIMIT
        elif self.params.budget or self.setup.memory is None:
            budget = shard_budget(self.params.budget, self.setup)
        else:
            budget = SharedSample.rows_within(self.setup.memory)
        rule = self._rule(0, self.params.rate or 1.0, self.setup.shard, self.setup.shards)
        return SharedSample(
            rule, multigraph=self.multigraph, budget=budget, memory=self.setup.memory or UNLIMITED
        )

    def _own_copies(self, guarantee: Guarantee) -> list[AnchorSample]:
        rate = self.rate_factor * guarantee.max_degree / (guarantee.epsilon**2 * guarantee.min_triangles)
        # At rate 1 all copies would be the same.
        copies = 1 if rate >= 1 else copies_for_median(self.copy_failure, guarantee.delta)
        own, memory = range(self.setup.shard, copies, self.setup.shards), self.setup.memory or UNLIMITED
        return [
            self.guaranteed_sample(self._rule(copy, min(rate, 1.0)), guarantee, memory // len(own))
            for copy in own
        ]

    def _rule(self, copy: int, rate: float, shard: int = 0, shards: int = 1) -> AnchorRule:
        key = derive_key(self.setup.seed, "seed-edges", copy)
        return AnchorRule(key, math.ceil(rate * RANKS), shard, shards)

    def _details(self, summaries: Sequence[SampleSummary]) -> dict[str, JsonValue]:
        rate = statistics.fmean(summary.threshold for summary in summaries) / RANKS
        return {
            "rate": float(f"{rate:.6g}"),
            "copies": len(summaries) if self.guarantee else 1,
            "seed_edges": sum(summary.anchors for summary in summaries),
            "sampled_triangles": sum(summary.triangles.total for summary in summaries),
            "max_degree_seen": _highest_degree(summaries),
            "stored_edges": sum(summary.stored for summary in summaries),
            "peak_stored_edges": sum(summary.peak for summary in summaries),
        }

    def _weaknesses_of_sample(self, summaries: Sequence[SampleSummary]) -> list[str]:
        anchors, degree = sum(summary.anchors for summary in summaries), _highest_degree(summaries)
        warnings = []
        if self.params.rate is None and anchors < FEW_ANCHORS:
            limit = "budget" if self.params.budget or self.setup.memory is None else "memory"
            warnings.append(
                f"only {anchors} seed edges are left, so the estimate means little. Either hubs crowded them "
                f"out of the {limit}, or the graph has shrunk far below its peak: raise the {limit}"
            )
        if degree >= HUB_DEGREE:
            warnings.append(
                f"the graph has hubs (a degree of at least {degree:,} was seen). This counter suits low "
                "degrees: here its error is large, and its interval may be too narrow"
            )
        return warnings


def _highest_degree(summaries: Sequence[SampleSummary]) -> int:
    return max(summary.degree for summary in summaries)


def _estimate(shards: Sequence[SampleSummary]) -> tuple[float, float, float]:
    """The estimate from the shards of one sample, with its lower and upper limits.

    The triangles found are certain, so the interval is for the unseen ones that they stand for.
    """
    # Whole numbers are summed by threshold before any division, so that sharding cannot change even the rounding.
    triangles: Counter[int] = Counter()
    squares: Counter[int] = Counter()
    for shard in shards:
        threshold = max(shard.threshold, 1)
        triangles[threshold] += shard.triangles.total
        squares[threshold] += shard.triangles.sum_of_squares

    unseen = variance = 0.0
    for threshold in triangles:
        rate = threshold / RANKS
        unseen += triangles[threshold] * (1 - rate) / rate
        variance += squares[threshold] * (1 - rate) / rate**2
    # The upper limit allows for one more anchor, as heavy as any seen, at the lowest of the rates.
    heaviest, lowest_threshold = max(1, *(shard.triangles.most for shard in shards)), min(triangles.keys())
    low, high = interval.gamma_limits(unseen, variance, one_more=heaviest * RANKS / lowest_threshold)

    found = triangles.total()
    # Rounding hides that the rate is a multiple of 2⁻⁵³.
    return round(found + unseen, 7), round(found + low, 7), round(found + high, 7)
