"""φ of a batch, from the table of φ(eᵢ), at a cost that does not grow with the number of axes.

Each image is packed into 32 bits, every digit in bits of its own. An image is then the sum of its four bytes,
so the deltas need only be added up for each value of each byte, and the 1,024 sums reduced once.
"""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.phi.module import Module, digits_of
from turnsketch.batch import Batch, Column
from turnsketch.kernels import kernel

_BYTES = 4
_SMALL_DELTA = 1 << 24
"""Below it, no batch that fits in memory can overflow a sum."""


class Gather:
    def __init__(self, module: Module, images: Column) -> None:
        self._module = module
        widths = np.array([(modulus - 1).bit_length() for modulus in module.moduli], np.int64)
        shifts = np.cumsum(widths) - widths
        distinct, place = np.unique(images, return_inverse=True)
        self._packed = (digits_of(distinct, module.moduli) << shifts).sum(axis=1).astype(np.uint32)[place]
        byte_values = (np.arange(256) << 8 * np.arange(_BYTES)[:, None]).reshape(-1, 1)
        self._byte_vectors = byte_values >> shifts & (1 << widths) - 1

    def image_of(self, batch: Batch) -> Column:
        sums = np.zeros((_BYTES, 256), np.int64)
        _add_up(self._packed, self._module.order, batch.index, batch.delta, sums)
        return self._module.reduce(sums.reshape(-1) % self._module.order @ self._byte_vectors)


@kernel
def _add_up(packed: NDArray[np.uint32], order: int, index: Column, delta: Column, sums: Column) -> None:
    for i in range(len(index)):
        change = delta[i]
        if not -_SMALL_DELTA < change < _SMALL_DELTA:
            change %= order
        image = packed[np.uint64(index[i])]
        for byte in range(_BYTES):
            sums[byte, image >> 8 * byte & 255] += change
