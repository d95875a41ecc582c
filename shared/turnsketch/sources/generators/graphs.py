"""Generates graph streams with deletions whose final triangle count is known.

`churn` is the number of deletions for each edge of the final graph. What is deleted is either a final edge, which then
comes back, or a *decoy*, which is gone by the end.
"""

from collections.abc import Callable

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, StreamType
from turnsketch.data.batch import Batch
from turnsketch.sources.generators.generated import Generated, require_at_least, require_room_for


def mesh(side: int, *, churn: float = 0.0, seed: int = 0) -> Generated:
    """A triangulated grid of `side` × `side` vertices, whose degrees end at 6 or less."""

    def edges_and_decoys() -> tuple[Column, Column]:
        grid = np.arange(side * side).reshape(side, side)
        other_diagonals = _pairs(grid[:-1, 1:], grid[1:, :-1])
        return mesh_edges(side), other_diagonals

    require_at_least("side", side, 2)
    squares = (side - 1) ** 2
    edges = 2 * side * (side - 1) + squares
    return _stream(edges_and_decoys, edges, churn, seed, 2 * squares, f"a {side:,} × {side:,} mesh")


def mesh_edges(side: int) -> Column:
    """The edges of a mesh as rows (u, v): first those across, then those down, and then the diagonals."""
    u = np.arange(side * side)
    has_right, has_below = u % side < side - 1, u < side * (side - 1)
    directions = (has_right, 1), (has_below, side), (has_right & has_below, side + 1)
    return np.concatenate([_pairs(u[has_edge], u[has_edge] + step) for has_edge, step in directions])


def disjoint_triangles(count: int, *, churn: float = 0.0, seed: int = 0) -> Generated:
    """Triangles that share no vertex: the graph on which the paper separates streaming from sketching."""

    def edges_and_decoys() -> tuple[Column, Column]:
        corners = np.arange(3 * count).reshape(count, 3)
        bridges_to_next = _pairs(corners[:-1, 0], corners[1:, 1])
        return _pairs(corners, np.roll(corners, 1, axis=1)), bridges_to_next

    require_at_least("the number of triangles", count, 1)
    return _stream(edges_and_decoys, 3 * count, churn, seed, count, "disjoint triangles")


def _pairs(first: Column, second: Column) -> Column:
    return np.column_stack([first.ravel(), second.ravel()])


def _stream(
    edges_and_decoys: Callable[[], tuple[Column, Column]],
    edges: int,
    churn: float,
    seed: int,
    triangles: int,
    shape: str,
) -> Generated:
    """A shuffled stream that ends at `edges` edges. They are built only once the stream is known to fit in memory."""
    require_at_least("churn", churn, 0)
    require_at_least("the seed", seed, 0)
    require_room_for(edges)  # This comes first, because a huge integer cannot be multiplied by a float.
    require_room_for(edges * (1 + 2 * churn))
    rng = np.random.default_rng(seed)
    pool = np.concatenate(edges_and_decoys())
    # Each visit to an edge inserts or deletes it. A final edge is visited an odd number of times, and a decoy an even.
    churned = rng.integers(0, len(pool), round(churn * edges))
    visits = rng.permutation(np.concatenate([np.arange(edges), churned, churned]))
    delta = _alternating_deltas(visits) if len(churned) else np.ones(len(visits), np.int64)
    description = f"{shape}: {edges:,} edges and {triangles:,} triangles after {len(churned):,} deletions"
    updates = Batch.edges(pool[visits, 0], pool[visits, 1], delta)
    return Generated(StreamType("graph", BINARY), updates, triangles, description)


def _alternating_deltas(visits: Column) -> Column:
    """A delta for each visit: +1 for the first to an edge, −1 for the second, and so on."""
    by_edge = np.argsort(visits, kind="stable")
    per_edge = np.bincount(visits)
    earlier_visits = np.arange(len(visits)) - np.repeat(np.cumsum(per_edge) - per_edge, per_edge)
    delta = np.empty(len(visits), np.int64)
    delta[by_edge] = 1 - 2 * (earlier_visits & 1)
    return delta
