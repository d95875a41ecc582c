"""What a sample says about its graph. Nothing here changes the sample."""

from dataclasses import dataclass

import numpy as np

from turnsketch.algorithms.triangles.wedges import degrees, ledger, whole_graph
from turnsketch.algorithms.triangles.wedges.estimates import settle
from turnsketch.algorithms.triangles.wedges.ledger import Ledger
from turnsketch.algorithms.triangles.wedges.ranks import ids_of
from turnsketch.algorithms.triangles.wedges.sample import Blending, Sample, Stream
from turnsketch.algorithms.triangles.wedges.tally import Counted, counted_in
from turnsketch.kernels.records import fields_of, new_record

_CANDIDATES_PER_VERTEX = 4


@dataclass(frozen=True)
class Evidence:
    """What one shard holds of the present graph. It is no copy, so it is good only until the next update."""

    sample: Sample
    certain: Sample | None = None
    """For a whole window in which a forgotten deletion may have overruled some edges: the others."""

    @property
    def stream(self) -> Stream:
        return self.sample.stream


@dataclass(frozen=True)
class Findings:
    value: float
    variance: float
    grain: float
    """How many triangles one more in the sample could stand for."""
    vertices: dict[int, float]
    """The triangles at the leading vertices, by id."""
    sample: Sample
    """As it is after the census that these rest on."""


def findings_of(sample: Sample, vertices: int) -> Findings:
    """With this many of the leading vertices."""
    if sample.stream["is_whole"]:
        counts = whole_graph.count(sample.store)
        value, variance, counted = float(counts.triangles), 0.0, Counted(counts.vertices, counts.at_vertices)
    else:
        sample = settled(sample)
        running, counted = sample.estimates.running, counted_in(sample.estimates.tally)
        value, variance = float(running["value"]), ledger.variance(running)
    return Findings(value, variance, grain_of(sample), _leading(sample, counted, vertices), sample)


def grain_of(sample: Sample) -> float:
    """The running estimate needs no witness to find a triangle."""
    grain = sample.estimates.blending["grain"]
    return float(grain if sample.stream["is_irregular"] else grain * sample.rates["witness"])


def settled(sample: Sample) -> Sample:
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


def _leading(sample: Sample, counted: Counted, wanted: int) -> dict[int, float]:
    if not wanted:
        return {}
    held, key = sample.store, sample.stream["key"]
    hashes, counts = candidates_among(key, counted, wanted)
    # A vertex whose edges have all gone may have some noise left in its count.
    places = np.flatnonzero(degrees.degrees_of(held, degrees.rows_in_use(held), hashes).degrees)[:wanted]
    return dict(zip(ids_of(key, hashes[places]).tolist(), counts[places].tolist(), strict=True))


def candidates_among(key: int, counted: Counted, wanted: int) -> Counted:
    """A few times as many vertices as are wanted: those with the highest counts, and among equals the lowest ids."""
    (hashes, counts), candidates = counted, _CANDIDATES_PER_VERTEX * wanted
    ids = ids_of(key, hashes)
    if len(counts) > candidates:
        least = np.partition(counts, -candidates)[-candidates]
        above, tied = np.flatnonzero(counts > least), np.flatnonzero(counts == least)
        # Most counts may be equal, and sorting them all would be slow.
        spare = candidates - len(above)
        high = np.append(above, tied[np.argpartition(ids[tied], spare - 1)[:spare]])
        hashes, counts, ids = hashes[high], counts[high], ids[high]
    order = np.lexsort((ids, -counts))
    return Counted(hashes[order], counts[order])
