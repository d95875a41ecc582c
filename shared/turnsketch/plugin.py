"""The interface that an algorithm implements. See docs/plugins.md.

Subclass `LinearAlgorithm` or `OrderedAlgorithm`, and list the class in the entry-point group
`turnsketch.algorithms`. One instance is one shard.
"""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Strict, ValidationInfo

from turnsketch.base.column import Column
from turnsketch.base.conditions import GENERAL, Condition, Kind
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.base.packing import pack
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.data.shown_names import ShownNames

__all__ = [
    "Algorithm",
    "Example",
    "FileContents",
    "Item",
    "ItemSample",
    "LinearAlgorithm",
    "MemoryLimitError",
    "MemoryNeeds",
    "OrderedAlgorithm",
    "Parameters",
    "Prefix",
    "Setup",
    "State",
]

State = dict[str, Any]
"""Numeric arrays and what msgpack holds: 64-bit integers, floats, text, bytes, lists and dicts."""


class Parameters(BaseModel):
    """The base of an algorithm's parameter model. Field descriptions show in `turnsketch algorithms`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _read_file(value: object, info: ValidationInfo) -> object:
    if isinstance(value, str | os.PathLike) and info.context and info.context.get("read_files"):
        try:
            return Path(value).read_bytes()
        except OSError as error:
            raise ValueError(f"cannot read the file: {error.strerror}") from error
    return value


FileContents = Annotated[bytes, Strict(), BeforeValidator(_read_file)]
"""A parameter that users give as a path. It is read on their side, since services may share no disk."""


def _as_id(value: Any) -> int:
    if isinstance(value, str) and (lost := re.fullmatch(r"<hash ([0-9]{13,20})>", value)):
        value = int(lost[1])
    if isinstance(value, str) and re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value):
        return int(value)  # Hashing the text would give the same number, but must load numba.
    try:
        return int(Batch.vector([value]).index[0])
    except InputError as error:
        raise InputError(str(error).replace("index[0]", "it")) from None


Item = Annotated[int, BeforeValidator(_as_id, json_schema_input_type=int | str)]
"""An argument of a query that users give as an integer or a name. The plugin gets its id."""


@dataclass(frozen=True)
class Setup:
    """Where an instance stands in its job. A linear algorithm always sees itself as shard 0 of 1."""

    seed: int
    shard: int = 0
    shards: int = 1
    condition: Condition | None = None
    """The stream's condition, if it is known. It is always None for a linear algorithm."""
    memory: int | None = None
    """The bytes that this instance may allocate, if the job has a limit. Names and views have their own."""
    window: int | None = None
    """The width of the job's window, if the algorithm `expires_itself`: nanoseconds, or a number of rows."""


class MemoryNeeds(NamedTuple):
    """The bytes with which one instance can work at all, and those beyond which it has no use for more."""

    least: int
    most: int | None = None


class ItemSample(NamedTuple):
    """The live items of a set or a window whose hashes are lowest, in the order of those hashes."""

    items: Column
    rate: float
    """The chance that a live item is among them. At 1 they are the whole set."""
    counts: Column | None = None
    """Their counts, none of which is 0. With None they are all 1."""
    doubtful: int = 0
    """How many items at the start of a window may wrongly be among them, or wrongly be left out."""


@dataclass(frozen=True)
class Prefix:
    """The part of the stream that an answer is wanted for."""

    updates: int
    final: bool
    names: Mapping[int, str] = field(default_factory=dict)
    decimals: int = 0
    """The algorithm's counts are in units with this many decimals. It is 0 unless that `takes_fractions`."""
    declared_vertices: int = 0
    """How many vertices the input says that it has, with or without an edge. It is 0 if it does not say."""
    rounded_counts: set[int] = field(default_factory=set, repr=False, compare=False)
    """The counts that `amount` could not give exactly. The job warns of them."""
    is_brief: bool = False
    """The answer is one of many, each for a group, so it should leave out any list that can be long."""

    def amount(self, count: float) -> int | float:
        """A count, or an estimate in the same unit, in the user's units. With no decimals it is unchanged.

        >>> Prefix(2, final=True, decimals=2).amount(725)
        7.25
        """
        count = count.item() if isinstance(count, np.generic) else count
        if not self.decimals:
            return count
        unit: int = 10**self.decimals
        if isinstance(count, int) and Decimal(repr(count / unit)) != Decimal(f"{count}e-{self.decimals}"):
            if not count % unit:
                return count // unit
            self.rounded_counts.add(count)
        return count / unit

    def name(self, item: int) -> str | int:
        """What the user calls an id: its text, if it came as text and `names_items` is set.

        An edge that is an item of a vector keeps its id, and the job adds its ends to the answer.
        """
        return self.names.get(item, int(item))

    def with_ends(self, answer: Answer) -> Answer:
        """The answer, with `u` and `v` beside each edge that `name` was asked for. The job calls this."""
        return self.names.with_ends(answer) if isinstance(self.names, ShownNames) else answer


@dataclass(frozen=True)
class Example:
    """A case for the conformance suite."""

    params: Mapping[str, object] = field(default_factory=dict)
    stream: Batch | None = None
    """A valid stream. By default the suite makes a random one for each condition that is accepted."""
    capped: bool = False
    """A memory cap binds, so the answer may depend on the number of shards."""


P = TypeVar("P", bound=Parameters)
Sample = TypeVar("Sample")


class Algorithm(ABC, Generic[P]):
    """What linear and ordered algorithms share. The first line of a subclass's docstring is its summary."""

    Params: ClassVar[type[Parameters]] = Parameters
    kind: ClassVar[Kind]
    state_version: ClassVar[int] = 1
    """Raise it when the layout of `state` changes, and give `upgrade_state` a step from the old one."""
    max_shards: ClassVar[int | None] = None
    usual_shards: ClassVar[int | None] = None
    """The number of shards of a job in the services, unless the user says otherwise. None means 4."""
    counts_edges: ClassVar[bool] = True
    """A vector algorithm takes any 64-bit index, so it can take each edge of a graph as an item."""
    names_items: ClassVar[bool] = False
    """Answers mention items, so the names that batches carry are kept beside the state."""
    takes_fractions: ClassVar[bool] = False
    """Deltas may have decimals. It still gets whole numbers, in a smaller unit, which `Prefix.amount` converts."""

    measures: ClassVar[str | None] = None
    """What `value` counts, as a plural noun. The dashboard compares the jobs on a stream that measure the same."""
    queries: ClassVar[Mapping[str, type[Parameters]]] = {}
    """The questions that `query` answers, each with the model of its arguments, whose docstring describes it."""

    def __init__(self, params: P, setup: Setup) -> None:
        self.params = params
        self.setup = setup

    @classmethod
    def conditions(cls, params: P) -> Sequence[Condition]:
        """The conditions under which the algorithm is correct. A stream must satisfy one."""
        return (GENERAL,)

    @classmethod
    def promise(cls, params: P) -> Condition | None:
        """A condition that belongs to the problem itself, and so is assumed of undeclared input."""
        return None

    @classmethod
    def memory_needs(cls, params: P, setup: Setup) -> MemoryNeeds:
        """What `setup.memory` must be at least. It is None in this call. By default: what an empty instance takes.

        An algorithm that sizes itself from `setup.memory` sizes only what `params.model_fields_set` leaves open.
        """
        return MemoryNeeds(cls(params, setup).state_bytes())

    @classmethod
    def usual_memory(cls, params: P) -> int | None:
        """The limit for the shards and names of a job that was given no `memory`. None is no limit.

        Shards divide it, but each gets at least a quarter.
        """
        return None

    @classmethod
    def examples(cls) -> Sequence[Example]:
        """The cases that the conformance suite runs."""
        return (Example(),)

    @classmethod
    def truth(cls, stream: Batch, condition: Condition) -> float | None:
        """The exact `value` for a whole stream, by which `turnsketch trials` judges answers. None if unknown.

        If the algorithm `takes_fractions`, the deltas have `stream.decimals`.
        """
        return None

    @abstractmethod
    def update(self, batch: Batch) -> None:
        """Apply the updates. The state must not depend on how the stream is cut into batches."""

    @abstractmethod
    def state(self) -> State:
        """Give all that `restore` needs. It is encoded at once, so arrays need not be copied."""

    @abstractmethod
    def restore(self, state: State) -> None:
        """Take over a state, on a new instance. Raise ValueError if it does not fit the parameters."""

    def upgrade_state(self, state: State, version: int) -> State:
        """Turn a state of an older `version` into one of the next version, for an algorithm that offers it.

        It is called on a new instance, once for each version in turn, and the last result goes to `restore`.
        Raise NotImplementedError for a version that is too old.
        """
        raise NotImplementedError

    def multiplied(self, factor: int) -> Self:
        """A new instance, as this would be had every delta been `factor` times as large. This one is unchanged.

        It is called if the algorithm `takes_fractions`, when finer ones come. Raise InputError on an overflow.
        """
        raise NotImplementedError

    def state_bytes(self) -> int:
        """The memory that the state has allocated. It must be the same after `restore`."""
        return len(pack(self.state()))

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        """How likely an answer is to mention each of these ids. When names outgrow their room, the highest stay.

        A name that is dropped is learnt again with its item's next update.
        """
        return np.ones(len(ids))

    def most_worth_of_names(self, ids: Column) -> NDArray[np.float64] | None:
        """The most that `worth_of_names` can ever give each id, if that follows from the id and the seed alone.

        It only saves time: a name that would surely be dropped again is then not taken.
        """
        return None


class LinearAlgorithm(Algorithm[P]):
    """The state depends on the final vector only, so shards take any share of the batches."""

    state_depends_on_history: ClassVar[bool] = False
    """Only the answers depend on the final vector alone. The state may hold that vector in more than one form."""
    answers_from_samples: ClassVar[bool] = False
    """For a vector algorithm: with a window, or on a `set` with a limit, the job keeps only an `ItemSample` for it."""

    @classmethod
    def answer_from_sample(cls, params: P, sample: ItemSample, prefix: Prefix) -> Answer:
        """Answer as `answer` does, for an algorithm that sets `answers_from_samples`."""
        raise NotImplementedError

    @classmethod
    def answer_from_counts(cls, params: P, counts: Batch, question: Any, prefix: Prefix) -> Answer | None:
        """The exact answer for a small group, which has a row for each item. `question` is a query, or None.

        By default it gives None, and a new instance is then filled with the counts and asked.
        """
        return None

    @abstractmethod
    def add(self, other: Self) -> None:
        """Add in the state of an instance with the same parameters and seed, leaving that one unchanged."""

    def multiplied(self, factor: int) -> Self:
        """By default it doubles and adds, so an overflow is refused if `add` refuses it."""
        product = type(self)(self.params, self.setup)
        for bit in f"{factor:b}":
            twin = type(self)(self.params, self.setup)
            twin.add(product)
            product.add(twin)
            if bit == "1":
                product.add(self)
        return product

    def subtract(self, other: Self) -> None:
        """The reverse of `add`, for an algorithm that offers it."""
        raise NotImplementedError

    @abstractmethod
    def answer(self, prefix: Prefix) -> Answer:
        """Answer, without changing the state. `final`, `updates` and `state_bytes` are filled in later."""

    def query(self, question: Any, prefix: Prefix) -> Answer:
        """Answer one of `queries`, as `answer` does. Several threads may be asking at once."""
        raise NotImplementedError


class OrderedAlgorithm(Algorithm[P], Generic[P, Sample]):
    """The order of updates matters, so each shard sees every batch and keeps a share of the samples."""

    @classmethod
    def expires_itself(cls, params: P) -> bool:
        """Whether it can keep a window of `setup.window` alone. If not, it is given a deletion for each expiry.

        `batch.times` then has the *moment* of each update: its time, or its number. The clock is the latest moment
        so far, or `batch.tick` after the batch if that is later. An update may come late, but is never yet expired.
        """
        return False

    @abstractmethod
    def sample(self) -> Sample:
        """Give what this shard has found, without changing the state."""

    @abstractmethod
    def pool(self, samples: Sequence[Sample], prefix: Prefix) -> Answer:
        """Answer from the samples of all shards. `final`, `updates` and `state_bytes` are filled in later."""

    def query(self, question: Any, samples: Sequence[Sample], prefix: Prefix) -> Answer:
        """Answer one of `queries`, as `pool` does. Several threads may be asking at once."""
        raise NotImplementedError
