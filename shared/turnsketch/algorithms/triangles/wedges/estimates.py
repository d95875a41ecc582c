"""The two estimates, and how they are combined."""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import ledger
from turnsketch.algorithms.triangles.wedges.ledger import CENSUS, RUNNING, SEEDS
from turnsketch.algorithms.triangles.wedges.store import VACANT, Pair, Store, next_wedge, pair_in, start_walk
from turnsketch.algorithms.triangles.wedges.tally import Tally, credit
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.table import ABSENT

_SUSPICIOUS_DEVIATIONS = 7.0
_HARMLESS_FAULTS = 0.001
"""As a share of the edges. It biases the running estimate by about five times as much."""
_STEADYING_SEEDS = 20


class Sample(NamedTuple):
    store: Store
    tally: Tally
    ledgers: NDArray[Any]
    gauges: NDArray[Any]
    """One record."""


@inline_helper
def count_wedges(sample: Sample, pair: Pair, before: int, book: Any, factor: float, tallied: float) -> bool:
    """Whether the pair closes a wedge older than the row `before`.

    Each such wedge adds `factor` times its weight to the ledger `book`, and `tallied` times it to its vertices.
    """
    store, gauges = sample.store, sample.gauges[0]
    walk, cursor = start_walk(store, pair)
    total = pull = 0.0
    while cursor:
        cursor, seed_row, arm_row, middle = next_wedge(store, gauges["key"], walk, cursor)
        if seed_row == ABSENT or arm_row >= before:
            continue
        seed, arm = store.rows[as_index(seed_row)], store.rows[as_index(arm_row)]
        # Where chance gave too many seeds, each stands for less. An arm shares in that as far as it may be a seed.
        correction, overlap = _correction(gauges), arm["seed_rate"] / arm["arm_rate"]
        weight = correction * (1 + overlap * (correction - 1)) / (float(seed["seed_rate"]) * arm["arm_rate"])
        total, pull = total + weight, pull + weight * (1 + overlap)
        if gauges["exact"]:
            book["value"] += factor
        elif factor:
            ledger.note_wedge(book, seed, arm, factor * weight)
        if tallied:
            credit(sample.tally, gauges, middle, tallied * weight)
    if total and tallied:
        credit(sample.tally, gauges, pair.u, tallied * total)
        credit(sample.tally, gauges, pair.v, tallied * total)
    if total and factor and not (gauges["exact"] or gauges["irregular"]):
        ledger.add_noise(
            book, sample.ledgers[SEEDS], -factor * pull / _steadied(gauges, gauges["seen_edges"])
        )
    return total > 0


@inline_helper
def find_wedge(sample: Sample, pair: Pair, before: int) -> tuple[int, int]:
    """The seed and arm of a wedge that the pair closes and that is older than the row `before`, or ABSENT."""
    walk, cursor = start_walk(sample.store, pair)
    while cursor:
        cursor, seed_row, arm_row, _ = next_wedge(sample.store, sample.gauges[0]["key"], walk, cursor)
        if seed_row != ABSENT and arm_row < before:
            return seed_row, arm_row
    return ABSENT, ABSENT


@inline_helper
def _correction(gauges: Any) -> float:
    if gauges["exact"] or gauges["irregular"]:
        return 1.0
    return _steadied(gauges, gauges["edges"]) / _steadied(gauges, gauges["seen_edges"])


@inline_helper
def _steadied(gauges: Any, edges: float) -> float:
    """So that a ratio of two stays near 1 while there are few seeds."""
    steadied: float = max(edges, 0) + _STEADYING_SEEDS / gauges["seed_rate"]
    return steadied


@inline_helper
def judge_regularity(sample: Sample) -> None:
    """Give the running estimate up for good if faults could bias it, or the seeds belie the count of edges."""
    gauges, noise = sample.gauges[0], sample.ledgers[SEEDS]["singly"]
    variance = ledger.covariance(noise, noise) + (_SUSPICIOUS_DEVIATIONS / gauges["lowest_rate"]) ** 2
    astray = abs(gauges["edges"] - gauges["seen_edges"]) > _SUSPICIOUS_DEVIATIONS * math.sqrt(variance)
    gauges["irregular"] |= astray or gauges["faults"] > _HARMLESS_FAULTS * gauges["seen_edges"]


@kernel
def settle(sample: Sample) -> None:
    """Take a census, and move the running estimate and the tally as far towards it as lowers their variance."""
    gauges, running, census = sample.gauges[0], sample.ledgers[RUNNING], sample.ledgers[CENSUS]
    judge_regularity(sample)
    whole = gauges["exact"] or gauges["irregular"]
    # The tally takes the share that was best last time, which saves a second pass.
    tallied = 1.0 if whole else gauges["share"]
    for place in range(gauges["tallied"]):
        sample.tally.counts[place] *= 1 - tallied
    ledger.clear(census)
    _census(sample, tallied)
    gauges["share"] = 0.0 if whole else _best_share(running, census, gauges["grain"])
    ledger.blend(running, census, 1.0 if whole else gauges["share"])
    gauges["deletions_at_census"] = gauges["deletions"]


@inline_helper
def _census(sample: Sample, tallied: float) -> None:
    gauges, census = sample.gauges[0], sample.ledgers[CENSUS]
    for row in range(gauges["used"]):
        edge = sample.store.rows[row]
        if edge["closes"] and edge["rank"] != VACANT:
            rate, before = float(edge["witness_rate"]), census["value"]
            count_wedges(
                sample,
                pair_in(edge, gauges["key"]),
                row,
                census,
                1 / rate,
                tallied / rate,
            )
            if rate < 1:
                # Most of a witness's noise is in the weights of its wedges already.
                added = (census["value"] - before) * math.sqrt(edge["seed_rate"] * edge["arm_rate"])
                ledger.note_edge(census, edge, rate, added)


@inline_helper
def _best_share(running: Any, census: Any, grain: float) -> float:
    own = ledger.covariance(running["singly"], running["singly"])
    shared = ledger.covariance(running["singly"], census["singly"])
    # A census that happens to find few triangles also looks precise. Judge it by what it should have found.
    # Leaning on either estimate alone for that would bias the blend, upwards or downwards.
    expected = (3 * max(running["value"], 0) + census["value"]) / 4
    scale = (expected + grain) / (census["value"] + grain)
    other = scale * (ledger.covariance(census["singly"], census["singly"]) + grain * grain)
    shared *= math.sqrt(scale)
    return min(max((own - shared) / max(own + other - 2 * shared, grain * grain), 0.0), 1.0)
