"""Takes out of a sample what has expired, and fits the rates to the graph that is left."""

from turnsketch.algorithms.triangles.wedges import edge_table, store
from turnsketch.algorithms.triangles.wedges.ranks import weight_at
from turnsketch.algorithms.triangles.wedges.store import VACANT, Store, is_anchor, is_deletion
from turnsketch.algorithms.triangles.wedges.thinning import thin, thin_to
from turnsketch.algorithms.triangles.wedges.window import earliest
from turnsketch.algorithms.triangles.wedges.window.earliest import BLOCK_ROWS
from turnsketch.algorithms.triangles.wedges.window.parts import (
    SLICES,
    SLICES_IN_WINDOW,
    Windowed,
    start_of,
    timed_edge_in,
)
from turnsketch.kernels import as_index, inline_helper, kernel, subroutine
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.intrinsics import choose

_BUDGET_PER_DELETION = 16
"""While sampling, a sweep keeps at most one deletion for this many edges of the budget."""
_SHRUNK = 0.8
"""The rates are raised once the graph is down to this share of the one that they were planned for."""
_STEADY = 0.02
"""A graph and its sample are as planned if their sizes are within this share of the plan."""
_LEAST_HEADROOM, _MOST_HEADROOM = 0.07, 0.3
_INSERTIONS_PER_ROW = 3
"""How many insertions should come between two sweeps of a large store, for each row that a sweep goes through."""
_LARGE_BUDGET = 1 << 16
_ROWS_AHEAD = 24
"""A row is indexed so quickly that its group must be prefetched this early."""
_FRACTION_BITS = 16
_HIGHEST_LOAD = 1 << 30


@kernel
def index_whole(windowed: Windowed) -> None:
    """Build the table and the tree, which are all that a whole stream needs. No row may be vacant."""
    held, used_rows = windowed.sample.store, windowed.sample.store.fill["used_rows"]
    edge_table.clear(held.table)
    earliest.clear(windowed.tree)
    for first_row in range(0, used_rows, BLOCK_ROWS):
        first = earliest.NEVER
        for row in range(first_row, min(first_row + BLOCK_ROWS, used_rows)):
            ahead = store.pair_of(store.edge_in(held, min(row + _ROWS_AHEAD, used_rows - 1)))
            edge_table.prefetch_home(held.table, ahead.u, ahead.v)
            edge = timed_edge_in(windowed, row)
            pair = store.pair_of(edge)
            edge_table.add(held.table, pair.u, pair.v, row)
            first = min(first, edge["moment"])
        earliest.note(windowed.tree, first_row, first)


@subroutine
def drop_expired(windowed: Windowed) -> float:
    """Close up the unexpired rows, which must then be indexed anew. Gives what `_live_edges` would."""
    held, start = windowed.sample.store, start_of(windowed.window)
    kept, deletions, edges = 0, 0, 0.0
    for row in range(held.fill["used_rows"]):
        edge = timed_edge_in(windowed, row)
        stays = (edge["moment"] > start) & (edge["rank"] != VACANT)
        deletions += stays & is_deletion(edge)
        edges += weight_at(choose(stays & is_anchor(edge), edge["anchor_rate"], 0))
        held.rows[as_index(kept)] = edge  # type: ignore[index, assignment]
        kept += stays
    held.fill["used_rows"] = held.fill["stored"] = kept
    windowed.window["deletions"] = deletions
    return edges


@subroutine
def forget_deletions(windowed: Windowed, most: int) -> None:
    """Drop the earlier half of their span until at most so many are left. The store must then be indexed anew."""
    fill, window = windowed.sample.store.fill, windowed.window
    first = start_of(window) + 1
    while window["deletions"] > most:
        until, first = first + (window["newest"] - first) // 2, earliest.NEVER
        for row in range(fill["used_rows"]):
            edge = timed_edge_in(windowed, row)
            if is_deletion(edge) and edge["moment"] <= until:
                edge["rank"] = VACANT
                fill["stored"] -= 1
                window["deletions"] -= 1
                window["forgotten_until"] = max(window["forgotten_until"], edge["moment"])
            elif is_deletion(edge):
                first = min(first, edge["moment"])


@kernel
def start_sampling(windowed: Windowed) -> None:
    """For a store that is full of live edges."""
    sample = windowed.sample
    sample.stream["is_whole"], windowed.reviews["swept_at"] = False, windowed.window["now"]
    forget_deletions(windowed, sample.store.fill["budget"] // _BUDGET_PER_DELETION)
    _load_with_degrees(sample.store)
    thin(sample)  # The rates are still 1, so this only surveys the graph.
    _replan(windowed)


@inline_helper
def review(windowed: Windowed) -> None:
    """At the start of a slice. A store that no longer fills would otherwise keep its low rates for ever."""
    edges, budget = _live_edges(windowed), windowed.sample.store.fill["budget"]
    if edges <= max(budget, _SHRUNK * windowed.reviews["planned_edges"]):
        sweep(windowed)
    else:
        _note_rates(windowed)


@subroutine
def sweep(windowed: Windowed) -> None:
    """Make room while sampling. If the window seems to fit the budget, sampling ends."""
    sample, window = windowed.sample, windowed.window
    edges = sample.estimates.edges["value"] = drop_expired(windowed)
    forget_deletions(windowed, sample.store.fill["budget"] // _BUDGET_PER_DELETION)
    if edges <= sample.store.fill["budget"]:
        sample.stream["is_whole"], window["sampled_until"] = True, window["newest"]
        sample.rates["anchor"] = sample.rates["arm"] = sample.rates["witness"] = 1
        drop_expired(windowed)  # Forgotten deletions leave gaps.
        index_whole(windowed)
    else:
        _fade_loads(windowed)
        if _is_as_planned(windowed, edges):
            store.reindex(sample.store)
            _note_rates(windowed)
        else:
            _replan(windowed)


@inline_helper
def _is_as_planned(windowed: Windowed, edges: float) -> bool:
    """Whether expiry alone has left a large sample much as a thinning would, which takes twice as long.

    A small sample is quick to thin, and needs the room of the edges that have lost their role.
    """
    fill, planned = windowed.sample.store.fill, windowed.reviews["planned_edges"]
    room = fill["budget"] * (1 - _headroom(fill["budget"], edges))
    return (
        fill["budget"] >= _LARGE_BUDGET
        and abs(edges - planned) <= _STEADY * planned
        and abs(fill["stored"] - room) <= _STEADY * room
    )


@subroutine
def _live_edges(windowed: Windowed) -> float:
    """The edges in the window, as the anchors estimate them."""
    start, edges = start_of(windowed.window), 0.0
    for row in range(windowed.sample.store.fill["used_rows"]):
        edge = timed_edge_in(windowed, row)
        edges += weight_at(choose(is_anchor(edge) & (edge["moment"] > start), edge["anchor_rate"], 0))
    return edges


@inline_helper
def _replan(windowed: Windowed) -> None:
    sample = windowed.sample
    budget, edges = sample.store.fill["budget"], sample.estimates.edges["value"]
    thin_to(sample, _headroom(budget, edges), windowed.window["deletions"])
    windowed.reviews["planned_edges"] = edges
    _note_rates(windowed)


@inline_helper
def _headroom(budget: int, edges: float) -> float:
    """The share of the budget that a sweep frees.

    A small sample needs every edge, and is swept within the cache. A large one is precise anyway, and slow to sweep.
    """
    paying = _INSERTIONS_PER_ROW * budget / max(edges, 1) * min(budget / _LARGE_BUDGET, 1)
    return min(max(paying, _LEAST_HEADROOM), _MOST_HEADROOM)


@inline_helper
def _note_rates(windowed: Windowed) -> None:
    """An answer's interval must allow for the lowest rates that any edge in its window has met."""
    rates, reviews = windowed.sample.rates, windowed.reviews
    length = (windowed.window["width"] + SLICES - 1) // SLICES
    number = windowed.window["now"] // length
    place, reviews["due"] = number % SLICES_IN_WINDOW, (number + 1) * length
    if reviews["grains_until"][place] != reviews["due"] - 1:
        reviews["grains"][place], reviews["grains_until"][place] = 1, reviews["due"] - 1
    grain = 1 / (rates["anchor"] * rates["arm"] * rates["witness"])
    reviews["grains"][place] = max(reviews["grains"][place], grain)


@inline_helper
def _load_with_degrees(held: Store) -> None:
    for place in range(len(held.buckets)):
        held.buckets[place]["load"] = 0
    for end in range(2 * held.fill["used_rows"]):
        store.bucket_of(held, store.vertex_at(held, end))["load"] += is_anchor(
            store.edge_in(held, store.row_of(end))
        )


@inline_helper
def _fade_loads(windowed: Windowed) -> None:
    """Every row adds to the loads, and none is seen to expire. So they lose the share of a width that has passed."""
    buckets, window, reviews = windowed.sample.store.buckets, windowed.window, windowed.reviews
    unexpired = max(reviews["swept_at"], start_of(window)) - start_of(window)
    kept, salt = int(unexpired / window["width"] * (1 << _FRACTION_BITS)), mix(window["now"])
    for place in range(len(buckets)):
        load = min(max(buckets[place]["load"], 0), _HIGHEST_LOAD)
        # Rounding at random is right on average, where rounding down would soon wipe out the small loads.
        buckets[place]["load"] = (load * kept + low_bits(mix(salt + place), _FRACTION_BITS)) >> _FRACTION_BITS
    reviews["swept_at"] = window["now"]
