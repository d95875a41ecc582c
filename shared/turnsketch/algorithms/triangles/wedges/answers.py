"""Makes one answer from what the shards hold. A shard that has every edge speaks for all, and else their mean does."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np
from pydantic import JsonValue

from turnsketch.algorithms.triangles import clustering, interval
from turnsketch.algorithms.triangles.clustering import Figure, Totals
from turnsketch.algorithms.triangles.wedges import ledger, many_vertices, one_vertex, whole_graph
from turnsketch.algorithms.triangles.wedges.estimates import shows_irregularity
from turnsketch.algorithms.triangles.wedges.findings import Evidence, Findings, findings_of, grain_of
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.sizes import Sizes, sizes_of
from turnsketch.algorithms.triangles.wedges.store import live_pairs
from turnsketch.data.answer import Answer, exact_answer
from turnsketch.plugin import Prefix

_TELLING_GRAINS = 4
"""A vertex's count in the tally is used only if it rests on about this many sampled triangles."""
_VARIANCE_ALLOWANCE = 1.1
"""For the variance being an estimate itself, as Student's t allows for it."""
_DOUBT = (
    "some insertions came late, when there was no room left to remember the deletions that may overrule them. "
    "They are counted. More memory would avoid this"
)


def of_graph(shards: Sequence[Evidence], top: int, prefix: Prefix, *, is_binary: bool) -> Answer:
    """`is_binary` is whether the stream is known or declared to be so."""
    if whole := _surest_whole(shards):
        return _counted(whole, top, prefix)
    return _estimated([shard.sample for shard in shards], top, prefix, is_binary)


def of_vertex(shards: Sequence[Evidence], vertex_id: int) -> Answer:
    if whole := _surest_whole(shards):
        count = one_vertex.count_at(whole.sample, vertex_id)
        return _between(one_vertex.count_at(whole.certain, vertex_id) if whole.certain else count, count, {})
    found = [one_vertex.estimate_at(shard.sample, vertex_id) for shard in shards]
    census = _mean([at.census for at in found], [at.variance for at in found], [at.grain for at in found])
    tallied = fmean(at.census if at.tallied is None else at.tallied for at in found)
    is_telling = tallied >= _least_telling([grain_of(shard.sample) for shard in shards])
    # The tally has no variance of its own, so the census's interval is widened to hold it.
    return _estimate(_around(tallied if is_telling else census.value, census.low, census.high), {})


# While a shard has every edge


def _surest_whole(shards: Sequence[Evidence]) -> Evidence | None:
    whole = (shard for shard in shards if shard.stream["is_whole"])
    return max(
        whole,
        key=lambda shard: shard.certain.store.fill["stored"] if shard.certain else math.inf,
        default=None,
    )


def _counted(whole: Evidence, top: int, prefix: Prefix) -> Answer:
    found = findings_of(whole.sample, top)
    graph = _totals(whole.sample, round(found.value))
    certain = (
        _totals(whole.certain, whole_graph.count(whole.certain.store).triangles) if whole.certain else graph
    )
    details = clustering.counted_details(graph, certain)
    details["top_vertices"] = _top_vertices(found.vertices, 1, found.value, prefix)
    return _between(certain.triangles, graph.triangles, details)


def _totals(sample: Sample, triangles: int) -> Totals:
    return clustering.totals_of(live_pairs(sample.store), triangles)


def _between(certain: int, count: int, details: dict[str, JsonValue]) -> Answer:
    if certain == count:
        return exact_answer(count, details)
    return Answer(value=count, low=certain, high=count, confidence=1, warnings=[_DOUBT], details=details)


# Once all are sampling


def _estimated(samples: Sequence[Sample], top: int, prefix: Prefix, is_binary: bool) -> Answer:
    found = [findings_of(sample, top if len(samples) == 1 else 0) for sample in samples]
    sizes, grains = [sizes_of(own.sample) for own in found], [own.grain for own in found]
    triangles = _mean([own.value for own in found], [own.variance for own in found], grains)
    wedges = _mean(
        [own.wedges for own in sizes],
        [ledger.variance_from(own.wedge_replicates, own.counted_twice) for own in sizes],
        [own.sample.estimates.blending["grain"] * own.sample.rates["witness"] for own in found],
    )
    is_irregular = any(shows_irregularity(sample) for sample in samples)
    details = clustering.details_of(
        _in_whole_numbers(_edges(found, sizes, is_binary=is_binary, is_irregular=is_irregular)),
        _in_whole_numbers(wedges),
        _clustering(found, sizes, triangles.value, wedges.value),
    )
    details["seed_rate"] = _mean_rate(sample.rates["anchor"] for sample in samples)
    details["arm_rate"] = _mean_rate(sample.rates["arm"] for sample in samples)
    details["witness_rate"] = _mean_rate(sample.rates["witness"] for sample in samples)
    leading = found[0].vertices if len(samples) == 1 else _pooled_leading(samples, found, top)
    details["top_vertices"] = _top_vertices(leading, _least_telling(grains), triangles.value, prefix)
    if is_irregular:
        details["hint"] = "the stream has repeats or deletes absent edges, so --clean may halve the error"
    return _estimate(triangles, details)


def _edges(
    found: Sequence[Findings], sizes: Sequence[Sizes], *, is_binary: bool, is_irregular: bool
) -> Figure:
    streams = [own.sample.stream for own in found]
    grains = [1 / own.sample.rates["lowest_anchor"] for own in found]
    if is_irregular:
        # The edges that met the lowest rate may be long gone, and none stands for more than a triangle does.
        grains = [min(grain, own.grain) for grain, own in zip(grains, found, strict=True)]
        return _mean([own.edges for own in sizes], [own.edges_variance for own in sizes], grains)
    # The stream's own count of its edges is insertions less deletions.
    edges = max(fmean(stream["edges"] for stream in streams), 0)
    # Each fault (a repeated insertion, or the deletion of an absent edge) puts that count off by one.
    # Only faults on sampled edges are seen, so the interval allows for as many as there could be in all.
    faults = [stream["faults"] for stream in streams]
    doubt = 0.0
    if any(faults) or not is_binary:
        doubt = _mean(faults, [seen * grain for seen, grain in zip(faults, grains, strict=True)], grains).high
    return Figure(edges, max(edges - doubt, 0), edges + doubt)


def _clustering(found: Sequence[Findings], sizes: Sequence[Sizes], triangles: float, wedges: float) -> Figure:
    """To first order, the error of the ratio is that of the triangles less `ratio` times that of the wedges."""
    if not wedges:
        return Figure(clustering.coefficient(triangles, wedges), 0.0, 1.0)
    ratio, variances = min(triangles / wedges, 1 / clustering.WEDGES_PER_TRIANGLE), []
    for own, its_sizes in zip(found, sizes, strict=True):
        running = own.sample.estimates.running
        # The share `ratio` of the wedges is in both estimates, which takes their own noise off twice.
        counted_twice = max(ledger.mean_square(running["jointly"]) - ratio**2 * its_sizes.counted_twice, 0)
        variances.append(
            ledger.variance_from(running["singly"] - ratio * its_sizes.wedge_replicates, counted_twice)
        )
    closed = _with_interval(ratio * wedges, variances, [own.grain for own in found])
    return Figure(*(_rounded(clustering.coefficient(limit, wedges)) for limit in closed))


def _mean(values: Sequence[float], variances: Sequence[float], grains: Sequence[float]) -> Figure:
    return _with_interval(max(fmean(values), 0), variances, grains)


def _with_interval(mean: float, variances: Sequence[float], grains: Sequence[float]) -> Figure:
    """For a mean of the shards' independent estimates. A grain is what one more find would add to one of them."""
    shards = len(variances)
    variance = _VARIANCE_ALLOWANCE * sum(variances) / shards**2
    return _around(mean, *interval.gamma_limits(mean, variance, max(grains) / shards))


def _around(value: float, low: float, high: float) -> Figure:
    return Figure(float(value), float(min(low, value)), float(max(high, value)))


def _estimate(figure: Figure, details: dict[str, JsonValue]) -> Answer:
    value, low, high = (round(number, 1) for number in figure)
    return Answer(value=value, low=low, high=high, confidence=interval.CONFIDENCE, details=details)


def _in_whole_numbers(figure: Figure) -> Figure:
    return Figure(round(figure.value), math.floor(figure.low), math.ceil(figure.high))


def _mean_rate(rates: Iterable[float]) -> float:
    return _rounded(fmean(rates))


def _rounded(share: float) -> float:
    return float(f"{share:.4g}")


def _least_telling(grains: Sequence[float]) -> float:
    return _TELLING_GRAINS * (max(grains) / len(grains) - 1) + 1


def _pooled_leading(samples: Sequence[Sample], found: Sequence[Findings], top: int) -> dict[int, float]:
    """Every vertex in any shard's tally is ranked by the count that `of_vertex` gives, and among equals by id."""
    if not top:
        return {}
    ids = np.unique(np.concatenate([many_vertices.tallied_ids(own.sample) for own in found]))
    counts = np.mean([many_vertices.counts_at(sample, ids) for sample in samples], axis=0)
    places = np.argsort(-counts, kind="stable")[:top]
    return dict(zip(ids[places].tolist(), counts[places].tolist(), strict=True))


def _top_vertices(leading: dict[int, float], least: float, most: float, prefix: Prefix) -> JsonValue:
    """Counts are capped at `most`, the triangles of the whole graph, and listed if they reach `least`."""
    capped = {vertex: min(count, most) for vertex, count in leading.items()}
    return [
        {"vertex": prefix.name(vertex), "triangles": round(count)}
        for vertex, count in capped.items()
        if count >= least
    ]
