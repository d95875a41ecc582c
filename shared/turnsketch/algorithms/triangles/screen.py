"""Which edges are seeds, and a quick screen for the few updates that concern one.

An edge's *rank* is the top 53 bits of its hash. It is a seed if the rank is below the threshold, which
happens with probability `threshold / RANKS`: the rate, the paper's p. The rank's low bits pick its shard.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels import inline, kernel
from turnsketch.kernels.arrays import total_bytes
from turnsketch.kernels.hashing import hash_pair, top_bits

RANK_BITS = 53
RANKS = 1 << RANK_BITS
NOT_SEED = -1

_SHARD_BITS = 20
_BLOCK = 256
_PICKED_AT_ONCE = 8 * _BLOCK
_GOLDEN_RATIO = 0x9E3779B97F4A7C15 - 2**64


class SeedRule(NamedTuple):
    key: int
    threshold: int
    shard: int
    shards: int


class _Arrays(NamedTuple):
    words: NDArray[np.uint32]
    """A Bloom filter of the seeds' vertices, with two bits in one word for each."""
    picked: Column
    is_seed: NDArray[np.bool_]
    probes: NDArray[np.uint32]
    """For a block of updates: the word and the bits of one endpoint, then those of the other."""


class Screen:
    """Lets through every update to a seed or beside one, and few others. It never affects the state."""

    def __init__(self, vertices: Column, rows: int) -> None:
        """`vertices` are those of the seeds in a store with room for `rows` edges."""
        self._arrays = _new_arrays(rows)
        self._rows = rows
        self._marks = 0
        _mark(self._arrays.words, vertices)

    @staticmethod
    def bytes_for(rows: int) -> int:
        return total_bytes(_new_arrays(rows))

    def is_worn(self, rows: int) -> bool:
        """Former seeds stay in the filter, so in time it lets through too much and should be made again."""
        return rows != self._rows or self._marks > len(self._arrays.words) // 2

    def pick(self, batch: Batch, start: int, rule: SeedRule) -> tuple[Column, int]:
        """Some positions from `start` on that may matter, and the position to go on from."""
        stop, picked, marks = _screen(self._arrays, rule, batch.u, batch.v, start)
        self._marks += marks
        return self._arrays.picked[:picked], stop


def _new_arrays(rows: int) -> _Arrays:
    return _Arrays(
        np.zeros(max(rows // 2, 2 * _PICKED_AT_ONCE), np.uint32),
        np.zeros(_PICKED_AT_ONCE, np.int64),
        np.zeros(_BLOCK, np.bool_),
        np.zeros((4, _BLOCK), np.uint32),
    )


@inline
def seed_rank(rule: SeedRule, low: int, high: int) -> int:
    """The rank of the edge if it is one of this shard's seeds, else NOT_SEED."""
    rank = top_bits(hash_pair(rule.key, low, high), RANK_BITS)
    shard = (rank & (1 << _SHARD_BITS) - 1) * rule.shards >> _SHARD_BITS
    return rank if (rank < rule.threshold) & (shard == rule.shard) else NOT_SEED


@inline
def _probe(words: NDArray[np.uint32], vertex: int) -> tuple[int, int]:
    hashed = vertex * _GOLDEN_RATIO
    word = top_bits(hashed, 26) * (len(words) & 0xFFFFFFFF) >> 26
    return word, 1 << (hashed >> 33 & 31) | 1 << (hashed >> 28 & 31)


@kernel
def _mark(words: NDArray[np.uint32], vertices: Column) -> None:
    for vertex in vertices:
        word, bits = _probe(words, vertex)
        words[word] |= bits


@kernel
def _screen(arrays: _Arrays, rule: SeedRule, u: Column, v: Column, start: int) -> tuple[int, int, int]:
    words, picked, is_seed, probes = arrays
    count = marks = 0
    while start < len(u) and count + _BLOCK <= len(picked):
        first, second = u[start : start + _BLOCK], v[start : start + _BLOCK]
        # The hashing has loops of its own, with no branch, so that they compile to vector instructions.
        seeds = 0
        for i in range(len(first)):
            is_seed[i] = seed_rank(rule, min(first[i], second[i]), max(first[i], second[i])) != NOT_SEED
            seeds += is_seed[i]
        for i in range(len(first)):
            probes[0, i], probes[1, i] = _probe(words, first[i])
        for i in range(len(first)):
            probes[2, i], probes[3, i] = _probe(words, second[i])

        if seeds:
            marks += 2 * seeds
            for i in range(len(first)):
                if is_seed[i]:
                    words[probes[0, i]] |= probes[1, i]
                    words[probes[2, i]] |= probes[3, i]
        for i in range(len(first)):
            if probes[1, i] & ~words[probes[0, i]] == 0 or probes[3, i] & ~words[probes[2, i]] == 0:
                picked[count] = start + i
                count += 1
        start += len(first)
    return start, count, marks
