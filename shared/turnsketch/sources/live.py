"""What cleaning and windows remember of a stream. A checkpoint of it lets a later input carry on."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from turnsketch.batch import BATCH_UPDATES, COLUMN_NAMES, Batch, Column
from turnsketch.conditions import Kind
from turnsketch.errors import InputError
from turnsketch.packing import Format
from turnsketch.sources.spans import SECOND, Span

CHECKPOINT = Format("checkpoint", version=1)


class Live(ABC):
    """Rows have *moments*: their times under a window by time, and otherwise their numbers."""

    def __init__(self, kind: Kind, window: Span | None) -> None:
        self.kind, self.window = kind, window
        self.given: int | None = 0
        """How many updates it has given. None in the middle of a batch, when a checkpoint would be wrong."""
        self._by_time = bool(window and window.timed)
        self._now: int | None = None

    def feed(self, batch: Batch) -> Iterator[Batch]:
        """The updates that these rows cause."""
        if not len(batch):
            return
        if self._by_time:
            assert batch.times is not None
            moments = np.array(batch.times)
            if self._now is not None and moments[0] < self._now:
                raise InputError(
                    f"this input starts {(self._now - int(moments[0])) / SECOND:,g} s before the last row that the "
                    "window has seen, and time cannot go back. Give only later rows, or use a new stream"
                )
        else:
            moments = np.arange(len(batch)) + (self._now or 0) + 1
        given, self.given = self.given or 0, None
        self._now = int(moments[-1])
        for columns, at in self._changes(batch, moments):
            times = at if self._by_time else None if batch.times is None else batch.times[at - moments[0]]
            given += len(at)
            yield from Batch(self.kind, columns, batch.names, times).split()
        self.given = given

    def replay(self, batches: Iterable[Batch]) -> None:
        """Take in what the stream already holds, without giving it again."""
        for batch in batches:
            deque(self.feed(batch), maxlen=0)
        self.given = 0

    def checkpoint(self) -> bytes:
        return CHECKPOINT.seal({"now": self._now, "columns": self._held()})

    def restore(self, checkpoint: bytes) -> None:
        fields = CHECKPOINT.open(checkpoint)
        self._now = fields["now"]
        self._hold(fields["columns"])

    @abstractmethod
    def __len__(self) -> int:
        """How many items or rows are live."""

    @abstractmethod
    def _changes(self, batch: Batch, moments: Column) -> Iterator[tuple[tuple[Column, ...], Column]]:
        """Columns of updates, and their moments."""

    @abstractmethod
    def _held(self) -> list[Column]: ...

    @abstractmethod
    def _hold(self, columns: list[Column]) -> None: ...


class LiveSet(Live):
    """Gives the updates that change a set, from which items expire if there is a window."""

    def __init__(self, kind: Kind, window: Span | None = None) -> None:
        from turnsketch.kernels.live_items import LiveItems  # Other sources need no numba.

        super().__init__(kind, window)
        # An item of a vector is kept as the pair of its index with itself.
        self.items = LiveItems(window.amount if window else 0, loops=kind == "vector")

    def __len__(self) -> int:
        return len(self.items)

    def replay(self, batches: Iterable[Batch]) -> None:
        super().replay(batches)
        self.items.clear_tally()

    def _changes(self, batch: Batch, moments: Column) -> Iterator[tuple[tuple[Column, ...], Column]]:
        from turnsketch.kernels.live_items import Changes

        moments.flags.writeable = False
        updates, done = Changes(batch.columns[0], batch.columns[-2], batch.delta, moments), 0
        while done < len(batch):
            changes, done = self.items.feed(updates, done, min(BATCH_UPDATES, 2 * len(batch) + len(self) + 1))
            yield changes[:3] if self.kind == "graph" else changes[1:3], changes.moment

    def _held(self) -> list[Column]:
        return list(self.items.rows().T[: 3 if self.window else 2])

    def _hold(self, columns: list[Column]) -> None:
        self.items.load(np.column_stack([*columns, np.zeros_like(columns[0])][:3]))


class LiveRows(Live):
    """A window on counts that add up: each row is undone when it leaves."""

    def __init__(self, kind: Kind, window: Span) -> None:
        super().__init__(kind, window)
        self._width = window.amount
        self._undoings: deque[Column] = deque()
        """Each is the columns of some updates to come, above their moments."""

    def __len__(self) -> int:
        return sum(undoing.shape[1] for undoing in self._undoings)

    def _changes(self, batch: Batch, moments: Column) -> Iterator[tuple[tuple[Column, ...], Column]]:
        if batch.delta.min() == -(2**63):
            raise InputError(
                f"a delta of {-(2**63)} cannot be undone within 64 bits when it leaves the window"
            )
        self._undoings.append(np.stack([*batch.columns[:-1], -batch.delta, moments + self._width]))
        due = []
        while self._undoings and self._undoings[0][-1, 0] <= moments[-1]:
            oldest = self._undoings.popleft()
            count = np.searchsorted(oldest[-1], moments[-1], side="right")
            due.append(oldest[:, :count])
            if count < oldest.shape[1]:
                self._undoings.appendleft(oldest[:, count:])
        both = np.concatenate([*due, np.stack([*batch.columns, moments])], axis=1)
        merged = both.take(np.argsort(both[-1], kind="stable"), axis=1)
        yield tuple(merged[:-1]), merged[-1]

    def _held(self) -> list[Column]:
        return list(
            np.concatenate(
                [np.zeros((len(COLUMN_NAMES[self.kind]) + 1, 0), np.int64), *self._undoings], axis=1
            )
        )

    def _hold(self, columns: list[Column]) -> None:
        self._undoings = deque([np.stack(columns)] if len(columns[0]) else [])
