"""Stored edges that can be found by their endpoints, and walked at each vertex from oldest to newest.

An edge takes one row and has two *ends*, numbered `2 * row` and `2 * row + 1`. Either end may be linked
into its vertex's list, which is circular. A vertex with an empty list takes no memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.batch import Column
from turnsketch.kernels import inline
from turnsketch.kernels.arrays import extended
from turnsketch.kernels.table import (
    ABSENT,
    find_id,
    find_pair,
    id_tag,
    new_table,
    pair_tag,
    point,
    row_at,
    vacate,
)

OLDER, NEWER = 0, 1


class EdgeLists(NamedTuple):
    vertices: Column
    """The vertex at each end."""
    links: NDArray[np.int32]
    """The OLDER and NEWER neighbours of each end, or ABSENT if it is in no list."""
    by_edge: Column
    by_vertex: Column
    """Finds the newest end at a vertex."""
    spare: NDArray[np.int32]
    """A stack whose entries from `used[0]` on are the free rows."""
    used: Column


def no_edges() -> EdgeLists:
    ids, rows = np.zeros(0, np.int64), np.zeros(0, np.int32)
    return EdgeLists(ids, rows.reshape(0, 2), new_table(0), new_table(0), rows, np.zeros(1, np.int64))


def grown(lists: EdgeLists, capacity: int) -> EdgeLists:
    """The same edges in the same rows, with room for `capacity`."""
    return EdgeLists(
        extended(lists.vertices, 2 * capacity),
        extended(lists.links, 2 * capacity, ABSENT),
        new_table(capacity, lists.by_edge),
        new_table(2 * capacity, lists.by_vertex),
        np.concatenate([lists.spare, np.arange(len(lists.spare), capacity, dtype=np.int32)]),
        lists.used,
    )


@inline
def room(lists: EdgeLists) -> int:
    free: int = len(lists.spare) - lists.used[0]
    return free


@inline
def find_edge(lists: EdgeLists, first: int, second: int) -> int:
    """The row last added for this ordered pair, or ABSENT."""
    return row_at(lists.by_edge, find_pair(lists.by_edge, lists.vertices, first, second))


@inline
def newest_end(lists: EdgeLists, vertex: int) -> int:
    return row_at(lists.by_vertex, find_id(lists.by_vertex, lists.vertices, vertex))


@inline
def add(lists: EdgeLists, first: int, second: int) -> int:
    """Give a pair a new row, in no list yet. There must be room."""
    row: int = lists.spare[lists.used[0]]
    lists.used[0] += 1
    lists.vertices[2 * row], lists.vertices[2 * row + 1] = first, second
    redirect(lists, row, row)
    return row


@inline
def redirect(lists: EdgeLists, row: int, target: int) -> None:
    """Make `find_edge` give `target`, which may be ABSENT, for the pair in `row`."""
    first, second = lists.vertices[2 * row], lists.vertices[2 * row + 1]
    slot = find_pair(lists.by_edge, lists.vertices, first, second)
    if target == ABSENT:
        vacate(lists.by_edge, slot)
    else:
        point(lists.by_edge, slot, pair_tag(first, second), target)


@inline
def release(lists: EdgeLists, row: int) -> None:
    """Free a row that is in no list and that `find_edge` no longer gives."""
    lists.used[0] -= 1
    lists.spare[lists.used[0]] = row


@inline
def link(lists: EdgeLists, end: int, start_list: bool) -> None:
    """Make `end` the newest at its vertex, unless the vertex has no list and `start_list` is false."""
    vertex, links = lists.vertices[end], lists.links
    slot = find_id(lists.by_vertex, lists.vertices, vertex)
    newest = row_at(lists.by_vertex, slot)
    if newest != ABSENT:
        oldest = links[newest, NEWER]
        links[end, OLDER], links[end, NEWER] = newest, oldest
        links[newest, NEWER] = links[oldest, OLDER] = end
    elif start_list:
        links[end, OLDER] = links[end, NEWER] = end
    else:
        return
    point(lists.by_vertex, slot, id_tag(vertex), end)


@inline
def is_linked(lists: EdgeLists, end: int) -> bool:
    linked: bool = lists.links[end, NEWER] != ABSENT
    return linked


@inline
def unlink(lists: EdgeLists, end: int) -> int:
    """Take a linked end out of its list. Returns the end that followed it, or ABSENT if it was alone."""
    vertex, links = lists.vertices[end], lists.links
    older: int = links[end, OLDER]
    newer: int = links[end, NEWER]
    links[end, NEWER] = ABSENT
    slot = find_id(lists.by_vertex, lists.vertices, vertex)
    if newer == end:
        vacate(lists.by_vertex, slot)
        return ABSENT
    links[older, NEWER], links[newer, OLDER] = newer, older
    if row_at(lists.by_vertex, slot) == end:
        point(lists.by_vertex, slot, id_tag(vertex), older)
    return newer
