"""Takes updates into a window that seems to fit the budget, and stores every one."""

import numpy as np

from turnsketch.algorithms.triangles.wedges import edge_table, store
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN, hash_vertex, rank_of
from turnsketch.algorithms.triangles.wedges.sample import capacities
from turnsketch.algorithms.triangles.wedges.store import LOOKAHEAD, VACANT, Pair
from turnsketch.algorithms.triangles.wedges.thinning import EdgeRates
from turnsketch.algorithms.triangles.wedges.window import earliest, parts, sweeping
from turnsketch.algorithms.triangles.wedges.window.earliest import BLOCK_ROWS, NEVER
from turnsketch.algorithms.triangles.wedges.window.parts import (
    TIMED_EDGE,
    TimedUpdates,
    Update,
    Windowed,
    start_of,
    stored_edges,
    timed_edge_in,
)
from turnsketch.kernels import inline_helper, kernel, subroutine
from turnsketch.kernels.table import ABSENT

_GROW_ABOVE = 0.5
"""A store grows if a sweep leaves more than this share of its rows in use, since the next would come too soon."""


@kernel
def update(windowed: Windowed, updates: TimedUpdates, start: int) -> int:
    """Gives where it stopped: at the end, or before an update for which the store must grow or sampling start."""
    held, window, key = windowed.sample.store, windowed.window, windowed.sample.stream["key"]
    for j in range(start, len(updates.delta)):
        if j + LOOKAHEAD < len(updates.delta):
            ahead = _pair_at(key, updates, j + LOOKAHEAD)
            edge_table.prefetch_home(held.table, ahead.u, ahead.v)
        pair, delta, moment = _pair_at(key, updates, j), updates.delta[j], updates.moments[j]
        window["now"], window["newest"] = max(window["now"], moment), max(window["newest"], moment)
        if held.fill["used_rows"] == len(held.rows) and not _sweep(windowed):
            return j
        if pair.u != pair.v and delta and not _apply(windowed, pair, moment, delta > 0):
            return j
    return len(updates.delta)


def with_room(windowed: Windowed) -> Windowed:
    """The same window with room for the update at which `update` stopped."""
    held = windowed.sample.store
    larger = [rows for rows in capacities(held.fill["budget"]) if rows > len(held.rows)]
    if not larger:
        sweeping.start_sampling(windowed)
        return windowed
    grown = store.new_store(larger[0], held.fill["budget"], TIMED_EDGE)._replace(fill=held.fill)
    np.asarray(grown.rows)[: len(held.rows)] = held.rows
    windowed = windowed._replace(
        sample=windowed.sample._replace(store=grown), tree=earliest.new_tree(larger[0])
    )
    sweeping.index_whole(windowed)
    return windowed


@inline_helper
def _pair_at(key: int, updates: TimedUpdates, j: int) -> Pair:
    return Pair(hash_vertex(key, updates.u[j]), hash_vertex(key, updates.v[j]))


@inline_helper
def _apply(windowed: Windowed, pair: Pair, moment: int, inserts: bool) -> bool:
    """Gives False, and leaves the edge, if it is new and the budget is full of live edges."""
    held = windowed.sample.store
    row = store.find(held, pair)
    if row != ABSENT:
        edge = timed_edge_in(windowed, row)
        if parts.overrules(edge, moment, inserts):
            return True
        if inserts and edge["anchor_rate"] == CERTAIN:  # Chance had no say in its place, so it may keep it.
            _note_doubt(windowed, moment)
            edge["moment"] = max(edge["moment"], moment)
            return True
        moment = max(edge["moment"], moment)
        parts.remove(windowed, row)
    if inserts:
        if stored_edges(windowed) == held.fill["budget"]:
            _remove_expired(windowed)
            if stored_edges(windowed) == held.fill["budget"]:
                return False
        _note_doubt(windowed, moment)
    earliest.note(windowed.tree, held.fill["used_rows"], moment)
    update = Update(pair, rank_of(pair.u, pair.v), moment, inserts)
    parts.add(windowed, update, EdgeRates(CERTAIN, CERTAIN, CERTAIN))
    return True


@inline_helper
def _note_doubt(windowed: Windowed, inserted_at: int) -> None:
    window = windowed.window
    if inserted_at < window["forgotten_until"]:
        window["doubtful_until"] = max(window["doubtful_until"], inserted_at)


@subroutine
def _sweep(windowed: Windowed) -> bool:
    """For a store that is out of rows. Gives False if it should grow."""
    held = windowed.sample.store
    sweeping.drop_expired(windowed)
    if len(held.rows) <= held.fill["budget"] and held.fill["stored"] > _GROW_ABOVE * len(held.rows):
        return False
    if held.fill["stored"] > held.fill["budget"]:
        sweeping.forget_deletions(windowed, (held.fill["budget"] - stored_edges(windowed)) // 2)
        sweeping.drop_expired(windowed)
    sweeping.index_whole(windowed)
    return True


@subroutine
def _remove_expired(windowed: Windowed) -> None:
    """A window that only just fits needs this for each new edge, which is too often for a sweep."""
    tree, start, used_rows = windowed.tree, start_of(windowed.window), windowed.sample.store.fill["used_rows"]
    while earliest.bound(tree) <= start:
        block, first = earliest.earliest_block(tree), NEVER
        for row in range(block * BLOCK_ROWS, min((block + 1) * BLOCK_ROWS, used_rows)):
            edge = timed_edge_in(windowed, row)
            if edge["rank"] != VACANT and edge["moment"] <= start:
                parts.remove(windowed, row)
            elif edge["rank"] != VACANT:
                first = min(first, edge["moment"])
        earliest.set_bound(tree, block, first)
