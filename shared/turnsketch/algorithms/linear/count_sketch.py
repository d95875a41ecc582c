"""The plugin `count-sketch`, after Charikar, Chen and Farach-Colton.

With a chance of 1 − `delta`, an item's estimated count is within `epsilon` times the ℓ₂ norm of all counts, and the
estimated square of that norm is within a share √2 · `epsilon` of the truth. The counters are in `signed_buckets.py`.

Under a limit on memory, `epsilon` is the least that fits, unless the user gave it.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, JsonValue, model_validator

from turnsketch.algorithms.fitting import UNLIMITED, largest_that_fits
from turnsketch.algorithms.linear import signed_buckets
from turnsketch.algorithms.linear.heavy_items import heavy_items
from turnsketch.algorithms.linear.signed_buckets import SPELLING_ROWS, Counters, estimates
from turnsketch.algorithms.linear.truth import final_counts
from turnsketch.algorithms.linear.vector_instructions import ID_BITS
from turnsketch.algorithms.median import chance_that_most_fail
from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError
from turnsketch.base.hashing import derive_key, mix
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.data.batch import Batch
from turnsketch.data.edge_items import edge_ids
from turnsketch.plugin import Example, Item, LinearAlgorithm, MemoryNeeds, Parameters, Prefix, Setup, State

_FEWEST_ROWS = 5
"""With three rows, two unlucky buckets are enough to give an absent item a heavy one's count."""
_MOST_ROWS = 59
_FEWEST_SPELLING_BUCKETS = 256
_SPELLING_BUCKETS_PER_LISTED_ITEM = 8
_COUNTER_LIMIT = 2**63 * (1 - 1e-12)
"""Just below 2⁶³, because the test for overflow is made in floats."""
_PROBES_PER_MISS = 100
"""To find the noise that is exceeded with some chance, enough absent items are probed to expect this many above it."""
_MOST_PROBES = 20_000
_LISTING_CHANCE = 0.05
"""An item is listed only if noise alone would give so large a count less often than this."""
_EPSILONS_IN_MILLIONTHS = range(250_000, 999, -1)
"""What a limit on memory chooses from. Above the first, hardly a byte is saved."""


class CountSketchParams(Parameters, title="Accuracy"):
    epsilon: float = Field(
        0.01, ge=0.001, lt=0.5, description="The most error in a count, as a share of the ℓ₂ norm."
    )
    delta: float = Field(0.05, ge=1e-9, le=0.5, description="The chance of a larger error.")
    top: int = Field(10, ge=0, le=10_000, description="How many of the heaviest items to list.")


class Count(Parameters):
    """The count of one item, or on a graph of the edge between u and v."""

    item: Item | None = None
    u: Item | None = None
    v: Item | None = None

    @model_validator(mode="after")
    def _require_one_item(self) -> Self:
        if [self.u is None, self.v is None] != [self.item is not None] * 2:
            raise ValueError("give either item, or both u and v")
        return self

    @property
    def index(self) -> int:
        return int(edge_ids(np.array([self.u]), np.array([self.v]))[0]) if self.item is None else self.item


class _Shape(NamedTuple):
    rows: int
    width: int
    spelling_width: int

    @property
    def nbytes(self) -> int:
        return 8 * (self.rows * self.width + SPELLING_ROWS * self.spelling_width * ID_BITS)


class CountSketch(LinearAlgorithm[CountSketchParams]):
    """Finds the heaviest items, the count of any item, and the ℓ₂ norm of all counts, which is its value.

    >>> import turnsketch
    >>> sketch = turnsketch.create("count-sketch", top=1)
    >>> sketch.update(turnsketch.Batch.vector(["tea", "fig", "tea"], [9, 4, -6]))
    >>> sketch.answer().value, sketch.answer().details["top"], sketch.query("count", item="tea").value
    (5.0, [{'item': 'fig', 'count': 4}], 3)
    """

    Params = CountSketchParams
    kind = "vector"
    names_items = True
    takes_fractions = True
    measures = "ℓ₂ norm"
    queries = MappingProxyType({"count": Count})

    def __init__(self, params: CountSketchParams, setup: Setup) -> None:
        super().__init__(params, setup)
        self._epsilon = _epsilon_for(params, setup.memory)
        self._counters = _empty_counters(_shape_for(params, self._epsilon), setup.seed)
        self._ceiling = 0.0
        """An upper bound on the size of every counter. While it is low, no update needs a test for overflow."""

    @classmethod
    def memory_needs(cls, params: CountSketchParams, setup: Setup) -> MemoryNeeds:
        least, most = (_shape_for(params, _epsilon_for(params, memory)) for memory in (0, UNLIMITED))
        return MemoryNeeds(least.nbytes, most.nbytes)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return (Example({"epsilon": 0.1}),)

    @classmethod
    def truth(cls, stream: Batch, condition: Condition) -> float:
        return float(np.linalg.norm(final_counts(stream).astype(float))) / 10.0**stream.decimals

    def update(self, batch: Batch) -> None:
        growth = len(batch) * _largest_size([batch.delta])
        if self._ceiling + growth < _COUNTER_LIMIT:
            self._ceiling += growth
        else:
            self._require_room(self._additions_of(batch))
        signed_buckets.add(self._counters, batch.index, batch.delta)
        self._forget_margin()

    def answer(self, prefix: Prefix) -> Answer:
        norm, spread = prefix.amount(self._norm()), self._error_of_squared_norm()
        return Answer(
            value=norm,
            low=norm / math.sqrt(1 + spread),
            high=norm / math.sqrt(1 - spread),
            confidence=1 - self.params.delta,
            details={"count_error": prefix.amount(self._margin), "top": self._top_items(prefix)},
        )

    def query(self, question: Count, prefix: Prefix) -> Answer:
        count = int(estimates(self._counters, np.array([question.index]))[0])
        value, low, high = map(prefix.amount, (count, count - self._margin, count + self._margin))
        return Answer(value=value, low=low, high=high, confidence=1 - self.params.delta)

    @classmethod
    def answer_from_counts(
        cls, params: CountSketchParams, counts: Batch, question: Count | None, prefix: Prefix
    ) -> Answer:
        items, deltas = counts.columns
        if question is not None:
            return exact_answer(prefix.amount(sum(deltas[items == question.index].tolist())), {})
        sizes = np.abs(deltas.astype(float))
        least = np.partition(sizes, -params.top)[-params.top] if 0 < params.top < len(sizes) else 0
        top = _listed(items[sizes >= least], deltas[sizes >= least], params.top, prefix)
        return exact_answer(prefix.amount(math.sqrt(np.square(sizes).sum())), {"count_error": 0, "top": top})

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        """None is worth 0, since even a light item is at the top once the heavier ones are deleted."""
        return 1 + np.abs(estimates(self._counters, ids).astype(np.float64))

    def add(self, other: Self) -> None:
        self._add_tables(other._counters.tables)

    def subtract(self, other: Self) -> None:
        self._add_tables([-table for table in other._counters.tables])

    def multiplied(self, factor: int) -> Self:
        product = type(self)(self.params, self.setup)
        product.restore({name: fixed_point.multiplied(table, factor) for name, table in self.state().items()})
        return product

    def state(self) -> State:
        return {"counts": self._counters.counts, "bits": self._counters.bits}

    def restore(self, state: State) -> None:
        tables = [np.asarray(state[name], np.int64) for name in ("counts", "bits")]
        if [table.shape for table in tables] != [table.shape for table in self._counters.tables]:
            raise ValueError("its counters do not fit its parameters")
        self._counters = Counters(self._counters.keys, *map(np.ascontiguousarray, tables))
        self._ceiling = _largest_size(tables)

    def state_bytes(self) -> int:
        return self._counters.counts.nbytes + self._counters.bits.nbytes

    def _norm(self) -> float:
        """The sum of a row's squares estimates the square of the norm."""
        counts = self._counters.counts.astype(float)
        sums_of_squares = np.einsum("ij,ij->i", counts, counts)
        return math.sqrt(np.median(sums_of_squares))

    def _error_of_squared_norm(self) -> float:
        return math.sqrt(2) * self._epsilon

    def _top_items(self, prefix: Prefix) -> JsonValue:
        if not self.params.top:
            return []
        noise = self._margin if self.params.delta == _LISTING_CHANCE else self._noise(_LISTING_CHANCE)
        items = heavy_items(self._counters, noise)
        return _listed(items, estimates(self._counters, items), self.params.top, prefix)

    @cached_property
    def _margin(self) -> int:
        """The error that a count exceeds with a chance of at most `delta`."""
        # The measured noise is far tighter than the proven bound, but a small delta would take too many probes.
        if _PROBES_PER_MISS / self.params.delta <= _MOST_PROBES:
            return self._noise(self.params.delta)
        return math.ceil(self._epsilon * self._norm() / math.sqrt(1 - self._error_of_squared_norm()))

    def _forget_margin(self) -> None:
        vars(self).pop("_margin", None)

    def _noise(self, chance: float) -> int:
        """The error that an estimate exceeds with half this chance. The other half allows for measuring it.

        Random ids are almost surely absent, so their estimates are pure error.
        """
        probes = math.ceil(_PROBES_PER_MISS / chance)
        absent_items = mix(np.arange(probes) ^ np.int64(derive_key(self.setup.seed, "probes")))
        errors = np.sort(np.abs(estimates(self._counters, absent_items)))
        return int(errors[-_PROBES_PER_MISS // 2])

    def _add_tables(self, tables: Sequence[Column]) -> None:
        growth = _largest_size(tables)
        if self._ceiling + growth < _COUNTER_LIMIT:
            self._ceiling += growth
        else:
            self._require_room([table.astype(float) for table in tables])
        for own, table in zip(self._counters.tables, tables, strict=True):
            own += table
        self._forget_margin()

    def _additions_of(self, batch: Batch) -> list[NDArray[np.float64]]:
        """What a batch would add to each table, as floats, which do not wrap around."""
        # The upper and lower 32 bits of the deltas are summed apart, since neither sum can overflow.
        upper, lower = self._counters.emptied(), self._counters.emptied()
        signed_buckets.add(upper, *Batch.vector(batch.index, batch.delta >> 32).columns)
        signed_buckets.add(lower, *Batch.vector(batch.index, batch.delta & 0xFFFFFFFF).columns)
        return [high * 2.0**32 + low for high, low in zip(upper.tables, lower.tables, strict=True)]

    def _require_room(self, additions: Sequence[NDArray[np.float64]]) -> None:
        """Refuse additions that would overflow a counter. Otherwise set the ceiling to what they will leave."""
        pairs = zip(self._counters.tables, additions, strict=True)
        largest = max(float(np.abs(own + added).max()) for own, added in pairs)
        if largest >= _COUNTER_LIMIT:
            raise InputError("the counts would no longer fit in 64 bits, so these updates were not applied")
        self._ceiling = largest


def _listed(items: Column, counts: Column, top: int, prefix: Prefix) -> JsonValue:
    heaviest_first = np.lexsort((items, -np.abs(counts)))
    return [
        {"item": prefix.name(items[place]), "count": prefix.amount(counts[place])}
        for place in heaviest_first[:top]
    ]


def _largest_size(tables: Sequence[Column]) -> float:
    """The largest absolute value in the tables. `np.abs` would get −2⁶³ wrong."""
    return float(max(max(int(table.max(initial=0)), -int(table.min(initial=0))) for table in tables))


def _epsilon_for(params: CountSketchParams, memory: int | None) -> float:
    if memory is None or "epsilon" in params.model_fields_set:
        return params.epsilon
    return (
        largest_that_fits(_EPSILONS_IN_MILLIONTHS, lambda n: _shape_for(params, n / 1e6).nbytes, memory) / 1e6
    )


def _shape_for(params: CountSketchParams, epsilon: float) -> _Shape:
    rows, width_factor = _rows_and_width_factor(params.delta)
    # With 1 / 4ε² buckets, the noise in a spelling bucket is about 2ε of the norm.
    spelling_width = max(
        math.ceil(1 / (4 * epsilon**2)),
        _SPELLING_BUCKETS_PER_LISTED_ITEM * params.top,
        _FEWEST_SPELLING_BUCKETS,
    )
    return _Shape(rows, math.ceil(width_factor / epsilon**2), spelling_width)


def _empty_counters(shape: _Shape, seed: int) -> Counters:
    return Counters(
        keys=np.array([derive_key(seed, "count-sketch", row) for row in range(shape.rows + SPELLING_ROWS)]),
        counts=np.zeros((shape.rows, shape.width), np.int64),
        bits=np.zeros((SPELLING_ROWS, shape.spelling_width, ID_BITS), np.int64),
    )


@cache
def _rows_and_width_factor(delta: float) -> tuple[int, float]:
    """The number of rows and the width factor that meet `delta` with the fewest counters."""
    shapes = ((rows, _width_factor(rows, delta)) for rows in range(_FEWEST_ROWS, _MOST_ROWS + 1, 2))
    return min(shapes, key=math.prod)


def _width_factor(rows: int, delta: float) -> float:
    """The least c, in tenths, for which the median of these rows meets `delta` if each has c / ε² buckets.

    By Chebyshev's inequality, one such row errs with a chance of at most 1 / c. The search is a bisection.
    """
    low, high = 2.0, 1e4
    for _ in range(50):
        middle = math.sqrt(low * high)
        too_narrow = chance_that_most_fail(rows, 1 / middle) > delta
        low, high = (middle, high) if too_narrow else (low, middle)
    return math.ceil(10 * high) / 10
