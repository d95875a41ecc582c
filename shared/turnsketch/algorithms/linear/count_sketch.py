"""The plugin `count-sketch`, after Charikar, Chen and Farach-Colton."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np
from pydantic import Field, JsonValue

from turnsketch.algorithms.linear import counters
from turnsketch.algorithms.linear.counters import SPELLING_ROWS, Counters
from turnsketch.algorithms.linear.totals import surviving
from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError
from turnsketch.base.hashing import derive_key, mix
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import Example, Item, LinearAlgorithm, Parameters, Prefix, Setup, State

_FEWEST_ROWS = 5
"""With three, two unlucky buckets are enough to give an absent item a heavy one's count."""
_LIMIT = 2**63 * (1 - 1e-12)
_PROBES_PER_MISS = 100
_MOST_PROBES = 20_000
_LISTING_CHANCE = 0.05


class Accuracy(Parameters):
    epsilon: float = Field(
        0.01, ge=0.001, lt=0.5, description="The most error in a count, as a share of the ℓ₂ norm."
    )
    delta: float = Field(0.05, ge=1e-9, le=0.5, description="The chance of a larger error.")
    top: int = Field(10, ge=0, le=10_000, description="How many of the heaviest items to list.")


class Count(Parameters):
    """The count of one item."""

    item: Item


class CountSketch(LinearAlgorithm[Accuracy]):
    """Finds the heaviest items, the count of any item, and the ℓ₂ norm of all counts, which is its value.

    >>> import turnsketch
    >>> sketch = turnsketch.create("count-sketch", top=1)
    >>> sketch.update(turnsketch.Batch.vector(["tea", "fig", "tea"], [9, 4, -6]))
    >>> sketch.answer().value, sketch.answer().details["top"], sketch.query("count", item="tea").value
    (5.0, [{'item': 'fig', 'count': 4}], 3)
    """

    Params = Accuracy
    kind = "vector"
    names_items = True
    measures = "ℓ₂ norm"
    queries = MappingProxyType({"count": Count})

    def __init__(self, params: Accuracy, setup: Setup) -> None:
        super().__init__(params, setup)
        rows, factor = _shape(params.delta)
        keys = np.array([derive_key(setup.seed, "count-sketch", row) for row in range(rows + SPELLING_ROWS)])
        spelling = max(math.ceil(1 / (4 * params.epsilon**2)), 8 * params.top, 256)
        counts = np.zeros((rows, math.ceil(factor / params.epsilon**2)), np.int64)
        self._counters = Counters(keys, counts, np.zeros((SPELLING_ROWS, spelling, 64), np.int64))
        self._ceiling = 0.0
        """No counter is larger."""

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return (Example({"epsilon": 0.1}),)

    @classmethod
    def truth(cls, stream: Batch, condition: Condition) -> float:
        return float(np.linalg.norm(surviving(stream)[1].astype(float)))

    def update(self, batch: Batch) -> None:
        growth = len(batch) * _largest([batch.delta])
        if self._ceiling + growth >= _LIMIT:
            # The halves of the deltas cannot overflow, so their sums show whether the whole will.
            high, low = self._counters.emptied(), self._counters.emptied()
            counters.add(high, *Batch.vector(batch.index, batch.delta >> 32).columns)
            counters.add(low, *Batch.vector(batch.index, batch.delta & 0xFFFFFFFF).columns)
            self._require_room(
                [upper * 2.0**32 + lower for upper, lower in zip(high[1:], low[1:], strict=True)]
            )
        else:
            self._ceiling += growth
        counters.add(self._counters, batch.index, batch.delta)
        vars(self).pop("_margin", None)

    def add(self, other: Self) -> None:
        self._add(other._counters[1:])

    def subtract(self, other: Self) -> None:
        self._add([-table for table in other._counters[1:]])

    def state(self) -> State:
        return {"counts": self._counters.counts, "bits": self._counters.bits}

    def restore(self, state: State) -> None:
        tables = [np.asarray(state[name], np.int64) for name in ("counts", "bits")]
        if [table.shape for table in tables] != [table.shape for table in self._counters[1:]]:
            raise ValueError("its counters do not fit its parameters")
        self._counters = Counters(self._counters.keys, *map(np.ascontiguousarray, tables))
        self._ceiling = _largest(tables)

    def state_bytes(self) -> int:
        return self._counters.counts.nbytes + self._counters.bits.nbytes

    def answer(self, prefix: Prefix) -> Answer:
        norm, spread = self._norm(), math.sqrt(2) * self.params.epsilon
        items = (
            counters.heavy_items(self._counters, self._noise(_LISTING_CHANCE))
            if self.params.top
            else np.zeros(0, np.int64)
        )
        counts = counters.estimates(self._counters, items)
        top: JsonValue = [
            {"item": prefix.name(items[place]), "count": int(counts[place])}
            for place in np.lexsort((items, -np.abs(counts)))[: self.params.top]
        ]
        return Answer(
            value=norm,
            low=norm / math.sqrt(1 + spread),
            high=norm / math.sqrt(1 - spread),
            confidence=1 - self.params.delta,
            details={"count_error": self._margin, "top": top},
        )

    def query(self, question: Any, prefix: Prefix) -> Answer:
        count = int(counters.estimates(self._counters, np.array([question.item]))[0])
        return Answer(
            value=count, low=count - self._margin, high=count + self._margin, confidence=1 - self.params.delta
        )

    def _norm(self) -> float:
        counts = self._counters.counts.astype(float)
        return math.sqrt(np.median(np.einsum("ij,ij->i", counts, counts)))

    @cached_property
    def _margin(self) -> int:
        """The error of a count. Absent items show its distribution, which is far tighter than the bound."""
        if _PROBES_PER_MISS / self.params.delta <= _MOST_PROBES:
            return self._noise(self.params.delta)
        return math.ceil(
            self.params.epsilon * self._norm() / math.sqrt(1 - math.sqrt(2) * self.params.epsilon)
        )

    def _noise(self, chance: float) -> int:
        """What the estimate of an absent item exceeds with half this chance."""
        absent = mix(
            np.arange(math.ceil(_PROBES_PER_MISS / chance)) ^ np.int64(derive_key(self.setup.seed, "probes"))
        )
        return int(np.sort(np.abs(counters.estimates(self._counters, absent)))[-_PROBES_PER_MISS // 2])

    def _add(self, tables: Sequence[Any]) -> None:
        growth = _largest(tables)
        if self._ceiling + growth >= _LIMIT:
            self._require_room([table.astype(float) for table in tables])
        else:
            self._ceiling += growth
        for own, table in zip(self._counters[1:], tables, strict=True):
            own += table
        vars(self).pop("_margin", None)

    def _require_room(self, additions: Sequence[Any]) -> None:
        largest = max(
            float(np.abs(own + added).max()) for own, added in zip(self._counters[1:], additions, strict=True)
        )
        if largest >= _LIMIT:
            raise InputError("the counts would no longer fit in 64 bits, so these updates were not applied")
        self._ceiling = largest


def _largest(tables: Sequence[Any]) -> float:
    return float(max(max(int(table.max(initial=0)), -int(table.min(initial=0))) for table in tables))


@cache
def _shape(delta: float) -> tuple[int, float]:
    """The rows, and the c for c/ε² buckets in each, with the fewest counters. A row errs with a chance of 1/c."""

    def factor(rows: int) -> float:
        low, high = 2.0, 1e4
        for _ in range(50):
            middle = math.sqrt(low * high)
            failing = range(rows // 2 + 1, rows + 1)
            chance = sum(math.comb(rows, k) * middle**-k * (1 - 1 / middle) ** (rows - k) for k in failing)
            low, high = (middle, high) if chance > delta else (low, middle)
        return math.ceil(10 * high) / 10

    return min(((rows, factor(rows)) for rows in range(_FEWEST_ROWS, 60, 2)), key=math.prod)
