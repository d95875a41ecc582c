"""Counts the stored edges at some vertices, in one pass over the rows.

The buckets' lists would not do: they lack the witnesses, and following one waits for memory at every step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import store
from turnsketch.algorithms.triangles.wedges.store import VACANT, Store
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper, kernel, prefetch
from turnsketch.kernels.hashing import bucket_for
from turnsketch.kernels.integers import low_bits
from turnsketch.kernels.table import ABSENT

_CELLS_PER_VERTEX = 2
_MARK_BITS = 4
_BLOCK_ROWS = 256
_COUNTERS_PER_ROW = 4


class Degrees(NamedTuple):
    """For each vertex that was asked about: its edges in the live rows, and the last place at which it was given."""

    degrees: NDArray[np.int32]
    last_places: NDArray[np.int32]


class _Wanted(NamedTuple):
    """A table of vertices, chained in *cells*. They are hashes already, so they choose their own cell."""

    vertices: Column
    marks: NDArray[np.uint16]
    """A filter for each cell. It is small enough for the cache, and stops most other vertices."""
    firsts: NDArray[np.int32]
    nexts: NDArray[np.int32]


def rows_in_use(held: Store) -> NDArray[np.bool_]:
    in_use: NDArray[np.bool_] = held.rows["rank"][: held.fill["used_rows"]] != VACANT
    return in_use


def without_leaves(held: Store, is_live: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The live rows, less most of those that are a vertex's only edge, and so in no triangle."""
    kept = np.empty_like(is_live)
    _drop_leaves(held, is_live, np.zeros(_COUNTERS_PER_ROW * len(held.rows), np.uint8), kept)
    return kept


@kernel
def _drop_leaves(
    held: Store, is_live: NDArray[np.bool_], counters: NDArray[np.uint8], kept: NDArray[np.bool_]
) -> None:
    """Vertices share the counters by hash, which stop at 2."""
    for row in range(len(is_live)):
        for vertex in store.pair_of(store.edge_in(held, row)):
            place = as_index(bucket_for(vertex, len(counters)))
            counters[place] += is_live[row] & (counters[place] < 2)
    for row in range(len(is_live)):
        u, v = store.pair_of(store.edge_in(held, row))
        at_u, at_v = as_index(bucket_for(u, len(counters))), as_index(bucket_for(v, len(counters)))
        kept[row] = is_live[row] & (counters[at_u] == 2) & (counters[at_v] == 2)


def degrees_of(held: Store, is_live: NDArray[np.bool_], vertices: Column) -> Degrees:
    count, cells = len(vertices), _CELLS_PER_VERTEX * len(vertices) + 1
    wanted = _Wanted(
        vertices, np.zeros(cells, np.uint16), np.full(cells, ABSENT, np.int32), np.empty(count, np.int32)
    )
    found = Degrees(np.zeros(count, np.int32), np.empty(count, np.int32))
    _count_ends(held, is_live, wanted, np.empty(2 * _BLOCK_ROWS, np.int64), found)
    return found


@kernel
def _count_ends(
    held: Store, is_live: NDArray[np.bool_], wanted: _Wanted, passed: Column, found: Degrees
) -> None:
    for place in range(len(wanted.vertices)):
        cell = _cell_of(wanted, wanted.vertices[place])
        wanted.marks[cell] |= _mark_of(wanted.vertices[place])
        wanted.nexts[place], wanted.firsts[cell] = wanted.firsts[cell], place
    for first_row in range(0, len(is_live), _BLOCK_ROWS):
        count = 0  # Whether an end passes is a coin toss, so it is listed without a branch.
        for row in range(as_index(first_row), as_index(min(first_row + _BLOCK_ROWS, len(is_live)))):
            u, v = store.pair_of(store.edge_in(held, row))
            passed[as_index(count)] = u
            count += _is_marked(wanted, u) & is_live[row]
            passed[as_index(count)] = v
            count += _is_marked(wanted, v) & is_live[row]
        for entry in range(count):
            prefetch(wanted.vertices, wanted.firsts[_cell_of(wanted, passed[entry])])
        for entry in range(count):
            place = _last_place(wanted, passed[entry])
            if place != ABSENT:
                found.degrees[as_index(place)] += 1
    for place in range(len(wanted.vertices)):
        last = found.last_places[place] = _last_place(wanted, wanted.vertices[place])
        found.degrees[place] = found.degrees[as_index(last)]


@inline_helper
def _last_place(wanted: _Wanted, vertex: int) -> int:
    place = as_signed(wanted.firsts[_cell_of(wanted, vertex)])
    while place != ABSENT and wanted.vertices[as_index(place)] != vertex:
        place = as_signed(wanted.nexts[as_index(place)])
    return place


@inline_helper
def _is_marked(wanted: _Wanted, vertex: int) -> bool:
    return (_mark_of(vertex) & ~as_signed(wanted.marks[_cell_of(wanted, vertex)])) == 0


@inline_helper
def _cell_of(wanted: _Wanted, vertex: int) -> int:
    return as_index(bucket_for(vertex, len(wanted.marks)))


@inline_helper
def _mark_of(vertex: int) -> int:
    return (1 << low_bits(vertex, _MARK_BITS)) | (1 << low_bits(vertex >> _MARK_BITS, _MARK_BITS))
