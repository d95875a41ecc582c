"""One shard's sample of a sliding window."""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges.findings import Evidence
from turnsketch.algorithms.triangles.wedges.sample import capacities
from turnsketch.algorithms.triangles.wedges.screening import Chunk
from turnsketch.algorithms.triangles.wedges.window import live, parts, sampling, states, sweeping, whole
from turnsketch.algorithms.triangles.wedges.window.parts import TimedUpdates
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.records import new_record
from turnsketch.plugin import State


class SlidingSample:
    """Takes batches whose `times` are moments, and keeps a sample of the edges seen within `width` of the latest."""

    def __init__(self, key: int, budget: int, width: int) -> None:
        self._key, self._budget, self._width = key, budget, width
        self._windowed = parts.new_windowed(key, budget, capacities(budget)[0], width)
        sweeping.index_whole(self._windowed)

    @property
    def nbytes(self) -> int:
        return parts.bytes_for(len(self._windowed.sample.store.rows))

    def update(self, batch: Batch) -> None:
        if len(batch):
            assert batch.times is not None
            self._take(TimedUpdates(batch.u, batch.v, batch.delta, batch.times))
        if batch.tick is not None:  # What it expires is swept when the next rows need the room.
            self._windowed.window["now"] = max(self._windowed.window["now"], batch.tick)

    def evidence(self) -> Evidence:
        return live.evidence_of(self._windowed)

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        return live.worth_of_names(self._windowed, ids)

    def state(self) -> State:
        return states.state_of(self._windowed)

    def restore(self, state: State) -> None:
        self._windowed = states.windowed_of(state, self._key, self._budget, self._width)

    def _take(self, updates: TimedUpdates) -> None:
        done = 0
        while done < len(updates.delta):
            if not self._windowed.sample.stream["is_whole"]:
                done = sampling.update(self._windowed, updates, done, new_record(Chunk))
            elif (done := whole.update(self._windowed, updates, done)) < len(updates.delta):
                self._windowed = whole.with_room(self._windowed)
