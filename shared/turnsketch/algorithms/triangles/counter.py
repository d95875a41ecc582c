"""What the paper's two counters share: dividing the work over shards, and pooling it into an answer."""

import math
import statistics
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from pydantic import JsonValue

from turnsketch.algorithms.triangles import interval
from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.algorithms.triangles.sample import Findings, SeedSample
from turnsketch.algorithms.triangles.screen import RANKS, SeedRule
from turnsketch.algorithms.triangles.shared_sample import NO_LIMIT, SharedSample
from turnsketch.algorithms.triangles.sizing import (
    DEFAULT_DELTA,
    DEFAULT_EPSILON,
    Sizing,
    copies_for_median,
    shard_budget,
)
from turnsketch.base.hashing import derive_key
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import OrderedAlgorithm, Prefix, Setup, State

HUB_DEGREE = 50
FEW_SEEDS = 10

S = TypeVar("S", bound=Sizing)


@dataclass(frozen=True)
class Guarantee:
    """Within ε of the count with probability 1 − δ, given degrees up to d and at least T triangles."""

    epsilon: float
    delta: float
    max_degree: int
    min_triangles: int
    stream_bound: int


class SeedCounter(CountsTriangles, OrderedAlgorithm[S, list[Findings]]):
    """With a rate or a budget, shards share out the seeds. With the guarantee, they share out copies."""

    kind = "graph"
    multigraph: ClassVar[bool]
    rate_factor: ClassVar[int]
    """The c of the guarantee's rate, c·d / (ε²·T)."""
    copy_failure: ClassVar[float]
    """The proof's bound on the chance that one copy errs by more than ε."""

    def __init__(self, params: S, setup: Setup) -> None:
        super().__init__(params, setup)
        self.guarantee = _guarantee(params)
        self._samples = self._copies(self.guarantee) if self.guarantee else [self._share_of_seeds()]

    @abstractmethod
    def guaranteed_sample(self, rule: SeedRule, guarantee: Guarantee) -> SeedSample:
        """One copy, with the caps that the proof assumes."""

    @abstractmethod
    def faults(self, findings: Sequence[Findings], prefix: Prefix) -> list[str]:
        """What has been seen that keeps the answer from being exact even at rate 1."""

    @abstractmethod
    def cautions(self, findings: Sequence[Findings], prefix: Prefix) -> list[str]:
        """What else the user should know."""

    def update(self, batch: Batch) -> None:
        for sample in self._samples:
            sample.update(batch)

    def state(self) -> State:
        return {"samples": [sample.state() for sample in self._samples]}

    def restore(self, state: State) -> None:
        for sample, stored in zip(self._samples, state["samples"], strict=True):
            sample.restore(stored)

    def state_bytes(self) -> int:
        return sum(sample.nbytes for sample in self._samples)

    def sample(self) -> list[Findings]:
        return [sample.findings() for sample in self._samples]

    def pool(self, samples: Sequence[list[Findings]], prefix: Prefix) -> Answer:
        findings = [found for shard in samples for found in shard]
        degree = max(found.degree for found in findings)
        details: dict[str, JsonValue] = {
            "rate": float(f"{statistics.fmean(found.threshold for found in findings) / RANKS:.6g}"),
            "copies": len(findings) if self.guarantee else 1,
            "seed_edges": sum(found.seeds for found in findings),
            "sampled_triangles": sum(found.triangles for found in findings),
            "max_degree_seen": degree,
            "stored_edges": sum(found.stored for found in findings),
            "peak_stored_edges": sum(found.peak for found in findings),
        }
        faults = self.faults(findings, prefix)
        warnings = faults + self.cautions(findings, prefix)
        sampled = any(found.threshold < RANKS for found in findings)
        if not sampled and not faults:
            count = sum(found.triangles for found in findings)
            return Answer(
                value=count,
                low=count,
                high=count,
                confidence=1,
                exact=True,
                warnings=warnings,
                details=details,
            )

        if self.guarantee:
            value, low, high = _median_of_copies(findings, self.guarantee)
            confidence = 1 - self.guarantee.delta
            warnings += _broken_promises(self.guarantee, degree, high, prefix)
        else:
            value, low, high = interval.estimate(findings)
            confidence = interval.CONFIDENCE
            seeds = sum(found.seeds for found in findings)
            if sampled and self.params.rate is None and seeds < FEW_SEEDS:
                warnings.append(
                    f"only {seeds} seed edges are left, so the estimate means little. Either hubs crowded them "
                    "out of the budget, or the graph has shrunk far below its peak: raise the budget"
                )
            if sampled and degree >= HUB_DEGREE:
                warnings.append(
                    f"the graph has hubs (a degree of at least {degree:,} was seen). This counter suits low "
                    "degrees: here its error is large, and its interval may be too narrow"
                )
            if faults:  # The interval covers only the error of sampling.
                return Answer(value=value, warnings=warnings, details=details)
        return Answer(
            value=value, low=low, high=high, confidence=confidence, warnings=warnings, details=details
        )

    def _rule(self, copy: int, rate: float, shard: int = 0, shards: int = 1) -> SeedRule:
        return SeedRule(
            derive_key(self.setup.seed, "seed-edges", copy), math.ceil(rate * RANKS), shard, shards
        )

    def _share_of_seeds(self) -> SeedSample:
        shard, shards = self.setup.shard, self.setup.shards
        budget = shard_budget(self.params.budget, self.setup) if self.params.rate is None else NO_LIMIT
        rule = self._rule(0, self.params.rate or 1.0, shard, shards)
        return SharedSample(rule, multigraph=self.multigraph, budget=budget)

    def _copies(self, guarantee: Guarantee) -> list[SeedSample]:
        rate = self.rate_factor * guarantee.max_degree / (guarantee.epsilon**2 * guarantee.min_triangles)
        # At rate 1 all copies would be the same.
        copies = 1 if rate >= 1 else copies_for_median(self.copy_failure, guarantee.delta)
        return [
            self.guaranteed_sample(self._rule(copy, min(rate, 1.0)), guarantee)
            for copy in range(self.setup.shard, copies, self.setup.shards)
        ]


def _guarantee(params: Sizing) -> Guarantee | None:
    if params.max_degree is None or params.min_triangles is None:
        return None
    return Guarantee(
        params.epsilon or DEFAULT_EPSILON,
        params.delta or DEFAULT_DELTA,
        params.max_degree,
        params.min_triangles,
        getattr(params, params.stream_bound),
    )


def _median_of_copies(copies: Sequence[Findings], guarantee: Guarantee) -> tuple[float, float, float]:
    """The proof bounds the error by ε times the larger of the true count and `min_triangles`."""
    value = statistics.median(copy.triangles * RANKS / copy.threshold for copy in copies)
    epsilon = guarantee.epsilon
    slack = epsilon * guarantee.min_triangles
    return (
        value,
        max(0.0, min(value / (1 + epsilon), value - slack)),
        max(value / (1 - epsilon), value + slack),
    )


def _broken_promises(guarantee: Guarantee, degree: int, high: float, prefix: Prefix) -> list[str]:
    broken = []
    if prefix.final and degree > guarantee.max_degree:
        broken.append(f"a degree of {degree:,} was seen, above max_degree, so the guarantee does not hold")
    if prefix.final and high < guarantee.min_triangles:
        broken.append("there are fewer triangles than min_triangles, so the error may exceed epsilon")
    return broken
