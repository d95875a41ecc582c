"""Reads the body of a request as updates, whole, before anything is changed."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from turnsketch.base.conditions import Kind, StreamType
from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.base.packing import split_header
from turnsketch.base.spans import Span
from turnsketch.data import wire
from turnsketch.data.batch import COLUMN_NAMES, Batch
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.reading import source_in
from turnsketch.sources.source import Source

MAX_UPDATES = 1 << 23
MAX_DECOMPRESSED_BYTES = 512 << 20

_MSGPACK = "application/msgpack", "application/x-msgpack", "application/vnd.msgpack"
_FORMS = "give the columns `u` and `v`, or `index`, and perhaps `delta`: as an object of lists, or as a list of rows"


class UpdateOptions(BaseModel):
    """The query parameters of a request that appends updates."""

    model_config = ConfigDict(extra="forbid")

    kind: Kind | None = Field(None, description="By default, what the body or the stream says.")
    condition: str | None = Field(None, description="binary, set, strict, box:M or general. It is trusted.")
    clean: bool = Field(
        False, description="Have the jobs of a new set clean it, even those that do not need that."
    )
    window: str | None = Field(None, description="For a new stream: 30d, 12h, or a number of rows.")
    end: bool = Field(False, description="End the stream afterwards.")
    # The rest apply to a body that is a file, and mean what the flags of the same names do.
    columns: str | None = None
    skip_bad_rows: bool = False
    ids: Literal["integer", "text"] | None = None
    header: bool | None = None
    separator: str | None = None
    comments: str | None = None
    time_format: str | None = None
    encoding: str | None = None


def _column(*types: str) -> dict[str, Any]:
    return {"type": "array", "items": {"type": list(types)}}


_IDS, _DELTAS = _column("integer", "string"), _column("integer")
_BINARY = {"schema": {"type": "string", "format": "binary"}}
SCHEMA = {
    "required": True,
    "description": "JSON or msgpack columns, a batch in turnsketch's own format, or any file that `produce` reads.",
    "content": {
        "application/json": {
            "schema": {
                "oneOf": [
                    {
                        "type": "object",
                        "properties": {"u": _IDS, "v": _IDS, "delta": _DELTAS},
                        "required": ["u", "v"],
                    },
                    {
                        "type": "object",
                        "properties": {"index": _IDS, "delta": _DELTAS},
                        "required": ["index"],
                    },
                    {"type": "array", "items": {"type": ["array", "object"]}},
                ]
            },
            "example": {"u": ["ann", "bo", "cy"], "v": ["bo", "cy", "ann"], "delta": [1, 1, 1]},
        },
        "text/csv": {"schema": {"type": "string"}, "example": "source,target,delta\nann,bo,1\n"},
        "application/msgpack": _BINARY,
        "application/octet-stream": _BINARY,
    },
}


def read(
    path: str, media_type: str, options: UpdateOptions, default_kind: Kind | None, window: str | None
) -> Source:
    """Read the body at `path` into a source whose batches are a list. `window` is that of the stream, if any."""
    if media_type == "application/json" or media_type in _MSGPACK:
        batch = _batch_in(Path(path).read_bytes(), media_type, options.kind or default_kind or "graph")
        if options.kind not in (None, batch.kind):
            raise InputError(f"the body has the columns of a {batch.kind}, not of a {options.kind}")
        source = Source(StreamType.of(batch.kind, options.condition), [batch])
    else:
        window = options.window or window
        flags = ReadOptions(**options.model_dump(exclude={"clean", "window", "end"}))
        file = InputFile(path, "the body", MAX_DECOMPRESSED_BYTES)
        source = source_in(
            file, flags, default_kind, timed=bool(window and Span.parse(window, "window").timed)
        )
    batches, updates = [], 0
    for batch in source:
        batches.append(batch)
        if (updates := updates + len(batch)) > MAX_UPDATES:
            raise TooLargeError(
                f"a request may have {MAX_UPDATES:,} updates: send fewer, or use `turnsketch produce`"
            )
    return source.then(batches)


def _batch_in(body: bytes, media_type: str, kind: Kind) -> Batch:
    try:
        document, rest = split_header(body) if media_type in _MSGPACK else (json.loads(body), None)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not {media_type}: {error}") from error
    # A batch in our own format is a msgpack header with columns after it. An empty one is known by its header.
    if rest or (rest is not None and isinstance(document, dict) and "types" in document):
        return wire.decode(body)
    columns = _columns_of(document, kind) if isinstance(document, list) else document
    if isinstance(columns, dict) and columns.keys() - {"delta"} == {"u", "v"}:
        return Batch.edges(**columns)
    if isinstance(columns, dict) and columns.keys() - {"delta"} == {"index"}:
        return Batch.vector(**columns)
    raise InputError(_FORMS)


def _columns_of(rows: list[Any], kind: Kind) -> dict[str, Any]:
    """`kind` says what the cells of a row are, if it is a list."""
    labels = COLUMN_NAMES[kind]
    columns: dict[str, list[Any]] = {label: [] for label in labels}
    for number, row in enumerate(rows):
        if isinstance(row, list) and len(labels) - 1 <= len(row) <= len(labels):
            row = dict(zip(labels, row, strict=False))
        if number == 0 and isinstance(row, dict):
            columns = {label: [] for label in (*row, "delta")}
        if not isinstance(row, dict) or row.keys() | {"delta"} != columns.keys():
            raise InputError(f"row {number} is not like `{' '.join(columns)}`: {_FORMS}")
        for label, column in columns.items():
            column.append(row.get(label, 1))
    return columns
