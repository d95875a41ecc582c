"""The kernels that run many copies of Algorithm 1 or 2 at once.

A copy watches three words. FIRST and SECOND name the two neighbours of its vertex, and are tracked whole.
THIRD belongs to the neighbour that FIRST names at present, and is tracked only since it last changed, relative
to its unknown value then. Watchers are listed by their word, so an update costs one look-up.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.batch import Column
from turnsketch.kernels import inline, kernel
from turnsketch.kernels.table import ABSENT, find_id, id_tag, place_at, point, vacate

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
    decoded: Column
    """By copy: what FIRST decodes to."""
    words: Column
    """By watcher, which is `ROLES * copy + role`: its word, or ABSENT."""
    next_watcher: Column
    by_word: Column


@kernel
def start_watching(copies: Copies, rules: Rules) -> None:
    """List every watcher afresh, from the values. `by_word` must be empty."""
    for copy in range(len(copies.decoded)):
        for role in (FIRST, SECOND):
            _watch(copies, ROLES * copy + role, copies.words[ROLES * copy + role])
        copies.words[ROLES * copy + THIRD] = ABSENT
        _follow(copies, copy, _decode(copies.values[copy, FIRST], rules))


@kernel
def decode_all(values: Column, rules: Rules, role: int, decoded: Column) -> None:
    for copy in range(len(decoded)):
        decoded[copy] = _decode(values[copy, role], rules)


@kernel
def apply_updates(copies: Copies, rules: Rules, index: Column, delta: Column) -> bool:
    """Returns whether an update was seen to leave the promised range. Such an update is left out."""
    span = rules.highest - rules.lowest
    # Multiplying is much faster than dividing, and exact for any index below 2⁵⁰.
    per_width = 1.0 / rules.width
    left_range = False
    for i in range(len(index)):
        change = delta[i]
        if change > span or change < -span:
            left_range = True
            continue
        word = int((index[i] + 0.5) * per_width)
        watcher = place_at(copies.by_word, find_id(copies.by_word, copies.words, word))
        while watcher != ABSENT:
            left_range |= not _observe(copies, rules, watcher, index[i] - word * rules.width, change)
            watcher = copies.next_watcher[watcher]
    return left_range


@inline
def _observe(copies: Copies, rules: Rules, watcher: int, bit: int, change: int) -> bool:
    copy, role = divmod(watcher, ROLES)
    values = copies.values[copy]
    value = values[role, bit] + change
    if role == THIRD:
        lowest, highest = min(values[THIRD_LOWEST, bit], value), max(values[THIRD_HIGHEST, bit], value)
        if highest - lowest > rules.highest - rules.lowest:
            return False
        values[THIRD_LOWEST, bit], values[THIRD_HIGHEST, bit] = lowest, highest
    elif not rules.lowest <= value <= rules.highest:
        return False
    values[role, bit] = value
    decoded = _decode(values[FIRST], rules) if role == FIRST else copies.decoded[copy]
    if decoded != copies.decoded[copy]:
        # THIRD is in another block, so this leaves alone the list that the caller is walking.
        _stop_watching(copies, ROLES * copy + THIRD)
        for i in range(rules.width):
            values[THIRD, i] = values[THIRD_LOWEST, i] = values[THIRD_HIGHEST, i] = 0
        _follow(copies, copy, decoded)
    return True


@inline
def _decode(word: NDArray[np.int64], rules: Rules) -> int:
    bit = int(word[rules.width - 1] > 0)
    label = undecided = 0
    for i in range(rules.width):
        label |= (int(word[i] > 0) ^ bit) << i
        undecided += word[i] == 0
    if (undecided and rules.lowest < 0) or label > rules.vertices or (label == 0 and bit):
        return INVALID
    return 2 * label + bit


@inline
def _follow(copies: Copies, copy: int, decoded: int) -> None:
    copies.decoded[copy] = decoded
    if decoded > BLANK:
        _watch(copies, ROLES * copy + THIRD, copies.third_blocks[copy] + (decoded >> 1) - 1)


@inline
def _watch(copies: Copies, watcher: int, word: int) -> None:
    slot = find_id(copies.by_word, copies.words, word)
    copies.words[watcher], copies.next_watcher[watcher] = word, place_at(copies.by_word, slot)
    point(copies.by_word, slot, id_tag(word), watcher)


@inline
def _stop_watching(copies: Copies, watcher: int) -> None:
    word, following = copies.words[watcher], copies.next_watcher
    if word == ABSENT:
        return
    slot = find_id(copies.by_word, copies.words, word)
    before = place_at(copies.by_word, slot)
    if before != watcher:
        while following[before] != watcher:
            before = following[before]
        following[before] = following[watcher]
    elif following[watcher] != ABSENT:
        point(copies.by_word, slot, id_tag(word), following[watcher])
    else:
        vacate(copies.by_word, slot)
    copies.words[watcher] = ABSENT
