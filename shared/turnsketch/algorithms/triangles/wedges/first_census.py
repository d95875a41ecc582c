"""The census that version 1 of the state took for an answer. Only the upgrade uses it.

It adds the same numbers in the same order, since that decides ties between vertices and what the tally forgets.
In version 1 an edge had a sign in every replicate, where now it has one in a single replicate.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import ledger, store, tally
from turnsketch.algorithms.triangles.wedges.estimates import correction_of, judge_regularity, steadied
from turnsketch.algorithms.triangles.wedges.ledger import REPLICATES, Ledger
from turnsketch.algorithms.triangles.wedges.ranks import CERTAIN, hashes_of
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.states import require
from turnsketch.algorithms.triangles.wedges.store import Store, Walk
from turnsketch.base import hashing
from turnsketch.base.column import Column
from turnsketch.kernels import inline_helper, kernel, subroutine
from turnsketch.kernels.arrays import columns_of, extended
from turnsketch.kernels.hashing import BUCKET_BITS, mix
from turnsketch.kernels.table import ABSENT, find_id, id_tag, new_table, place_at, point_slot
from turnsketch.plugin import State

_SMALLEST_TALLY, _ROWS_PER_TALLIED = 256, 4
_OFFSETS = 4096
_SIGNS = np.sign(hashing.mix(np.arange(_OFFSETS + REPLICATES) ^ hashing.derive_key(0, "replicates")))
"""An edge's signs were a stretch of these, perhaps negated."""


class _Noise(NamedTuple):
    offset: int
    size: float


class _Edges(NamedTuple):
    roles: Store
    """It finds the wedges. Its rates only say which roles an edge has."""
    ends: Column
    """The hashes of each edge's vertices, that of the lower id first."""
    walks_from_second: NDArray[np.bool_]
    anchor_rates: NDArray[np.float32]
    arm_rates: NDArray[np.float32]
    witness_rates: NDArray[np.float32]
    """0 for an edge that closes no wedge."""


class _Tally(NamedTuple):
    vertices: Column
    counts: NDArray[np.float64]
    table: Column
    used: Column
    """Its one entry is the number of vertices."""


def settle(old: State, sample: Sample) -> None:
    """Blend the census of an old state into a sample that has its other numbers, and fill the sample's tally."""
    judge_regularity(sample)
    estimates, census_alone = sample.estimates, sample.stream["is_irregular"]
    tally_share = 1.0 if census_alone else float(old["gauges"]["share"])
    counted = _tally_of(old, sample.stream["key"], 1 - tally_share)
    _take_census(sample, _edges_of(old, sample.stream["key"]), counted, tally_share)
    grain = estimates.blending["grain"]
    share = 1.0 if census_alone else ledger.best_share(estimates.running, estimates.census, grain)
    ledger.blend(estimates.running, estimates.census, share)
    tally.keep_highest(estimates.tally, counted.vertices[: counted.used[0]], counted.counts)


def buckets_of(hashes: Column, buckets: int) -> Column:
    return (hashes.view(np.uint64) >> np.uint64(64 - BUCKET_BITS)).astype(np.int64) * buckets >> BUCKET_BITS


def _tally_of(old: State, key: int, factor: float) -> _Tally:
    (ids, counts), size = old["tally"], max(old["rows"] // _ROWS_PER_TALLIED, _SMALLEST_TALLY)
    require(len(ids) == len(counts) < size and np.isfinite(counts).all())
    vertices, counts = hashes_of(key, np.array(ids, np.int64)), np.array(counts, float) * factor
    return _Tally(extended(vertices, size), extended(counts, size), new_table(size), np.array([len(ids)]))


def _edges_of(old: State, key: int) -> _Edges:
    edges, stored = old["edges"], len(old["edges"]["u"])
    ends = hashes_of(key, np.column_stack(columns_of(edges, "u", "v")))
    is_anchor = edges["rank"] < edges["seed_rate"]
    roles = store.new_store(stored + 2, stored)
    roles.rows["vertices"][:stored] = np.sort(ends)
    roles.rows["anchor_rate"][:stored] = CERTAIN * is_anchor
    roles.rows["arm_rate"][:stored] = CERTAIN * (edges["rank"] < edges["arm_rate"])
    roles.fill["used_rows"] = stored
    store.reindex(roles)

    buckets = buckets_of(ends, len(old["loads"]))
    anchors = np.bincount(buckets[is_anchor].ravel(), minlength=len(old["loads"]))[buckets]
    rates = edges["seed_rate"], edges["arm_rate"], edges["witness_rate"] * (edges["closes"] != 0)
    return _Edges(roles, ends, anchors[:, 0] > anchors[:, 1], *(np.array(rate, np.float32) for rate in rates))


@kernel
def _take_census(sample: Sample, edges: _Edges, counted: _Tally, tally_share: float) -> None:
    _index(counted)
    census, seen, correction = sample.estimates.census, sample.estimates.edges, correction_of(sample)
    for row in range(len(edges.ends)):
        rate = edges.witness_rates[row]
        if not rate:
            continue
        u, v, before = edges.ends[row, 0], edges.ends[row, 1], census["value"]
        near, far = (v, u) if edges.walks_from_second[row] else (u, v)
        walk = Walk(near, far, store.newest_end(edges.roles, near), ABSENT)
        end, total, corrected = walk.start, 0.0, 0.0
        while end != ABSENT:
            wedge, end = store.next_wedge(edges.roles, walk, end)
            anchor, arm = wedge.anchor_row, wedge.arm_row
            if anchor == ABSENT or arm >= row:
                continue
            anchor_rate, arm_rate = edges.anchor_rates[anchor], edges.arm_rates[arm]
            overlap = edges.anchor_rates[arm] / arm_rate
            weight = correction * (1 + overlap * (correction - 1)) / (anchor_rate * arm_rate)
            total, corrected = total + weight, corrected + weight * (1 + overlap)
            first, second = _noise(edges, anchor, anchor_rate), _noise(edges, arm, arm_rate)
            census["value"] += 1 / rate * weight
            _note(census, first, second, 1 / rate * weight)
            _credit(counted, store.vertex_at(edges.roles, wedge.middle_end), tally_share / rate * weight)
        _credit(counted, u, tally_share / rate * total)
        _credit(counted, v, tally_share / rate * total)
        if not sample.stream["is_irregular"]:
            ledger.add_noise(census, seen, -(1 / rate) * corrected / steadied(sample, seen["value"]))
        own_part = math.sqrt(edges.anchor_rates[row] * edges.arm_rates[row])
        _note(census, _noise(edges, row, rate), _Noise(0, 0.0), (census["value"] - before) * own_part)


@inline_helper
def _noise(edges: _Edges, row: int, rate: float) -> _Noise:
    bits = mix(mix(edges.ends[row, 0] + edges.ends[row, 1]))
    return _Noise(bits // 2 % _OFFSETS, (1 - 2 * (bits % 2)) * math.sqrt(1 - rate))


@inline_helper
def _note(census: Ledger, first: _Noise, second: _Noise, weight: float) -> None:
    for k in range(REPLICATES):
        one, other = first.size * _SIGNS[first.offset + k], second.size * _SIGNS[second.offset + k]
        census["singly"][k] += weight * (one + other)
        census["jointly"][k] += weight * one * other


@subroutine
def _credit(counted: _Tally, vertex: int, triangles: float) -> None:
    slot = find_id(counted.table, counted.vertices, vertex)
    place = place_at(counted.table, slot)
    if place != ABSENT:
        counted.counts[place] += triangles
    elif triangles > 0:
        place = counted.used[0]
        counted.vertices[place], counted.counts[place] = vertex, triangles
        point_slot(counted.table, slot, id_tag(vertex), place)
        counted.used[0] += 1
        if counted.used[0] == len(counted.vertices):
            _forget_the_least(counted)


@inline_helper
def _forget_the_least(counted: _Tally) -> None:
    """Keep those above the mean, again and again until a quarter of the room is free."""
    vertices, counts, _, used = counted
    while 4 * used[0] > 3 * len(vertices):
        total, lowest, kept = 0.0, np.inf, 0
        for place in range(used[0]):
            total, lowest = total + counts[place], min(lowest, counts[place])
        bar = max(total / used[0], lowest)
        for place in range(used[0]):
            vertices[kept], counts[kept] = vertices[place], counts[place]
            kept += counts[place] > bar
        used[0] = kept
    _index(counted)


@inline_helper
def _index(counted: _Tally) -> None:
    for slot in range(len(counted.table)):
        counted.table[slot] = 0
    for place in range(counted.used[0]):
        vertex = counted.vertices[place]
        point_slot(counted.table, find_id(counted.table, counted.vertices, vertex), id_tag(vertex), place)
