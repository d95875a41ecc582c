"""Reads the body of a request as updates, whole, before anything is changed."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from turnsketch.base.conditions import Kind, StreamType
from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.data.batch import Batch
from turnsketch.data.sides import apparent_sets
from turnsketch.data.times import USUAL_MAX_AHEAD, latest_allowed, show_time
from turnsketch.sources.columns.optional_times import with_usable_times
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.options import FormatName, ReadOptions
from turnsketch.sources.reading import source_in
from turnsketch.sources.report import Report
from turnsketch.sources.source import ReadStatus, Source
from turnsketch_services.web.columns import MSGPACK, batch_in

MAX_UPDATES = 1 << 23
MAX_DECOMPRESSED_BYTES = 512 << 20


class UpdateOptions(BaseModel):
    """The query parameters of a request that appends updates."""

    model_config = ConfigDict(extra="forbid")

    kind: Kind | None = Field(None, description="By default, what the body or the stream says.")
    condition: str | None = Field(None, description="binary, set, strict, box:M or general. It is trusted.")
    clean: bool = Field(
        False, description="Have the jobs of a new set clean it, even those that do not need that."
    )
    window: str | None = Field(
        None,
        description="For a new stream, the window of the jobs that choose none: 30d, 12h, or a number of rows.",
    )
    live: bool = Field(
        False,
        description="Have the stream follow the wall clock: while it is idle, and for rows without times.",
    )
    max_ahead: str = Field(USUAL_MAX_AHEAD, description="How far in the future a time may be.")
    end: bool = Field(False, description="End the stream afterwards.")
    # The rest apply to a body that is a file, and mean what the flags of the same names do.
    columns: str | None = None
    by: str | None = None
    skip_bad_rows: bool = False
    ids: Literal["integer", "text"] | None = None
    header: bool | None = None
    separator: str | None = None
    comments: str | None = None
    time_format: str | None = None
    encoding: str | None = None
    format: FormatName | None = None
    bipartite: bool | None = None
    directed: bool | None = None
    operations: str | None = None
    decimals: int | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    sheet: str | None = None
    files: str | None = None


def _column(*types: str) -> dict[str, Any]:
    return {"type": "array", "items": {"type": list(types)}}


_IDS, _DELTAS, _TIMES = _column("integer", "string"), _column("number"), _column("number", "string")
_OTHERS = {"delta": _DELTAS, "time": _TIMES, "group": _column("integer", "string", "null")}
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
                        "properties": {"u": _IDS, "v": _IDS, **_OTHERS},
                        "required": ["u", "v"],
                    },
                    {
                        "type": "object",
                        "properties": {"index": _IDS, **_OTHERS},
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
    path: str,
    media_type: str,
    options: UpdateOptions,
    default_kind: Kind | None,
    needs_times: Callable[[], bool],
    *,
    follows_one_set: bool = False,
) -> Source:
    """Read the body at `path` into a source whose batches are a list.

    `needs_times` says whether a window goes by them. It is asked only if that matters, since it takes a while.
    """
    if media_type == "application/json" or media_type in MSGPACK:
        if options.by is not None:
            raise InputError("`by` is for a body that is a file: here, give the groups under the key `group`")
        kind = options.kind or default_kind or "graph"
        batch = batch_in(Path(path).read_bytes(), media_type, kind, options.max_ahead)
        if options.kind not in (None, batch.kind):
            raise InputError(f"the body has the columns of a {batch.kind}, not of a {options.kind}")
        status = ReadStatus(id_sets=apparent_sets(batch) if options.bipartite else None)
        source = Source(StreamType.of(batch.kind, options.condition), [batch], status=status)
    else:
        flags = ReadOptions(**options.model_dump(exclude={"clean", "window", "live", "end"}))
        file = InputFile(path, "the body", MAX_DECOMPRESSED_BYTES)
        source = source_in(
            file, flags, default_kind, timed=needs_times(), keeps_times=True, follows_one_set=follows_one_set
        )
    batches, updates = [], 0
    for batch in source:
        batches.append(
            _not_ahead(batch.with_fewest_decimals(), options.max_ahead, needs_times, source.report)
        )
        if (updates := updates + len(batch)) > MAX_UPDATES:
            raise TooLargeError(
                f"a request may have {MAX_UPDATES:,} updates: send fewer, or use `turnsketch produce`"
            )
    decimals = max((batch.decimals for batch in batches), default=0)
    return source.then(batches, type=replace(source.type, decimals=decimals))


def _not_ahead(batch: Batch, max_ahead: str, needs_times: Callable[[], bool], report: Report) -> Batch:
    """A batch in our own format, or in a recording, comes with times that no one here has checked."""
    latest, allowed = batch.latest_time, latest_allowed(max_ahead)
    if latest is None or latest <= allowed:
        return batch
    if (batch.tick or 0) > allowed or needs_times():
        raise InputError(
            f"the body has the time {show_time(latest)}, which is over {max_ahead} in the future. "
            "If it is right, raise max_ahead"
        )
    (usable,) = with_usable_times([batch], max_ahead, report)
    return usable
