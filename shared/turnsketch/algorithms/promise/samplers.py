"""The 01-sampler and the box-sampler: Algorithms 1 and 2 of the paper, amplified."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from turnsketch.algorithms.promise import copies as kernels
from turnsketch.algorithms.promise.copies import (
    BLANK,
    FIRST,
    INVALID,
    ROLES,
    SECOND,
    THIRD,
    THIRD_HIGHEST,
    THIRD_LOWEST,
)
from turnsketch.algorithms.promise.encoding import BLOCKS, MAX_M, Shape, box_condition
from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, Condition
from turnsketch.base.hashing import derive_key
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import capacity_for, total_bytes
from turnsketch.kernels.table import ABSENT
from turnsketch.plugin import Example, OrderedAlgorithm, Parameters, Prefix, Setup, State

COPY_SUCCESS = 1 / 180
DEFAULT_DELTA = 0.01

_BUCKETS_PER_COPY = 64
"""So many that nearly every update finds an empty list."""


class SamplerParams(Parameters):
    n: int = Field(ge=1, le=10**10, description="The number of triangles. Each part has 30n vertices.")
    copies: int | None = Field(None, ge=1, le=100_000, description="How many copies to run.")
    delta: float | None = Field(
        None, ge=1e-100, lt=1, description=f"Or the chance that no copy finds τ. Default {DEFAULT_DELTA}."
    )

    @model_validator(mode="after")
    def _one_way_only(self) -> Self:
        if self.copies and self.delta:
            raise ValueError("copies and delta cannot be combined: each decides the other")
        return self


class BoxParams(SamplerParams):
    M: int = Field(ge=1, le=MAX_M, description="Coordinates end at ±M, and stay within ±(2M − 1).")


@dataclass(frozen=True)
class Votes:
    for_tau: tuple[int, int]
    """The copies that found 0, and those that found 1."""
    left_range: bool
    malformed: bool
    """A word that was watched cannot be part of a final vector."""


P = TypeVar("P", bound=SamplerParams)


class _Sampler(OrderedAlgorithm[P, Votes]):
    kind = "vector"
    counts_edges = False

    def __init__(self, params: P, setup: Setup) -> None:
        super().__init__(params, setup)
        self._shape = Shape.of(params.n)
        self._rules = kernels.Rules(*self._shape, *self.value_range())
        chosen = _choose_copies(params, self._shape, setup.seed)
        self._total_copies = len(chosen)
        self._chosen = chosen[setup.shard :: setup.shards]
        self._left_range = False
        self._start(np.zeros((len(self._chosen), 5, self._shape.width), np.int64))

    @abstractmethod
    def value_range(self) -> tuple[int, int]:
        """What a coordinate stays within."""

    @abstractmethod
    def final_values(self) -> tuple[int, int]:
        """What stands for the bits 0 and 1."""

    @classmethod
    def promise(cls, params: P) -> Condition:
        return cls.conditions(params)[0]

    def update(self, batch: Batch) -> None:
        batch.require_indices_below(self._shape.dimension, f"with n = {self.params.n:,}")
        self._left_range |= kernels.apply_updates(self._copies, self._rules, batch.index, batch.delta)

    def state(self) -> State:
        return {"values": self._copies.values, "left_range": self._left_range}

    def restore(self, state: State) -> None:
        self._start(np.array(state["values"], np.int64).reshape(self._copies.values.shape))
        self._left_range = bool(state["left_range"])

    def state_bytes(self) -> int:
        return total_bytes(self._copies)

    def sample(self) -> Votes:
        values = self._copies.values
        first, second = np.zeros((2, len(values)), np.int64)
        for role, decoded in (FIRST, first), (SECOND, second):
            kernels.decode_all(kernels.signs_of(values[:, role]), self._rules, decoded)
        whole_words_valid = (
            np.isin(values[:, :THIRD], self.final_values()).all() and INVALID not in np.r_[first, second]
        )

        # A coordinate that has risen or fallen by the value of a 1 gives away its own bit: the decoding lemma.
        reach = self.final_values()[1]
        is_one = values[:, THIRD_LOWEST] <= values[:, THIRD] - reach
        is_zero = values[:, THIRD_HIGHEST] >= values[:, THIRD] + reach
        # The third word spells the label that the second does, but inverted if its own edge's bit is 1.
        label_bit = (second[:, None] >> 1 >> np.arange(self._shape.width) & 1).astype(bool)
        in_triangle = (first > BLANK) & (second > BLANK)
        inverted = in_triangle & np.where(label_bit, is_zero, is_one).any(axis=1)
        upright = in_triangle & np.where(label_bit, is_one, is_zero).any(axis=1)
        taus = ((first ^ second ^ inverted) & 1)[inverted != upright]
        return Votes(
            (int(np.sum(taus == 0)), int(np.sum(taus == 1))),
            self._left_range,
            malformed=not whole_words_valid or bool(np.any(inverted & upright)),
        )

    def pool(self, samples: Sequence[Votes], prefix: Prefix) -> Answer:
        zeros, ones = (sum(votes.for_tau[tau] for votes in samples) for tau in (0, 1))
        exhaustive = self._total_copies == len(BLOCKS) * self._shape.vertices
        failure = 0.0 if exhaustive else (1 - COPY_SUCCESS) ** self._total_copies

        broken = obstacle = None
        if any(votes.left_range for votes in samples):
            broken = f"a coordinate left the range from {self._rules.lowest:,} to {self._rules.highest:,}"
        elif not prefix.final:
            obstacle = "the stream has not ended, and until it does the copies can all be wrong"
        elif any(votes.malformed for votes in samples):
            broken = "the final vector does not encode an instance with these parameters"
        elif zeros and ones:
            broken = f"{zeros:,} copies found τ = 0 and {ones:,} found τ = 1"
        elif not zeros and not ones and exhaustive:
            broken = "every possible copy ran, and none found a triangle"
        elif not zeros and not ones:
            obstacle = (
                f"no copy found τ. On a valid stream the chance of that is at most {failure:.2g}: "
                "try another seed, or more copies"
            )
        if broken:
            obstacle = f"the promise is broken: {broken}"
        return Answer(
            value=None if obstacle else int(ones > 0),
            exact=not obstacle,
            warnings=[obstacle] if obstacle else [],
            details={
                "copies": self._total_copies,
                "copies_found": 0 if obstacle else zeros + ones,
                "failure_probability": failure,
                "promise_broken": bool(broken),
            },
        )

    def _start(self, values: Column) -> None:
        count, vertices = len(self._chosen), self._shape.vertices
        labelling, vertex = np.divmod(self._chosen, vertices)
        # The labelling (a, b, c) watches the blocks (a, b), (a, c) and (b, c).
        blocks = [
            [BLOCKS.index(block) for block in ((a, b), (a, 3 - a - b), (b, 3 - a - b))] for a, b in BLOCKS
        ]
        starts = vertices * np.array(blocks)[labelling]
        self._copies = kernels.Copies(
            values,
            third_blocks=starts[:, THIRD].copy(),
            signs=kernels.signs_of(values[:, FIRST]),
            words=(starts + vertex[:, None]).reshape(-1),
            next_watcher=np.zeros(ROLES * count, np.int32),
            buckets=np.full(capacity_for(_BUCKETS_PER_COPY * count), ABSENT, np.int32),
        )
        kernels.start_watching(self._copies, self._rules)


def _choose_copies(params: SamplerParams, shape: Shape, seed: int) -> Column:
    """Distinct copies, each the number of its first word. Repeats would only waste memory."""
    wanted = params.copies or math.ceil(math.log(params.delta or DEFAULT_DELTA) / math.log1p(-COPY_SUCCESS))
    possible = len(BLOCKS) * shape.vertices
    if wanted >= possible:
        return np.arange(possible)
    chosen: dict[int, None] = {}
    draws = itertools.count()
    while len(chosen) < wanted:
        chosen[derive_key(seed, "copy", next(draws)) % possible] = None
    return np.array(list(chosen))


def _examples(box: int | None) -> Sequence[Example]:
    from turnsketch.sources.generators import promise

    stream = promise.stream(promise.instance(2), box=box, order="churn").updates
    sizes = {"n": 2} if box is None else {"n": 2, "M": box}
    return Example(sizes, stream), Example({**sizes, "copies": 2}, stream)


class ZeroOneSampler(_Sampler[SamplerParams]):
    """Finds τ of a TrianglePromise instance from a binary stream, in O(log n) bits.

    It is never wrong at the end of a valid stream, and answers null with probability at most `delta`.
    Any linear sketch needs about n^(1/3) bits. (Kallaugher and Price, Algorithm 1.)

    >>> import turnsketch
    >>> from turnsketch.sources.generators import promise
    >>> sketch = turnsketch.create("01-sampler", n=100)
    >>> sketch.update(promise.stream(promise.instance(100, tau=1)).updates)
    >>> sketch.answer().value
    1
    """

    Params = SamplerParams

    @classmethod
    def conditions(cls, params: SamplerParams) -> Sequence[Condition]:
        return (BINARY,)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return _examples(None)

    def value_range(self) -> tuple[int, int]:
        return 0, 1

    def final_values(self) -> tuple[int, int]:
        return 0, 1


class BoxSampler(_Sampler[BoxParams]):
    """Finds τ of a TrianglePromise instance from a stream within ±(2M − 1), in O(log n log M) bits.

    It is never wrong at the end of a valid stream, and answers null with probability at most `delta`.
    (Kallaugher and Price, Algorithm 2.)
    """

    Params = BoxParams

    @classmethod
    def conditions(cls, params: BoxParams) -> Sequence[Condition]:
        return (box_condition(params.M),)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return _examples(3)

    def value_range(self) -> tuple[int, int]:
        return 1 - 2 * self.params.M, 2 * self.params.M - 1

    def final_values(self) -> tuple[int, int]:
        return -self.params.M, self.params.M
