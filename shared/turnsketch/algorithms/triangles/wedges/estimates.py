"""What a wedge weighs, the census of the witnesses, and when the running estimate can be trusted."""

import math
from typing import NamedTuple

from turnsketch.algorithms.triangles.wedges import ledger, store, tally
from turnsketch.algorithms.triangles.wedges.ledger import Ledger, noise_of
from turnsketch.algorithms.triangles.wedges.ranks import Chance, as_number, weight_at
from turnsketch.algorithms.triangles.wedges.sample import Sample, Stream
from turnsketch.algorithms.triangles.wedges.store import Edge, Pair, Walk, edge_in, pair_of
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.records import fields_of, new_record
from turnsketch.kernels.table import ABSENT

_STEADYING_ANCHORS = 20
"""Imagined anchors that keep a ratio of two counts of edges near 1 while there are few real ones."""

_SUSPICIOUS_DEVIATIONS = 7.0
_HARMLESS_FAULTS = 0.001
"""As a share of the edges. It biases the running estimate by about five times as much."""


class Posting(NamedTuple):
    """Where the wedges that one edge closes are counted, and how."""

    ledger: Ledger
    factor: float
    """What each wedge's weight is multiplied by in the ledger."""
    tally_factor: float
    """The same for the tally of its three vertices."""
    before_row: int
    """Only wedges older than this row count."""


class Weights(NamedTuple):
    """Two sums over the wedges that one edge closes."""

    total: float
    squares: float


@inline_helper
def post_wedges(sample: Sample, pair: Pair, walk: Walk, posting: Posting) -> Weights:
    """Count the wedges that a pair closes."""
    end, total, squares, corrected = walk.start, 0.0, 0.0, 0.0
    while end != walk.stop:
        wedge, end = store.next_wedge(sample.store, walk, end)
        if wedge.anchor_row == ABSENT or wedge.arm_row >= posting.before_row:
            continue
        anchor, arm = edge_in(sample.store, wedge.anchor_row), edge_in(sample.store, wedge.arm_row)
        anchor_rate, arm_rate = anchor["anchor_rate"], arm["arm_rate"]
        weight = weight_of(sample, anchor, arm)
        total, squares = total + weight, squares + weight * weight
        corrected += weight * (1 + _overlap_of(arm))
        noises = _noise_of(anchor, anchor_rate), _noise_of(arm, arm_rate)
        ledger.note_wedge(posting.ledger, noises[0], noises[1], posting.factor * weight)
        _credit(sample, store.vertex_at(sample.store, wedge.middle_end), posting.tally_factor * weight)
    if total:
        _credit(sample, pair.u, posting.tally_factor * total)
        _credit(sample, pair.v, posting.tally_factor * total)
        if not sample.stream["is_irregular"]:
            # The correction cancels as much of the noise as the number of anchors explains.
            edges = sample.estimates.edges
            pull = posting.factor * corrected / steadied(sample, edges["value"])
            ledger.add_noise(posting.ledger, edges, -pull)
    return Weights(total, squares)


@inline_helper
def weight_of(sample: Sample, anchor: Edge, arm: Edge) -> float:
    """How many of the graph's wedges a stored one stands for."""
    # Where chance gave too many anchors, each stands for less. An arm shares in that as far as it may be one.
    correction = correction_of(sample)
    both_corrections = correction * (1 + _overlap_of(arm) * (correction - 1))
    return both_corrections * weight_at(anchor["anchor_rate"]) * weight_at(arm["arm_rate"])


@inline_helper
def _overlap_of(arm: Edge) -> float:
    """The chance that an arm is an anchor too."""
    return as_number(arm["anchor_rate"]) * weight_at(arm["arm_rate"])


@inline_helper
def _noise_of(edge: Edge, rate: Chance) -> ledger.Noise:
    pair = pair_of(edge)
    return noise_of(pair.u, pair.v, rate)


@inline_helper
def _credit(sample: Sample, vertex: int, triangles: float) -> None:
    tally.credit(tally.shelf_of(sample.estimates.tally, vertex), vertex, triangles)


@inline_helper
def correction_of(sample: Sample) -> float:
    """The true number of edges over the anchors' estimate of it. An irregular stream does not tell the first."""
    if sample.stream["is_irregular"]:
        return 1.0
    return steadied(sample, sample.stream["edges"]) / steadied(sample, sample.estimates.edges["value"])


@inline_helper
def steadied(sample: Sample, edges: float) -> float:
    return max(edges, 0) + _STEADYING_ANCHORS / sample.rates["anchor"]


@inline_helper
def count_anchor(sample: Sample, edge: Edge, sign: float) -> None:
    """Add an anchor to the estimate of the edges, or with the sign −1 take it out."""
    weight = sign * weight_at(edge["anchor_rate"])
    sample.estimates.edges["value"] += weight
    ledger.note_edge(sample.estimates.edges, _noise_of(edge, edge["anchor_rate"]), weight)


@kernel
def judge_regularity(sample: Sample) -> None:
    """Give the running estimate up for good if faults could bias it, or the anchors belie the count of edges."""
    stream, edges = sample.stream, sample.estimates.edges
    stream["is_irregular"] |= is_astray(sample) or stream["faults"] > _HARMLESS_FAULTS * edges["value"]


@kernel
def is_astray(sample: Sample) -> bool:
    """Whether the anchors belie the count of edges."""
    edges = sample.estimates.edges
    least_deviation = _SUSPICIOUS_DEVIATIONS / sample.rates["lowest_anchor"]
    deviation = math.sqrt(ledger.covariance(edges, edges) + least_deviation**2)
    return abs(sample.stream["edges"] - edges["value"]) > _SUSPICIOUS_DEVIATIONS * deviation


def shows_irregularity(sample: Sample) -> bool:
    """Whether the stream itself is to blame for an answer from the census alone.

    Once every anchor has been deleted, rounding may leave their total just below 0. `judge_regularity` then
    chooses the census even if there was no fault. That suits so empty a sample, but says nothing of the stream.
    """
    stream = sample.stream
    if stream["is_irregular"]:
        return True
    return bool(judged(sample).stream["is_irregular"] if stream["faults"] else is_astray(sample))


def judged(sample: Sample) -> Sample:
    """The sample as `judge_regularity` would leave it. This one is unchanged."""
    copy = sample._replace(stream=new_record(Stream, **fields_of(sample.stream)))
    judge_regularity(copy)
    return copy


@kernel
def settle(sample: Sample) -> None:
    """Take a census, and move the running estimate and the tally as far towards it as lowers their variance."""
    judge_regularity(sample)
    estimates, blending, census_alone = (
        sample.estimates,
        sample.estimates.blending,
        sample.stream["is_irregular"],
    )
    # The tally takes the share that was best last time, which saves a second pass.
    tally_share = 1.0 if census_alone else blending["share"]
    tally.scale(estimates.tally, 1 - tally_share)
    take_census(sample, tally_share)
    if census_alone:
        ledger.blend(estimates.running, estimates.census, 1.0)
        blending["share"] = 1.0
    else:
        blending["share"] = ledger.blend_at_best(estimates.running, estimates.census, blending["grain"])
    blending["position"], blending["deletions"] = sample.stream["position"], sample.stream["deletions"]


@kernel
def take_census(sample: Sample, tally_share: float) -> None:
    census = sample.estimates.census
    ledger.clear(census)
    for row in range(sample.store.fill["used_rows"]):
        edge = edge_in(sample.store, row)
        if edge["rank"] < edge["witness_rate"]:
            pair, weight = pair_of(edge), weight_at(edge["witness_rate"])
            posting = Posting(census, weight, tally_share * weight, row)
            closed = post_wedges(sample, pair, store.whole_walk(sample.store, pair), posting)
            ledger.note_edge(census, _noise_of(edge, edge["witness_rate"]), weight * _own_part(edge, closed))


@inline_helper
def _own_part(witness: Edge, closed: Weights) -> float:
    """The root of an estimate of the square of the triangles that a witness closes.

    The square of their total is too high by the noise of each wedge, which is in the ledger already.
    """
    wedge_rate = as_number(witness["anchor_rate"]) * as_number(witness["arm_rate"])
    return math.sqrt(max(closed.total**2 - (1 - wedge_rate) * closed.squares, 0.0))
