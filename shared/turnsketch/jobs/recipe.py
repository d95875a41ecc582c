"""A recipe: an algorithm with checked parameters, a seed and a number of shards."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import ValidationError

from turnsketch.base.conditions import BINARY, SET, Condition, Kind, StreamType
from turnsketch.base.errors import InputError, explain
from turnsketch.base.packing import pack, unpack
from turnsketch.base.sizes import parse_size
from turnsketch.data.batch import COLUMN_NAMES
from turnsketch.jobs import registry
from turnsketch.plugin import Algorithm, LinearAlgorithm, Parameters, Setup

MAX_SHARDS = 256

_USUAL_SHARDS = 4


@dataclass(frozen=True)
class Recipe:
    """Everything but the stream that decides a sketch's state."""

    algorithm: str
    params: Parameters
    seed: int
    shards: int
    memory: int | None = None
    """The limit in bytes for the whole job."""
    clean: bool = False
    """A `set` is cleaned even if the algorithm does not need that."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Recipe):
            return NotImplemented
        return vars(self) == vars(other) and self.pinned_params == other.pinned_params

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    @classmethod
    def of(
        cls,
        algorithm: str,
        params: Mapping[str, object],
        seed: int = 0,
        shards: int = 1,
        *,
        memory: int | str | None = None,
        clean: bool = False,
        read_files: bool = False,
    ) -> Self:
        """Check what a user asked for. Pass `read_files` only where that user's own disk is at hand."""
        plugin = registry.load(algorithm)
        known = plugin.Params.model_fields
        if unknown := [name for name in params if name not in known]:
            choice = f"its parameters are {', '.join(known)}" if known else "it takes none"
            if unknown[0] == "memory":
                choice = "the limit is an option of the job, so give it as `memory` (--memory) beside the parameters"
            raise InputError(f"{algorithm} has no parameter {unknown[0]!r}: {choice}")
        try:
            checked = plugin.Params.model_validate(params, context={"read_files": read_files})
        except ValidationError as error:
            raise InputError(f"bad parameters for {algorithm}: {explain(error)}") from error
        return cls(
            algorithm,
            checked,
            _whole_number("the seed", seed, 0, 2**64 - 1),
            _whole_number(f"the number of shards of {algorithm}", shards, 1, plugin.max_shards or MAX_SHARDS),
            None if memory is None else parse_size("memory", memory),
            clean,
        )

    @property
    def plugin(self) -> type[Algorithm[Any]]:
        return registry.load(self.algorithm)

    @property
    def linear(self) -> bool:
        return issubclass(self.plugin, LinearAlgorithm)

    @property
    def is_limited(self) -> bool:
        """Whether the job has a limit, from its user or as its algorithm's usual one."""
        return (self.memory or self.plugin.usual_memory(self.params)) is not None

    @property
    def pinned_params(self) -> set[str]:
        """The parameters that a limit may not size, since they were given. That includes one given its default."""
        given = self.params.model_fields_set if self.is_limited else set()
        return {name for name in given if getattr(self.params, name) is not None}

    def as_one_shard(self) -> Self:
        """The recipe of any one shard of a linear job that does no cleaning, and so of their sum."""
        return replace(self, shards=1, memory=self.memory and self.memory // self.shards, clean=False)

    def fields(self) -> dict[str, Any]:
        """Plain data from which `Recipe.of(**fields)` makes this recipe again."""
        # Under a limit, a parameter that was not given is the algorithm's to choose, so it must stay unset.
        params = self.params.model_dump(exclude_none=True, exclude_unset=self.is_limited)
        options = {name: value for name in ("memory", "clean") if (value := getattr(self, name))}
        return {
            "algorithm": self.algorithm,
            "params": params,
            "seed": self.seed,
            "shards": self.shards,
        } | options

    def packed(self) -> bytes:
        return pack(self.fields())

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        """The recipe that `packed` gave, checked again."""
        return cls.of(**unpack(data))

    def question(self, query: str, arguments: Mapping[str, object]) -> Parameters:
        """Check a query and its arguments."""
        if not (model := self.plugin.queries.get(query)):
            offered = ", ".join(self.plugin.queries) or "none"
            raise InputError(f"{self.algorithm} has no query {query!r}: it offers {offered}")
        try:
            return model.model_validate(arguments)
        except ValidationError as error:
            raise InputError(f"bad arguments for the query {query}: {explain(error)}") from error

    def accepts(self, condition: Condition) -> bool:
        return any(condition.satisfies(needed) for needed in self.plugin.conditions(self.params))

    def cleans(self, condition: Condition | None) -> bool:
        """Whether the job turns a stream of this condition into a `binary` one. Every engine asks here."""
        return condition == SET and (self.clean or not self.accepts(SET))

    def keeps_a_sample(self, condition: Condition | None) -> bool:
        """Whether a hash sample of the live items stands in for both the cleaning and the algorithm's state."""
        can = issubclass(plugin := self.plugin, LinearAlgorithm) and plugin.answers_from_samples
        return can and self.memory is not None and self.cleans(condition)

    def setup(self, shard: int, condition: Condition | None, memory: int | None = None) -> Setup:
        """What the algorithm is told, in one shard on a stream of this condition."""
        if self.linear:
            return Setup(self.seed, memory=memory)
        return Setup(self.seed, shard, self.shards, BINARY if self.cleans(condition) else condition, memory)

    def require_kind(self, kind: Kind) -> None:
        needed = self.plugin.kind
        if kind != needed and not (needed == "vector" and self.plugin.counts_edges):
            raise InputError(
                f"{self.algorithm} needs a {needed} stream ({' '.join(COLUMN_NAMES[needed])}), and this one is a "
                f"{kind}. If the input was misread, pass --kind {needed}"
            )

    def condition_on(self, stream: StreamType) -> Condition:
        """The condition to run under on this stream. A mismatch is refused, with the way out."""
        self.require_kind(stream.kind)
        if self.accepts(stream.condition) or self.cleans(stream.condition):
            return stream.condition
        if (promise := self.plugin.promise(self.params)) and not stream.declared:
            return promise
        needed = self.plugin.conditions(self.params)
        choices = " or ".join(dict.fromkeys([*needed, BINARY]))
        raise InputError(
            f"{self.algorithm} needs a stream that is {choices}, not {stream.condition}. "
            f"If it does meet that, declare it (--condition {needed[0]}); if not, use another algorithm"
        )


def usual_shards(algorithm: str, memory: int | str | None = None) -> int:
    """How many shards a job of this algorithm has in the services, unless the user says otherwise."""
    plugin = registry.load(algorithm)
    if memory is not None:  # Shards would divide the bytes, and with them the accuracy.
        return 1
    return plugin.usual_shards or min(_USUAL_SHARDS, plugin.max_shards or _USUAL_SHARDS)


def _whole_number(what: str, value: int, lowest: int, highest: int) -> int:
    try:
        if lowest <= operator.index(value) <= highest:
            return int(value)
    except TypeError:
        pass
    allowed = str(lowest) if lowest == highest else f"a whole number from {lowest} to {highest}"
    raise InputError(f"{what} must be {allowed}, not {value!r}")
