"""φ of a batch, from the table of φ(eᵢ), at a cost that does not grow with the number of axes.

Each image is packed into 32 bits, every digit in bits of its own. An image is then the sum of its bytes,
so the deltas need only be added up for each value of each byte, and those sums reduced once.
"""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.phi.module import Module, digits_of
from turnsketch.base.column import Column
from turnsketch.data.batch import Batch
from turnsketch.kernels import kernel

_SMALL_DELTA = 1 << 24
"""Below it, no batch that fits in memory can overflow a sum."""


class Gather:
    def __init__(self, module: Module, images: Column) -> None:
        self._module = module
        widths = np.array([(modulus - 1).bit_length() for modulus in module.moduli], np.int64)
        shifts = np.cumsum(widths) - widths
        distinct, place = np.unique(images, return_inverse=True)
        self._packed = (digits_of(distinct, module.moduli) << shifts).sum(axis=1).astype(np.uint32)[place]
        byte_values = (np.arange(256) << 8 * np.arange(2 if widths.sum() <= 16 else 4)[:, None]).reshape(
            -1, 1
        )
        self._byte_vectors = byte_values >> shifts & (1 << widths) - 1

    def vector_of(self, batch: Batch) -> Column:
        """A vector on the axes that has the same φ as the batch."""
        sums = np.zeros((len(self._byte_vectors) // 256, 256), np.int64)
        _add_up(self._packed, self._module.order, batch.index, batch.delta, sums)
        return np.asarray(sums.reshape(-1) % self._module.order @ self._byte_vectors)


@kernel
def _add_up(packed: NDArray[np.uint32], order: int, index: Column, delta: Column, sums: Column) -> None:
    for i in range(len(index)):
        change = delta[i]
        if not -_SMALL_DELTA < change < _SMALL_DELTA:
            change %= order
        image = packed[np.uint64(index[i])]
        sums[0, image & 255] += change
        sums[1, image >> 8 & 255] += change
        if len(sums) > 2:
            sums[2, image >> 16 & 255] += change
            sums[3, image >> 24 & 255] += change
