"""A linear algorithm's window as a ring of *panes*, for when the window's rows no longer fit in memory."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs.recipe import Recipe
from turnsketch.plugin import LinearAlgorithm, Prefix, State
from turnsketch.views.clock import BEFORE_ALL, stored_moment

MOST_PANES = 8
FEWEST_PANES = 2


def panes_within(recipe: Recipe, memory: int) -> int:
    """How many panes share these bytes. It is 0 if the job cannot have any."""
    if not (recipe.window and recipe.linear and recipe.shards == 1):
        return 0
    least = recipe.plugin.memory_needs(recipe.params, recipe.setup(0, None)).least
    panes = min(MOST_PANES, memory // max(least, 1), recipe.window.amount)
    return panes if panes >= FEWEST_PANES else 0


class Panes(LinearAlgorithm[Any]):
    """Stands in for the algorithm. Each pane is an instance of it, for an equal stretch of the stamped rows.

    A pane is dropped whole, before any of its rows has left the window. So answers cover a little less than a width.
    """

    def __init__(self, recipe: Recipe, memory: int) -> None:
        assert recipe.window is not None
        self._count = panes_within(recipe, memory)
        if not self._count:
            raise ValueError("its panes do not fit its memory")
        super().__init__(recipe.params, recipe.setup(0, None, memory // self._count))
        self._plugin, self._length = recipe.plugin, recipe.window.amount // self._count
        self._panes: dict[int, LinearAlgorithm[Any]] = {}
        """Pane k has the moments after k · length, up to and including (k + 1) · length."""
        self._now = BEFORE_ALL

    def __len__(self) -> int:
        return self._count

    @property
    def start(self) -> int:
        """The moment after which the oldest pane begins."""
        return self._oldest * self._length

    def update(self, batch: Batch) -> None:
        assert batch.times is not None
        self._now = int(
            batch.times.max(initial=max(self._now, BEFORE_ALL if batch.tick is None else batch.tick))
        )
        self._panes = {number: pane for number, pane in self._panes.items() if number >= self._oldest}
        if not len(batch):
            return
        first, last = ((int(moment) - 1) // self._length for moment in (batch.times.min(), batch.times.max()))
        plain = Batch(batch.kind, batch.columns)
        for number in range(max(first, self._oldest), last + 1):
            after = number * self._length
            rows = (
                plain
                if first == last
                else plain[(batch.times > after) & (batch.times <= after + self._length)]
            )
            if rows.delta.any():
                if number not in self._panes:
                    self._panes[number] = self._empty()
                self._panes[number].update(rows)

    def total(self) -> LinearAlgorithm[Any]:
        """A new instance with the sum of the panes."""
        total = self._empty()
        for _, pane in sorted(self._panes.items()):
            total.add(pane)
        return total

    def answer(self, prefix: Prefix) -> Answer:
        return self.total().answer(prefix)

    def query(self, question: Any, prefix: Prefix) -> Answer:
        return self.total().query(question, prefix)

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        return self.total().worth_of_names(ids)

    def add(self, other: Self) -> None:
        raise NotImplementedError("it is the total of some panes that is merged")

    def multiplied(self, factor: int) -> Self:
        ring = copy(self)
        ring._panes = {number: pane.multiplied(factor) for number, pane in self._panes.items()}
        ring.total()  # The panes may each fit in 64 bits where their sum does not.
        return ring

    def state(self) -> State:
        return {
            "now": self._now,
            "panes": {number: pane.state() for number, pane in sorted(self._panes.items())},
        }

    def restore(self, state: State) -> None:
        self._now, self._panes = (
            stored_moment(state["now"]),
            {int(number): self._empty() for number in state["panes"]},
        )
        for number, pane in self._panes.items():
            pane.restore(state["panes"][number])

    def upgrade_state(self, state: State, version: int) -> State:
        panes = {number: self._empty().upgrade_state(old, version) for number, old in state["panes"].items()}
        return state | {"panes": panes}

    def state_bytes(self) -> int:
        return sum(pane.state_bytes() for pane in self._panes.values())

    @property
    def _oldest(self) -> int:
        return (self._now - 1) // self._length - self._count + 1

    def _empty(self) -> LinearAlgorithm[Any]:
        pane = self._plugin(self.params, self.setup)
        assert isinstance(pane, LinearAlgorithm)
        return pane
