"""Arithmetic on amounts in fixed point, where 250 with 2 decimals is 2.50."""

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError

_TELLING_ROWS = 64


class AmountOverflowError(InputError):
    def __init__(self) -> None:
        super().__init__("an amount would no longer fit in 64 bits")


def require_room_to_multiply(counts: Column, factor: int) -> None:
    if max(int(counts.max(initial=0)), -int(counts.min(initial=0))) * factor >= 2**63:
        raise AmountOverflowError


def multiplied(counts: Column, factor: int) -> Column:
    """The products, which are refused rather than wrapped around."""
    require_room_to_multiply(counts, factor)
    return counts * factor


def fewest_decimals(counts: Column, decimals: int) -> int:
    """How many of their `decimals` these amounts need."""
    while decimals:
        # Most columns that need their last decimal show that in their first rows.
        if np.any(counts[:_TELLING_ROWS] % 10) or np.any(counts % 10):
            break
        counts, decimals = counts // 10, decimals - 1
    return decimals
