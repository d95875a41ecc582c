"""A sample of anchors, with the *neighbours* of each: the edges that share a vertex with it and arrived after it.

A triangle belongs to its oldest edge, so an anchor and its neighbours hold all the triangles that belong to it.
`shared_sample.py` and `capped_sample.py` are two ways to store them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from turnsketch.algorithms.triangles.anchors import AnchorRule
from turnsketch.algorithms.triangles.screen import Screen
from turnsketch.base.column import Column
from turnsketch.base.errors import MemoryLimitError
from turnsketch.data.batch import Batch
from turnsketch.plugin import State

STORED_STATS = "peak", "capped", "irregular"
"""The statistics that both kinds of sample keep in their state, since their edges do not show them."""


class OwnedTriangles(NamedTuple):
    """Sums over a sample's anchors of the triangles that belong to each, which is the paper's Tₑ."""

    total: int
    sum_of_squares: int
    most: int
    """The most triangles that belong to one anchor."""

    @classmethod
    def of(cls, by_anchor: Column) -> Self:
        return cls(int(by_anchor.sum()), int((by_anchor * by_anchor).sum()), int(by_anchor.max(initial=0)))


@dataclass(frozen=True)
class SampleSummary:
    """What an answer needs to know about one sample."""

    threshold: int
    """The rank below which an edge is an anchor."""
    anchors: int
    triangles: OwnedTriangles
    degree: int
    """The most edges held at one vertex."""
    stored: int
    """The edges held now, in any role."""
    peak: int
    """The most edges that were held at once."""
    capped: int
    """How often one of the paper's caps turned an edge away."""
    repeated: int
    """The anchors whose count is now above 1."""
    irregular: int
    """How often an absent anchor was deleted or, on a set, a present one inserted."""


class AnchorSample(ABC):
    """Screens each batch, and passes the updates that may matter to a subclass's store.

    If the store would have to grow past `memory` bytes, it raises `MemoryLimitError`.
    """

    def __init__(self, rule: AnchorRule, memory: int) -> None:
        self.rule = rule
        self._memory = memory
        self._screen: Screen | None = None

    def update(self, batch: Batch) -> None:
        position = 0
        while position < len(batch):
            if self._screen is None or self._screen.is_worn(self._capacity()):
                self._screen = Screen(np.concatenate(self._anchor_edges()), self._capacity())
            picked, position = self._screen.pick(batch, position, self.rule)
            self._apply(batch, picked)

    @property
    def nbytes(self) -> int:
        return Screen.bytes_for(self._capacity())

    def _require_fit(self, needed: int) -> None:
        if needed > self._memory:
            raise MemoryLimitError("at the rate that its parameters fix, the sample has outgrown that")

    @abstractmethod
    def summary(self) -> SampleSummary: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    @abstractmethod
    def _apply(self, batch: Batch, picked: Column) -> None:
        """Apply the updates at these positions. The others touch no anchor and no neighbour of one."""

    @abstractmethod
    def _anchor_edges(self) -> tuple[Column, Column]:
        """The u and the v of every anchor."""

    @abstractmethod
    def _capacity(self) -> int:
        """How many rows the store has that can hold an anchor."""
