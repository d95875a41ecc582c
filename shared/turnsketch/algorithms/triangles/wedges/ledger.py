"""Estimates, each with *replicates* whose mean square estimates the variance of its error.

Each stored edge has one replicate and a sign, both fixed by its hash. Whatever it adds to an estimate, it adds with
that sign to its replicate. So noise that cancels in the estimate, as when an edge leaves and returns, does so there.
"""

import math
from typing import Annotated, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges.ranks import Chance, deviation_at
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.integers import low_bits, top_bits

_REPLICATE_BITS = 6
REPLICATES = 1 << _REPLICATE_BITS
_SCALE = math.sqrt(REPLICATES)
"""It makes up for each edge being in only one replicate."""
_SIGNS = np.array([_SCALE, -_SCALE], np.float32)

Replicates = NDArray[np.float32]


class Ledger(TypedDict):
    value: float
    singly: Annotated[Replicates, f"{REPLICATES}f4"]
    """The noise of each edge. It counts the noise of a wedge twice, once for each of its edges."""
    jointly: Annotated[Replicates, f"{REPLICATES}f4"]
    """The noise of wedges alone."""


class Noise(NamedTuple):
    """What one edge adds to its replicate, for each unit of its weight."""

    replicate: int
    size: np.float32


@inline_helper
def noise_of(u: int, v: int, rate: Chance) -> Noise:
    """The noise of an edge that is in the sample with the chance `rate`."""
    bits = top_bits(u * v, _REPLICATE_BITS + 1)
    return Noise(bits >> 1, _SIGNS[as_index(low_bits(bits, 1))] * deviation_at(rate))


@inline_helper
def note_edge(ledger: Ledger, noise: Noise, weight: float) -> None:
    """Add the noise of one edge, and leave the value."""
    ledger["singly"][as_index(noise.replicate)] += np.float32(weight) * noise.size


@inline_helper
def note_wedge(ledger: Ledger, anchor: Noise, arm: Noise, weight: float) -> None:
    ledger["value"] += weight
    note_edge(ledger, anchor, weight)
    note_edge(ledger, arm, weight)
    shared = as_index(anchor.replicate ^ arm.replicate)
    ledger["jointly"][shared] += np.float32(weight / _SCALE) * anchor.size * arm.size


@inline_helper
def add_noise(ledger: Ledger, other: Ledger, factor: float) -> None:
    singly, others, size = ledger["singly"], other["singly"], np.float32(factor)
    for k in range(REPLICATES):
        singly[k] += size * others[k]


@inline_helper
def clear(ledger: Ledger) -> None:
    ledger["value"] = 0
    for k in range(REPLICATES):
        ledger["singly"][k] = ledger["jointly"][k] = 0


@inline_helper
def covariance(first: Ledger, second: Ledger) -> float:
    total = 0.0
    for k in range(REPLICATES):
        total += first["singly"][k] * second["singly"][k]
    return total / REPLICATES


def variance(ledger: Ledger) -> float:
    return variance_from(ledger["singly"], mean_square(ledger["jointly"]))


def variance_from(singly: NDArray[np.floating], counted_twice: float) -> float:
    """The noise of wedges is taken off once, but it cannot be more than half of the whole."""
    whole = mean_square(singly)
    return max(whole - counted_twice, whole / 2)


def mean_square(replicates: NDArray[np.floating]) -> float:
    return float(np.mean(np.square(replicates, dtype=float)))


class _Spreads(NamedTuple):
    """The variances of the two estimates, and their covariance."""

    running: float
    census: float
    shared: float


@inline_helper
def _spreads_of(running: Ledger, census: Ledger) -> _Spreads:
    return _Spreads(covariance(running, running), covariance(census, census), covariance(running, census))


@inline_helper
def _share_at(running: Ledger, census: Ledger, spreads: _Spreads, grain: float) -> float:
    # A census that happens to find few triangles also looks precise. Judge it by what it should have found.
    # Leaning on either estimate alone for that would bias the blend, upwards or downwards.
    expected = (3 * max(running["value"], 0) + census["value"]) / 4
    scale = (expected + grain) / (census["value"] + grain)
    of_census = scale * (spreads.census + grain * grain)
    shared = spreads.shared * math.sqrt(scale)
    of_difference = max(spreads.running + of_census - 2 * shared, grain * grain)
    return min(max((spreads.running - shared) / of_difference, 0.0), 1.0)


@kernel
def best_share(running: Ledger, census: Ledger, grain: float) -> float:
    """The weight of the census, from 0 to 1, in the blend of the two estimates that has the least variance.

    `grain` is how many triangles one in the census typically stands for.
    """
    return _share_at(running, census, _spreads_of(running, census), grain)


@kernel
def blend_at_best(running: Ledger, census: Ledger, grain: float) -> float:
    """Move the running estimate towards the census by the best share, and give that share.

    The share is fitted to the replicates, so it would shrink them more than it does the error, and under churn that
    adds up over many blends. So each replicate moves by the share that the others would have chosen.
    """
    spreads = _spreads_of(running, census)
    share = _share_at(running, census, spreads, grain)
    for k in range(REPLICATES):
        own, other = float(running["singly"][k]), float(census["singly"][k])
        without = _Spreads(
            (REPLICATES * spreads.running - own * own) / (REPLICATES - 1),
            (REPLICATES * spreads.census - other * other) / (REPLICATES - 1),
            (REPLICATES * spreads.shared - own * other) / (REPLICATES - 1),
        )
        running["singly"][k] += _share_at(running, census, without, grain) * (other - own)
        running["jointly"][k] += share * (census["jointly"][k] - running["jointly"][k])
    running["value"] += share * (census["value"] - running["value"])
    return share


@kernel
def blend(ledger: Ledger, other: Ledger, share: float) -> None:
    """Move `share` of the way to the other."""
    ledger["value"] += share * (other["value"] - ledger["value"])
    for k in range(REPLICATES):
        ledger["singly"][k] += share * (other["singly"][k] - ledger["singly"][k])
        ledger["jointly"][k] += share * (other["jointly"][k] - ledger["jointly"][k])
