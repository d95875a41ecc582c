"""The shards of a job whose algorithm does not expire its own items. They take rows that a `Clock` has stamped."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.base.packing import pack, unpack
from turnsketch.data.batch import Batch
from turnsketch.jobs.panes import MOST_PANES, Panes, panes_within
from turnsketch.jobs.recipe import Recipe, View
from turnsketch.jobs.shard import Coverage, Shard
from turnsketch.jobs.shares import Shares, divide_memory
from turnsketch.plugin import ItemSample
from turnsketch.views.exact_windows import exact_window
from turnsketch.views.sums import SumWindow
from turnsketch.views.window import ExactWindow, WindowFullError


def new_shard(recipe: Recipe, condition: Condition | None, number: int, shares: Shares) -> Shard:
    kinds = {View.EXACT_WINDOW: ExactWindowShard, View.SAMPLED_WINDOW: SampledWindowShard}
    return kinds.get(recipe.view_on(condition), Shard)(recipe, condition, number, shares)


class ExactWindowShard(Shard):
    """Gives the algorithm the updates of an exact window. If that outgrows its share, panes take over or it stops."""

    def __init__(self, recipe: Recipe, condition: Condition | None, number: int, shares: Shares) -> None:
        super().__init__(recipe, condition, number, shares)
        assert recipe.window is not None
        assert condition is not None
        self._window: ExactWindow | None = exact_window(
            recipe.plugin.kind, condition, recipe.window, shares.view
        )

    def view_bytes(self) -> int:
        return 0 if self._window is None else self._window.nbytes

    def coverage(self) -> Coverage:
        if not isinstance(self.algorithm, Panes):
            return Coverage()
        panes, warnings = len(self.algorithm), []
        if panes < MOST_PANES:
            warnings.append(
                f"there is memory for only {panes} panes, so an answer may lack the oldest 1/{panes} of the window"
            )
        return Coverage(self.algorithm.start, {"panes": panes}, warnings)

    def window_state(self) -> dict[str, Any] | None:
        return None if self._window is None else self._window.state()

    def restore_window(self, state: Mapping[str, Any] | None) -> None:
        if state is None:
            self._window, self.algorithm = None, Panes(self.recipe, self.shares.algorithm or 0)
        elif self._window is not None:
            self._window.restore(state)

    def multiplied(self, factor: int) -> Self:
        shard = super().multiplied(factor)
        if isinstance(self._window, SumWindow):
            shard._window = self._window.multiplied(factor)
        return shard

    def without_window(self) -> Shard:
        if isinstance(self.algorithm, Panes):
            shard = self._plain_copy(Shares(self.algorithm.setup.memory, self.shares.names))
            shard.algorithm = self.algorithm.total()
            return shard
        names = None if self.recipe.memory is None else self.shares.names
        shard = self._plain_copy(Shares(self.shares.algorithm, names))
        assert shard.algorithm is not None
        assert self.algorithm is not None
        shard.algorithm.restore(unpack(pack(self.algorithm.state())))
        return shard

    def _take(self, piece: Batch) -> None:
        if self._window is None:
            self._apply(piece)
        else:
            self._pass_through(self._window, piece)
        self.updates += len(piece)

    def _pass_through(self, window: ExactWindow, piece: Batch) -> None:
        try:
            for changes in window.feed(piece):
                self._apply(replace(changes, times=None))
        except WindowFullError as full:
            memory = (self.shares.algorithm or 0) + (self.shares.view or 0)
            if not (isinstance(window, SumWindow) and panes_within(self.recipe, memory)):
                raise self._window_full(window) from None
            self.shares, self._window = self.shares._replace(algorithm=memory, view=0), None
            self.algorithm = Panes(self.recipe, memory)
            for rows in (replace(piece[:0], tick=window.now), *window.rows(), piece[full.rows :]):
                self._apply(rows)

    def _window_full(self, window: ExactWindow) -> MemoryLimitError:
        held, advice = "row", ""
        if not isinstance(window, SumWindow):
            held = "item"
            if self.recipe.linear:
                advice = (
                    " If counts add up, declare that (--condition general), and the window is kept in panes."
                )
        elif self.recipe.linear and self.recipe.shards > 1:
            advice = " A job with one shard would keep the window in panes."
        elif self.recipe.linear:
            advice = " There is no room for two panes either."
        return MemoryLimitError(
            f"the window of {self.recipe.algorithm} takes memory for every {held} in it, and {len(window):,} of them "
            f"fill {self._of_limit(self.shares.view)}.{advice} Give the job more memory, no limit, or a shorter window"
        )


class SampledWindowShard(Shard):
    """Keeps a hash sample of the window's items, for an algorithm that can answer from that alone."""

    def __init__(self, recipe: Recipe, condition: Condition | None, number: int, shares: Shares) -> None:
        from turnsketch.views.window_sample import (
            WindowSample,  # Only a job that needs its kernels imports them.
        )

        super().__init__(recipe, condition, number, shares)
        assert recipe.window is not None
        assert condition is not None
        self._sample = WindowSample(
            recipe.window.amount, shares.view or 0, recipe.seed, as_set=not condition.adds_up
        )

    def view_bytes(self) -> int:
        return self._sample.nbytes

    def item_sample(self) -> ItemSample:
        return self._sample.sample()

    def ranks(self, ids: Column) -> NDArray[np.float64]:
        return self._sample.ranks(ids)

    def coverage(self) -> Coverage:
        return Coverage(details={"folded": True}) if self._sample.has_folded_counts else Coverage()

    def window_state(self) -> dict[str, Any] | None:
        return self._sample.state()

    def restore_window(self, state: Mapping[str, Any] | None) -> None:
        self._sample.restore(state or {})

    def multiplied(self, factor: int) -> Self:
        shard = super().multiplied(factor)
        shard._sample = self._sample.multiplied(factor)
        return shard

    def without_window(self) -> Shard:
        items, rate, counts, _ = self._sample.sample()
        if rate < 1 or self._sample.has_folded_counts:
            raise InputError(
                f"the window of this {self.recipe.algorithm} sketch has outgrown its memory, so it cannot be merged. "
                "Give its job more memory, or in a command an exact window (--clean)"
            )
        shard = self._plain_copy(divide_memory(self.recipe.as_one_shard(), None))
        assert shard.algorithm is not None
        shard.algorithm.update(Batch.vector(items, 1 if counts is None else counts))
        return shard

    def _take(self, piece: Batch) -> None:
        self._sample.take(piece)
        self.updates += len(piece)

    def _holds(self, ids: Column) -> NDArray[np.bool_]:
        return self._sample.holds(ids)
