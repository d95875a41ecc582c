"""One shard of a job: a batch passes its names and its cleaning on the way to an instance of the algorithm."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.base.packing import pack, unpack
from turnsketch.base.sizes import show_size
from turnsketch.data.batch import Batch
from turnsketch.data.name_table import NameTable
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shares import Shares
from turnsketch.plugin import Algorithm

if TYPE_CHECKING:
    from turnsketch.views.live_items import LiveItems


class CleaningFullError(MemoryLimitError):
    """The live items have outgrown their share. Every row before the one that did not fit has been applied."""


class Shard:
    def __init__(self, recipe: Recipe, condition: Condition | None, number: int, shares: Shares) -> None:
        self.recipe = recipe
        self.shares = shares
        self.updates = 0
        self.names = NameTable(shares.names)
        # The shards of an ordered job all see the same names. So if there is room for all, the first keeps them.
        self._keeps_names = recipe.plugin.names_items and (
            recipe.linear or number == 0 or shares.names is not None
        )
        self.live: LiveItems | None = None
        self.algorithm: Algorithm[Any] | None = None
        """None where a sample of the live items is all that an answer needs."""
        if recipe.cleans(condition):
            self._start_cleaning(as_sample=recipe.keeps_a_sample(condition))
        if not recipe.keeps_a_sample(condition):
            self.algorithm = recipe.plugin(recipe.params, recipe.setup(number, condition, shares.algorithm))

    @property
    def is_empty(self) -> bool:
        return not (self.updates or self.live or self.names)

    def state_bytes(self) -> int:
        own = 0 if self.algorithm is None else self.algorithm.state_bytes()
        return own + self.names.nbytes + (0 if self.live is None else self.live.nbytes)

    def update(self, batch: Batch) -> None:
        for piece in self.names.admit(batch, self) if self._keeps_names else [batch]:
            if self.live is None:
                self._apply(piece)
                self.updates += len(piece)
            else:
                self._clean_and_apply(self.live, piece)
        self.require_within_share()

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        if self.algorithm is not None:
            return self.algorithm.worth_of_names(ids)
        assert self.live is not None
        worths, held = np.zeros(len(ids)), np.flatnonzero(self.live.holds(ids))
        worths[held] = self.most_worth_of_names(ids[held])
        return worths

    def most_worth_of_names(self, ids: Column) -> NDArray[np.float64] | None:
        if self.algorithm is not None:
            return self.algorithm.most_worth_of_names(ids)
        assert self.live is not None
        return 2 - self.live.ranks(ids)  # Answers list a sample from its lowest rank.

    def absorb_names_and_updates(self, other: "Shard") -> None:
        self.names.absorb(other.names, self)
        self.updates += other.updates

    def change_condition(self, condition: Condition) -> None:
        """Hand the state to an instance that is told of another condition, which the stream so far meets too."""
        assert self.algorithm is not None
        state, setup = (
            unpack(pack(self.algorithm.state())),
            replace(self.algorithm.setup, condition=condition),
        )
        self.algorithm = self.recipe.plugin(self.recipe.params, setup)
        self.algorithm.restore(state)

    def make_room_for_cleaning(self) -> None:
        """Start to clean in the middle of a stream. The algorithm cannot shrink, so the names give up half."""
        if self.recipe.memory is not None:
            half = (self.shares.names or 0) // 2 if self._keeps_names else 0
            self.shares = self.shares._replace(names=half, cleaning=(self.shares.names or 0) - half)
            names, self.names = self.names, NameTable(half)
            self.names.absorb(names, self)
        self._start_cleaning(as_sample=False)

    def recall(self, batch: Batch) -> None:
        """Let the cleaning know of rows that the algorithm has had already."""
        assert self.live is not None
        if self.live.take(batch).rows < len(batch):
            raise MemoryLimitError(
                f"the stream was binary when {self.recipe.algorithm} took its share of the job's memory. Now it is "
                "a set, and there is no room left to clean it. Add the job again"
            )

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

    def _start_cleaning(self, *, as_sample: bool) -> None:
        from turnsketch.views.live_items import LiveItems  # Only a job that cleans should import its kernels.

        seed = self.recipe.seed if as_sample else None
        self.live = LiveItems(self.recipe.plugin.kind, self.shares.cleaning, sample_seed=seed)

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
