"""The bounded-length counter's sample as the paper has it: a set of neighbours for each anchor, each with a cap.

Once a cap turns an edge away from one anchor and not from another, the sets can no longer share their edges as they do
in `shared_sample.py`. `capped_store.py` has the kernels.
"""

import numpy as np

from turnsketch.algorithms.fitting import UNLIMITED, largest_that_fits
from turnsketch.algorithms.triangles import capped_store
from turnsketch.algorithms.triangles.anchor_sample import (
    STORED_STATS,
    AnchorSample,
    OwnedTriangles,
    SampleSummary,
)
from turnsketch.algorithms.triangles.anchors import AnchorRule
from turnsketch.algorithms.triangles.capped_store import CappedStore, CountedRow
from turnsketch.algorithms.triangles.edge_lists import ROW_WORDS, EdgeLists, grown, memory_for, memory_of
from turnsketch.algorithms.triangles.screen import Screen
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import capacity_for, columns_of
from turnsketch.plugin import State


class CappedSample(AnchorSample):
    """`set_limit` is the most neighbours that one anchor keeps."""

    def __init__(self, rule: AnchorRule, set_limit: int, memory: int = UNLIMITED) -> None:
        super().__init__(rule, memory)
        self._set_limit = set_limit
        self._store = capped_store.empty_store()
        self._reserve(1, 1)

    @property
    def nbytes(self) -> int:
        return super().nbytes + memory_of(self._store.anchors) + memory_of(self._store.members)

    def summary(self) -> SampleSummary:
        anchors, members, stats = self._store
        triangles = np.zeros(len(anchors.rows), np.int64)
        degree = capped_store.count_triangles(self._store, triangles)
        return SampleSummary(
            threshold=self.rule.threshold,
            anchors=int(anchors.used[0]),
            triangles=OwnedTriangles.of(triangles),
            degree=degree,
            stored=int(anchors.used[0] + members.used[0]),
            peak=int(stats[0]["peak"]),
            capped=int(stats[0]["capped"]),
            repeated=int(np.count_nonzero(anchors.rows["count"] > 1)),
            irregular=int(stats[0]["irregular"]),
        )

    def state(self) -> State:
        """The anchors and members are sorted, so that the state does not depend on which rows were free when.

        A stored member refers to the u of the k-th stored anchor as end 2k, and to its v as end 2k + 1.
        """
        anchors, members, stats = self._store
        live = np.flatnonzero(anchors.rows["count"])
        live = live[np.lexsort((anchors.rows["v"][live], anchors.rows["u"][live]))]
        stored_place = np.zeros(len(anchors.rows), np.int64)
        stored_place[live] = np.arange(len(live))

        held = members.rows[members.rows["count"] > 0]
        anchor_row, side = np.divmod(held["u"], ROW_WORDS)
        ends = 2 * stored_place[anchor_row] + side
        order = np.lexsort((held["v"], ends))
        return {
            **{name: int(stats[name][0]) for name in STORED_STATS},
            "room": [len(anchors.rows), len(members.rows)],
            **{name: anchors.rows[name][live] for name in ("u", "v", "count")},
            "member_end": ends[order],
            "member_vertex": held["v"][order],
            "member_count": held["count"][order],
        }

    def restore(self, state: State) -> None:
        anchors = low, high, _ = columns_of(state, "u", "v", "count")
        members = ends, _, _ = columns_of(state, "member_end", "member_vertex", "member_count")
        if np.any((ends < 0) | (ends >= 2 * len(low))) or np.any(low >= high):
            raise ValueError("its sets do not match its seeds")
        self._reserve(max(state["room"][0], len(low)), max(state["room"][1], len(ends)))
        capped_store.refill(self._store, np.column_stack(anchors), np.column_stack(members))
        for name in STORED_STATS:
            self._store.stats[name] = state[name]

    def _apply(self, batch: Batch, picked: Column) -> None:
        while True:
            done, anchor_rows, member_rows = capped_store.apply_updates(
                self._store, self.rule, self._set_limit, batch.u, batch.v, batch.delta, picked
            )
            if done == len(picked):
                return
            picked = picked[done:]
            self._reserve(anchor_rows, member_rows)

    def _reserve(self, anchor_rows: int, member_rows: int) -> None:
        """Grow the store, if it has room for fewer anchors or members than these."""
        anchors, members, stats = self._store
        anchor_room = max(capacity_for(anchor_rows), len(anchors.rows))
        member_rows = max(member_rows, len(members.rows))

        def bytes_for(member_room: int) -> int:
            return Screen.bytes_for(anchor_room) + memory_for(anchor_room + member_room)

        def with_room(lists: EdgeLists[CountedRow], rows: int) -> EdgeLists[CountedRow]:
            return lists if rows == len(lists.rows) else grown(lists, rows)

        # The members are the many, so it is they that stop short of doubling at a limit.
        self._require_fit(bytes_for(member_rows))
        member_room = largest_that_fits(
            range(member_rows, capacity_for(member_rows) + 1), bytes_for, self._memory
        )
        self._store = CappedStore(with_room(anchors, anchor_room), with_room(members, member_room), stats)

    def _anchor_edges(self) -> tuple[Column, Column]:
        rows = self._store.anchors.rows
        in_use = rows["count"] > 0
        return rows["u"][in_use], rows["v"][in_use]

    def _capacity(self) -> int:
        return len(self._store.anchors.rows)
