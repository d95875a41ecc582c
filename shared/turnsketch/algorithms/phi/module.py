"""The paper's module M: vectors in a box, where a coordinate that passes its modulus overflows downwards.

Only the *axes*, the few indices whose modulus aᵢ is above 1, take part. An element is one digit per axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from turnsketch.base.column import Column

MAX_ORDER = 1 << 24
"""Products of two digits then stay far inside 64 bits."""


@dataclass(frozen=True, eq=False)
class Module:
    axes: tuple[int, ...]
    moduli: tuple[int, ...]
    overflows: Column
    """Row j is φ(oᵢ) for the axis j. It is zero from column j on."""

    def __post_init__(self) -> None:
        count = len(self.axes)
        if not (
            len(self.moduli) == count
            and all(modulus > 1 for modulus in self.moduli)
            and self.order <= MAX_ORDER
            and self.overflows.shape == (count, count)
            and self.contains(self.overflows)
            and not np.triu(self.overflows).any()
        ):
            raise ValueError("its moduli and overflow vectors do not make a module")

    @cached_property
    def order(self) -> int:
        """The number of elements."""
        return math.prod(self.moduli)

    def zero(self) -> Column:
        return np.zeros(len(self.axes), np.int64)

    def contains(self, digits: Column) -> bool:
        return digits.shape[-1:] == (len(self.axes),) and bool(np.all((digits >= 0) & (digits < self.moduli)))

    def reduce(self, vectors: Column) -> Column:
        """φ of vectors that lie on the axes: one, or one in each row."""
        # The order times any vector is zero in the module, so taking it out keeps the numbers small.
        digits = vectors % self.order
        for axis in reversed(range(len(self.axes))):
            carry, digits[..., axis] = np.divmod(digits[..., axis] % self.order, self.moduli[axis])
            digits[..., :axis] += carry[..., None] * self.overflows[axis, :axis]
        return digits

    def add(self, one: Column, other: Column) -> Column:
        """The paper's ⋆."""
        return self.reduce(one + other)

    def inverse(self, element: Column) -> Column:
        return self.reduce(-element)

    def combination(self, elements: Column, times: Column) -> Column:
        """The sum of each row of `elements`, taken its number of `times`."""
        return self.reduce((elements * (times % self.order)[:, None] % self.order).sum(axis=0))

    def number(self, digits: Column) -> Column:
        """The place of elements in little-endian order."""
        return np.asarray(digits @ _strides(self.moduli))


def digits_of(numbers: Column, moduli: Sequence[int]) -> Column:
    """The elements at these places in little-endian order, one in each row."""
    return np.asarray(numbers[:, None] // _strides(moduli) % np.array(moduli, np.int64))


def _strides(moduli: Sequence[int]) -> Column:
    return np.cumprod([1, *moduli], dtype=np.int64)[:-1]
