"""Reads a body of JSON or msgpack as one batch."""

import json
from decimal import Decimal
from typing import Any

from turnsketch.base.conditions import MAX_DECIMALS, Kind
from turnsketch.base.errors import InputError
from turnsketch.base.packing import split_header
from turnsketch.data import wire
from turnsketch.data.batch import COLUMN_NAMES, Batch

MSGPACK = "application/msgpack", "application/x-msgpack", "application/vnd.msgpack"

_KEYS = "u", "v", "index", "delta", "time", "group"
_FORMS = (
    "give the columns `u` and `v`, or `index`, and perhaps `delta`, `time` and `group`: "
    "as an object of lists, or as a list of rows"
)
_SAFE_LENGTH = 15
"""A float keeps all of this many digits."""
_PRINTED_FLOAT_DIGITS = 17


def batch_in(body: bytes, media_type: str, kind: Kind, max_ahead: str) -> Batch:
    try:
        document, rest = (
            split_header(body) if media_type in MSGPACK else (json.loads(body, parse_float=_number), None)
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not {media_type}: {error}") from error
    # A batch in our own format is a msgpack header with columns after it. An empty one is known by its header.
    if rest or (rest is not None and isinstance(document, dict) and "types" in document):
        return wire.decode(body)
    columns = _columns_of(document, kind) if isinstance(document, list) else document
    if not isinstance(columns, dict):
        raise InputError(_FORMS)
    _require_known_keys(columns, "the body")
    columns = {key: values if key == "delta" else _with_floats(values) for key, values in columns.items()}
    ids = columns.keys() - {"delta", "time", "group"}
    if ids == {"u", "v"}:
        return Batch.edges(**columns, max_ahead=max_ahead)
    if ids == {"index"}:
        return Batch.vector(**columns, max_ahead=max_ahead)
    raise InputError(_FORMS)


def _number(text: str) -> float | Decimal:
    """A JSON number with a point or an exponent. It is a Decimal wherever a float could lose a digit of an amount."""
    if len(text) <= _SAFE_LENGTH and "e" not in text and "E" not in text:
        return float(text)
    try:
        number = Decimal(text)
    except ArithmeticError:
        raise ValueError(f"the number {text:.40} is out of range") from None
    _, digits, exponent = number.as_tuple()
    significant = "".join(map(str, digits)).rstrip("0")
    is_too_fine = int(exponent) + len(digits) - len(significant) < -MAX_DECIMALS <= number.adjusted() + 1
    # Such as 0.30000000000000004, which the sender's own arithmetic made of 0.3.
    is_printed_float = is_too_fine and len(significant) <= _PRINTED_FLOAT_DIGITS
    return float(text) if is_printed_float else number


def _with_floats(values: Any) -> Any:
    """Ids and times take floats, and no Decimals."""
    if isinstance(values, list) and Decimal in set(map(type, values)):
        return [float(value) if isinstance(value, Decimal) else value for value in values]
    return float(values) if isinstance(values, Decimal) else values


def _require_known_keys(fields: dict[Any, Any], place: str) -> None:
    for key in fields:
        if key not in _KEYS:
            raise InputError(f"{place} has the unknown key {key!r:.60}: {_FORMS}")


def _columns_of(rows: list[Any], kind: Kind) -> dict[str, Any]:
    """`kind` says what the cells of a row are, if it is a list."""
    labels = COLUMN_NAMES[kind]
    columns: dict[str, list[Any]] = {label: [] for label in labels}
    for number, row in enumerate(rows):
        if isinstance(row, list) and len(labels) - 1 <= len(row) <= len(labels):
            row = dict(zip(labels, row, strict=False))
        if number == 0 and isinstance(row, dict):
            _require_known_keys(row, "row 0")
            columns = {label: [] for label in (*row, "delta")}
        if not isinstance(row, dict) or row.keys() | {"delta"} != columns.keys():
            _require_known_keys(row if isinstance(row, dict) else {}, f"row {number}")
            raise InputError(f"row {number} is not like `{' '.join(columns)}`: {_FORMS}")
        for label, column in columns.items():
            column.append(row.get(label, 1))
    return columns
