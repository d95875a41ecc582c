"""Estimates, each with *replicates* whose spread is that of its error.

Each stored edge has a fixed random sign in each replicate. Whatever it adds to an estimate, it adds with that sign to
the replicates. So noise that cancels in the estimate, as when an edge leaves and returns, cancels in them too.
"""

import math
from typing import Annotated, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges.ranks import hash_edge
from turnsketch.base import hashing
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import low_bits

REPLICATES = 64
OFFSET_BITS = 12
SIGNS = np.sign(
    hashing.mix(np.arange(2**OFFSET_BITS + REPLICATES) ^ hashing.derive_key(0, "replicates"))
).astype(np.float32)
"""An edge's signs are a stretch of these, perhaps negated."""

Replicates = NDArray[np.float32]


class Ledger(TypedDict):
    value: float
    singly: Annotated[Replicates, f"{REPLICATES}f4"]
    """The noise of each edge. It counts the noise of a wedge twice, once for each of its edges."""
    jointly: Annotated[Replicates, f"{REPLICATES}f4"]
    """The noise of wedges alone."""


class Noise(NamedTuple):
    """One edge's noise for each unit of its weight: `size` times the SIGNS from `offset` on."""

    offset: int
    size: np.float32


@inline_helper
def noise_of(u: int, v: int, rate: float) -> Noise:
    """The noise of an edge that is in the sample with the chance `rate`."""
    bits = mix(hash_edge(u, v))
    sign = np.float32(1 - 2 * low_bits(bits, 1))
    return Noise(low_bits(bits >> 1, OFFSET_BITS), sign * np.float32(math.sqrt(np.float32(1) - rate)))


@inline_helper
def note_edge(ledger: Ledger, noise: Noise, weight: float) -> None:
    """Add the noise of one edge, and leave the value."""
    size, singly = np.float32(weight) * noise.size, ledger["singly"]
    for k in range(REPLICATES):
        singly[k] += size * SIGNS[as_index(noise.offset + k)]


@inline_helper
def note_wedge(ledger: Ledger, anchor: Noise, arm: Noise, weight: float) -> None:
    ledger["value"] += weight
    size, singly, jointly = np.float32(weight), ledger["singly"], ledger["jointly"]
    for k in range(REPLICATES):
        first = anchor.size * SIGNS[as_index(anchor.offset + k)]
        second = arm.size * SIGNS[as_index(arm.offset + k)]
        singly[k] += size * (first + second)
        jointly[k] += size * first * second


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
    """The noise of wedges is taken off once, but it cannot be more than half of the whole."""
    singly = float(np.mean(np.square(ledger["singly"], dtype=float)))
    jointly = float(np.mean(np.square(ledger["jointly"], dtype=float)))
    return max(singly - jointly, singly / 2)


@kernel
def best_share(running: Ledger, census: Ledger, grain: float) -> float:
    """The weight of the census, from 0 to 1, in the blend of the two estimates that has the least variance.

    `grain` is how many triangles one in the census typically stands for.
    """
    # A census that happens to find few triangles also looks precise. Judge it by what it should have found.
    # Leaning on either estimate alone for that would bias the blend, upwards or downwards.
    expected = (3 * max(running["value"], 0) + census["value"]) / 4
    scale = (expected + grain) / (census["value"] + grain)
    of_running = covariance(running, running)
    of_census = scale * (covariance(census, census) + grain * grain)
    shared = covariance(running, census) * math.sqrt(scale)
    of_difference = max(of_running + of_census - 2 * shared, grain * grain)
    return min(max((of_running - shared) / of_difference, 0.0), 1.0)


@kernel
def blend(ledger: Ledger, other: Ledger, share: float) -> None:
    """Move `share` of the way to the other."""
    ledger["value"] += share * (other["value"] - ledger["value"])
    for k in range(REPLICATES):
        ledger["singly"][k] += share * (other["singly"][k] - ledger["singly"][k])
        ledger["jointly"][k] += share * (other["jointly"][k] - ledger["jointly"][k])
