"""Turns a caller's deltas into fixed point, with the fewest decimals that hold them all.

A float counts as its shortest decimal, rounded to 15 significant digits. So 0.1 + 0.2 is 0.3.
"""

from decimal import Context, Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.base.errors import InputError
from turnsketch.data.conversion import as_array, exact_below, integers, is_polars

_FLOAT_DIGITS = 15
_FLOAT_ROUNDING = Context(prec=_FLOAT_DIGITS)
_MOST_DIGITS = 19
"""Of a 64-bit integer."""
_POWERS = 10 ** np.arange(_MOST_DIGITS, dtype=np.int64)
_DECADES = np.array([float(f"1e{power}") for power in range(_FLOAT_DIGITS - _MOST_DIGITS, _FLOAT_DIGITS)])
"""Floats within these are converted all at once, since the power of ten that makes them whole fits in 64 bits."""
_SURELY_NO_TIE = 0.25
"""Scaling a float to 15 digits errs by less than the rest of a half."""


class _Digits(NamedTuple):
    """Each amount is its `digits`, with a point before the last `places` of them."""

    digits: Column
    places: Column


def fixed_point(values: Any) -> tuple[Column, int]:
    """The amounts as whole numbers, and their decimals. One that cannot be held exactly is refused by its row.

    >>> fixed_point([2.5, 0.1 + 0.2, Decimal("4.750"), 1])
    (array([250,  30, 475, 100]), 2)
    """
    if (found := _of_decimal_column(values)) is None:
        array = _as_numbers(values)
        if array.dtype.kind not in "fO":
            return integers("delta", array), 0
        found = _of_floats(array) if array.dtype.kind == "f" else _of_objects(array)
    return _at_one_scale(found)


def _as_numbers(values: Any) -> NDArray[Any]:
    if isinstance(dtype := getattr(values, "dtype", None), np.dtype) and dtype.kind == "f":
        # pandas would call a NaN missing.
        values = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
    array = as_array("delta", values)
    if array.dtype.kind == "O":
        types = set(map(type, array))
        if types == {float} or (types == {int, float} and all(abs(value) < 2**53 for value in array)):
            return array.astype(np.float64)
    return array


def _of_decimal_column(values: Any) -> _Digits | None:
    """None unless it is a polars column of decimals, with no gaps, whose digits fit in 64 bits."""
    if not (is_polars(values) and values.dtype.is_decimal() and values.dtype.scale < _MOST_DIGITS):
        return None
    digits = values.to_physical().cast(int, strict=False)
    if digits.null_count():
        return None
    return _Digits(digits.to_numpy(), np.full(len(digits), values.dtype.scale))


def _of_objects(array: NDArray[Any]) -> _Digits:
    pairs = [_of_one(row, value) for row, value in enumerate(array)]
    return _Digits(*np.array(pairs, np.int64).reshape(-1, 2).T)


def _of_floats(array: NDArray[Any]) -> _Digits:
    is_whole = (array == np.floor(array)) & (np.abs(array) < exact_below(array.dtype))
    digits, places = np.where(is_whole, array, 0).astype(np.int64), np.zeros(len(array), np.int64)
    rows = np.flatnonzero(~is_whole)
    rows = rows[np.isfinite(array[rows]) & (array[rows] != np.floor(array[rows]))]
    floats = _widened(array[rows])
    in_range = (np.abs(floats) >= _DECADES[0]) & (np.abs(floats) < _DECADES[-1])
    is_settled, is_tiny = is_whole, np.abs(floats) < _DECADES[0]
    tiny, unit = rows[is_tiny], _POWERS[MAX_DECIMALS]
    digits[tiny], places[tiny] = np.rint(floats[is_tiny] * unit), MAX_DECIMALS
    is_settled[tiny] = digits[tiny] / unit == floats[is_tiny]

    usual, floats = rows[in_range], floats[in_range]
    places[usual] = _MOST_DIGITS - np.searchsorted(_DECADES, np.abs(floats), side="right")
    shifted = floats * _POWERS[places[usual]]
    digits[usual] = np.rint(shifted)
    is_settled[usual] = np.abs(shifted - digits[usual]) < _SURELY_NO_TIE
    for row in np.flatnonzero(~is_settled).tolist():
        digits[row], places[row] = _of_one(row, array[row])
    return _Digits(digits, places)


def _widened(array: NDArray[Any]) -> NDArray[np.float64]:
    """The float64 nearest to each one's shortest decimal. A cast would make 0.10000000149 of a float32's 0.1."""
    wide = array.astype(np.float64)
    if array.dtype.itemsize >= wide.dtype.itemsize:
        return wide
    rows = np.arange(len(array))
    for power in _POWERS[1:]:
        rounded = np.rint(wide[rows] * power) / power
        is_same = rounded.astype(array.dtype) == array[rows]
        wide[rows[is_same]] = rounded[is_same]
        rows = rows[~is_same]
    return wide


def _of_one(row: int, value: Any) -> tuple[int, int]:
    if value is None:
        raise InputError(f"delta[{row}] is missing: it is None")
    if isinstance(value, bool) or not isinstance(value, int | np.integer | float | np.floating | Decimal):
        shown = value.item() if isinstance(value, np.generic) else value
        raise InputError(f"delta[{row}] is {shown!r:.60}, which is not a whole number, a float or a Decimal")
    number = Decimal(int(value) if isinstance(value, int | np.integer) else str(value))
    if not number.is_finite():
        raise InputError(f"delta[{row}] is {'NaN' if number.is_nan() else 'infinite'}, which is no amount")
    if isinstance(value, float | np.floating):
        limit = exact_below(np.asarray(value).dtype) if value.is_integer() else 10**_FLOAT_DIGITS
        if abs(float(value)) >= limit:
            raise InputError(
                f"delta[{row}] is {value}, a float too large to be exact: pass integers or Decimals"
            )
        number = Decimal(int(value)) if value.is_integer() else _FLOAT_ROUNDING.plus(number)
    return _of_decimal(row, number)


def _of_decimal(row: int, number: Decimal) -> tuple[int, int]:
    if not number:
        return 0, 0
    if number.adjusted() < -MAX_DECIMALS:
        raise _too_fine(row, number)
    if number.adjusted() < _MOST_DIGITS:
        whole, _, fraction = f"{number:f}".partition(".")
        if len(fraction := fraction.rstrip("0")) > MAX_DECIMALS:
            raise _too_fine(row, number)
        if -(2**63) <= (digits := int(whole + fraction)) < 2**63:
            return digits, len(fraction)
    raise InputError(f"delta[{row}] is {number!s:.60}, which does not fit in 64 bits: use a larger unit")


def _at_one_scale(found: _Digits) -> tuple[Column, int]:
    digits, places = found
    decimals, finer = 0, np.flatnonzero(places)
    while len(finer := finer[digits[finer] % _POWERS[np.maximum(places[finer] - decimals, 0)] != 0]):
        if decimals == MAX_DECIMALS:
            raise _too_fine(finer[0], _amount_at(found, finer[0]))
        decimals += 1
    factors = _POWERS[np.maximum(decimals - places, 0)]
    most = (2**63 - 1) // factors
    if (overflows := (factors > 1) & ((digits > most) | (digits < -most))).any():
        row = int(overflows.argmax())
        raise InputError(
            f"delta[{row}] is {_amount_at(found, row):f}, which does not fit in 64 bits with the {decimals} "
            "decimal(s) that other rows need: round the amounts to fewer decimals"
        )
    return digits // _POWERS[np.maximum(places - decimals, 0)] * factors, decimals


def _amount_at(found: _Digits, row: int) -> Decimal:
    return Decimal(f"{found.digits[row]}e-{found.places[row]}").normalize(Context(prec=_MOST_DIGITS))


def _too_fine(row: int, number: Decimal) -> InputError:
    return InputError(
        f"delta[{row}] is {number!s:.60}, which has more than {MAX_DECIMALS} decimals: "
        "round the amounts first, as with round(amount, 2)"
    )
