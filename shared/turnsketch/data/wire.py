"""A batch as bytes: a msgpack header, then each column raw. See docs/formats.md."""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, NonNegativeInt, ValidationError

from turnsketch.base.conditions import Kind
from turnsketch.base.errors import InputError, explain
from turnsketch.base.packing import narrowest, pack, split_header
from turnsketch.data.batch import Batch
from turnsketch.data.names import Names

VERSION = 1


class _Header(BaseModel, defer_build=True):
    version: int
    kind: Kind
    updates: NonNegativeInt
    types: list[Literal["i1", "u1", "i2", "u2", "i4", "u4", "i8"]]
    names: dict[str, Any]


def encode(batch: Batch) -> bytes:
    columns = [narrowest(column) for column in batch.columns]
    header = {
        "version": VERSION,
        "kind": batch.kind,
        "updates": len(batch),
        "types": [column.dtype.str[1:] for column in columns],
        "names": batch.names.state(np.concatenate(batch.columns[:-1])) if batch.names else {},
    }
    return b"".join([pack(header), *(column.data for column in columns)])


def decode(data: bytes) -> Batch:
    try:
        fields, body = split_header(data)
        if isinstance(fields, dict) and fields.get("version", VERSION) != VERSION:
            raise ValueError(f"its format version is {fields['version']}, and this release reads {VERSION}")
        header = _Header.model_validate(fields)
        types = [np.dtype(f"<{name}") for name in header.types]
        expected = header.updates * sum(dtype.itemsize for dtype in types)
        if len(body) != expected:
            raise ValueError(f"its columns take {len(body):,} bytes instead of {expected:,}")
        columns = []
        for dtype in types:
            columns.append(np.frombuffer(body, dtype, header.updates))
            body = body[columns[-1].nbytes :]
        return Batch(header.kind, tuple(columns), Names.restored(header.names))
    except ValueError as error:
        cause = explain(error) if isinstance(error, ValidationError) else error
        raise InputError(f"a batch cannot be read: {cause}") from error
