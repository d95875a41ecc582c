"""One shard of a job: a batch passes its names and its cleaning on the way to an instance of the algorithm."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import JsonValue

from turnsketch.base.column import Column
from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.base.sizes import show_size
from turnsketch.data.batch import Batch
from turnsketch.data.name_table import NameTable
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shares import Shares
from turnsketch.plugin import Algorithm, ItemSample

if TYPE_CHECKING:
    from turnsketch.views.live_items import LiveItems


class CleaningFullError(MemoryLimitError):
    """The live items have outgrown their share. Every row before the one that did not fit has been applied."""


class Coverage(NamedTuple):
    """How far a shard's answer falls short of its window."""

    start: int | None = None
    """The moment after which it begins, if that is less than a width ago."""
    details: Mapping[str, JsonValue] = MappingProxyType({})
    warnings: Sequence[str] = ()


class Shard:
    """An instance of the algorithm, with the names and the live items that it needs, each within its share.

    `updates` counts the rows that it has taken, including those that cleaning found to change nothing.
    `window_shards.py` has the kinds of shard that keep a window.
    """

    def __init__(self, recipe: Recipe, condition: Condition | None, number: int, shares: Shares) -> None:
        self.recipe, self.condition = recipe, condition
        self.shares = shares
        self.updates = 0
        self.names = NameTable(shares.names, recipe.window.amount if recipe.window else None)
        # If the shards all see the same names, and there is room for all, the first keeps them.
        has_own_rows = recipe.linear and not recipe.window
        self._keeps_names = recipe.plugin.names_items and (
            has_own_rows or number == 0 or shares.names is not None
        )
        self.live: LiveItems | None = None
        self.algorithm: Algorithm[Any] | None = None
        """None where a sample of the live items is all that an answer needs."""
        if recipe.cleans(condition):
            self.start_cleaning(as_sample=recipe.keeps_a_sample(condition))
        if not recipe.keeps_a_sample(condition):
            self.algorithm = recipe.plugin(recipe.params, recipe.setup(number, condition, shares.algorithm))

    @property
    def is_empty(self) -> bool:
        return not (self.updates or self.live or self.names)

    def state_bytes(self) -> int:
        own = 0 if self.algorithm is None else self.algorithm.state_bytes()
        return own + self.names.nbytes + self.view_bytes()

    def view_bytes(self) -> int:
        return 0 if self.live is None else self.live.nbytes

    def update(self, batch: Batch) -> None:
        for piece in self.names.admit(batch, self) if self._keeps_names else [batch]:
            self._take(piece)
        self.require_within_share()

    def item_sample(self) -> ItemSample:
        """For a shard that keeps a sample in place of its algorithm."""
        assert self.live is not None
        return self.live.sample()

    def ranks(self, ids: Column) -> NDArray[np.float64]:
        """Where these items would stand in `item_sample`, on the scale of its rate."""
        assert self.live is not None
        return self.live.ranks(ids)

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        if self.algorithm is not None:
            return self.algorithm.worth_of_names(ids)
        worths, held = np.zeros(len(ids)), np.flatnonzero(self._holds(ids))
        worths[held] = self.most_worth_of_names(ids[held])
        return worths

    def most_worth_of_names(self, ids: Column) -> NDArray[np.float64] | None:
        if self.algorithm is not None:
            return self.algorithm.most_worth_of_names(ids)
        return 2 - self.ranks(ids)  # Answers list a sample from its lowest rank.

    def coverage(self) -> Coverage:
        return Coverage()

    def window_state(self) -> dict[str, Any] | None:
        return None

    def restore_window(self, state: Mapping[str, Any] | None) -> None:
        """Take over what `window_state` gave. This comes before the algorithm is restored."""

    def without_window(self) -> "Shard":
        """A shard of a linear job with the counts that this one has now, which never expire."""
        return self

    def multiplied(self, factor: int) -> Self:
        """A shard with every count `factor` times as large, and the same table of names. This one is unchanged."""
        shard = copy(self)
        if self.algorithm is not None:
            with self.explaining_limit():
                shard.algorithm = self.algorithm.multiplied(factor)
        return shard

    def absorb_names_and_updates(self, other: "Shard") -> None:
        self.names.absorb(other.names, self)
        self.updates += other.updates

    def first_name_in(self, batch: Batch) -> int | None:
        """The row of this batch that brings the shard's first name, if one does."""
        if not (self._keeps_names and batch.names) or self.names or not self.names.is_whole:
            return None
        if batch.names.edge_span is not None:  # The ends of edges take no room from cleaning.
            return None
        named = np.logical_or.reduce([batch.names.rows_of(ids) >= 0 for ids in batch.columns[:-1]])
        return int(np.argmax(named)) if named.any() else None

    def divide_again(self, *, names: int | None, cleaning: int | None) -> None:
        """Move room between the names and the cleaning. Names may be dropped, but the live items must fit."""
        self.shares = self.shares._replace(names=names, view=cleaning)
        old_names, self.names = self.names, NameTable(names)
        self.names.absorb(old_names, self)
        if self.live is not None:
            state = self.live.state()
            self.start_cleaning(as_sample=self.algorithm is None).restore(state)

    def start_cleaning(self, *, as_sample: bool = False) -> "LiveItems":
        from turnsketch.views.live_items import LiveItems  # Only a job that cleans should import its kernels.

        seed = self.recipe.seed if as_sample else None
        self.live = LiveItems(self.recipe.plugin.kind, self.shares.view, sample_seed=seed)
        return self.live

    def require_within_share(self) -> None:
        """Stops an algorithm that knows nothing of limits, as soon as it is seen to have passed its own."""
        if self.algorithm is None or self.shares.algorithm is None:
            return
        with self.explaining_limit():
            if (taken := self.algorithm.state_bytes()) > self.shares.algorithm:
                raise MemoryLimitError(f"its state has grown to {show_size(taken)}")

    @contextmanager
    def explaining_limit(self) -> Iterator[None]:
        """Adds the limit and the way out to an algorithm's word that it has run out of memory."""
        try:
            yield
        except MemoryLimitError as error:
            raise MemoryLimitError(
                f"{self.recipe.algorithm} needs more than {self._of_limit(self.shares.algorithm)}: {error}. "
                "Give the job more memory, or no limit"
            ) from error

    def _take(self, piece: Batch) -> None:
        if self.live is None:
            self._apply(piece)
            self.updates += len(piece)
        else:
            self._clean_and_apply(self.live, piece)

    def _holds(self, ids: Column) -> NDArray[np.bool_]:
        assert self.live is not None
        return self.live.holds(ids)

    def _plain_copy(self, shares: Shares) -> "Shard":
        """A shard with no view and these names, whose algorithm is empty."""
        shard = Shard(self.recipe.as_one_shard(), None, 0, shares)
        shard.names.absorb(self.names, self)
        return shard

    def _clean_and_apply(self, live: "LiveItems", piece: Batch) -> None:
        changes, rows = live.take(piece)
        try:
            self._apply(changes)
        except InputError:  # The algorithm has refused the rows, so they are not live either.
            live.undo(changes)
            raise
        self.updates += rows
        if rows < len(piece):
            raise self._cleaning_full(live)

    def _apply(self, batch: Batch) -> None:
        if self.algorithm is not None:
            with self.explaining_limit():
                self.algorithm.update(batch)

    def _cleaning_full(self, live: "LiveItems") -> CleaningFullError:
        return CleaningFullError(
            f"cleaning this set for {self.recipe.algorithm} takes memory for every live item, and {len(live):,} "
            f"of them fill {self._of_limit(live.nbytes)}. Give the job more memory, or no limit. If no row "
            "repeats an insertion or deletes what is absent, declare the stream binary (--condition binary)"
        )

    def _of_limit(self, share: int | None) -> str:
        limit = self.recipe.memory
        if limit is None or show_size(limit) == show_size(share or 0):
            return f"the limit of {show_size(share or 0)}"
        return f"the {show_size(share or 0)} that it gets of the job's {show_size(limit)}"
