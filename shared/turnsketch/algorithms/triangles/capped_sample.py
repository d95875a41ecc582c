"""The bounded-length counter's sample as the paper has it: a set of neighbours per seed, each with a cap.

Once a cap turns an edge away from one seed and not from another, the sets can no longer share their edges.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.edge_lists import (
    NEWER,
    WORDS,
    EdgeLists,
    add,
    ends_of,
    find_edge,
    first_end,
    grown,
    link,
    memory_of,
    newest_end,
    no_edges,
    redirect,
    release,
    room,
    row_of,
    row_type,
    unlink,
)
from turnsketch.algorithms.triangles.sample import Findings, SeedSample, summarise
from turnsketch.algorithms.triangles.screen import NOT_SEED, SeedRule, seed_rank
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels import inline, kernel, subroutine
from turnsketch.kernels.arrays import capacity_for, columns_of
from turnsketch.kernels.pair_counts import sum_overflows
from turnsketch.kernels.table import ABSENT
from turnsketch.plugin import State

_ROW = row_type(("count", "i8"), ("members", "i8"))
"""A free row has count 0."""
_TALLIES = ("peak", "capped", "irregular")
_TALLY = np.dtype([(name, "i8") for name in _TALLIES], align=True)


class _Sets(NamedTuple):
    """A member is the pair (an end of its seed, the vertex it leads to), listed under that end."""

    seeds: EdgeLists
    members: EdgeLists
    tally: NDArray[Any]


class CappedSample(SeedSample):
    def __init__(self, rule: SeedRule, set_limit: int) -> None:
        super().__init__(rule)
        self._set_limit = set_limit
        self._sets = _Sets(no_edges(_ROW), no_edges(_ROW), np.zeros(1, _TALLY))
        self._reserve(1, 1)

    @property
    def nbytes(self) -> int:
        return super().nbytes + memory_of(self._sets.seeds) + memory_of(self._sets.members)

    def findings(self) -> Findings:
        seeds, members, tally = self._sets
        triangles = np.zeros(len(seeds.rows), np.int64)
        return Findings(
            self.rule.threshold,
            int(seeds.used[0]),
            degree=_count_triangles(self._sets, triangles),
            **summarise(triangles),
            stored=int(seeds.used[0] + members.used[0]),
            repeated=int(np.count_nonzero(seeds.rows["count"] > 1)),
            **{name: int(tally[0][name]) for name in _TALLIES},
        )

    def state(self) -> State:
        """Sorted, so that it does not depend on which rows were free when."""
        seeds, members, tally = self._sets
        live = np.flatnonzero(seeds.rows["count"])
        live = live[np.lexsort((seeds.rows["v"][live], seeds.rows["u"][live]))]
        number = np.zeros(len(seeds.rows), np.int64)
        number[live] = np.arange(len(live))
        held = members.rows[members.rows["count"] > 0]
        seed_row, side = np.divmod(held["u"], WORDS)
        ends = 2 * number[seed_row] + side
        order = np.lexsort((held["v"], ends))
        return {
            **{name: int(tally[0][name]) for name in _TALLIES},
            "room": [len(seeds.rows), len(members.rows)],
            **{name: seeds.rows[name][live] for name in ("u", "v", "count")},
            "member_end": ends[order],
            "member_vertex": held["v"][order],
            "member_count": held["count"][order],
        }

    def restore(self, state: State) -> None:
        seeds = columns_of(state, "u", "v", "count")
        members = columns_of(state, "member_end", "member_vertex", "member_count")
        if np.any((members[0] < 0) | (members[0] >= 2 * len(seeds[0]))) or np.any(seeds[0] >= seeds[1]):
            raise ValueError("its sets do not match its seeds")
        self._reserve(max(state["room"][0], len(seeds[0])), max(state["room"][1], len(members[0])))
        _refill(self._sets, np.column_stack(seeds), np.column_stack(members))
        for name in _TALLIES:
            self._sets.tally[name] = state[name]

    def _apply(self, batch: Batch, picked: Column) -> None:
        while True:
            done, seeds, members = _apply(
                self._sets, self.rule, self._set_limit, batch.u, batch.v, batch.delta, picked
            )
            if done == len(picked):
                return
            picked = picked[done:]
            self._reserve(seeds, members)

    def _reserve(self, seeds: int, members: int) -> None:
        def with_room(lists: EdgeLists, rows: int) -> EdgeLists:
            return lists if rows <= len(lists.rows) else grown(lists, capacity_for(rows))

        sets = self._sets
        self._sets = _Sets(with_room(sets.seeds, seeds), with_room(sets.members, members), sets.tally)

    def _seed_rows(self) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        return self._sets.seeds.rows, self._sets.seeds.rows["count"] > 0

    def _capacity(self) -> int:
        return len(self._sets.seeds.rows)


@kernel
def _apply(
    sets: _Sets, rule: SeedRule, set_limit: int, u: Column, v: Column, delta: Column, picked: Column
) -> tuple[int, int, int]:
    """Stops before an update that may not fit. Returns how many were applied, and the rows then needed."""
    for done in range(len(picked)):
        i = picked[done]
        low, high = min(u[i], v[i]), max(u[i], v[i])
        if low == high:
            continue
        is_seed = seed_rank(rule, low, high) != NOT_SEED
        if delta[i] > 0:
            beside = _list_length(sets.seeds, low) + _list_length(sets.seeds, high)
            if room(sets.seeds) < is_seed or room(sets.members) < beside:
                return done, sets.seeds.used[0] + is_seed, sets.members.used[0] + beside
        if is_seed:
            _update_seed(sets, low, high, delta[i])
        for shared, other in ((low, high), (high, low)):
            end = last = newest_end(sets.seeds, shared)
            while end != ABSENT:
                if sets.seeds.vertices[end ^ 1] != other:
                    _update_member(sets, set_limit, end, other, delta[i])
                end = ABSENT if sets.seeds.links[end, NEWER] == last else sets.seeds.links[end, NEWER]
        sets.tally[0]["peak"] = max(sets.tally[0]["peak"], sets.seeds.used[0] + sets.members.used[0])
    return len(picked), 0, 0


@kernel
def _refill(sets: _Sets, seeds: Column, members: Column) -> None:
    for i in range(len(seeds)):
        _add_seed(sets, seeds[i, 0], seeds[i, 1], seeds[i, 2])
    for i in range(len(members)):
        _add_member(sets, first_end(members[i, 0] >> 1) + (members[i, 0] & 1), members[i, 1], members[i, 2])


@kernel
def _count_triangles(sets: _Sets, triangles: Column) -> int:
    """Fill in the triangles of each seed's row, and return the highest degree held."""
    seeds, members = sets.seeds.rows, sets.members.rows
    for row in range(len(members)):
        end, vertex = members[row]["u"], members[row]["v"]
        if members[row]["count"] == 1 and end & 1 == 0 and seeds[row_of(end)]["count"] == 1:
            closing = find_edge(sets.members, end ^ 1, vertex)
            triangles[row_of(end)] += closing != ABSENT and members[closing]["count"] == 1
    degree = 0
    for row in range(len(seeds)):
        if seeds[row]["count"]:
            for end in ends_of(row):
                degree = max(degree, 1 + _list_length(sets.members, end))
    return degree


@inline
def _list_length(lists: EdgeLists, vertex: int) -> int:
    last = newest_end(lists, vertex)
    if last == ABSENT:
        return 0
    count, end = 1, lists.links[last, NEWER]
    while end != last:
        count, end = count + 1, lists.links[end, NEWER]
    return count


@inline
def _added(sets: _Sets, count: int, change: int) -> int:
    if sum_overflows(count, change):
        sets.tally[0]["irregular"] += 1
        return count
    return count + change


@subroutine
def _update_seed(sets: _Sets, low: int, high: int, change: int) -> None:
    row = find_edge(sets.seeds, low, high)
    count = change if row == ABSENT else _added(sets, sets.seeds.rows[row]["count"], change)
    sets.tally[0]["irregular"] += count < 0
    if row == ABSENT:
        if count > 0:
            _add_seed(sets, low, high, count)
        return
    sets.seeds.rows[row]["count"] = max(count, 0)
    if count <= 0:
        for end in ends_of(row):
            while newest_end(sets.members, end) != ABSENT:
                _drop_member(sets, row_of(newest_end(sets.members, end)))
            unlink(sets.seeds, end)
        redirect(sets.seeds, row, ABSENT)
        release(sets.seeds, row)


@inline
def _update_member(sets: _Sets, set_limit: int, end: int, vertex: int, change: int) -> None:
    row = find_edge(sets.members, end, vertex)
    if row != ABSENT:
        sets.members.rows[row]["count"] = _added(sets, sets.members.rows[row]["count"], change)
        if sets.members.rows[row]["count"] <= 0:
            _drop_member(sets, row)
    elif change > 0:
        if sets.seeds.rows[row_of(end)]["members"] < set_limit:
            _add_member(sets, end, vertex, change)
        else:
            sets.tally[0]["capped"] += 1


@inline
def _add_seed(sets: _Sets, low: int, high: int, count: int) -> None:
    row = add(sets.seeds, low, high)
    sets.seeds.rows[row]["count"] = count
    for end in ends_of(row):
        link(sets.seeds, end, True)


@inline
def _add_member(sets: _Sets, end: int, vertex: int, count: int) -> None:
    row = add(sets.members, end, vertex)
    sets.members.rows[row]["count"] = count
    sets.seeds.rows[row_of(end)]["members"] += 1
    link(sets.members, first_end(row), True)


@inline
def _drop_member(sets: _Sets, row: int) -> None:
    sets.members.rows[row]["count"] = 0
    sets.seeds.rows[row_of(sets.members.rows[row]["u"])]["members"] -= 1
    unlink(sets.members, first_end(row))
    redirect(sets.members, row, ABSENT)
    release(sets.members, row)
