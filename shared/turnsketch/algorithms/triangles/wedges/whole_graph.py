"""A sample that still holds every edge: its updates, its growth, its exact counts, and the start of sampling."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import store, tally
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN, hash_vertex, rank_of
from turnsketch.algorithms.triangles.wedges.sample import Sample, Stream, capacities
from turnsketch.algorithms.triangles.wedges.screening import Updates
from turnsketch.algorithms.triangles.wedges.store import LOOKAHEAD, VACANT, Pair, Store, edge_in, pair_of
from turnsketch.algorithms.triangles.wedges.thinning import make_room, thin
from turnsketch.base.column import Column
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.table import ABSENT

_GROW_ABOVE = 0.75
"""A store that is out of rows grows if more than this share of them hold edges, and otherwise closes its gaps."""


class Counts(NamedTuple):
    """The triangles of a graph, and those at each vertex that is in any."""

    triangles: int
    vertices: Column
    at_vertices: NDArray[np.float64]


@kernel
def update(held: Store, stream: Stream, updates: Updates, start: int) -> int:
    """Gives where it stopped: at the end, or before a new edge for which there is no room."""
    for j in range(start, len(updates.delta)):
        if j + LOOKAHEAD < len(updates.delta):
            store.prefetch_pair(held, _pair_at(stream, updates, j + LOOKAHEAD))
        pair, delta = _pair_at(stream, updates, j), updates.delta[j]
        if pair.u != pair.v and delta:
            row = store.find(held, pair)
            if delta > 0 and row == ABSENT:
                if held.fill["stored"] == held.fill["budget"] or held.fill["used_rows"] == len(held.rows):
                    return j
                edge = store.draft(held, pair, rank_of(pair.u, pair.v))
                edge["anchor_rate"] = edge["arm_rate"] = edge["witness_rate"] = CERTAIN
                store.append(held)
            elif delta < 0 and row != ABSENT:
                store.remove(held, row)
                stream["deletions"] += 1
            else:
                stream["faults"] += 1
        stream["position"] += 1
    return len(updates.delta)


@inline_helper
def _pair_at(stream: Stream, updates: Updates, j: int) -> Pair:
    return Pair(hash_vertex(stream["key"], updates.u[j]), hash_vertex(stream["key"], updates.v[j]))


def with_room(sample: Sample) -> Sample:
    """The same sample with room for another edge. If the budget has none, sampling starts."""
    held, fill = sample.store, sample.store.fill
    larger = [rows for rows in capacities(fill["budget"]) if rows > len(held.rows)]
    if fill["stored"] == fill["budget"]:
        _start_sampling(sample)
    elif larger and fill["stored"] > _GROW_ABOVE * len(held.rows):
        return _grown(sample, larger[0])
    else:
        store.reindex(held)
    return sample


def _grown(sample: Sample, rows: int) -> Sample:
    grown = store.new_store(rows, sample.store.fill["budget"])._replace(fill=sample.store.fill)
    np.asarray(grown.rows)[: len(sample.store.rows)] = sample.store.rows
    store.reindex(grown)
    return sample._replace(store=grown, estimates=sample.estimates._replace(tally=tally.new_tally(rows)))


def _start_sampling(sample: Sample) -> None:
    """The estimates start from the exact counts."""
    stream, estimates, counts = sample.stream, sample.estimates, count(sample.store)
    estimates.running["value"] = counts.triangles
    # The order of the counts follows the vacant rows, which a snapshot does not keep.
    order = np.argsort(counts.vertices)
    tally.keep_highest(estimates.tally, counts.vertices[order], counts.at_vertices[order])
    estimates.blending["deletions"] = stream["deletions"]
    stream["edges"], stream["is_whole"] = sample.store.fill["stored"], False
    _add_loads(sample.store)
    thin(sample)  # The rates are still 1, so this only surveys the graph.
    make_room(sample)


@kernel
def _add_loads(held: Store) -> None:
    for end in range(2 * held.fill["used_rows"]):
        if edge_in(held, store.row_of(end))["rank"] != VACANT:
            store.bucket_of(held, store.vertex_at(held, end))["load"] += 1


def count(held: Store) -> Counts:
    at_ends = np.zeros(2 * held.fill["used_rows"], np.int32)
    triangles = _count_at_ends(held, at_ends)
    _gather_by_vertex(held, at_ends)
    counted = at_ends.reshape(-1, 2) > 0
    vertices = held.rows["vertices"][: len(counted)][counted]
    return Counts(triangles, vertices, at_ends[counted.ravel()].astype(float))


@kernel
def _count_at_ends(held: Store, at_ends: NDArray[np.int32]) -> int:
    """Find each triangle from its newest edge, and count it at one end of each of its vertices."""
    triangles = 0
    for row in range(held.fill["used_rows"]):
        store.prefetch_after(held, row)
        pair = pair_of(edge_in(held, row))
        walk = store.whole_walk(held, pair)
        if edge_in(held, row)["rank"] == VACANT:
            continue
        # The edge's own end is followed in its list by just the older ones.
        end = store.older_end(held, 2 * row + (walk.near == pair.v)) if walk.start != ABSENT else ABSENT
        while end != ABSENT:
            wedge, end = store.next_wedge(held, walk, end)
            if wedge.anchor_row != ABSENT and wedge.arm_row < row:
                triangles += 1
                at_ends[wedge.middle_end] += 1
                at_ends[2 * row] += 1
                at_ends[2 * row + 1] += 1
    return triangles


@kernel
def _gather_by_vertex(held: Store, at_ends: NDArray[np.int32]) -> None:
    """Pass each count down its list, until it is at the oldest end of its vertex."""
    for end in range(len(at_ends) - 1, -1, -1):
        older = store.older_end(held, end) if at_ends[end] else ABSENT
        while older != ABSENT and store.vertex_at(held, older) != store.vertex_at(held, end):
            older = store.older_end(held, older)
        if older != ABSENT:
            at_ends[older] += at_ends[end]
            at_ends[end] = 0
