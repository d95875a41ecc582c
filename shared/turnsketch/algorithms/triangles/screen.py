"""A quick screen that picks out the few updates that concern an anchor, so that the rest cost only a hash.

It is a Bloom filter of the anchors' vertices. A vertex is *marked* by setting two bits in one 32-bit word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.anchors import NOT_ANCHOR, AnchorRule, anchor_rank
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.arrays import total_bytes
from turnsketch.kernels.hashing import GOLDEN_RATIO
from turnsketch.kernels.integers import low_bits, top_bits

_BLOCK = 256
"""How many updates are hashed at a time."""
_PICKED_AT_ONCE = 8 * _BLOCK

# From the top of a vertex's hash, 26 bits choose its word, and two groups of five choose its two bits.
_WORD_BITS, _POSITION_BITS = 26, 5
_FIRST_SHIFT = 64 - _WORD_BITS - _POSITION_BITS
_SECOND_SHIFT = _FIRST_SHIFT - _POSITION_BITS

_U_WORD, _U_BITS, _V_WORD, _V_BITS = range(4)


class _ScreenArrays(NamedTuple):
    words: NDArray[np.uint32]
    """The Bloom filter."""
    picked: Column
    """Room for the positions that are let through."""
    is_anchor: NDArray[np.bool_]
    """For each update of a block, whether its edge is an anchor."""
    probes: NDArray[np.uint32]
    """For each update of a block, the word and the bits of its u and of its v."""


class Screen:
    """Lets through every update to an anchor or beside one, and few others. It never affects the state."""

    def __init__(self, vertices: Column, rows: int) -> None:
        """`vertices` are those of the anchors in a store with room for `rows` edges."""
        self._arrays = _new_arrays(rows)
        self._rows = rows
        self._marks_added = 0
        _mark(self._arrays.words, vertices)

    @staticmethod
    def bytes_for(rows: int) -> int:
        smallest = _new_arrays(0)
        return total_bytes(smallest) + smallest.words.itemsize * (_words_for(rows) - len(smallest.words))

    def is_worn(self, rows: int) -> bool:
        """Whether to make a new screen for a store that now has room for `rows` edges.

        The marks of former anchors stay in the filter, so in time it lets through too much.
        """
        return rows != self._rows or self._marks_added > len(self._arrays.words) // 2

    def pick(self, batch: Batch, start: int, rule: AnchorRule) -> tuple[Column, int]:
        """Screen some updates from `start` on. Returns the positions that may matter, and where to go on from."""
        stop, picked, marks = _screen(self._arrays, rule, batch.u, batch.v, start)
        self._marks_added += marks
        return self._arrays.picked[:picked], stop


def _words_for(rows: int) -> int:
    return max(rows // 2, 2 * _PICKED_AT_ONCE)


def _new_arrays(rows: int) -> _ScreenArrays:
    return _ScreenArrays(
        words=np.zeros(_words_for(rows), np.uint32),
        picked=np.zeros(_PICKED_AT_ONCE, np.int64),
        is_anchor=np.zeros(_BLOCK, np.bool_),
        probes=np.zeros((4, _BLOCK), np.uint32),
    )


@kernel
def _mark(words: NDArray[np.uint32], vertices: Column) -> None:
    for vertex in vertices:
        word, bits = _probe(words, vertex)
        words[word] |= bits


@kernel
def _screen(
    arrays: _ScreenArrays, rule: AnchorRule, u: Column, v: Column, start: int
) -> tuple[int, int, int]:
    """Screen blocks of updates while there is room. Returns where it stopped, and how many it picked and marked."""
    words, picked, is_anchor, probes = arrays
    count = marks = 0
    while start < len(u) and count + _BLOCK <= len(picked):
        first, second = u[start : start + _BLOCK], v[start : start + _BLOCK]
        # The hashing has loops of its own, with no branch, so that they compile to vector instructions.
        anchors = 0
        for i in range(len(first)):
            is_anchor[i] = anchor_rank(rule, min(first[i], second[i]), max(first[i], second[i])) != NOT_ANCHOR
            anchors += is_anchor[i]
        for i in range(len(first)):
            probes[_U_WORD, i], probes[_U_BITS, i] = _probe(words, first[i])
        for i in range(len(first)):
            probes[_V_WORD, i], probes[_V_BITS, i] = _probe(words, second[i])

        # The block's own anchors are marked first, so that they and their neighbours in it are let through.
        if anchors:
            marks += 2 * anchors
            for i in range(len(first)):
                if is_anchor[i]:
                    words[probes[_U_WORD, i]] |= probes[_U_BITS, i]
                    words[probes[_V_WORD, i]] |= probes[_V_BITS, i]
        for i in range(len(first)):
            u_is_marked = _is_marked(words, probes[_U_WORD, i], probes[_U_BITS, i])
            if u_is_marked or _is_marked(words, probes[_V_WORD, i], probes[_V_BITS, i]):
                picked[count] = start + i
                count += 1
        start += len(first)
    return start, count, marks


@inline_helper
def _probe(words: NDArray[np.uint32], vertex: int) -> tuple[int, int]:
    """A vertex's word in the filter, and the mask of its two bits."""
    hashed = vertex * GOLDEN_RATIO
    # Cutting the length to 32 bits changes nothing, but lets the compiler use a faster vector multiplication.
    word = (top_bits(hashed, _WORD_BITS) * low_bits(len(words), 32)) >> _WORD_BITS
    first_bit = low_bits(hashed >> _FIRST_SHIFT, _POSITION_BITS)
    second_bit = low_bits(hashed >> _SECOND_SHIFT, _POSITION_BITS)
    return word, (1 << first_bit) | (1 << second_bit)


@inline_helper
def _is_marked(words: NDArray[np.uint32], word: int, bits: int) -> bool:
    missing: int = bits & ~words[word]
    return missing == 0
