"""The interface of an exact window."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

from turnsketch.base.conditions import Kind
from turnsketch.data.batch import Batch
from turnsketch.views.clock import BEFORE_ALL


class WindowFullError(Exception):
    """The window took the first `rows` of a batch, and has given their updates. The next did not fit."""

    def __init__(self, rows: int) -> None:
        super().__init__(rows)
        self.rows = rows


class ExactWindow(ABC):
    """Turns rows that a `Clock` has stamped into updates, whose sum is at each moment what the window holds.

    The updates come in an order that does not depend on how the rows are cut into batches.
    """

    def __init__(self, kind: Kind, width: int, limit: int | None = None) -> None:
        self.kind, self.width, self.limit = kind, width, limit
        self.now = BEFORE_ALL

    @abstractmethod
    def __len__(self) -> int:
        """How many items or rows it holds."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def feed(self, stamped: Batch) -> Iterator[Batch]:
        """Take these rows, and give the updates that they cause, with the clock at each as its time."""

    @abstractmethod
    def state(self) -> dict[str, Any]: ...

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> None:
        """Take over a state, on a new window. Raises ValueError if it is damaged."""
