"""The finite group in which a φ-sketch keeps its state: the paper's module M.

Its elements add like numbers whose digits each have their own base, or *modulus* (the paper's aᵢ). The difference is in
the carry. When a digit passes its modulus, it does not add 1 to the next digit up. It adds its *overflow* vector (the
paper's oᵢ) to the digits below.

Every index of the stream's vector has a modulus, but nearly all are 1, and their digits are always 0. So an element
keeps digits only for the *axes*, which are the few indices whose modulus is above 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from turnsketch.base.column import Column

MAX_ORDER = 1 << 24
"""The most elements that a module may have. Products of two digits then stay far inside 64 bits."""


@dataclass(frozen=True, eq=False)
class Module:
    axes: tuple[int, ...]
    moduli: tuple[int, ...]
    """The modulus of each axis."""
    overflows: Column
    """Row j is the element that an overflow of axis j adds. It is zero from column j on."""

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

    @property
    def bits(self) -> int:
        """The bits that it takes to tell all elements apart."""
        return (self.order - 1).bit_length()

    def zero(self) -> Column:
        return np.zeros(len(self.axes), np.int64)

    def contains(self, digits: Column) -> bool:
        """Whether these are the digits of an element, or of one in each row."""
        return digits.shape[-1:] == (len(self.axes),) and bool(np.all((digits >= 0) & (digits < self.moduli)))

    def reduce(self, vectors: Column) -> Column:
        """The element for any integers on the axes, after all carries: the paper's φ. It also takes rows of them."""
        # The order times any vector is zero in the module, so taking it out keeps the numbers small.
        digits = vectors % self.order
        for axis in reversed(range(len(self.axes))):
            carry, digits[..., axis] = np.divmod(digits[..., axis] % self.order, self.moduli[axis])
            digits[..., :axis] += carry[..., None] * self.overflows[axis, :axis]
        return digits

    def add(self, one: Column, other: Column) -> Column:
        """The sum of two elements: the paper's ⋆."""
        return self.reduce(one + other)

    def inverse(self, element: Column) -> Column:
        return self.reduce(-element)

    def combination(self, elements: Column, times: Column) -> Column:
        """The sum of each row of `elements`, taken its number of `times`."""
        multiples = (elements * (times % self.order)[:, None]) % self.order
        return self.reduce(multiples.sum(axis=0))

    def number(self, digits: Column) -> Column:
        """An element's place among all elements, with the first axis as the lowest digit. It also takes rows."""
        return np.asarray(digits @ _strides(self.moduli))


def digits_of(numbers: Column, moduli: Sequence[int]) -> Column:
    """The elements with these numbers, one in each row. This is the reverse of `Module.number`."""
    return np.asarray((numbers[:, None] // _strides(moduli)) % np.array(moduli, np.int64))


def _strides(moduli: Sequence[int]) -> Column:
    """What a 1 in each digit adds to an element's number."""
    return np.cumprod([1, *moduli], dtype=np.int64)[:-1]
