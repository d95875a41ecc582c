"""Many *copies* of the paper's Algorithm 1 or 2, each of which bets that one vertex is a corner of a triangle.

A copy puts the three parts in some order (a, b, c), picks a vertex u of part a, and watches three words:

    FIRST     u's neighbour v in part b, and the bit of the edge uv
    SECOND    u's neighbour w in part c, and the bit of the edge uw
    THIRD     v's neighbour in part c, and the bit of the edge vw

The copy learns who v is only as the stream goes by, so it may have missed the start of the THIRD word. But if u has two
neighbours it is in a triangle, and that word must spell w, either upright or inverted. One known coordinate then gives
the last bit, and with it τ. A coordinate is known if it has moved far enough, because the stream's range is narrow.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.promise import watching
from turnsketch.algorithms.promise.encoding import BLOCKS, PARTS, Shape, binary_digits
from turnsketch.algorithms.promise.watching import (
    BLANK,
    FIRST,
    INVALID,
    ROLES,
    SECOND,
    THIRD,
    THIRD_HIGHEST,
    THIRD_LOWEST,
    VALUE_ROWS,
    Rules,
    Watchers,
)
from turnsketch.base.column import Column
from turnsketch.base.hashing import derive_key
from turnsketch.data.batch import Batch
from turnsketch.kernels.arrays import total_bytes
from turnsketch.kernels.table import ABSENT
from turnsketch.plugin import State

_BUCKETS_PER_COPY = 64
"""There are so many lists of watchers that nearly every update finds an empty one."""


@dataclass(frozen=True)
class Votes:
    """What some copies have found."""

    for_tau: tuple[int, int]
    """How many copies found τ = 0, and how many found τ = 1."""
    left_range: bool
    """Whether a coordinate was seen to leave the promised range."""
    malformed: bool
    """Whether a watched word is one that no final vector can hold."""

    @classmethod
    def combined(cls, shards: Sequence["Votes"]) -> "Votes":
        zeros, ones = (sum(votes.for_tau[tau] for votes in shards) for tau in (0, 1))
        return cls(
            for_tau=(zeros, ones),
            left_range=any(votes.left_range for votes in shards),
            malformed=any(votes.malformed for votes in shards),
        )


def choose_copies(wanted: int, shape: Shape, seed: int) -> Column:
    """Random copies, each given as the number of its FIRST word. They are distinct, since repeats add nothing."""
    if wanted >= shape.words:
        return np.arange(shape.words)
    chosen: dict[int, None] = {}  # A set that keeps its order.
    draws = itertools.count()
    while len(chosen) < wanted:
        chosen[derive_key(seed, "copy", next(draws)) % shape.words] = None
    return np.array(list(chosen))


def _buckets_for(copies: int) -> int:
    return _BUCKETS_PER_COPY * max(copies, 1)


class Copies:
    """The copies of one shard. `final_values` are the values that stand for the bits 0 and 1."""

    def __init__(self, first_words: Column, rules: Rules, final_values: tuple[int, int]) -> None:
        self._first_words, self._rules, self._final_values = first_words, rules, final_values
        self._left_range = False
        self._start(np.zeros((len(first_words), VALUE_ROWS, rules.width), np.int64))

    @staticmethod
    def bytes_for(count: int, width: int) -> int:
        """The `nbytes` of this many copies, whose words have `width` coordinates."""
        # Beside its values, a copy has a block and two masks of signs. Each of its watchers has a word and a link.
        each = 8 * (VALUE_ROWS * width + 3) + ROLES * (8 + 4)
        return count * each + 4 * _buckets_for(count)

    @property
    def nbytes(self) -> int:
        return total_bytes(self._watchers)

    def update(self, batch: Batch) -> None:
        self._left_range |= watching.apply_updates(self._watchers, self._rules, batch.index, batch.delta)

    def votes(self) -> Votes:
        """What the copies say if the stream ends here."""
        first, second = self._decoded(FIRST), self._decoded(SECOND)
        in_triangle = (first > BLANK) & (second > BLANK)
        # The THIRD word spells the same label as the SECOND, inverted if its own edge's bit is 1.
        label_has_one = binary_digits(second >> 1, self._rules.width).astype(bool)
        known_zero, known_one = self._known_bits_of_third()
        inverted = in_triangle & np.where(label_has_one, known_zero, known_one).any(axis=1)
        upright = in_triangle & np.where(label_has_one, known_one, known_zero).any(axis=1)
        # The lowest bit of a decoded word is its edge's bit.
        parities = (first ^ second ^ inverted) & 1
        taus = parities[inverted != upright]

        whole_words = self._watchers.values[:, :THIRD]
        are_valid = np.isin(whole_words, self._final_values).all() and INVALID not in np.r_[first, second]
        return Votes(
            for_tau=(int(np.sum(taus == 0)), int(np.sum(taus == 1))),
            left_range=self._left_range,
            malformed=not are_valid or bool(np.any(inverted & upright)),
        )

    def state(self) -> State:
        return {"values": self._watchers.values, "left_range": self._left_range}

    def restore(self, state: State) -> None:
        self._start(np.array(state["values"], np.int64).reshape(self._watchers.values.shape))
        self._left_range = bool(state["left_range"])

    def _decoded(self, role: int) -> Column:
        """What each copy's word in this role spells."""
        decoded = np.zeros(len(self._first_words), np.int64)
        watching.decode_all(watching.signs_of(self._watchers.values[:, role]), self._rules, decoded)
        return decoded

    def _known_bits_of_third(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which coordinates of each copy's THIRD word must end as a 0 bit, and which as a 1 bit.

        This is the paper's decoding lemma. A coordinate that has risen by the value of a 1 bit cannot end as a 0 bit,
        for it would then have been below the range. In the same way, one that has fallen as far cannot end as a 1 bit.
        """
        values, one = self._watchers.values, self._final_values[1]
        has_fallen = values[:, THIRD_HIGHEST] >= values[:, THIRD] + one
        has_risen = values[:, THIRD_LOWEST] <= values[:, THIRD] - one
        return has_fallen, has_risen

    def _start(self, values: Column) -> None:
        """Set the copies watching, with these values seen so far."""
        count, vertices = len(self._first_words), self._rules.vertices
        first_block, vertex = np.divmod(self._first_words, vertices)
        block_starts = vertices * np.array([_watched_blocks(a, b) for a, b in BLOCKS])[first_block]
        self._watchers = Watchers(
            values,
            third_blocks=block_starts[:, THIRD].copy(),
            signs=watching.signs_of(values[:, FIRST]),
            words=(block_starts + vertex[:, None]).reshape(-1),
            next_watcher=np.zeros(ROLES * count, np.int32),
            buckets=np.full(_buckets_for(count), ABSENT, np.int32),
        )
        watching.start_watching(self._watchers, self._rules)


def _watched_blocks(a: int, b: int) -> list[int]:
    """The blocks of the FIRST, SECOND and THIRD words of a copy whose order of the parts starts with a and b."""
    (c,) = set(range(PARTS)) - {a, b}
    return [BLOCKS.index(block) for block in ((a, b), (a, c), (b, c))]
