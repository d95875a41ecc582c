"""Works out φ of a batch from the table of images, at a cost per update that does not grow with the number of axes.

A coordinate's *image* is the element that adding 1 to it adds. Each image is packed into 32 bits, with every digit in
bits of its own. An image is then the sum of its four bytes, each read as a vector of digits. So the kernel only adds up
the deltas for each value of each byte, and those few sums are turned into a vector once for the whole batch.
"""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.phi.module import Module, digits_of
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels import as_index, inline_helper, kernel

_BYTE_VALUES = 256
_SMALL_DELTA = 1 << 24
"""With deltas below this, no batch that fits in memory can overflow a sum. Larger ones are reduced first."""


class Gather:
    """The packed images of one module. `images` has the number of each coordinate's image."""

    def __init__(self, module: Module, images: Column) -> None:
        self._module = module
        widths = np.array([(modulus - 1).bit_length() for modulus in module.moduli], np.int64)
        shifts = np.cumsum(widths) - widths
        distinct, place = np.unique(images, return_inverse=True)
        packed = (digits_of(distinct, module.moduli) << shifts).sum(axis=1)
        self._packed = packed.astype(np.uint32)[place]

        self._bytes = 2 if widths.sum() <= 16 else 4
        lone_bytes = np.arange(_BYTE_VALUES) << (8 * np.arange(self._bytes)[:, None])
        self._byte_vectors = (lone_bytes.reshape(-1, 1) >> shifts) & ((1 << widths) - 1)
        """The digits that each value of each byte stands for."""

    def vector_of(self, batch: Batch) -> Column:
        """A vector on the axes that has the same φ as the batch."""
        sums = np.zeros((self._bytes, _BYTE_VALUES), np.int64)
        _sum_by_byte(self._packed, self._module.order, batch.index, batch.delta, sums)
        return np.asarray((sums.reshape(-1) % self._module.order) @ self._byte_vectors)


@kernel
def _sum_by_byte(packed: NDArray[np.uint32], order: int, index: Column, delta: Column, sums: Column) -> None:
    for i in range(len(index)):
        change = delta[i]
        if not -_SMALL_DELTA < change < _SMALL_DELTA:
            change %= order  # Any element, taken `order` times, is zero.
        image = packed[as_index(index[i])]
        sums[0, _byte(image, 0)] += change
        sums[1, _byte(image, 1)] += change
        if len(sums) > 2:
            sums[2, _byte(image, 2)] += change
            sums[3, _byte(image, 3)] += change


@inline_helper
def _byte(image: int, position: int) -> int:
    return (image >> (8 * position)) & 0xFF
