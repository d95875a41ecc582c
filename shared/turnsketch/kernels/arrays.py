"""Housekeeping for the arrays that kernels work on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column

SMALLEST_CAPACITY = 256


def capacity_for(rows: int) -> int:
    """The capacity that doubling reaches for this many rows."""
    return max(SMALLEST_CAPACITY, 1 << (rows - 1).bit_length())


def extended(array: NDArray[Any], length: int, fill: int = 0) -> NDArray[Any]:
    """A copy of `array`, filled up to `length` rows."""
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    if fill:
        longer[len(array) :] = fill
    return longer


def total_bytes(arrays: Iterable[NDArray[Any]]) -> int:
    return sum(array.nbytes for array in arrays)


def columns_of(state: dict[str, Any], *names: str) -> list[Column]:
    """Equally long int64 columns from a restored state. Kernels check no bounds, so this must."""
    columns = [np.array(state[name], np.int64) for name in names]
    if any(column.ndim != 1 or column.shape != columns[0].shape for column in columns):
        raise ValueError(f"{', '.join(names)} must be columns of one length")
    return columns
