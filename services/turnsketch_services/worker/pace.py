"""How far apart a job's snapshots should be."""

_WORK_PER_SNAPSHOT = 5
"""While a job lags, updates get this many times the time that snapshots take."""
_GAP_PER_SNAPSHOT = 3
"""Once it has caught up there is time to spare, and fresh answers matter more."""
_FIRST_STRIDE = 1 << 18
_MAX_GROWTH = 8


class Pace:
    def __init__(self, shortest_gap: float) -> None:
        self._shortest_gap = shortest_gap
        self.gap = shortest_gap
        """The seconds between two snapshots once the job has reached the end of the log."""
        self.stride = _FIRST_STRIDE
        """The updates between two snapshots while it is further back."""

    def learn(self, updates: int, update_seconds: float, snapshot_seconds: float) -> None:
        """Adapt to a round that took these times to apply `updates` and to commit its snapshots."""
        self.gap = max(self._shortest_gap, _GAP_PER_SNAPSHOT * snapshot_seconds)
        working = max(self._shortest_gap, _WORK_PER_SNAPSHOT * snapshot_seconds)
        reachable = updates * working / max(update_seconds, 1e-6)
        self.stride = max(1, int(min(reachable, _MAX_GROWTH * max(self.stride, updates))))
