"""Housekeeping for the arrays that kernels work on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column

SMALLEST_CAPACITY = 256


def capacity_for(rows: int) -> int:
    """The capacity that an array reaches, by doubling from the smallest, once it must hold this many rows."""
    return max(SMALLEST_CAPACITY, 1 << (rows - 1).bit_length())


def extended(array: NDArray[Any], length: int, fill: int = 0) -> NDArray[Any]:
    """A copy of `array` that is `length` rows long. The new rows hold `fill`."""
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    if fill:
        longer[len(array) :] = fill
    return longer


def total_bytes(arrays: Iterable[NDArray[Any]]) -> int:
    return sum(array.nbytes for array in arrays)


def columns_of(state: dict[str, Any], *names: str) -> list[Column]:
    """The named int64 columns of a stored state. Their lengths are checked here, since kernels check no bounds."""
    columns = [np.array(state[name], np.int64) for name in names]
    if any(column.ndim != 1 or column.shape != columns[0].shape for column in columns):
        raise ValueError(f"{', '.join(names)} must be columns of one length")
    return columns
