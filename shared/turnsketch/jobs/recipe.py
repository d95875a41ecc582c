"""A recipe: an algorithm with checked parameters, a seed and a number of shards."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from enum import Enum, auto
from typing import Any, Self

from pydantic import ValidationError

from turnsketch.base.conditions import BINARY, GENERAL, SET, STRICT, Condition, Kind, StreamType
from turnsketch.base.errors import InputError, explain
from turnsketch.base.packing import pack, unpack
from turnsketch.base.sizes import MIB, parse_size
from turnsketch.base.spans import Span
from turnsketch.data.batch import COLUMN_NAMES, Batch
from turnsketch.jobs import questions, registry
from turnsketch.plugin import Algorithm, LinearAlgorithm, OrderedAlgorithm, Parameters, Setup

MAX_SHARDS = 256

_USUAL_SHARDS = 4
_USUAL_MEMORY_OF_SAMPLED_WINDOW = 64 * MIB


class View(Enum):
    """What stands between a job's stream and its algorithm."""

    NONE = auto()
    CLEANING = auto()
    SAMPLED_SET = auto()
    """A hash sample of the live items stands in for both the cleaning and the algorithm's state."""
    OWN_WINDOW = auto()
    """The algorithm expires its own items."""
    EXACT_WINDOW = auto()
    SAMPLED_WINDOW = auto()
    """A hash sample of the window's items stands in for the algorithm's state."""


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
    """A `set` is cleaned, and a window is kept exactly, even if the algorithm does not need that."""
    window: Span | None = None
    grouped: bool = False
    """There is an answer for each group too."""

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
        window: str | int | timedelta | None = None,
        grouped: bool = False,
        read_files: bool = False,
    ) -> Self:
        """Check what a user asked for. Pass `read_files` only where that user's own disk is at hand."""
        plugin = registry.load(algorithm)
        known = plugin.Params.model_fields
        if unknown := [name for name in params if name not in known]:
            choice = f"its parameters are {', '.join(known)}" if known else "it takes none"
            if (option := unknown[0]) in ("memory", "window", "grouped"):
                what = "the limit" if option == "memory" else "that"
                choice = f"{what} is an option of the job, so give it as `{option}` (--{option}) beside the parameters"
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
            None if window is None else Span.parse(window, "window"),
            _flag("grouped", grouped),
        )

    @property
    def plugin(self) -> type[Algorithm[Any]]:
        return registry.load(self.algorithm)

    @property
    def linear(self) -> bool:
        return issubclass(self.plugin, LinearAlgorithm)

    @property
    def usual_memory(self) -> int | None:
        """The limit that the job has if its user gives none."""
        usual = self.plugin.usual_memory(self.params)
        return usual or (_USUAL_MEMORY_OF_SAMPLED_WINDOW if self._samples_its_window else None)

    @property
    def is_limited(self) -> bool:
        """Whether the job has a limit, from its user or as its usual one."""
        return (self.memory or self.usual_memory) is not None

    @property
    def pinned_params(self) -> set[str]:
        """The parameters that a limit may not size, since they were given. That includes one given its default."""
        given = self.params.model_fields_set if self.is_limited else set()
        return {name for name in given if getattr(self.params, name) is not None}

    def as_one_shard(self) -> Self:
        """The recipe of any one shard of a linear job that has no view, and so of their sum."""
        memory = self.memory and self.memory // self.shards
        return replace(self, shards=1, memory=memory, clean=False, window=None)

    def fields(self) -> dict[str, Any]:
        """Plain data from which `Recipe.of(**fields)` makes this recipe again."""
        # Under a limit, a parameter that was not given is the algorithm's to choose, so it must stay unset.
        params = self.params.model_dump(exclude_none=True, exclude_unset=self.is_limited)
        options = {name: value for name in ("memory", "clean", "grouped") if (value := getattr(self, name))}
        options |= {"window": self.window.plain} if self.window else {}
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
        return questions.checked(self.algorithm, self.plugin, query, arguments, grouped=self.grouped)

    def accepts(self, condition: Condition) -> bool:
        return any(condition.satisfies(needed) for needed in self.plugin.conditions(self.params))

    def view_on(self, condition: Condition | None) -> View:
        """How the job bridges a stream of this condition and its algorithm. Every engine asks here."""
        if self.window:
            if self._samples_its_window:
                return View.SAMPLED_WINDOW
            plugin = self.plugin
            can = issubclass(plugin, OrderedAlgorithm) and plugin.expires_itself(self.params)
            is_own = can and not self.clean and self.accepts(self._as_windowed(condition, exactly=False))
            return View.OWN_WINDOW if is_own else View.EXACT_WINDOW
        if condition != SET or (self.accepts(SET) and not self.clean):
            return View.NONE
        return View.SAMPLED_SET if self.answers_from_samples and self.memory is not None else View.CLEANING

    def cleans(self, condition: Condition | None) -> bool:
        """Whether the job keeps the live items of a `set` that has no window, or a sample of them."""
        return self.view_on(condition) in (View.CLEANING, View.SAMPLED_SET)

    def keeps_a_sample(self, condition: Condition | None) -> bool:
        """Whether a hash sample of the live items stands in for the algorithm's state."""
        return self.view_on(condition) in (View.SAMPLED_SET, View.SAMPLED_WINDOW)

    def setup(self, shard: int, condition: Condition | None, memory: int | None = None) -> Setup:
        """What the algorithm is told, in one shard on a stream of this condition."""
        if self.linear:
            return Setup(self.seed, memory=memory)
        view, width = self.view_on(condition), None
        if self.window:
            condition = self._as_windowed(condition, exactly=view == View.EXACT_WINDOW)
            width = self.window.amount if view == View.OWN_WINDOW else None
        elif view == View.CLEANING:
            condition = BINARY
        return Setup(self.seed, shard, self.shards, condition, memory, width)

    def require_kind(self, kind: Kind) -> None:
        needed = self.plugin.kind
        if kind != needed and not (needed == "vector" and self.plugin.counts_edges):
            raise InputError(
                f"{self.algorithm} needs a {needed} stream ({' '.join(COLUMN_NAMES[needed])}), and this one is a "
                f"{kind}. If the input was misread, pass --kind {needed}"
            )

    def require_groups(self, batch: Batch) -> None:
        if self.grouped and batch.groups is None and len(batch):
            raise InputError(
                "a grouped job needs the group of each update: pass group= to the batch, or name the column of "
                "groups with by= or --by"
            )

    def require_fractions_allowed(self, condition: Condition | None) -> None:
        """With no condition, the stream may be under any that the algorithm accepts."""
        if not self.plugin.takes_fractions:
            raise InputError(
                f"{self.algorithm} takes only whole numbers as deltas, and these have fractions. Give them in a "
                "smaller unit, such as cents, or use another algorithm"
            )
        for possible in [condition] if condition else self.plugin.conditions(self.params):
            possible.require_fractions_allowed()

    def condition_on(self, stream: StreamType) -> Condition:
        """The condition to run under on this stream. A mismatch is refused, with the way out."""
        self.require_kind(stream.kind)
        if stream.decimals:
            self.require_fractions_allowed(stream.condition)
        if self.window:
            self._require_fit_for_window(stream.condition)
            return stream.condition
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

    @property
    def answers_from_samples(self) -> bool:
        """Whether its answer goes by which items are live, so that a sample of them will do."""
        return issubclass(plugin := self.plugin, LinearAlgorithm) and plugin.answers_from_samples

    @property
    def _samples_its_window(self) -> bool:
        return bool(self.window and self.answers_from_samples and not self.clean)

    def _require_fit_for_window(self, condition: Condition) -> None:
        if not self.accepts(self._as_windowed(condition, exactly=True)):
            raise InputError(
                f"a window on a {condition} stream holds the sum of its rows, and {self.algorithm} needs a stream "
                f"that is {' or '.join(self.plugin.conditions(self.params))}. If repeats of an item should count once, "
                "declare a set (--condition set); if not, use another algorithm"
            )

    def _as_windowed(self, condition: Condition | None, *, exactly: bool) -> Condition:
        """What the algorithm sees of a stream: through an exact window, or else when it expires items itself."""
        if condition is not None and condition.adds_up:
            return GENERAL if self.accepts(GENERAL) else STRICT  # The job then refuses deletions.
        return BINARY if exactly else SET


def usual_shards(
    algorithm: str, memory: int | str | None = None, window: object = None, *, grouped: bool = False
) -> int:
    """How many shards a job of this algorithm has in the services, unless the user says otherwise."""
    plugin = registry.load(algorithm)
    # Shards would divide the bytes, and with them the accuracy. Under a window each would read every row.
    # Groups are all kept by the first.
    if memory is not None or window is not None or grouped:
        return 1
    return plugin.usual_shards or min(_USUAL_SHARDS, plugin.max_shards or _USUAL_SHARDS)


def _flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(
            f"{name} must be True or False, not {value!r}. The column of groups is named with `by`"
        )
    return bool(value)


def _whole_number(what: str, value: int, lowest: int, highest: int) -> int:
    try:
        if lowest <= operator.index(value) <= highest:
            return int(value)
    except TypeError:
        pass
    allowed = str(lowest) if lowest == highest else f"a whole number from {lowest} to {highest}"
    raise InputError(f"{what} must be {allowed}, not {value!r}")
