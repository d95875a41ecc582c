"""Generates graph streams with deletions whose final triangle count is known.

`churn` is the number of deletions for each edge of the final graph.
"""

from collections.abc import Callable

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, StreamType
from turnsketch.data.batch import Batch
from turnsketch.sources.generators.generated import Generated, require_at_least, require_room_for


def mesh(side: int, *, churn: float = 0.0, seed: int = 0) -> Generated:
    """A triangulated grid of `side` × `side` vertices, whose degrees end at 6 or less."""

    def edges() -> tuple[Column, Column]:
        grid = np.arange(side * side).reshape(side, side)
        return mesh_edges(side), _pairs(grid[:-1, 1:], grid[1:, :-1])

    require_at_least("side", side, 2)
    count = (side - 1) * (3 * side - 1)
    return _stream(edges, count, churn, seed, 2 * (side - 1) ** 2, f"a {side:,} × {side:,} mesh")


def mesh_edges(side: int) -> Column:
    """Rows (u, v): the edges across, then down, then diagonal."""
    u = np.arange(side * side)
    has_right, has_below = u % side < side - 1, u < side * (side - 1)
    steps = (has_right, 1), (has_below, side), (has_right & has_below, side + 1)
    return np.concatenate([_pairs(u[fits], u[fits] + step) for fits, step in steps])


def disjoint_triangles(count: int, *, churn: float = 0.0, seed: int = 0) -> Generated:
    """Triangles that share no vertex: the graph on which the paper separates streaming from sketching."""

    def edges() -> tuple[Column, Column]:
        corners = np.arange(3 * count).reshape(count, 3)
        return _pairs(corners, np.roll(corners, 1, axis=1)), _pairs(corners[:-1, 0], corners[1:, 1])

    require_at_least("the number of triangles", count, 1)
    return _stream(edges, 3 * count, churn, seed, count, "disjoint triangles")


def _pairs(first: Column, second: Column) -> Column:
    return np.column_stack([first.ravel(), second.ravel()])


def _stream(
    build: Callable[[], tuple[Column, Column]],
    edges: int,
    churn: float,
    seed: int,
    triangles: int,
    shape: str,
) -> Generated:
    """`build` gives the final edges, and decoys that may come and go."""
    require_at_least("churn", churn, 0)
    require_at_least("the seed", seed, 0)
    require_room_for(edges)
    require_room_for(edges * (1 + 2 * churn))
    rng = np.random.default_rng(seed)
    pool = np.concatenate(build())
    # An edge toggles on each visit. A final edge gets one visit more than an even number, a decoy none more.
    extra = rng.integers(0, len(pool), round(churn * edges))
    visits = rng.permutation(np.concatenate([np.arange(edges), extra, extra]))
    delta = np.ones(len(visits), np.int64)
    if len(extra):
        by_edge = np.argsort(visits, kind="stable")
        per_edge = np.bincount(visits)
        nth_visit = np.arange(len(visits)) - np.repeat(np.cumsum(per_edge) - per_edge, per_edge)
        delta[by_edge] = 1 - 2 * (nth_visit & 1)
    description = f"{shape}: {edges:,} edges and {triangles:,} triangles after {len(extra):,} deletions"
    updates = Batch.edges(pool[visits, 0], pool[visits, 1], delta)
    return Generated(StreamType("graph", BINARY), updates, triangles, description)
