"""The hashes of vertices, the ranks of edges, and how a rank or a rate is kept in two bytes.

Kernels know a vertex only by its hash, which is one to one, so the id is worked out again when an answer needs it.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from turnsketch.base import hashing
from turnsketch.base.column import Column
from turnsketch.kernels import as_index, as_signed, inline_helper
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import top_bits

Chance = Annotated[int, "u2"]
"""A number from 0 to 1 as the upper half of its float32, which rounds it down by less than 1%.

Chances compare as their numbers do. A rank is below a rate with exactly the probability that the rate stands for.
"""
DROPPED_BITS = 16
CERTAIN = int(np.float32(1).view(np.int32)) >> DROPPED_BITS

_RANK_BITS = 53
_RANK_UNIT = (1 - 2.0**-23) / 2**_RANK_BITS
"""Even rounded to a float32, a rank stays below 1."""

_RATES = (np.arange(CERTAIN + 1, dtype=np.int32) << DROPPED_BITS).view(np.float32).astype(float)
_WEIGHTS = np.append(0, 1 / _RATES[1:])
_DEVIATIONS = np.sqrt(1 - _RATES).astype(np.float32)


@inline_helper
def as_chance(number: float | np.float32) -> Chance:
    return as_signed(np.float32(number).view(np.int32) >> DROPPED_BITS)


@inline_helper
def as_number(chance: Chance) -> float:
    number: float = np.int32(chance << DROPPED_BITS).view(np.float32)  # type: ignore[assignment]
    return number


@inline_helper
def weight_at(rate: Chance) -> float:
    """How many edges a sampled one stands for: 1 / rate, or 0 for the rate 0. A table is quicker than a division."""
    weight: float = _WEIGHTS[as_index(rate)]
    return weight


@inline_helper
def deviation_at(rate: Chance) -> np.float32:
    """√(1 − rate): the standard deviation that a sampled edge adds, for each unit of its weight."""
    deviation: np.float32 = _DEVIATIONS[as_index(rate)]
    return deviation


@inline_helper
def hash_vertex(key: int, vertex_id: int) -> int:
    return mix(vertex_id ^ key)


@inline_helper
def rank_of(u: int, v: int) -> Chance:
    return as_chance(top_bits(mix(u + v), _RANK_BITS) * _RANK_UNIT)


def as_numbers(chances: NDArray[np.uint16]) -> NDArray[np.float64]:
    return _RATES[chances]


def hashes_of(key: int, ids: Column) -> Column:
    return hashing.mix(ids ^ np.int64(key))


def ids_of(key: int, hashes: Column) -> Column:
    """The reverse of `hashes_of`: the steps of `mix`, each undone, from the last to the first."""
    first, second = (np.uint64(pow(int(factor), -1, 2**64)) for factor in hashing.MIX_MULTIPLIERS)
    bits = _without_shift(hashes.view(np.uint64), 31) * second
    bits = _without_shift(bits, 27) * first
    return _without_shift(bits, 30).view(np.int64) ^ np.int64(key)


def _without_shift(bits: NDArray[np.uint64], places: int) -> NDArray[np.uint64]:
    """Undo `bits ^= bits >> places`, for a shift of at least a third of the word."""
    undone: NDArray[np.uint64] = bits ^ (bits >> np.uint64(places)) ^ (bits >> np.uint64(2 * places))
    return undone
