"""One shard's sample of a stream that has no window."""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import names, states, store, updating, whole_graph
from turnsketch.algorithms.triangles.wedges.findings import Evidence
from turnsketch.algorithms.triangles.wedges.sample import bytes_for, capacities, new_sample
from turnsketch.algorithms.triangles.wedges.screening import Chunk, Updates
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.records import new_record
from turnsketch.plugin import State


class LastingSample:
    """Keeps a sample of the edges that have been inserted and not deleted."""

    def __init__(self, key: int, budget: int) -> None:
        self._key, self._budget = key, budget
        self._sample = new_sample(key, budget, capacities(budget)[0])
        store.reindex(self._sample.store)

    @property
    def nbytes(self) -> int:
        return bytes_for(len(self._sample.store.rows))

    def update(self, batch: Batch) -> None:
        updates, done = Updates(*batch.columns), 0
        while self._sample.stream["is_whole"]:
            done = whole_graph.update(self._sample.store, self._sample.stream, updates, done)
            if done == len(batch):
                return
            self._sample = whole_graph.with_room(self._sample)
        updating.update(self._sample, updates, done, new_record(Chunk))

    def evidence(self) -> Evidence:
        return Evidence(self._sample)

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        return names.worth_of_names(self._sample, ids)

    def state(self) -> State:
        return states.state_of(self._sample)

    def restore(self, state: State) -> None:
        self._sample = states.sample_of(state, self._key, self._budget)
