"""The kernels of `SharedSample`, which stores each edge once however many seeds it neighbours.

The paper gives every seed its own set of the neighbouring edges that arrived after it. Here each vertex
lists its edges by age, from its oldest seed on, so a seed's set is whatever follows it in its two lists.
A list therefore always starts with a seed, and an edge that is in no list is freed.

In a multigraph, the paper's count of a neighbour is how far it has risen above its lowest value since the
seed arrived. So an edge is a stack of *layers*, one row each: an insertion adds to the top, and a deletion
takes from the top. That count is then the sum of the layers newer than the seed. An insertion starts a new
layer only if a seed has arrived beside the edge since the last one, so on a simple graph there is just one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.edge_lists import (
    NEWER,
    OLDER,
    EdgeLists,
    add,
    ends_of,
    find_edge,
    is_linked,
    link,
    newest_end,
    redirect,
    release,
    room,
    row_of,
    row_type,
    unlink,
)
from turnsketch.algorithms.triangles.screen import NOT_SEED, SeedRule, seed_rank
from turnsketch.base.column import Column
from turnsketch.kernels import inline, kernel, prefetch, subroutine
from turnsketch.kernels.pair_counts import sum_overflows
from turnsketch.kernels.table import ABSENT, id_tag, likely_place, pair_tag, prefetch_slot

LAYER = row_type(("time", "i8"), ("count", "i8"), ("below", "i4"), ("above", "i4"), ("is_seed", "?"))
"""A free row has time 0."""
TALLY = np.dtype([(name, "i8") for name in ("clock", "seeds", "peak", "capped", "irregular")], align=True)

_THINNING_STEPS = 16
"""A full budget lowers the rate by one part in this many."""
_ROWS_IN_CACHE = 1 << 13
"""A larger store is worth prefetching."""
_LOOKAHEAD = 6
QUEUE = 16


class Store(NamedTuple):
    lists: EdgeLists
    ranks: Column
    """By row: a seed's rank at its bottom layer, else NOT_SEED. Kept apart for thinning to scan."""
    tally: NDArray[Any]
    queue: Column
    """Scratch space for thinning."""


class Policy(NamedTuple):
    multigraph: bool
    """Counts add up. Otherwise the stream is a set."""
    budget: int
    seed_limit: int


@kernel
def apply_updates(
    store: Store, rule: SeedRule, policy: Policy, u: Column, v: Column, delta: Column, picked: Column
) -> tuple[int, int]:
    """Apply the picked updates until the store must grow. Returns how many it applied, and the threshold."""
    done, last = 0, len(picked) - 1
    while done <= last:
        if len(store.ranks) > _ROWS_IN_CACHE:
            far, near = picked[min(done + 2 * _LOOKAHEAD, last)], picked[min(done + _LOOKAHEAD, last)]
            _expect_slots(store.lists, min(u[far], v[far]), max(u[far], v[far]))
            _expect_lists(store.lists, u[near], v[near])
        i = picked[done]
        if _apply(store, rule, policy, min(u[i], v[i]), max(u[i], v[i]), delta[i]):
            done += 1
        elif len(store.ranks) < policy.budget:
            break
        else:
            threshold = rule.threshold * (_THINNING_STEPS - 1) // _THINNING_STEPS
            rule = SeedRule(rule.key, threshold, rule.shard, rule.shards)
            _dismiss_seeds(store, threshold)
    return done, rule.threshold


@kernel
def refill(store: Store, rule: SeedRule, low: Column, high: Column, count: Column, is_seed: Column) -> None:
    """Put back the layers of a snapshot, oldest first."""
    for i in range(len(count)):
        far = min(i + 2 * _LOOKAHEAD, len(count) - 1)
        near = min(i + _LOOKAHEAD, len(count) - 1)
        _expect_slots(store.lists, low[far], high[far])
        _expect_lists(store.lists, low[near], high[near])
        rank = seed_rank(rule, low[i], high[i]) if is_seed[i] else NOT_SEED
        _push(store, low[i], high[i], count[i], rank, find_edge(store.lists, low[i], high[i]))


@inline
def _apply(store: Store, rule: SeedRule, policy: Policy, low: int, high: int, change: int) -> bool:
    """Returns false, with nothing changed, if a row is needed and none is free."""
    if low == high or change == 0:
        return True
    rank, top = seed_rank(rule, low, high), find_edge(store.lists, low, high)
    if policy.multigraph:
        irregular = change < 0 and _take(store, top, change) < 0
    else:
        irregular = (top != ABSENT) == (change > 0) and not store.tally[0]["capped"]
        if top != ABSENT:  # A repeated insertion is a deletion and an insertion.
            _remove(store, top)
        top, change = ABSENT, int(change > 0)
    store.tally[0]["irregular"] += irregular and rank != NOT_SEED
    return change <= 0 or _insert(store, policy, low, high, change, rank, top)


@subroutine
def _dismiss_seeds(store: Store, threshold: int) -> None:
    """Make the seeds at or above the threshold ordinary edges, and free the edges that only they needed."""
    lists, ranks, queue = store.lists, store.ranks, store.queue
    scanned = 0
    while scanned < len(ranks):
        queued = 0
        while scanned < len(ranks) and queued < len(queue):
            if ranks[scanned] >= threshold:
                prefetch(lists.rows, scanned)
                queue[queued] = scanned
                queued += 1
            scanned += 1
        if len(ranks) > _ROWS_IN_CACHE:
            for steps in range(3):
                for row in queue[:queued]:
                    _expect_trim(lists, row, steps)
        for row in queue[:queued]:
            _unseed(store, row)
            for end in ends_of(row):
                if _is_oldest(lists, end):
                    _trim(lists, end)


@inline
def _unseed(store: Store, row: int) -> None:
    store.lists.rows[row]["is_seed"] = False
    store.ranks[row] = NOT_SEED
    store.tally[0]["seeds"] -= 1


@inline
def _insert(store: Store, policy: Policy, low: int, high: int, count: int, rank: int, top: int) -> bool:
    """Returns false, with nothing changed, if a row is needed and none is free."""
    lists, tally = store.lists, store.tally[0]
    if top != ABSENT:
        rank = NOT_SEED
        if not (_seed_since(store.lists, top) or sum_overflows(store.lists.rows[top]["count"], count)):
            store.lists.rows[top]["count"] += count
            return True
    turned_away = rank != NOT_SEED and tally["seeds"] >= policy.seed_limit
    if turned_away:
        rank = NOT_SEED
    if rank != NOT_SEED or newest_end(lists, low) != ABSENT or newest_end(lists, high) != ABSENT:
        if room(lists) == 0:
            return False
        _push(store, low, high, count, rank, top)
    tally["capped"] += turned_away
    return True


@inline
def _push(store: Store, low: int, high: int, count: int, rank: int, below: int) -> None:
    tally = store.tally[0]
    row = add(store.lists, low, high)
    if room(store.lists) > _LOOKAHEAD:
        prefetch(store.lists.rows, store.lists.spare[store.lists.used[0] + _LOOKAHEAD])
    tally["clock"] += 1
    tally["peak"] = max(tally["peak"], store.lists.used[0])
    layer = store.lists.rows[row]
    layer["time"], layer["count"], layer["below"], layer["above"] = tally["clock"], count, below, ABSENT
    if rank != NOT_SEED:
        layer["is_seed"], store.ranks[row] = True, rank
        tally["seeds"] += 1
    if below != ABSENT:
        store.lists.rows[below]["above"] = row
    for end in ends_of(row):
        link(store.lists, end, rank != NOT_SEED)


@inline
def _take(store: Store, top: int, change: int) -> int:
    """Apply a negative change from the top layer down. Returns what is left of it."""
    while top != ABSENT and change < 0:
        layer = store.lists.rows[top]
        change += layer["count"]
        if change > 0:
            layer["count"] = change
            return 0
        emptied, top = top, layer["below"]
        _remove(store, emptied)
    return change


@subroutine
def _remove(store: Store, row: int) -> None:
    """Remove a top layer and, if it was a seed, the edges that only it needed."""
    was_seed = store.lists.rows[row]["is_seed"]
    if was_seed:
        _unseed(store, row)
    for end in ends_of(row):
        if was_seed and _is_oldest(store.lists, end):
            _trim(store.lists, unlink(store.lists, end))
        elif is_linked(store.lists, end):
            unlink(store.lists, end)
    _free(store.lists, row)


@inline
def _trim(lists: EdgeLists, oldest: int) -> None:
    """Unlink from the start of a list up to its first seed."""
    while oldest != ABSENT and not lists.rows[row_of(oldest)]["is_seed"]:
        end, oldest = oldest, unlink(lists, oldest)
        if not is_linked(lists, end ^ 1):
            _free(lists, row_of(end))


@inline
def _free(lists: EdgeLists, row: int) -> None:
    layer = lists.rows[row]
    if layer["below"] != ABSENT:
        lists.rows[layer["below"]]["above"] = layer["above"]
    if layer["above"] != ABSENT:
        lists.rows[layer["above"]]["below"] = layer["below"]
    else:
        redirect(lists, row, layer["below"])
    layer["time"] = 0
    release(lists, row)


@inline
def _time(lists: EdgeLists, end: int) -> int:
    time: int = lists.rows[row_of(end)]["time"]
    return time


@inline
def _is_oldest(lists: EdgeLists, end: int) -> bool:
    return _time(lists, lists.links[end, OLDER]) >= _time(lists, end)


@inline
def _seed_since(lists: EdgeLists, row: int) -> bool:
    """Whether a seed beside this layer is newer than it."""
    for own_end in ends_of(row):
        end = newest_end(lists, lists.vertices[own_end])
        while end != ABSENT and end != own_end:
            if lists.rows[row_of(end)]["is_seed"]:
                return True
            end = lists.links[end, OLDER]
    return False


@inline
def _expect_slots(lists: EdgeLists, low: int, high: int) -> None:
    prefetch_slot(lists.by_edge, pair_tag(low, high))
    prefetch_slot(lists.by_vertex, id_tag(low))
    prefetch_slot(lists.by_vertex, id_tag(high))


@inline
def _expect_lists(lists: EdgeLists, first: int, second: int) -> None:
    for vertex in (first, second):
        prefetch(lists.vertices, likely_place(lists.by_vertex, id_tag(vertex)))


@inline
def _expect_trim(lists: EdgeLists, seed: int, steps: int) -> None:
    """Load what trimming needs `steps` edges on from the seed. Earlier calls have loaded the way there."""
    for start in ends_of(seed):
        end = start
        for _ in range(steps):
            end = lists.links[end, NEWER]
        edge = lists.rows[row_of(end)]
        prefetch(lists.vertices, lists.links[end, NEWER])
        if steps == 0:
            prefetch(lists.vertices, lists.links[end, OLDER])
            prefetch_slot(lists.by_vertex, id_tag(lists.vertices[end]))
        prefetch_slot(lists.by_edge, pair_tag(edge["u"], edge["v"]))
