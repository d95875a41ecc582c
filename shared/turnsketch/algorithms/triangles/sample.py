"""What the two ways of storing seeds and their neighbours have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.screen import Screen, SeedRule
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.plugin import State


@dataclass(frozen=True)
class Findings:
    """What one sample of seeds holds. Tₑ is the number of triangles whose oldest edge is the seed e."""

    threshold: int
    seeds: int
    triangles: int
    """Σ Tₑ"""
    squares: int
    """Σ Tₑ²"""
    heaviest: int
    """max Tₑ"""
    degree: int
    """The most edges held at one vertex."""
    stored: int
    peak: int
    capped: int
    """How often one of the paper's caps turned an edge away."""
    repeated: int
    """Seeds whose count is now above 1."""
    irregular: int
    """Deletions of an absent seed and, on a set, insertions of a present one."""


class SeedSample(ABC):
    """Seed edges, and the edges that have arrived beside them since."""

    def __init__(self, rule: SeedRule) -> None:
        self.rule = rule
        self._screen: Screen | None = None

    def update(self, batch: Batch) -> None:
        position = 0
        while position < len(batch):
            if self._screen is None or self._screen.is_worn(self._capacity()):
                rows, is_seed = self._seed_rows()
                self._screen = Screen(np.concatenate([rows["u"][is_seed], rows["v"][is_seed]]), len(rows))
            picked, position = self._screen.pick(batch, position, self.rule)
            self._apply(batch, picked)

    @property
    def nbytes(self) -> int:
        return Screen.bytes_for(self._capacity())

    @abstractmethod
    def findings(self) -> Findings: ...

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def restore(self, state: State) -> None: ...

    @abstractmethod
    def _apply(self, batch: Batch, picked: Column) -> None:
        """Apply the updates at these positions. The others touch no seed and no neighbour of one."""

    @abstractmethod
    def _seed_rows(self) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The rows of the store, and which of them hold a seed."""

    @abstractmethod
    def _capacity(self) -> int:
        """The number of those rows."""


def summarise(triangles_by_seed: Column) -> dict[str, int]:
    """The fields of `Findings` that describe the Tₑ."""
    counts = triangles_by_seed
    return {
        "triangles": int(counts.sum()),
        "squares": int((counts * counts).sum()),
        "heaviest": int(counts.max(initial=0)),
    }
