"""The stored edges, oldest first, and the search for the wedges that a pair of vertices closes.

Vertices have no table of their own. Each falls into a *bucket*, shared with any that collide, which lists their
edges and has two small Bloom filters of their neighbours. Most updates end at those filters.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import top_bits
from turnsketch.kernels.table import ABSENT, find_tagged_pair, new_table, place_at, point_slot, vacate

EDGE = np.dtype(
    [
        ("u", "i8"),
        ("v", "i8"),
        ("rank", "f4"),
        # The lowest rates since the edge came: the chances that it is still here in each role.
        ("seed_rate", "f4"),
        ("arm_rate", "f4"),
        ("witness_rate", "f4"),
        ("boost", "f4"),
        ("signs", "i2"),
        ("closes", "i2"),  # 0 if it surely closes no wedge.
        # The rows for whose sake it was last found to be needed, or ABSENT. They only save a search.
        ("seed_row", "i4"),
        ("arm_row", "i4"),
    ]
)
VACANT = 2.0
"""The rank of a row whose edge is gone. It stays in its lists until the next reindexing."""

_WORDS = EDGE.itemsize // 8
_END = np.dtype([("next", "u4"), ("own_bits", "u2"), ("other_bits", "u2")])
_BUCKET = np.dtype(
    [
        ("near", "i8"),
        ("also_near", "i8"),
        (
            "marks",
            "u4",
        ),  # A bit for each vertex that is stored at all, and 16 places higher for each with a seed.
        ("load", "i4"),  # The degrees of its vertices in the whole graph.
        ("head", "u4"),
        ("seeds", "i4"),
    ]
)
_BUCKETS_PER_ROW = 1.5


class Store(NamedTuple):
    rows: NDArray[Any]
    words: Column
    """The same memory, for the table."""
    ends: NDArray[Any]
    """The ends of row r are at 2r + 2 and 2r + 3, so that 0 can close a list. Only arms are listed, newest first."""
    table: Column
    buckets: NDArray[Any]


class Pair(NamedTuple):
    """Two vertices with their hashes."""

    u: int
    v: int
    u_hash: int
    v_hash: int


def new_store(capacity: int) -> Store:
    rows = np.zeros(capacity, EDGE)
    buckets = np.zeros(int(_BUCKETS_PER_ROW * capacity), _BUCKET)
    return Store(rows, rows.view(np.int64), np.zeros(2 * capacity + 2, _END), new_table(capacity), buckets)


@inline_helper
def pair_in(edge: Any, key: int) -> Pair:
    return Pair(edge["u"], edge["v"], mix(edge["u"] ^ key), mix(edge["v"] ^ key))


@inline_helper
def bucket_of(store: Store, vertex_hash: int) -> Any:
    return store.buckets[as_index(top_bits(vertex_hash, 31) * len(store.buckets) >> 31)]


@inline_helper
def mark_of(vertex_hash: int) -> int:
    return vertex_hash >> 12 & 15


@inline_helper
def may_be_near(bucket: Any, vertex_hash: int) -> int:
    near: int = bucket["near"] >> (vertex_hash & 63) & bucket["also_near"] >> (vertex_hash >> 6 & 63) & 1
    return near


@inline_helper
def may_share(first: Any, second: Any) -> int:
    """0 if two buckets surely have no neighbour in common."""
    return int(first["near"] & second["near"] != 0) & int(first["also_near"] & second["also_near"] != 0)


@inline_helper
def lesser_load(store: Store, pair: Pair) -> int:
    """At least the lower of the two degrees in the whole graph, and so a bound on the edge's triangles."""
    load: int = min(bucket_of(store, pair.u_hash)["load"], bucket_of(store, pair.v_hash)["load"])
    return load


@inline_helper
def add_load(store: Store, pair: Pair) -> None:
    bucket_of(store, pair.u_hash)["load"] += 1
    bucket_of(store, pair.v_hash)["load"] += 1


@inline_helper
def seeds_at(store: Store, vertex_hash: int) -> int:
    """It may count those of other vertices too, but seldom where there are none."""
    bucket = bucket_of(store, vertex_hash)
    seeds: int = bucket["seeds"] * (as_signed(bucket["marks"]) >> 16 + mark_of(vertex_hash) & 1)
    return seeds


@inline_helper
def is_seed(edge: Any) -> bool:
    seed: bool = edge["rank"] < edge["seed_rate"]
    return seed


@inline_helper
def is_arm(edge: Any) -> bool:
    """Seeds serve as arms too."""
    arm: bool = edge["rank"] < edge["arm_rate"]
    return arm


@inline_helper
def find(store: Store, pair: Pair) -> int:
    """The edge's row, or ABSENT."""
    place = place_at(store.table, _slot(store, pair))
    return ABSENT if place == ABSENT else (as_signed(as_index(place) // as_index(_WORDS)))


@inline_helper
def enter(store: Store, row: int, pair: Pair) -> None:
    """Make the edge in `row` known, as the newest."""
    point_slot(store.table, _slot(store, pair), _tag(pair), _WORDS * row)
    _enter_end(store, 2 * row + 2, pair.u_hash, pair.v_hash)
    _enter_end(store, 2 * row + 3, pair.v_hash, pair.u_hash)


@inline_helper
def remove(store: Store, row: int, pair: Pair) -> None:
    vacate(store.table, _slot(store, pair))
    edge = store.rows[as_index(row)]
    retire(store, pair, int(is_seed(edge)))
    edge["u"], edge["v"], edge["rank"] = 0, 0, VACANT


@inline_helper
def retire(store: Store, pair: Pair, seeds: int) -> None:
    """Take note of an edge that is no longer a seed, so that which list is walked depends on the seeds alone."""
    bucket_of(store, pair.u_hash)["seeds"] -= seeds
    bucket_of(store, pair.v_hash)["seeds"] -= seeds


@inline_helper
def forget_all(store: Store, loads_too: bool) -> None:
    """Empty the indexes, and leave the rows. While the rows are the whole graph, the loads can be had from them."""
    for slot in range(len(store.table)):
        store.table[slot] = 0
    for place in range(len(store.buckets)):
        bucket = store.buckets[place]
        bucket["near"] = bucket["also_near"] = 0
        bucket["marks"] = bucket["head"] = bucket["seeds"] = 0
        bucket["load"] *= not loads_too


@inline_helper
def seed_beside(store: Store, pair: Pair, before: int) -> int:
    """The row of a seed at either vertex that is older than the row `before`, or ABSENT."""
    row = _seed_at(store, pair.u, pair.u_hash, before)
    return row if row != ABSENT else _seed_at(store, pair.v, pair.v_hash, before)


@inline_helper
def start_walk(store: Store, pair: Pair) -> tuple[Pair, int]:
    """The pair with the vertex first that has fewer seeds, and the first end in that list."""
    swap = bucket_of(store, pair.u_hash)["seeds"] > bucket_of(store, pair.v_hash)["seeds"]
    walk = Pair(pair.v, pair.u, pair.v_hash, pair.u_hash) if swap else pair
    return walk, (as_signed(bucket_of(store, walk.u_hash)["head"]))


@inline_helper
def next_wedge(store: Store, key: int, walk: Pair, end: int) -> tuple[int, int, int, int]:
    """The end to go on from, and the next wedge's seed, arm and middle vertex. The seed is ABSENT at the last."""
    far = bucket_of(store, walk.v_hash)
    while end:
        here, link = end, store.ends[as_index(end)]
        end = as_signed(link["next"])
        if int(link["own_bits"] == walk.u_hash & 0xFFFF) & may_be_near(far, as_signed(link["other_bits"])):
            row = (here >> 1) - 1
            middle = store.words[as_index(_WORDS * row + (~here & 1))]
            other = find(store, Pair(middle, walk.v, mix(middle ^ key), walk.v_hash))
            seed, arm = min(other, row), max(other, row)
            if other != ABSENT and is_seed(store.rows[as_index(seed)]) & is_arm(store.rows[as_index(arm)]) & (
                store.words[as_index(_WORDS * row + (here & 1))] == walk.u
            ):
                return end, seed, arm, middle
    return 0, ABSENT, ABSENT, 0


@inline_helper
def _seed_at(store: Store, vertex: int, vertex_hash: int, before: int) -> int:
    bucket = bucket_of(store, vertex_hash)
    end = as_signed(bucket["head"]) * (seeds_at(store, vertex_hash) > 0)
    while end:
        row = (end >> 1) - 1
        if (
            (row < before)
            & (store.words[as_index(_WORDS * row + (end & 1))] == vertex)
            & is_seed(store.rows[as_index(row)])
        ):
            return int(row)
        end = as_signed(store.ends[as_index(end)]["next"])
    return ABSENT


@inline_helper
def _enter_end(store: Store, end: int, own_hash: int, other_hash: int) -> None:
    bucket, edge, link = (
        bucket_of(store, own_hash),
        store.rows[as_index((end >> 1) - 1)],
        store.ends[as_index(end)],
    )
    bucket["near"] |= 1 << (other_hash & 63)
    bucket["also_near"] |= 1 << (other_hash >> 6 & 63)
    bucket["marks"] |= (1 + (int(is_seed(edge)) << 16)) << mark_of(own_hash)
    if is_arm(edge):
        link["next"], link["own_bits"], link["other_bits"] = bucket["head"], own_hash, other_hash
        bucket["head"] = end
        bucket["seeds"] += is_seed(edge)


@inline_helper
def _tag(pair: Pair) -> int:
    return top_bits(pair.u_hash + pair.v_hash << 16, 31)


@inline_helper
def _slot(store: Store, pair: Pair) -> int:
    return find_tagged_pair(store.table, store.words, _tag(pair), min(pair.u, pair.v), max(pair.u, pair.v))
