"""A window's clock, which gives each row its *moment*: its time, or under a window by rows its number."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import JsonValue

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.data.times import EARLIEST, LATEST, is_dated, show_time

BEFORE_ALL = EARLIEST - 1
"""Where a clock stands until its first moment."""


class _Leap(NamedTuple):
    """A row so far ahead of all others that it emptied the window."""

    row: int
    time: int
    newest_before: int


class Clock:
    """It shows the latest moment so far, and the window is the `window.amount` up to and including that."""

    def __init__(self, window: Span) -> None:
        self.window = window
        self.now = BEFORE_ALL if window.timed else 0
        self.rows = 0
        self.late_rows = 0
        """Rows whose time had left the window before they came."""
        self.untimed_rows = 0
        self._late_in_a_row = 0
        self._newest_row = BEFORE_ALL
        self._leap: _Leap | None = None

    def stamp(self, batch: Batch) -> Batch:
        """Move on by a batch. Gives the rows that fall in the window as they come, with their moments as `times`."""
        if not self.window.timed:
            moments = np.arange(self.now + 1, self.now + 1 + len(batch))
            self.now, self.rows = self.now + len(batch), self.rows + len(batch)
            return replace(batch, times=moments, tick=None)
        self._require_times(batch)
        stamped = self._in_window(batch) if len(batch) else replace(batch, times=np.zeros(0, np.int64))
        self.rows += len(batch)
        self.now = max(self.now, self._newest_row, BEFORE_ALL if batch.tick is None else batch.tick)
        return stamped

    def _require_times(self, batch: Batch) -> None:
        if batch.times is None and len(batch):
            raise InputError(
                f"a window of {self.window} needs the time of each update: pass time= to the batch or "
                "times=True to read, or give the window as a number of rows"
            )
        if (batch.latest_time or 0) > LATEST:
            raise InputError("a batch has a time after the year 2150")

    def details(self, start: int | None = None) -> dict[str, JsonValue]:
        """What an answer says of its window. `start` is the moment after which it begins, if not a width ago."""
        start = self.now - self.window.amount if start is None else start
        if not self.window.timed:
            return {"width": self.window.amount, "after": max(start, 0), "until": self.now}
        after, until = (show_time(time, dated=is_dated(self.now)) for time in (start, self.now))
        span = {"after": None, "until": None} if self.now == BEFORE_ALL else {"after": after, "until": until}
        return {
            "width": str(self.window),
            **span,
            "late_rows": self.late_rows,
            "untimed_rows": self.untimed_rows,
        }

    def warnings(self) -> list[str]:
        warnings = []
        if self._leap and self._leap.time > self.now - self.window.amount:
            row, time, before = self._leap
            warnings.append(
                f"update {row:,}, at {show_time(time)}, is alone in the window. It emptied it, since the newest "
                f"before it was at {show_time(before)}. Check its time"
            )
        if self._late_in_a_row > 1:
            warnings.append(
                f"the last {self._late_in_a_row:,} updates came too late for the window, whose clock is at "
                f"{show_time(self.now)}. Either they are out of order, or an earlier time was too far ahead"
            )
        if self.untimed_rows:
            warnings.append(f"{self.untimed_rows:,} update(s) had no usable time, and are in no window")
        return warnings

    def state(self) -> dict[str, Any]:
        counts = {"rows": self.rows, "late_rows": self.late_rows, "untimed_rows": self.untimed_rows}
        signs = {"newest_row": self._newest_row, "leap": self._leap, "late_in_a_row": self._late_in_a_row}
        return {"now": self.now, **counts, **signs}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.now, self._newest_row = stored_moment(state["now"]), stored_moment(state["newest_row"])
        self.rows, self.late_rows = int(state["rows"]), int(state["late_rows"])
        self.untimed_rows, self._late_in_a_row = int(state["untimed_rows"]), int(state["late_in_a_row"])
        self._leap = _Leap(*map(int, state["leap"])) if state["leap"] else None

    def _in_window(self, batch: Batch) -> Batch:
        times = batch.times
        assert times is not None
        if times.min() > max(max(int(times.max()), self.now) - self.window.amount, BEFORE_ALL):
            self._note_last_row(times, self.rows + len(batch))
            return batch
        is_timed = times >= EARLIEST
        counts = is_timed & (times > clock_at_each(times, self.now) - self.window.amount)
        is_late, counted = is_timed & ~counts, np.flatnonzero(counts)
        self.untimed_rows += len(batch) - int(np.count_nonzero(is_timed))
        self.late_rows += int(np.count_nonzero(is_late))
        after_last = int(counted[-1]) + 1 if len(counted) else 0
        in_window = batch if len(counted) == len(batch) else batch[counted]
        if len(counted):
            self._note_last_row(times[counted], self.rows + after_last)
        self._late_in_a_row += int(np.count_nonzero(is_late[after_last:]))
        return in_window

    def _note_last_row(self, times: Column, row: int) -> None:
        time, newest = int(times[-1]), int(times[:-1].max(initial=self._newest_row))
        held_rows = newest > max(self.now - self.window.amount, BEFORE_ALL)
        self._leap = _Leap(row, time, newest) if held_rows and newest <= time - self.window.amount else None
        self._newest_row, self._late_in_a_row = max(time, newest), 0


def stored_moment(value: Any) -> int:
    """Where a clock stood, by a stored state. Raises ValueError if none can stand there."""
    if not BEFORE_ALL <= value <= LATEST:
        raise ValueError("its clock is damaged")
    return int(value)


def clock_at_each(moments: Column, now: int) -> Column:
    """What a clock that showed `now` shows after each of these moments."""
    if len(moments) and moments[0] >= now and not np.any(moments[1:] < moments[:-1]):
        return moments
    clock: Column = np.maximum(np.maximum.accumulate(moments), now)
    return clock
