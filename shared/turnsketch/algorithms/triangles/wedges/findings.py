"""What a sample says about its graph. Nothing here changes the sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import ledger, store, whole_graph
from turnsketch.algorithms.triangles.wedges.estimates import settle
from turnsketch.algorithms.triangles.wedges.ledger import Ledger
from turnsketch.algorithms.triangles.wedges.ranks import hashes_of, ids_of
from turnsketch.algorithms.triangles.wedges.sample import Blending, Rates, Sample, Stream
from turnsketch.algorithms.triangles.wedges.store import VACANT, Fill, Store
from turnsketch.base.column import Column
from turnsketch.kernels import kernel
from turnsketch.kernels.records import fields_of, new_record
from turnsketch.kernels.table import ABSENT, find_id, id_tag, new_table, place_at, point_slot

_CANDIDATES_PER_VERTEX = 4
_VERTICES_WORTH_MOST = 1000
"""How many of the leading vertices have their names kept before any other."""


@dataclass(frozen=True)
class Findings:
    value: float
    variance: float
    grain: float
    """How many triangles one more in the sample could stand for."""
    vertices: dict[int, float]
    """The triangles at the leading vertices, by id."""
    stream: Stream
    rates: Rates
    fill: Fill
    doubtful: float = 0
    """How many of a whole window's triangles have an edge that a forgotten deletion may have overruled."""


def findings_of(sample: Sample, vertices: int) -> Findings:
    """With this many of the leading vertices."""
    if sample.stream["is_whole"]:
        counts = whole_graph.count(sample.store)
        value, variance, hashes, at_vertices = (
            float(counts.triangles),
            0.0,
            counts.vertices,
            counts.at_vertices,
        )
    else:
        sample = _settled(sample)
        running, tally = sample.estimates.running, sample.estimates.tally
        value, variance = float(running["value"]), ledger.variance(running)
        counted = tally["counts"] > 0
        hashes, at_vertices = tally["vertices"][counted], tally["counts"][counted]
    stream, rates, grain = sample.stream, sample.rates, sample.estimates.blending["grain"]
    return Findings(
        value,
        variance,
        float(grain if stream["is_irregular"] else grain * rates["witness"]),
        _leading(sample, hashes, at_vertices, vertices),
        new_record(Stream, **fields_of(stream)),
        new_record(Rates, **fields_of(rates)),
        new_record(Fill, **fields_of(sample.store.fill)),
    )


def _settled(sample: Sample) -> Sample:
    """The sample after a census at its present position. That changes the estimates, so it works on copies."""
    estimates = sample.estimates
    if estimates.blending["position"] == sample.stream["position"]:
        return sample
    copy = sample._replace(
        stream=new_record(Stream, **fields_of(sample.stream)),
        estimates=estimates._replace(
            running=new_record(Ledger, **fields_of(estimates.running)),
            census=new_record(Ledger),
            blending=new_record(Blending, **fields_of(estimates.blending)),
            tally=estimates.tally.take(np.arange(len(estimates.tally))),
        ),
    )
    settle(copy)
    return copy


def _leading(sample: Sample, hashes: Column, counts: NDArray[np.float64], wanted: int) -> dict[int, float]:
    """The vertices with the highest counts, and among equals the lowest ids."""
    candidates = _CANDIDATES_PER_VERTEX * wanted
    if len(counts) > candidates:
        high = counts >= np.partition(counts, -candidates)[-candidates]
        hashes, counts = hashes[high], counts[high]
    ids = ids_of(sample.stream["key"], hashes)
    order = np.lexsort((ids, -counts))[:candidates]
    # A vertex whose edges have all gone may have some noise left in its count.
    order = order[_loads_if_stored(sample.store, hashes[order]) > 0][:wanted]
    return dict(zip(ids[order].tolist(), counts[order].tolist(), strict=True))


def worth_of_names(sample: Sample, ids: Column) -> NDArray[np.float64]:
    """Above 1 for the leading vertices, by their triangles. Below 1 for others that are stored, by their degree."""
    loads = _loads_if_stored(sample.store, hashes_of(sample.stream["key"], ids))
    worth = loads / (loads + 1)
    leading = findings_of(sample, _VERTICES_WORTH_MOST).vertices
    places = np.flatnonzero(np.isin(ids, list(leading)))
    # Of two with equal counts, an answer lists the earlier.
    standing = {vertex: len(leading) - place for place, vertex in enumerate(leading)}
    worth[places] = [1 + standing[vertex] for vertex in ids[places].tolist()]
    return worth


def _loads_if_stored(held: Store, vertices: Column) -> NDArray[np.float64]:
    """For each vertex its stored edges plus its bucket's load, or 0 if it has no stored edge."""
    loads = np.zeros(len(vertices))
    _find_loads(held, vertices, new_table(len(vertices)), loads)
    return loads


@kernel
def _find_loads(held: Store, vertices: Column, table: Column, loads: NDArray[np.float64]) -> None:
    for place in range(len(vertices)):
        point_slot(table, find_id(table, vertices, vertices[place]), id_tag(vertices[place]), place)
    for end in range(2 * held.fill["used_rows"]):
        if store.edge_in(held, store.row_of(end))["rank"] != VACANT:
            place = place_at(table, find_id(table, vertices, store.vertex_at(held, end)))
            if place != ABSENT:
                loads[place] += 1
    for place in range(len(vertices)):
        # Of a vertex that was given twice, the table knows only the later place.
        loads[place] = loads[place_at(table, find_id(table, vertices, vertices[place]))]
        if loads[place]:
            loads[place] += max(store.bucket_of(held, vertices[place])["load"], 0)
