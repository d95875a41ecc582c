"""Finds every triangle of a graph held in memory, in time O(m^1.5)."""

from typing import NamedTuple

import numpy as np

from turnsketch.base.column import Column
from turnsketch.kernels import kernel
from turnsketch.kernels.table import ABSENT, find_id, id_tag, new_table, place_at, point, prefetch_slot

_LOOKAHEAD = 16


class _Adjacency(NamedTuple):
    """Each edge is listed at its end of lower degree, which keeps every list shorter than √(2m)."""

    starts: Column
    targets: Column
    edges: Column


def renumbered(edges: Column) -> Column:
    """Rows (u, v) with the ids replaced by numbers from 0."""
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
    return _triangles(edges, np.zeros(0, np.int64))


def _triangles(edges: Column, limits: Column) -> Column:
    ends = edges.flatten()
    degrees = np.bincount(ends)
    triangles = np.zeros(len(edges), np.int64)
    adjacency = _Adjacency(np.zeros(len(degrees) + 2, np.int64), *np.zeros((2, len(edges)), np.int64))
    _orient(ends, degrees, adjacency)
    _count(adjacency, limits, np.full(len(degrees), ABSENT, np.int64), triangles)
    return triangles


@kernel
def _renumber(ends: Column, table: Column, ids: Column) -> None:
    vertices = 0
    for i in range(len(ends)):
        prefetch_slot(table, id_tag(ends[min(i + _LOOKAHEAD, len(ends) - 1)]))
        slot = find_id(table, ids, ends[i])
        if place_at(table, slot) == ABSENT:
            ids[vertices] = ends[i]
            point(table, slot, id_tag(ends[i]), vertices)
            vertices += 1
        ends[i] = place_at(table, slot)


@kernel
def _orient(ends: Column, degrees: Column, adjacency: _Adjacency) -> None:
    starts, targets, edges = adjacency
    for i in range(0, len(ends), 2):
        if (degrees[ends[i]], ends[i]) > (degrees[ends[i + 1]], ends[i + 1]):
            ends[i], ends[i + 1] = ends[i + 1], ends[i]
        starts[ends[i] + 2] += 1
    for vertex in range(1, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for i in range(0, len(ends), 2):
        place = starts[ends[i] + 1]
        targets[place], edges[place] = ends[i + 1], i >> 1
        starts[ends[i] + 1] += 1


@kernel
def _count(adjacency: _Adjacency, not_before: Column, place_of: Column, triangles: Column) -> None:
    starts, targets, edges = adjacency
    for vertex in range(len(place_of)):
        start, stop = starts[vertex], starts[vertex + 1]
        for i in range(start, stop):
            place_of[targets[i]] = i
        for i in range(start, stop):
            for j in range(starts[targets[i]], starts[targets[i] + 1]):
                if place_of[targets[j]] >= start:
                    a, b, c = edges[i], edges[j], edges[place_of[targets[j]]]
                    first = min(a, b, c)
                    if len(not_before):
                        triangles[first] += first >= max(not_before[a], not_before[b], not_before[c])
                    else:  # Without limits, a triangle counts for each of its edges.
                        triangles[a], triangles[b], triangles[c] = (
                            triangles[a] + 1,
                            triangles[b] + 1,
                            triangles[c] + 1,
                        )
