"""Estimates, each with *replicates* whose spread is that of its error.

Each stored edge has a fixed random sign in each replicate. Whatever it adds to an estimate, it adds with that sign to
the replicates. So noise that cancels in the estimate, as when an edge leaves and returns, cancels in them too.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.hashing import derive_key, mix
from turnsketch.kernels import as_index, inline_helper

REPLICATES = 64
LEDGER = np.dtype([("value", "f8"), ("singly", "f4", REPLICATES), ("jointly", "f4", REPLICATES)])
"""`singly` has the noise of each edge, so it counts that of a wedge twice. `jointly` has that of wedges alone."""
RUNNING, CENSUS, SEEDS = range(3)

_OFFSETS = 1 << 12
# An edge's signs are a stretch of this, perhaps negated.
_SIGNS = np.sign(mix(np.arange(_OFFSETS + REPLICATES) ^ derive_key(0, "replicates"))).astype(np.float32)


@inline_helper
def _spread(edge: Any, rate: float) -> np.float32:
    return np.float32(math.sqrt(1 - rate) * (1 - 2 * (edge["signs"] & 1)))


@inline_helper
def _offset(edge: Any) -> int:
    offset: int = edge["signs"] >> 1 & _OFFSETS - 1
    return offset


@inline_helper
def note_edge(ledger: Any, edge: Any, rate: float, weight: float) -> None:
    """Add the noise of one edge that is there with the chance `rate`."""
    size, start, singly = np.float32(weight) * _spread(edge, rate), _offset(edge), ledger["singly"]
    for k in range(REPLICATES):
        singly[k] += size * _SIGNS[as_index(start + k)]


@inline_helper
def note_wedge(ledger: Any, seed: Any, arm: Any, weight: float) -> None:
    ledger["value"] += weight
    size = np.float32(weight)
    seed_size = _spread(seed, seed["seed_rate"])
    arm_size = _spread(arm, arm["arm_rate"])
    seed_start, arm_start, singly, jointly = _offset(seed), _offset(arm), ledger["singly"], ledger["jointly"]
    for k in range(REPLICATES):
        first, second = (
            seed_size * _SIGNS[as_index(seed_start + k)],
            arm_size * _SIGNS[as_index(arm_start + k)],
        )
        singly[k] += size * (first + second)
        jointly[k] += size * first * second


@inline_helper
def add_noise(ledger: Any, other: Any, factor: float) -> None:
    singly, others, size = ledger["singly"], other["singly"], np.float32(factor)
    for k in range(REPLICATES):
        singly[k] += size * others[k]


@inline_helper
def blend(ledger: Any, other: Any, share: float) -> None:
    """Move `share` of the way to the other."""
    ledger["value"] += share * (other["value"] - ledger["value"])
    for k in range(REPLICATES):
        ledger["singly"][k] += share * (other["singly"][k] - ledger["singly"][k])
        ledger["jointly"][k] += share * (other["jointly"][k] - ledger["jointly"][k])


@inline_helper
def clear(ledger: Any) -> None:
    ledger["value"] = 0
    for k in range(REPLICATES):
        ledger["singly"][k] = ledger["jointly"][k] = 0


@inline_helper
def covariance(first: NDArray[np.float32], second: NDArray[np.float32]) -> float:
    total = 0.0
    for k in range(REPLICATES):
        total += float(first[k]) * float(second[k])
    return total / REPLICATES


def variance(ledger: Any) -> float:
    singly, jointly = (float(np.mean(np.square(ledger[name], dtype=float))) for name in ("singly", "jointly"))
    return max(singly - jointly, singly / 2)
