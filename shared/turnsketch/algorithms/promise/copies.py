"""The kernels that run many copies of Algorithm 1 or 2 at once.

A copy watches three words. FIRST and SECOND name the two neighbours of its vertex, and are tracked whole.
THIRD belongs to the neighbour that FIRST names at present, and is tracked only since it last changed, relative
to its unknown value then. Watchers are listed by their word, so an update costs one look-up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import inline, kernel
from turnsketch.kernels.table import ABSENT

FIRST, SECOND, THIRD, THIRD_LOWEST, THIRD_HIGHEST = range(5)
ROLES = 3
BLANK, INVALID = 0, -1
"""What a word decodes to if not to `2 * label + bit`. BLANK is the paper's ⊥."""


class Rules(NamedTuple):
    vertices: int
    width: int
    lowest: int
    highest: int
    """The range that a coordinate is promised to stay in. It starts at 0 only for bits."""


class Copies(NamedTuple):
    values: Column
    """By copy: the coordinates of its three words, then the extremes of the third."""
    third_blocks: Column
    """By copy: the first word of the block in which its THIRD lies."""
    signs: Column
    """By copy: masks of the coordinates of FIRST that are positive, and of those that are zero."""
    words: Column
    """By watcher, which is `ROLES * copy + role`: the word that it watches, or last watched."""
    next_watcher: NDArray[np.int32]
    buckets: NDArray[np.int32]
    """The first watcher of each list. The words are random already, so their low bits choose the list."""


def signs_of(words: Column) -> Column:
    """The two masks of each word."""
    powers = 1 << np.arange(words.shape[1])
    return np.column_stack([(words > 0) @ powers, (words == 0) @ powers])


@kernel
def start_watching(copies: Copies, rules: Rules) -> None:
    """List every watcher. The buckets must be empty."""
    for copy in range(len(copies.signs)):
        for role in (FIRST, SECOND):
            _watch(copies, ROLES * copy + role, copies.words[ROLES * copy + role])
        _follow(copies, copy, _decode(copies.signs[copy, 0], copies.signs[copy, 1], rules))


@kernel
def decode_all(signs: Column, rules: Rules, decoded: Column) -> None:
    for copy in range(len(decoded)):
        decoded[copy] = _decode(signs[copy, 0], signs[copy, 1], rules)


@kernel
def apply_updates(copies: Copies, rules: Rules, index: Column, delta: Column) -> bool:
    """Returns whether an update was seen to leave the promised range. Such an update is left out."""
    span = rules.highest - rules.lowest
    # Multiplying is much faster than dividing, and exact for any index below 2⁵⁰.
    per_width = 1.0 / rules.width
    left_range = False
    for i in range(len(index)):
        left_range |= (delta[i] > span) | (delta[i] < -span)
    for i in range(len(index)):
        word = int((index[i] + 0.5) * per_width)
        watcher = copies.buckets[_bucket(copies, word)]
        while watcher != ABSENT:
            # Observing may unlist or list a THIRD. That has another word, so this walk still holds.
            if copies.words[watcher] == word and -span <= delta[i] <= span:
                left_range |= not _observe(copies, rules, watcher, index[i] - word * rules.width, delta[i])
            watcher = copies.next_watcher[watcher]
    return left_range


@inline
def _observe(copies: Copies, rules: Rules, watcher: int, bit: int, change: int) -> bool:
    values, copy, role = copies.values, watcher // ROLES, watcher % ROLES
    value = values[copy, role, bit] + change
    if role == THIRD:
        lowest = min(values[copy, THIRD_LOWEST, bit], value)
        highest = max(values[copy, THIRD_HIGHEST, bit], value)
        if highest - lowest > rules.highest - rules.lowest:
            return False
        values[copy, THIRD_LOWEST, bit], values[copy, THIRD_HIGHEST, bit] = lowest, highest
    elif not rules.lowest <= value <= rules.highest:
        return False
    values[copy, role, bit] = value
    if role == FIRST:
        positive, zero = copies.signs[copy, 0], copies.signs[copy, 1]
        before = _decode(positive, zero, rules)
        positive, zero = positive & ~(1 << bit) | (value > 0) << bit, zero & ~(1 << bit) | (value == 0) << bit
        copies.signs[copy, 0], copies.signs[copy, 1] = positive, zero
        after = _decode(positive, zero, rules)
        if after != before:
            if before > BLANK:
                _drop_third(copies, copy)
            _follow(copies, copy, after)
    return True


@inline
def _decode(positive: int, zero: int, rules: Rules) -> int:
    bit = positive >> rules.width - 1
    label = positive ^ ((1 << rules.width) - 1) * bit
    invalid = (zero != 0) & (rules.lowest < 0) | (label > rules.vertices) | (label == 0) & (bit == 1)
    return INVALID if invalid else 2 * label + bit


@inline
def _follow(copies: Copies, copy: int, decoded: int) -> None:
    if decoded > BLANK:
        _watch(copies, ROLES * copy + THIRD, copies.third_blocks[copy] + (decoded >> 1) - 1)


@inline
def _drop_third(copies: Copies, copy: int) -> None:
    for record in range(THIRD, THIRD_HIGHEST + 1):
        for bit in range(copies.values.shape[2]):
            copies.values[copy, record, bit] = 0
    watcher, following = ROLES * copy + THIRD, copies.next_watcher
    bucket = _bucket(copies, copies.words[watcher])
    before = copies.buckets[bucket]
    if before == watcher:
        copies.buckets[bucket] = following[watcher]
        return
    while following[before] != watcher:
        before = following[before]
    following[before] = following[watcher]


@inline
def _watch(copies: Copies, watcher: int, word: int) -> None:
    bucket = _bucket(copies, word)
    copies.words[watcher], copies.next_watcher[watcher] = word, copies.buckets[bucket]
    copies.buckets[bucket] = watcher


@inline
def _bucket(copies: Copies, word: int) -> np.uint64:
    return np.uint64(word & len(copies.buckets) - 1)
