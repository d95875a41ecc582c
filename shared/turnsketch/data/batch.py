"""A batch: some consecutive updates of a stream, as columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from numbers import Number
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turnsketch.base import fixed_point
from turnsketch.base.column import Column
from turnsketch.base.conditions import MAX_DECIMALS, Kind
from turnsketch.base.errors import InputError, ScaleError
from turnsketch.data import amounts
from turnsketch.data.conversion import id_columns, integers, require_equal_lengths
from turnsketch.data.edge_items import edge_ids, edge_names
from turnsketch.data.facts import NO_FACTS, InputFacts
from turnsketch.data.groups import NO_GROUP, group_column
from turnsketch.data.names import Names
from turnsketch.data.times import NO_TIME, USUAL_MAX_AHEAD, time_column

COLUMN_NAMES: dict[Kind, tuple[str, ...]] = {"graph": ("u", "v", "delta"), "vector": ("index", "delta")}
BATCH_UPDATES = 1 << 17
"""The usual length of a batch: long enough to hide the cost of a call, short enough to stay in cache."""
_NO_GROUP_NAMES = Names()
"""Most batches have no groups, and share this. Nothing adds to a batch's group names."""


@dataclass(frozen=True, eq=False)
class Batch:
    """Updates in order, as read-only int64 columns. Build one with `Batch.edges` or `Batch.vector`.

    Ids are integers or text. One from 2⁶³ to 2⁶⁴ − 1 is held as the negative number with the same bits, and
    text as its hash.

    >>> batch = Batch.edges(["ann", "bo"], ["bo", "cy"])
    >>> [batch.names[key] for key in batch.v]
    ['bo', 'cy']
    """

    kind: Kind
    columns: tuple[Column, ...]
    names: Names = field(default_factory=Names)
    """The text behind ids that are hashes. The parts of a batch share its names."""
    times: Column | None = None
    """When each update happened, in nanoseconds since 1970. They need not be in order."""
    tick: int | None = None
    """A time that has come by the end of this batch, whatever its updates say. It moves the clock of a quiet stream."""
    decimals: int = 0
    """Amounts are fixed point: a delta of 250 with 2 decimals is 2.50. A stream's batches may differ in this."""
    facts: InputFacts = NO_FACTS
    """When the batch is cut, these go with its first row."""
    groups: Column | None = None
    """The id of each update's group."""
    group_names: Names = field(default_factory=lambda: _NO_GROUP_NAMES)

    def __post_init__(self) -> None:
        labels = COLUMN_NAMES[self.kind]
        columns = tuple(integers(label, values) for label, values in zip(labels, self.columns, strict=True))
        require_equal_lengths(labels, columns)
        object.__setattr__(self, "columns", columns)
        if not (isinstance(self.decimals, int) and 0 <= self.decimals <= MAX_DECIMALS):
            raise InputError(
                f"decimals must be a whole number from 0 to {MAX_DECIMALS}, not {self.decimals!r}"
            )
        if self.times is not None:
            times: Any = self.times
            if isinstance(times, np.ndarray) and times.dtype.kind == "M":
                times = times.astype("M8[ns]").view(np.int64)
            object.__setattr__(self, "times", integers("times", times))
            require_equal_lengths(("delta", "time"), (columns[-1], self.times))
        if self.groups is not None:
            object.__setattr__(self, "groups", integers("group", self.groups))
            require_equal_lengths(("delta", "group"), (columns[-1], self.groups))

    @classmethod
    def edges(
        cls,
        u: ArrayLike,
        v: ArrayLike,
        delta: ArrayLike = 1,
        *,
        names: Mapping[int, str] | None = None,
        time: object = None,
        group: object = None,
        max_ahead: str = USUAL_MAX_AHEAD,
    ) -> Self:
        """Updates to the undirected edges `u[i]`–`v[i]`. One value as `delta`, `time` or `group` serves for all.

        Deltas are integers, floats or Decimals.
        Times are datetimes, ISO 8601 text, or numbers as in files. One over `max_ahead` in the future is refused.
        Groups are integers or text, and may be missing.
        """
        return cls._of("graph", (u, v), delta, names)._at(time, max_ahead)._in(group)

    @classmethod
    def vector(
        cls,
        index: ArrayLike,
        delta: ArrayLike = 1,
        *,
        names: Mapping[int, str] | None = None,
        time: object = None,
        group: object = None,
        max_ahead: str = USUAL_MAX_AHEAD,
    ) -> Self:
        """Updates to the counts of the items `index[i]`. The other arguments are as in `edges`."""
        return cls._of("vector", (index,), delta, names)._at(time, max_ahead)._in(group)

    @classmethod
    def empty(cls, kind: Kind) -> Self:
        return cls(kind, tuple(np.zeros(0, np.int64) for _ in COLUMN_NAMES[kind]))

    @classmethod
    def _of(
        cls, kind: Kind, ids: Sequence[ArrayLike], delta: ArrayLike, given: Mapping[int, str] | None
    ) -> Self:
        columns, names = id_columns(COLUMN_NAMES[kind][:-1], ids)
        if names:
            names.adopt(Names.of(given))
        is_shared = isinstance(delta, Number)
        counts, decimals = amounts.fixed_point([delta] if is_shared else delta)
        counts = np.full(len(columns[0]), counts[0]) if is_shared else counts
        return cls(kind, (*columns, counts), names or Names.of(given), decimals=decimals)

    def _at(self, time: object, max_ahead: str) -> Self:
        return self if time is None else replace(self, times=time_column(time, len(self), max_ahead))

    def _in(self, group: object) -> Self:
        if group is None:
            return self
        groups, names = group_column(group, len(self))
        return replace(self, groups=groups, group_names=names)

    @classmethod
    def join(cls, batches: Sequence[Self]) -> Self:
        """One batch with the updates of all these, in order. It keeps any times and groups, and the last tick."""
        kinds = {batch.kind for batch in batches}
        if len(kinds) != 1:
            raise InputError("joining takes one or more batches of a single kind")
        decimals = max(batch.decimals for batch in batches)
        columns = zip(*(batch.with_decimals(decimals).columns for batch in batches), strict=True)
        names = Names()
        for batch in batches:
            batch.add_names_to(names)
        times = None
        if any(batch.times is not None for batch in batches):
            times = np.concatenate([times_of(batch) for batch in batches])
        groups, group_names = None, Names()
        if any(batch.groups is not None for batch in batches):
            groups = np.concatenate([groups_of(batch) for batch in batches])
            for batch in batches:
                group_names.adopt(batch.group_names, groups_of(batch))
        tick = max((batch.tick for batch in batches if batch.tick is not None), default=None)
        return cls(
            kinds.pop(),
            tuple(map(np.concatenate, columns)),
            names,
            times,
            tick,
            decimals,
            reduce(InputFacts.joined, (batch.facts for batch in batches)),
            groups,
            group_names,
        )

    @property
    def u(self) -> Column:
        return self._named("u")

    @property
    def v(self) -> Column:
        return self._named("v")

    @property
    def index(self) -> Column:
        return self._named("index")

    @property
    def delta(self) -> Column:
        return self.columns[-1]

    def __len__(self) -> int:
        return len(self.delta)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Batch":
        times = None if self.times is None else self.times[rows]
        stops_short = isinstance(rows, slice) and rows.indices(len(self))[1] < len(self)
        columns = tuple(column[rows] for column in self.columns)
        has_start = not (len(self) and isinstance(rows, slice)) or 0 in range(len(self))[rows]
        return replace(
            self,
            columns=columns,
            times=times,
            groups=None if self.groups is None else self.groups[rows],
            tick=None if stops_short else self.tick,
            facts=self.facts if has_start else NO_FACTS,
        )

    def without_groups(self) -> "Batch":
        return self if self.groups is None else replace(self, groups=None, group_names=_NO_GROUP_NAMES)

    def with_decimals(self, decimals: int) -> "Batch":
        """The same amounts, held with at least as many decimals as before."""
        if decimals == self.decimals:
            return self
        try:
            delta = fixed_point.multiplied(self.delta, 10 ** (decimals - self.decimals))
        except fixed_point.AmountOverflowError:
            raise ScaleError(
                f"an amount does not fit in 64 bits once it has {decimals} decimal(s), as others do. "
                "Round the amounts to fewer decimals",
                decimals,
            ) from None
        return replace(self, columns=(*self.columns[:-1], delta), decimals=decimals)

    def with_fewest_decimals(self) -> "Batch":
        """The same amounts, with no decimal that is 0 in all of them. Any that is left means a true fraction."""
        decimals = fixed_point.fewest_decimals(self.delta, self.decimals)
        if decimals == self.decimals:
            return self
        delta = self.delta // 10 ** (self.decimals - decimals)
        return replace(self, columns=(*self.columns[:-1], delta), decimals=decimals)

    def with_fractions_checked(self, require_allowed: Callable[[], None]) -> "Batch":
        """The batch with its fewest decimals. If it has true fractions, `require_allowed` may refuse them."""
        batch = self.with_fewest_decimals()
        if batch.decimals:
            require_allowed()
        return batch

    def as_counts(self, decimals: int) -> "Batch":
        """The bare updates, as whole numbers of the unit that has this many decimals."""
        if not (decimals or self.facts):
            return self
        return replace(self.with_decimals(decimals), decimals=0, facts=NO_FACTS)

    @property
    def latest_time(self) -> int | None:
        """The time to which this batch brings the clock of its stream, unless that is past it."""
        latest = NO_TIME if self.tick is None else self.tick
        latest = latest if self.times is None else int(self.times.max(initial=latest))
        return None if latest == NO_TIME else latest

    def add_names_to(self, table: Names) -> None:
        """Add the names of these updates' own ids."""
        for ids in self.columns[:-1]:
            table.adopt(self.names, ids)

    def split(self, length: int = BATCH_UPDATES) -> Iterator["Batch"]:
        """The same updates in batches of at most `length`."""
        for start in range(0, len(self) or int(self.tick is not None or bool(self.facts)), length):
            yield self[start : start + length]

    def as_vector(self, *, named: bool = False) -> "Batch":
        """These updates with each edge as one item, keyed by both its ends. If `named`, the names give those back."""
        if self.kind == "vector":
            return self
        index = edge_ids(self.u, self.v)
        names = edge_names(index, self.u, self.v, self.names) if named else Names()
        return replace(self, kind="vector", columns=(index, self.delta), names=names)

    def require_indices_below(self, dimension: int, context: str) -> None:
        """Refuse the batch unless every index is from 0 to `dimension` − 1. `context` says why that is."""
        unsigned = self.index.view(np.uint64)
        if len(self) and unsigned.max() >= dimension:
            raise InputError(
                f"the index {self.index[np.argmax(unsigned >= dimension)]} is out of range: "
                f"{context}, indices go from 0 to {dimension - 1}"
            )

    def _named(self, label: str) -> Column:
        if label not in COLUMN_NAMES[self.kind]:
            raise AttributeError(f"a {self.kind} batch has no column {label!r}")
        return self.columns[COLUMN_NAMES[self.kind].index(label)]


def times_of(batch: Batch) -> Column:
    """The batch's times, or NO_TIME for each update if it has none."""
    return np.full(len(batch), NO_TIME) if batch.times is None else batch.times


def groups_of(batch: Batch) -> Column:
    return np.full(len(batch), NO_GROUP) if batch.groups is None else batch.groups
