"""The bounded-length counter's sample as the paper has it: a set of neighbours per seed, each with a cap.

Once a cap turns an edge away from one seed and not from another, the sets can no longer share their edges.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.edge_lists import (
    NEWER,
    EdgeLists,
    add,
    find_edge,
    grown,
    link,
    newest_end,
    no_edges,
    redirect,
    release,
    room,
    unlink,
)
from turnsketch.algorithms.triangles.sample import Findings, SeedSample, summarise
from turnsketch.algorithms.triangles.screen import NOT_SEED, SeedRule, seed_rank
from turnsketch.batch import Batch, Column
from turnsketch.kernels import inline, kernel, subroutine
from turnsketch.kernels.arrays import capacity_for, columns_of, extended, total_bytes
from turnsketch.kernels.pair_counts import sum_overflows
from turnsketch.kernels.table import ABSENT
from turnsketch.plugin import State

_TALLIES = ("peak", "capped", "irregular")
_TALLY = np.dtype([(name, "i8") for name in _TALLIES], align=True)


class _Sets(NamedTuple):
    """A member is the pair (an end of its seed, the vertex it leads to), listed under that end."""

    seeds: EdgeLists
    seed_counts: Column
    sizes: Column
    """The number of members at each end of a seed."""
    members: EdgeLists
    member_counts: Column
    tally: NDArray[Any]


class CappedSample(SeedSample):
    def __init__(self, rule: SeedRule, set_limit: int) -> None:
        super().__init__(rule)
        self._set_limit = set_limit
        empty = np.zeros(0, np.int64)
        self._sets = _Sets(no_edges(), empty, empty, no_edges(), empty, np.zeros(1, _TALLY))
        self._reserve(1, 1)

    @property
    def nbytes(self) -> int:
        return super().nbytes + total_bytes(self._sets)

    def findings(self) -> Findings:
        sets = self._sets
        triangles = np.zeros(len(sets.seed_counts), np.int64)
        _count_triangles(sets, triangles)
        seeds = int(sets.seeds.used[0])
        return Findings(
            self.rule.threshold,
            seeds,
            *summarise(triangles),
            degree=int(sets.sizes.max()) + bool(seeds),
            stored=seeds + int(sets.members.used[0]),
            repeated=int(np.count_nonzero(sets.seed_counts > 1)),
            **{name: int(sets.tally[0][name]) for name in _TALLIES},
        )

    def state(self) -> State:
        sets = self._sets
        seed_rows, seeds = _sorted(sets.seeds.vertices.reshape(-1, 2), sets.seed_counts)
        place = np.zeros(len(sets.seed_counts), np.int64)
        place[seed_rows] = np.arange(len(seed_rows))
        ends, vertices = sets.members.vertices.reshape(-1, 2).T
        member_rows, members = _sorted(np.c_[2 * place[ends >> 1] + (ends & 1), vertices], sets.member_counts)
        return {
            **{name: int(sets.tally[0][name]) for name in _TALLIES},
            "room": [len(sets.seed_counts), len(sets.member_counts)],
            "u": seeds[:, 0],
            "v": seeds[:, 1],
            "count": sets.seed_counts[seed_rows],
            "member_end": members[:, 0],
            "member_vertex": members[:, 1],
            "member_count": sets.member_counts[member_rows],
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
        sets = self._sets
        seeds = max(capacity_for(seeds), len(sets.seed_counts))
        members = max(capacity_for(members), len(sets.member_counts))
        self._sets = _Sets(
            grown(sets.seeds, seeds),
            extended(sets.seed_counts, seeds),
            extended(sets.sizes, 2 * seeds),
            grown(sets.members, members),
            extended(sets.member_counts, members),
            sets.tally,
        )

    def _seed_rows(self) -> tuple[Column, NDArray[np.bool_]]:
        return self._sets.seeds.vertices, self._sets.seed_counts > 0

    def _capacity(self) -> int:
        return len(self._sets.seed_counts)


def _sorted(pairs: Column, counts: Column) -> tuple[Column, Column]:
    """The rows in use and their pairs, in an order that does not depend on which rows they got."""
    rows = np.flatnonzero(counts)
    rows = rows[np.lexsort((pairs[rows, 1], pairs[rows, 0]))]
    return rows, pairs[rows]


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
            beside = _seeds_at(sets.seeds, low) + _seeds_at(sets.seeds, high)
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
        _add_member(sets, members[i, 0], members[i, 1], members[i, 2])


@kernel
def _count_triangles(sets: _Sets, triangles: Column) -> None:
    for row in range(len(sets.member_counts)):
        end, vertex = sets.members.vertices[2 * row], sets.members.vertices[2 * row + 1]
        if sets.member_counts[row] == 1 and end & 1 == 0 and sets.seed_counts[end >> 1] == 1:
            closing = find_edge(sets.members, end ^ 1, vertex)
            triangles[end >> 1] += closing != ABSENT and sets.member_counts[closing] == 1


@inline
def _seeds_at(seeds: EdgeLists, vertex: int) -> int:
    last = newest_end(seeds, vertex)
    if last == ABSENT:
        return 0
    count, end = 1, seeds.links[last, NEWER]
    while end != last:
        count, end = count + 1, seeds.links[end, NEWER]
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
    count = change if row == ABSENT else _added(sets, sets.seed_counts[row], change)
    sets.tally[0]["irregular"] += count < 0
    if row == ABSENT:
        if count > 0:
            _add_seed(sets, low, high, count)
        return
    sets.seed_counts[row] = max(count, 0)
    if count <= 0:
        for end in range(2 * row, 2 * row + 2):
            while sets.sizes[end]:
                _drop_member(sets, newest_end(sets.members, end) >> 1)
            unlink(sets.seeds, end)
        redirect(sets.seeds, row, ABSENT)
        release(sets.seeds, row)


@inline
def _update_member(sets: _Sets, set_limit: int, end: int, vertex: int, change: int) -> None:
    row = find_edge(sets.members, end, vertex)
    if row != ABSENT:
        sets.member_counts[row] = _added(sets, sets.member_counts[row], change)
        if sets.member_counts[row] <= 0:
            _drop_member(sets, row)
    elif change > 0:
        if sets.sizes[end] + sets.sizes[end ^ 1] < set_limit:
            _add_member(sets, end, vertex, change)
        else:
            sets.tally[0]["capped"] += 1


@inline
def _add_seed(sets: _Sets, low: int, high: int, count: int) -> None:
    row = add(sets.seeds, low, high)
    sets.seed_counts[row] = count
    for end in range(2 * row, 2 * row + 2):
        link(sets.seeds, end, True)


@inline
def _add_member(sets: _Sets, end: int, vertex: int, count: int) -> None:
    row = add(sets.members, end, vertex)
    sets.member_counts[row] = count
    sets.sizes[end] += 1
    link(sets.members, 2 * row, True)


@inline
def _drop_member(sets: _Sets, row: int) -> None:
    sets.member_counts[row] = 0
    sets.sizes[sets.members.vertices[2 * row]] -= 1
    unlink(sets.members, 2 * row)
    redirect(sets.members, row, ABSENT)
    release(sets.members, row)
