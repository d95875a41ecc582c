"""A list of edges, arranged by vertex for the kernels of `components`.

A *vertex* is known by its place among the ascending ids. Each edge has two *ends*, one at each of its vertices.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.errors import TurnsketchError
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import bucket_for, mix

Places = NDArray[np.int32]
"""Places in another array, at half the size of a `Column`."""

_MOST_ENDS = 2**31 - 1
"""Each end must have a number that fits in `Places`."""
_MOST_REMEMBERED = 1 << 17
"""How many of the latest look-ups of an id are remembered. They must stay in the cache."""


class Adjacency(NamedTuple):
    ids: Column
    """The vertices, in ascending order."""
    starts: Column
    """The ends at vertex x are those from `starts[x]` up to `starts[x + 1]`."""
    neighbours: Places
    """The vertex at the other end."""
    counts: Column
    """The edge's count at its lower end, and the negative of that at its higher."""


def sorted_ids(*columns: Column) -> tuple[Column, NDArray[np.bool_]]:
    """All the ids in ascending order, and whether each is the first of its value."""
    ids = np.concatenate(columns)
    ids.sort()
    is_first = np.ones(len(ids), np.bool_)
    np.not_equal(ids[1:], ids[:-1], out=is_first[1:])
    return ids, is_first


def different_ids(*columns: Column) -> Column:
    ids, is_first = sorted_ids(*columns)
    return ids[is_first]


def vertices_of(ids: Column, *columns: Column) -> Places:
    """The vertex of each id in the columns, one column after another. All must be among the ascending `ids`."""
    if (ends := sum(map(len, columns))) > _MOST_ENDS:
        raise TurnsketchError(f"one list cannot be searched if it has over {_MOST_ENDS // 2:,} edges")
    vertices, start = np.empty(ends, np.int32), 0
    remembered = np.zeros(min(16 * len(ids), ends, _MOST_REMEMBERED), np.int32)
    for column in columns:
        _find_vertices(ids, column, remembered, vertices[start : start + len(column)])
        start += len(column)
    return vertices


def adjacency_of(ids: Column, lows: Places, highs: Places, counts: Column) -> Adjacency:
    """Arrange edges that are given by their lower vertices, their higher vertices and their counts."""
    starts, ends = np.zeros(len(ids) + 1, np.int64), 2 * len(counts)
    graph = Adjacency(ids, starts, np.empty(ends, np.int32), np.empty(ends, np.int64))
    _sort_ends(lows, highs, counts, graph)
    return graph


@inline_helper
def edge_at(graph: Adjacency, vertex: int, end: int) -> tuple[int, int]:
    """The lower and the higher id of the edge that has this end at this vertex."""
    own, other = graph.ids[as_index(vertex)], graph.ids[as_index(graph.neighbours[as_index(end)])]
    return min(own, other), max(own, other)


@inline_helper
def vertex_near(ids: Column, wanted: int) -> int:
    """The vertex with this id if there is one, and otherwise some other.

    It is a bisection, because a hash table of a sparse graph's vertices would be larger than its edges.
    """
    first, length = 0, len(ids)
    while length > 1:
        half = length >> 1
        first += half * (ids[as_index(first + half)] <= wanted)
        length -= half
    return first


@kernel
def _find_vertices(ids: Column, wanted: Column, remembered: Places, vertices: Places) -> None:
    for i in range(len(wanted)):
        slot = as_index(bucket_for(mix(wanted[i]), len(remembered)))
        if ids[as_index(remembered[slot])] != wanted[i]:
            remembered[slot] = vertex_near(ids, wanted[i])
        vertices[i] = remembered[slot]


@kernel
def _sort_ends(lows: Places, highs: Places, counts: Column, graph: Adjacency) -> None:
    """A counting sort. Each of `starts` is first where a vertex's ends stop, and moves back as they are filled in."""
    starts = graph.starts
    for i in range(len(counts)):
        starts[as_index(lows[i])] += 1
        starts[as_index(highs[i])] += 1
    for vertex in range(1, len(starts)):
        starts[vertex] += starts[vertex - 1]
    for i in range(len(counts)):
        for vertex, neighbour, count in (lows[i], highs[i], counts[i]), (highs[i], lows[i], -counts[i]):
            starts[as_index(vertex)] -= 1
            end = as_index(starts[as_index(vertex)])
            graph.neighbours[end], graph.counts[end] = neighbour, count
