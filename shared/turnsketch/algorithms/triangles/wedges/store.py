"""The stored edges, oldest first, and the search for the wedges that a pair of vertices closes.

An edge takes one *row*, and has an *end* at each vertex: those of row r are 2r and 2r + 1. A deleted edge leaves its
row *vacant* until the store is next indexed.

Vertices have no table of their own, so memory does not depend on how many there are. Each falls into a *bucket*,
shared with any that collide, which lists their ends and has small Bloom filters. Most updates stop at those filters.
A filter remembers deleted edges too, so it may only save work, and never decide a result.
"""

from typing import Annotated, Any, NamedTuple, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import edge_table
from turnsketch.algorithms.triangles.wedges.edge_table import EdgeTable
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN, Chance
from turnsketch.kernels import as_index, as_signed, inline_helper, kernel, prefetch
from turnsketch.kernels.hashing import bucket_for
from turnsketch.kernels.integers import low_bits, without_lowest_one
from turnsketch.kernels.intrinsics import choose
from turnsketch.kernels.records import Int32, Records, dtype_of, new_record
from turnsketch.kernels.table import ABSENT

VACANT = CERTAIN
"""The rank of a vacant row, which is below no rate."""
LOOKAHEAD = 8
"""How many rows or updates ahead memory is prefetched."""

_BUCKETS_PER_ROW = 0.75
_ROWS_IN_CACHE = 1 << 14
_NEIGHBOUR_BITS, _MARK_BITS = 6, 4
"""How many bits of a vertex's hash choose a place in a filter of neighbours, and in one of marks."""
_ANCHOR_MARKS_FROM = 2**_MARK_BITS


class Edge(TypedDict):
    vertices: Annotated[NDArray[np.int64], "2i8"]
    """Their hashes, the lower first."""
    older_ends: Annotated[NDArray[np.int32], "2i4"]
    """What follows each end in its bucket's list, or ABSENT."""
    rank: Chance
    anchor_rate: Chance
    arm_rate: Chance
    witness_rate: Chance
    """Each rate is the lowest since the edge came, and so the chance that it is still here in that role.

    The witness rate is 0 if the edge surely closes no wedge of older edges.
    """


class Bucket(TypedDict):
    neighbours: int
    """A filter of the other vertices of its stored edges."""
    newest_end: Int32
    """The start of its list, or ABSENT. Only arms are listed."""
    load: Int32
    """The sum of its vertices' degrees in the whole graph."""
    marks: Annotated[int, "u4"]
    """Two filters of its own vertices: those with a stored edge, and in the upper half those with an anchor."""
    anchors: Annotated[int, "u2"]
    """How many of its ends are those of anchors. It only steers, so it may wrap around."""


class Fill(TypedDict):
    budget: int
    stored: int
    peak: int
    used_rows: int
    """With the vacant ones."""


class Store(NamedTuple):
    rows: Records[Edge]
    buckets: Records[Bucket]
    table: EdgeTable
    fill: Fill


class Pair(NamedTuple):
    """The hashes of two vertices, in either order."""

    u: int
    v: int


class Walk(NamedTuple):
    """A search for the wedges that join two vertices, along the list of the near one."""

    near: int
    far: int
    start: int
    stop: int
    """The first end to try, and the one after the last."""


class Wedge(NamedTuple):
    anchor_row: int
    """ABSENT if no wedge was found."""
    arm_row: int
    middle_end: int
    """An end at the vertex that the two edges share."""


EDGE = dtype_of(Edge)
_BUCKET = np.dtype([(name, dtype_of(Bucket)[name]) for name in Bucket.__annotations__])  # With no padding.


def bytes_for(rows: int, edge: np.dtype[np.void] = EDGE) -> int:
    buckets, groups = _buckets_for(rows), edge_table.groups_for(rows)
    return rows * edge.itemsize + buckets * _BUCKET.itemsize + groups * edge_table.GROUP_BYTES


def new_store(rows: int, budget: int, edge: np.dtype[np.void] = EDGE) -> Store:
    """It must be indexed before it is used. `edge` may have further fields, which move with their rows."""
    edges, buckets = np.zeros(rows, edge), np.zeros(_buckets_for(rows), _BUCKET)
    return Store(
        cast(Any, edges), cast(Any, buckets), edge_table.new_edge_table(rows), new_record(Fill, budget=budget)
    )


def _buckets_for(rows: int) -> int:
    return int(_BUCKETS_PER_ROW * rows)


# Rows and ends


def live_pairs(store: Store) -> NDArray[np.int64]:
    """The vertices of each stored edge, oldest first."""
    used_rows = store.fill["used_rows"]
    return store.rows["vertices"][:used_rows].compress(store.rows["rank"][:used_rows] != VACANT, axis=0)


@inline_helper
def edge_in(store: Store, row: int) -> Edge:
    return store.rows[as_index(row)]


@inline_helper
def pair_of(edge: Edge) -> Pair:
    return Pair(edge["vertices"][0], edge["vertices"][1])


@inline_helper
def is_anchor(edge: Edge) -> bool:
    return edge["rank"] < edge["anchor_rate"]


@inline_helper
def is_arm(edge: Edge) -> bool:
    """Anchors serve as arms too."""
    return edge["rank"] < edge["arm_rate"]


@inline_helper
def is_deletion(edge: Edge) -> bool:
    """A window remembers a deletion as a row whose rates are all 0, so it is in no list and no wedge."""
    return (edge["anchor_rate"] == 0) & (edge["rank"] != VACANT)


@inline_helper
def row_of(end: int) -> int:
    return end >> 1


@inline_helper
def other_end(end: int) -> int:
    return end ^ 1


@inline_helper
def vertex_at(store: Store, end: int) -> int:
    vertex: int = edge_in(store, row_of(end))["vertices"][as_index(low_bits(end, 1))]
    return vertex


@inline_helper
def older_end(store: Store, end: int) -> int:
    return as_signed(edge_in(store, row_of(end))["older_ends"][as_index(low_bits(end, 1))])


# Buckets and their filters


@inline_helper
def bucket_of(store: Store, vertex: int) -> Bucket:
    return store.buckets[as_index(bucket_for(vertex, len(store.buckets)))]


@inline_helper
def newest_end(store: Store, vertex: int) -> int:
    """The start of the list that holds the vertex's arms, among others."""
    return as_signed(bucket_of(store, vertex)["newest_end"])


@inline_helper
def _neighbour_bit(vertex: int) -> int:
    return 1 << low_bits(vertex, _NEIGHBOUR_BITS)


@inline_helper
def _mark_of(vertex: int) -> int:
    """The two bits that stand for a vertex among the marks of its bucket."""
    first, second = vertex >> _NEIGHBOUR_BITS, vertex >> (_NEIGHBOUR_BITS + _MARK_BITS)
    return (1 << low_bits(first, _MARK_BITS)) | (1 << low_bits(second, _MARK_BITS))


@inline_helper
def may_have_edge(marks: int, vertex: int) -> bool:
    return (_mark_of(vertex) & ~marks) == 0


@inline_helper
def may_have_anchor(marks: int, vertex: int) -> bool:
    return may_have_edge(marks >> _ANCHOR_MARKS_FROM, vertex)


@inline_helper
def may_have_neighbour(neighbours: int, vertex: int) -> bool:
    return (neighbours & _neighbour_bit(vertex)) != 0


@inline_helper
def may_share_neighbour(first: Bucket, second: Bucket) -> bool:
    return (first["neighbours"] & second["neighbours"]) != 0


@inline_helper
def lesser_load(first: int, second: int) -> np.float32:
    """At least the lower degree of an edge's vertices in the whole graph, and so a bound on its triangles.

    It is a float, since the compiler would choose between two integers with a branch.
    """
    return min(np.float32(first), np.float32(second))


# Searching


@inline_helper
def find(store: Store, pair: Pair) -> int:
    """The edge's row, or ABSENT."""
    slot = _slot_of(store, pair)
    if slot == ABSENT:
        return ABSENT
    row = as_signed(store.table.rows[as_index(slot)])
    return ABSENT if edge_in(store, row)["rank"] == VACANT else row


@inline_helper
def _slot_of(store: Store, pair: Pair) -> int:
    """The slot that points to the edge's latest row, which may be vacant. ABSENT if there is none."""
    table, low, high = store.table, min(pair.u, pair.v), max(pair.u, pair.v)
    group = edge_table.home_group(table, low, high)
    while True:
        matches = edge_table.matching_slots(table, group, low, high)
        while matches:
            slot = edge_table.first_slot(group, matches)
            found = pair_of(edge_in(store, table.rows[as_index(slot)]))
            if (found.u == low) & (found.v == high):
                return slot
            matches = without_lowest_one(matches)
        if not edge_table.may_have_overflowed(table, group, low, high):
            return ABSENT
        group = edge_table.next_group(table, group)


@inline_helper
def has_anchor(store: Store, vertex: int) -> bool:
    bucket = bucket_of(store, vertex)
    end = as_signed(bucket["newest_end"]) if may_have_anchor(bucket["marks"], vertex) else ABSENT
    while end != ABSENT:
        if (vertex_at(store, end) == vertex) & is_anchor(edge_in(store, row_of(end))):
            return True
        end = older_end(store, end)
    return False


@inline_helper
def touches_anchor(store: Store, pair: Pair) -> bool:
    return has_anchor(store, pair.u) or has_anchor(store, pair.v)


@inline_helper
def whole_walk(store: Store, pair: Pair) -> Walk:
    return walk_between(pair, bucket_of(store, pair.u), bucket_of(store, pair.v))


@inline_helper
def walk_between(pair: Pair, at_u: Bucket, at_v: Bucket) -> Walk:
    """It is empty if the filters rule out a wedge."""
    swap = walks_from_second(at_u, at_v)
    newest = choose(swap, at_v["newest_end"], at_u["newest_end"])
    start = choose(may_share_neighbour(at_u, at_v), newest, ABSENT)
    return Walk(choose(swap, pair.v, pair.u), choose(swap, pair.u, pair.v), start, ABSENT)


@inline_helper
def walks_from_second(first: Bucket, second: Bucket) -> bool:
    """A walk takes the list that is likely to be shorter."""
    return first["anchors"] > second["anchors"]


@inline_helper
def next_wedge(store: Store, walk: Walk, end: int) -> tuple[Wedge, int]:
    """The walk's next wedge from this end on, and the end to go on from."""
    far_neighbours = bucket_of(store, walk.far)["neighbours"]
    while end != walk.stop:
        here, end = end, older_end(store, end)
        middle = vertex_at(store, other_end(here))
        is_own = vertex_at(store, here) == walk.near
        if is_own & may_have_neighbour(far_neighbours, middle):
            slot = _slot_of(store, Pair(middle, walk.far))
            if slot != ABSENT:
                far_row = as_signed(store.table.rows[as_index(slot)])
                older, newer = min(row_of(here), far_row), max(row_of(here), far_row)
                if is_anchor(edge_in(store, older)) & is_arm(edge_in(store, newer)):
                    return Wedge(older, newer, other_end(here)), end
    return Wedge(ABSENT, ABSENT, ABSENT), end


@inline_helper
def finds_wedge(store: Store, walk: Walk) -> bool:
    return next_wedge(store, walk, walk.start)[0].anchor_row != ABSENT


# Changing


@inline_helper
def draft(store: Store, pair: Pair, rank: Chance) -> Edge:
    """Write an edge in the next row, which must be free. Give it its rates, and then call `append`."""
    edge = edge_in(store, store.fill["used_rows"])
    edge["vertices"][0], edge["vertices"][1] = min(pair.u, pair.v), max(pair.u, pair.v)
    edge["rank"] = rank
    return edge


@inline_helper
def append(store: Store) -> None:
    """Make the drafted edge the newest. It must not be stored already."""
    row = store.fill["used_rows"]
    _enter_ends(store, row, pair_of(edge_in(store, row)))
    append_to_table(store)


@inline_helper
def append_to_table(store: Store) -> None:
    """As `append`, for a store whose buckets are not kept up."""
    fill = store.fill
    row = fill["used_rows"]
    pair = pair_of(edge_in(store, row))
    slot = _slot_of(store, pair)
    if slot == ABSENT:
        edge_table.add(store.table, pair.u, pair.v, row)
    else:
        store.table.rows[as_index(slot)] = row
    fill["used_rows"] += 1
    fill["stored"] += 1
    fill["peak"] = max(fill["peak"], fill["stored"])


@inline_helper
def remove(store: Store, row: int) -> None:
    edge = edge_in(store, row)
    for end in range(2 * row, 2 * row + 2):
        bucket = bucket_of(store, vertex_at(store, end))
        bucket["anchors"] -= is_anchor(edge)
        if bucket["newest_end"] == end:  # So an edge that keeps coming and going does not lengthen the list.
            bucket["newest_end"] = older_end(store, end)
    vacate(store, row)


@inline_helper
def vacate(store: Store, row: int) -> None:
    """As `remove`, for a store whose buckets are not kept up."""
    edge_in(store, row)["rank"] = VACANT
    store.fill["stored"] -= 1


@inline_helper
def _enter_ends(store: Store, row: int, pair: Pair) -> None:
    edge, at_u, at_v = edge_in(store, row), bucket_of(store, pair.u), bucket_of(store, pair.v)
    anchor, arm = is_anchor(edge), is_arm(edge)
    _mark(at_u, pair.u, pair.v, anchor)
    _mark(at_v, pair.v, pair.u, anchor)
    if arm:
        edge["older_ends"][0], at_u["newest_end"] = at_u["newest_end"], 2 * row
        edge["older_ends"][1], at_v["newest_end"] = at_v["newest_end"], 2 * row + 1


@inline_helper
def _mark(bucket: Bucket, vertex: int, neighbour: int, anchor: bool) -> None:
    bucket["neighbours"] |= _neighbour_bit(neighbour)
    bucket["marks"] |= _mark_of(vertex) * (1 + (anchor << _ANCHOR_MARKS_FROM))
    bucket["anchors"] += anchor


# Indexing anew


@inline_helper
def clear_index(store: Store) -> None:
    """Forget every edge, but leave the rows and the loads."""
    edge_table.clear(store.table)
    for place in range(len(store.buckets)):
        bucket = store.buckets[place]
        bucket["newest_end"] = ABSENT
        bucket["neighbours"] = bucket["anchors"] = bucket["marks"] = 0


@inline_helper
def keep(store: Store, row: int, new_row: int) -> None:
    """After `clear_index`, move an edge up to `new_row` and make it the newest."""
    pair = pair_of(edge_in(store, row))
    store.rows[as_index(new_row)] = edge_in(store, row)  # type: ignore[index, assignment]
    _enter_ends(store, new_row, pair)
    edge_table.add(store.table, pair.u, pair.v, new_row)


@inline_helper
def prefetch_pair(store: Store, pair: Pair) -> None:
    edge_table.prefetch_home(store.table, pair.u, pair.v)
    prefetch(store.buckets, bucket_for(pair.u, len(store.buckets)))
    prefetch(store.buckets, bucket_for(pair.v, len(store.buckets)))


@inline_helper
def prefetch_after(store: Store, row: int) -> None:
    """In a pass over the rows of a large store, start loading what a later row will need."""
    if len(store.rows) > _ROWS_IN_CACHE and row + LOOKAHEAD < len(store.rows):
        prefetch_pair(store, pair_of(edge_in(store, row + LOOKAHEAD)))


@kernel
def reindex(store: Store) -> None:
    """Close the gaps between the rows, and build the table and the buckets from them."""
    clear_index(store)
    kept = 0
    for row in range(store.fill["used_rows"]):
        prefetch_after(store, row)
        if edge_in(store, row)["rank"] != VACANT:
            keep(store, row, kept)
            kept += 1
    store.fill["used_rows"] = store.fill["stored"] = kept
