"""The plugins `01-sampler` and `box-sampler`, which find τ of a TrianglePromise instance (see `encoding.py`).

They are Algorithms 1 and 2 of the paper. One copy of either (see `copies.py`) finds τ at least 1 time in 180, and is
never wrong at the end of a valid stream. A sampler runs enough copies for one to succeed with a chance of 1 − `delta`.
Under a limit on memory it runs as many as fit, unless the user has said how many.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Self, TypeVar

from pydantic import Field, model_validator

from turnsketch.algorithms.fitting import UNLIMITED, largest_that_fits
from turnsketch.algorithms.promise.copies import Copies, Votes, choose_copies
from turnsketch.algorithms.promise.encoding import MAX_MAGNITUDE, Shape, box_condition
from turnsketch.algorithms.promise.instances import random_instance, stream_of
from turnsketch.algorithms.promise.watching import Rules
from turnsketch.base.conditions import BINARY, Condition
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import Example, MemoryNeeds, OrderedAlgorithm, Parameters, Prefix, Setup, State

COPY_SUCCESS = 1 / 180
DEFAULT_DELTA = 0.01

_DELTAS_UNDER_A_LIMIT = 0.5, 1e-12
"""A limit on memory must allow the first chance of failure, and has no use for less than the second."""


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

    def copies_wanted(self) -> int:
        """The copies that were asked for, or as many as all fail with a chance of at most `delta`."""
        return self.copies or _copies_for(self.delta or DEFAULT_DELTA)


class BoxParams(SamplerParams):
    M: int = Field(ge=1, le=MAX_MAGNITUDE, description="Coordinates end at ±M, and stay within ±(2M − 1).")


P = TypeVar("P", bound=SamplerParams)


class _Sampler(OrderedAlgorithm[P, Votes]):
    """One shard of either sampler. The shards share out the copies."""

    kind = "vector"
    counts_edges = False

    def __init__(self, params: P, setup: Setup) -> None:
        super().__init__(params, setup)
        self._shape = Shape.of(params.n)
        chosen = choose_copies(_copies_to_run(params, setup.shards, setup.memory), self._shape, setup.seed)
        self._total_copies = len(chosen)
        self._runs_every_copy = len(chosen) == self._shape.words
        rules = Rules(*self._shape, *self.value_range())
        self._copies = Copies(chosen[setup.shard :: setup.shards], rules, self.final_values())

    @abstractmethod
    def value_range(self) -> tuple[int, int]:
        """The lowest and highest values that a coordinate may take during the stream."""

    @abstractmethod
    def final_values(self) -> tuple[int, int]:
        """The values that stand for the bits 0 and 1 at the end of the stream."""

    @classmethod
    def promise(cls, params: P) -> Condition:
        return cls.conditions(params)[0]

    @classmethod
    def memory_needs(cls, params: P, setup: Setup) -> MemoryNeeds:
        fewest, most = (_copies_to_run(params, setup.shards, memory) for memory in (0, UNLIMITED))
        return MemoryNeeds(
            _shard_bytes(params, setup.shards, fewest), _shard_bytes(params, setup.shards, most)
        )

    def update(self, batch: Batch) -> None:
        batch.require_indices_below(self._shape.dimension, f"with n = {self.params.n:,}")
        self._copies.update(batch)

    def sample(self) -> Votes:
        return self._copies.votes()

    def pool(self, samples: Sequence[Votes], prefix: Prefix) -> Answer:
        votes = Votes.combined(samples)
        zeros, ones = votes.for_tau
        failure = 0.0 if self._runs_every_copy else (1 - COPY_SUCCESS) ** self._total_copies
        warnings = []
        if broken := self._how_promise_is_broken(votes, prefix.final):
            warnings.append(f"the promise is broken: {broken}")
        elif not prefix.final:
            warnings.append("the stream has not ended, and until it does the copies can all be wrong")
        elif not zeros and not ones:
            warnings.append(
                f"no copy found τ. On a valid stream the chance of that is at most {failure:.2g}: "
                "try another seed, or more copies"
            )
        return Answer(
            value=None if warnings else int(ones > 0),
            exact=not warnings,
            warnings=warnings,
            details={
                "copies": self._total_copies,
                "copies_found": 0 if warnings else zeros + ones,
                "failure_probability": failure,
                "promise_broken": bool(broken),
            },
        )

    def state(self) -> State:
        return self._copies.state()

    def restore(self, state: State) -> None:
        self._copies.restore(state)

    def state_bytes(self) -> int:
        return self._copies.nbytes

    def _how_promise_is_broken(self, votes: Votes, has_ended: bool) -> str | None:
        """What proves that the stream is not valid, if anything does."""
        zeros, ones = votes.for_tau
        if votes.left_range:
            lowest, highest = self.value_range()
            return f"a coordinate left the range from {lowest:,} to {highest:,}"
        if not has_ended:  # The rest of the promise is about the final vector.
            return None
        if votes.malformed:
            return "the final vector does not encode an instance with these parameters"
        if zeros and ones:
            return f"{zeros:,} copies found τ = 0 and {ones:,} found τ = 1"
        if not zeros and not ones and self._runs_every_copy:
            return "every possible copy ran, and none found a triangle"
        return None


class ZeroOneSampler(_Sampler[SamplerParams]):
    """Finds τ of a TrianglePromise instance from a binary stream, in O(log n) bits.

    It is never wrong at the end of a valid stream, and answers null with probability at most `delta`.
    Any linear sketch needs about n^(1/3) bits. (Kallaugher and Price, Algorithm 1.)

    >>> import turnsketch
    >>> from turnsketch.algorithms.promise.instances import random_instance, stream_of
    >>> sketch = turnsketch.create("01-sampler", n=100)
    >>> sketch.update(stream_of(random_instance(100, tau=1)))
    >>> sketch.answer().value
    1
    """

    Params = SamplerParams

    @classmethod
    def conditions(cls, params: SamplerParams) -> Sequence[Condition]:
        return (BINARY,)

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return _examples(magnitude=None)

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
        return _examples(magnitude=3)

    def value_range(self) -> tuple[int, int]:
        return 1 - 2 * self.params.M, 2 * self.params.M - 1

    def final_values(self) -> tuple[int, int]:
        return -self.params.M, self.params.M


def _copies_for(delta: float) -> int:
    return math.ceil(math.log(delta) / math.log1p(-COPY_SUCCESS))


def _copies_to_run(params: SamplerParams, shards: int, memory: int | None) -> int:
    """The copies of the whole job, if each shard has this memory."""
    if memory is None or params.copies or params.delta:
        return params.copies_wanted()
    fewest, most = map(_copies_for, _DELTAS_UNDER_A_LIMIT)
    return largest_that_fits(
        range(fewest, most + 1), lambda copies: _shard_bytes(params, shards, copies), memory
    )


def _shard_bytes(params: SamplerParams, shards: int, copies: int) -> int:
    """What the fullest shard takes. There are no more different copies than words."""
    shape = Shape.of(params.n)
    return Copies.bytes_for(math.ceil(min(copies, shape.words) / shards), shape.width)


def _examples(magnitude: int | None) -> Sequence[Example]:
    stream = stream_of(random_instance(2), magnitude=magnitude, order="churn")
    sizes = {"n": 2} if magnitude is None else {"n": 2, "M": magnitude}
    return Example(sizes, stream), Example({**sizes, "copies": 2}, stream)
