"""A list of edges, arranged by vertex for the kernels of `components`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.linear.recovery import Items
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.table import find_id, id_tag, new_table, place_at, point_slot


class Adjacency(NamedTuple):
    """Each edge has two *ends*, one at each of its vertices. A vertex is known by its place in `ids`."""

    ids: Column
    """The vertices, in ascending order."""
    table: Column
    """Finds the place of an id."""
    starts: Column
    """The ends at vertex x are those from `starts[x]` up to `starts[x + 1]`."""
    neighbours: NDArray[np.int32]
    """The vertex at the other end."""
    counts: Column
    """The edge's count at its lower end, and the negative of that at its higher."""


def adjacency_of(edges: Items, other_vertices: Column) -> Adjacency:
    """Arrange edges that are given as (lower id, higher id, count). Its vertices include the `other_vertices`."""
    ids, _ = tallied(np.concatenate([edges.first, edges.second, other_vertices]))
    ends = 2 * len(edges.counts)
    starts, neighbours = np.zeros(len(ids) + 1, np.int64), np.empty(ends, np.int32)
    graph = Adjacency(ids, new_table(len(ids)), starts, neighbours, np.empty(ends, np.int64))
    lows, highs = np.empty((2, len(edges.counts)), np.int32)
    _number_vertices(graph, edges, lows, highs)
    _sort_ends(lows, highs, edges.counts, graph)
    return graph


def tallied(ids: Column) -> tuple[Column, Column]:
    """The different ids in ascending order, and how often each occurs. To save memory, it sorts `ids` in place."""
    ids.sort()
    is_first = np.ones(len(ids), np.bool_)
    is_first[1:] = ids[1:] != ids[:-1]
    return ids[is_first], np.diff(np.flatnonzero(is_first), append=len(ids))


@inline_helper
def edge_at(graph: Adjacency, vertex: int, end: int) -> tuple[int, int]:
    """The lower and the higher id of the edge that has this end at this vertex."""
    own, other = graph.ids[as_index(vertex)], graph.ids[as_index(graph.neighbours[as_index(end)])]
    return min(own, other), max(own, other)


@inline_helper
def vertex_of(graph: Adjacency, vertex_id: int) -> int:
    """The vertex with this id, or ABSENT."""
    return place_at(graph.table, find_id(graph.table, graph.ids, vertex_id))


@kernel
def _number_vertices(
    graph: Adjacency, edges: Items, lows: NDArray[np.int32], highs: NDArray[np.int32]
) -> None:
    """Fill the table, and then `lows` and `highs` with the two vertices of each edge."""
    for vertex, vertex_id in enumerate(graph.ids):
        point_slot(graph.table, find_id(graph.table, graph.ids, vertex_id), id_tag(vertex_id), vertex)
    for i in range(len(lows)):
        lows[i], highs[i] = vertex_of(graph, edges.first[i]), vertex_of(graph, edges.second[i])


@kernel
def _sort_ends(lows: NDArray[np.int32], highs: NDArray[np.int32], counts: Column, graph: Adjacency) -> None:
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
