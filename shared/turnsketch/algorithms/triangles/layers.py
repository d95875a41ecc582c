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
    find_edge,
    is_linked,
    link,
    newest_end,
    redirect,
    release,
    room,
    unlink,
)
from turnsketch.algorithms.triangles.screen import NOT_SEED, SeedRule, seed_rank
from turnsketch.batch import Column
from turnsketch.kernels import inline, kernel, prefetch, subroutine
from turnsketch.kernels.pair_counts import sum_overflows
from turnsketch.kernels.table import ABSENT, expect, id_tag, likely_row, pair_tag

LAYER = np.dtype([("time", "i8"), ("count", "i8"), ("below", "i4"), ("above", "i4")], align=True)
"""A free row has time 0."""
TALLY = np.dtype([(name, "i8") for name in ("clock", "seeds", "peak", "capped", "irregular")], align=True)

_THINNING_STEPS = 16
"""A full budget lowers the rate by one part in this many."""
_ROWS_IN_CACHE = 1 << 13
"""A larger store is worth prefetching."""
_LOOKAHEAD = 6
QUEUE = 8


class Store(NamedTuple):
    lists: EdgeLists
    layers: NDArray[Any]
    ranks: Column
    """The rank of a seed, at its bottom layer. NOT_SEED in every other row."""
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
        _expect_slots(store.lists, low[far], high[far])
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
    ranks = store.ranks
    # A seed is dismissed several finds after it is found, while what it will touch is being loaded.
    queue, found = store.queue, 0
    for row in range(len(ranks)):
        if ranks[row] >= threshold:
            if found >= QUEUE:
                _dismiss(store, queue[found % QUEUE])
            queue[found % QUEUE] = row
            found += 1
            if len(ranks) > _ROWS_IN_CACHE and found > QUEUE:
                _expect_end(store, 2 * row)
                _expect_neighbours(store, queue[(found + QUEUE // 2) % QUEUE])
    for i in range(max(found - QUEUE, 0), found):
        _dismiss(store, queue[i % QUEUE])


@subroutine
def _dismiss(store: Store, row: int) -> None:
    store.ranks[row] = NOT_SEED
    store.tally[0]["seeds"] -= 1
    for end in range(2 * row, 2 * row + 2):
        if _is_oldest(store, end):
            _trim(store, end)


@inline
def _insert(store: Store, policy: Policy, low: int, high: int, count: int, rank: int, top: int) -> bool:
    """Returns false, with nothing changed, if a row is needed and none is free."""
    lists, tally = store.lists, store.tally[0]
    if top != ABSENT:
        rank = NOT_SEED
        if not (_seed_since(store, top) or sum_overflows(store.layers[top]["count"], count)):
            store.layers[top]["count"] += count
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
    tally["clock"] += 1
    tally["seeds"] += rank != NOT_SEED
    tally["peak"] = max(tally["peak"], store.lists.used[0])
    layer = store.layers[row]
    layer["time"], layer["count"], layer["below"], layer["above"] = tally["clock"], count, below, ABSENT
    store.ranks[row] = rank
    if below != ABSENT:
        store.layers[below]["above"] = row
    for end in range(2 * row, 2 * row + 2):
        link(store.lists, end, rank != NOT_SEED)


@inline
def _take(store: Store, top: int, change: int) -> int:
    """Apply a negative change from the top layer down. Returns what is left of it."""
    while top != ABSENT and change < 0:
        layer = store.layers[top]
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
    was_seed = store.ranks[row] != NOT_SEED
    store.ranks[row] = NOT_SEED
    store.tally[0]["seeds"] -= was_seed
    for end in range(2 * row, 2 * row + 2):
        if was_seed and _is_oldest(store, end):
            _trim(store, unlink(store.lists, end))
        elif is_linked(store.lists, end):
            unlink(store.lists, end)
    _free(store, row)


@inline
def _trim(store: Store, oldest: int) -> None:
    """Unlink from the start of a list up to its first seed."""
    while oldest != ABSENT and store.ranks[oldest >> 1] == NOT_SEED:
        end, oldest = oldest, unlink(store.lists, oldest)
        if not is_linked(store.lists, end ^ 1):
            _free(store, end >> 1)


@inline
def _free(store: Store, row: int) -> None:
    layer = store.layers[row]
    if layer["below"] != ABSENT:
        store.layers[layer["below"]]["above"] = layer["above"]
    if layer["above"] != ABSENT:
        store.layers[layer["above"]]["below"] = layer["below"]
    else:
        redirect(store.lists, row, layer["below"])
    layer["time"] = 0
    release(store.lists, row)


@inline
def _time(store: Store, end: int) -> int:
    time: int = store.layers[end >> 1]["time"]
    return time


@inline
def _is_oldest(store: Store, end: int) -> bool:
    return _time(store, store.lists.links[end, OLDER]) >= _time(store, end)


@inline
def _seed_since(store: Store, row: int) -> bool:
    """Whether a seed beside this layer is newer than it."""
    for own_end in range(2 * row, 2 * row + 2):
        end = newest_end(store.lists, store.lists.vertices[own_end])
        while end != ABSENT and end != own_end:
            if store.ranks[end >> 1] != NOT_SEED:
                return True
            end = store.lists.links[end, OLDER]
    return False


@inline
def _expect_slots(lists: EdgeLists, low: int, high: int) -> None:
    expect(lists.by_edge, pair_tag(low, high))
    expect(lists.by_vertex, id_tag(low))
    expect(lists.by_vertex, id_tag(high))


@inline
def _expect_lists(lists: EdgeLists, first: int, second: int) -> None:
    for vertex in (first, second):
        end = likely_row(lists.by_vertex, id_tag(vertex))
        prefetch(lists.vertices, end)
        prefetch(lists.links, end)


@inline
def _expect_end(store: Store, end: int) -> None:
    prefetch(store.lists.vertices, end)
    prefetch(store.lists.links, end)
    prefetch(store.layers, end >> 1)
    prefetch(store.ranks, end >> 1)


@inline
def _expect_neighbours(store: Store, row: int) -> None:
    lists = store.lists
    _expect_slots(lists, lists.vertices[2 * row], lists.vertices[2 * row + 1])
    for end in range(2 * row, 2 * row + 2):
        _expect_end(store, lists.links[end, OLDER])
        _expect_end(store, lists.links[end, NEWER])
