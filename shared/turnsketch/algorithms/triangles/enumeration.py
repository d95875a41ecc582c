"""Finds every triangle of a graph that is held in memory, in time O(m^1.5) for m edges.

Each edge is directed away from its end of lower degree, which leaves no vertex with more than √(2m) edges out. A
triangle then has one corner with two edges out, and is found once, from that corner.
"""

from typing import NamedTuple

import numpy as np

from turnsketch.base.column import Column
from turnsketch.kernels import kernel
from turnsketch.kernels.table import ABSENT, find_id, id_tag, new_table, place_at, point_slot, prefetch_slot

_LOOKAHEAD = 16
"""How many ids ahead a slot is prefetched."""
_MARKS_PER_NEIGHBOUR = 16


class _Adjacency(NamedTuple):
    """The edges out of vertex x are at the places from `starts[x]` up to `starts[x + 1]`."""

    starts: Column
    targets: Column
    """The vertex that the edge at each place leads to."""
    rows: Column
    """The row that the edge at each place has in the caller's array."""


def renumbered(edges: Column) -> Column:
    """The same rows (u, v), with the ids replaced by numbers from 0."""
    ends = edges.flatten()
    _renumber(ends, new_table(len(ends)), np.zeros(len(ends), np.int64))
    return ends.reshape(-1, 2)


def triangles_by_first_edge(edges: Column, not_before: Column | None = None) -> Column:
    """For each row (u, v) of a renumbered simple graph, the triangles in which it is the earliest row.

    An edge takes no part in a triangle whose earliest row is below its entry in `not_before`.
    """
    return _triangles(edges, np.zeros(len(edges), np.int64) if not_before is None else not_before)


def triangles_by_edge(edges: Column) -> Column:
    """For each row (u, v) of a renumbered simple graph, all the triangles that it is in."""
    return _triangles(edges, not_before=np.zeros(0, np.int64))


def triangles_by_vertex(edges: Column) -> tuple[Column, Column]:
    """The ids in the rows (u, v) of a simple graph, and the triangles that each is in."""
    numbers = renumbered(edges)
    ids, twice = np.zeros((2, numbers.max(initial=-1) + 1), np.int64)
    ids[numbers] = edges
    # Each triangle at a vertex has two of its edges there.
    np.add.at(twice, numbers.ravel(), np.repeat(triangles_by_edge(numbers), 2))
    return ids, twice // 2


def triangles_at(edges: Column, vertex: int) -> Column:
    """For each triangle at one vertex of a simple graph, the numbers of its three rows (u, v), in rising order."""
    u, v = edges.T
    spokes = np.flatnonzero((u == vertex) | (v == vertex))
    neighbours = u[spokes] ^ v[spokes] ^ vertex
    # A filter on the low bits of the ids stops most rows, since looking them all up would be slow.
    mask = (_MARKS_PER_NEIGHBOUR << len(spokes).bit_length()) - 1
    marks = np.zeros(mask + 1, bool)
    marks[neighbours & mask] = True
    rims = np.flatnonzero(marks[u & mask] & marks[v & mask])
    rims = rims[np.isin(edges[rims], neighbours).all(axis=1)]
    order = np.argsort(neighbours)
    their_spokes = spokes[order[np.searchsorted(neighbours[order], edges[rims])]]
    return np.sort(np.column_stack([rims, their_spokes]))


def _triangles(edges: Column, not_before: Column) -> Column:
    """An empty `not_before` asks for a triangle to count at all three of its edges, and not only at the first."""
    ends = edges.flatten()
    degrees = np.bincount(ends)
    triangles = np.zeros(len(edges), np.int64)
    adjacency = _Adjacency(np.zeros(len(degrees) + 2, np.int64), *np.zeros((2, len(edges)), np.int64))
    _direct_edges(ends, degrees, adjacency)
    _count(adjacency, not_before, np.full(len(degrees), ABSENT, np.int64), triangles)
    return triangles


@kernel
def _renumber(ends: Column, table: Column, ids: Column) -> None:
    """Replace each id in `ends` by its number, in the order of first appearance."""
    vertices = 0
    for i in range(len(ends)):
        prefetch_slot(table, id_tag(ends[min(i + _LOOKAHEAD, len(ends) - 1)]))
        slot = find_id(table, ids, ends[i])
        if place_at(table, slot) == ABSENT:
            ids[vertices] = ends[i]
            point_slot(table, slot, id_tag(ends[i]), vertices)
            vertices += 1
        ends[i] = place_at(table, slot)


@kernel
def _direct_edges(ends: Column, degrees: Column, adjacency: _Adjacency) -> None:
    """Put each edge's end of lower degree first, and fill `adjacency` by a counting sort on that end."""
    starts, targets, rows = adjacency
    # The edges out of x are counted at x + 2. The running sums then put x's start at x + 1, and filling in its edges
    # moves that on to the start of the next vertex, which is what belongs there.
    for i in range(0, len(ends), 2):
        if (degrees[ends[i]], ends[i]) > (degrees[ends[i + 1]], ends[i + 1]):
            ends[i], ends[i + 1] = ends[i + 1], ends[i]
        starts[ends[i] + 2] += 1
    for vertex in range(1, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for i in range(0, len(ends), 2):
        place = starts[ends[i] + 1]
        targets[place], rows[place] = ends[i + 1], i // 2
        starts[ends[i] + 1] += 1


@kernel
def _count(adjacency: _Adjacency, not_before: Column, place_of: Column, triangles: Column) -> None:
    """Follow two edges out from each vertex, and see whether a third leads straight to where they end."""
    starts, targets, rows = adjacency
    for vertex in range(len(place_of)):
        start, stop = starts[vertex], starts[vertex + 1]
        # `place_of` needs no clearing, since what earlier vertices left in it is below `start`.
        for i in range(start, stop):
            place_of[targets[i]] = i
        for i in range(start, stop):
            for j in range(starts[targets[i]], starts[targets[i] + 1]):
                if place_of[targets[j]] >= start:
                    a, b, c = rows[i], rows[j], rows[place_of[targets[j]]]
                    first = min(a, b, c)
                    if len(not_before):
                        triangles[first] += first >= max(not_before[a], not_before[b], not_before[c])
                    else:
                        triangles[a] += 1
                        triangles[b] += 1
                        triangles[c] += 1
