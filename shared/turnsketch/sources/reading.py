"""Reads any supported file as a stream, telling its format from its contents."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, get_args

from turnsketch.base.conditions import Kind, StreamType
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.data.batch import times_of
from turnsketch.data.names import Names
from turnsketch.data.times import latest_allowed
from turnsketch.sources.files import recording
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.options import FormatName, ReadOptions
from turnsketch.sources.source import Order, Source
from turnsketch.sources.viewing import windowed

_CHOICES = {
    "kind": get_args(Kind),
    "ids": ("integer", "text"),
    "format": get_args(FormatName),
    "decimal_mark": ("point", "comma"),
}
"""The values that are allowed for each option that has a fixed set of them."""


def read(path: str | os.PathLike[str], *, times: bool = False, **options: Any) -> Source:
    """Open a file, or standard input for `-`, as an iterable of batches. It is read as they are used.

    `options` are the flags of `turnsketch run`, such as `kind`, `columns`, `window` and `skip_bad_rows`.
    With `times`, the batches have their times and a file comes sorted by them, as a sketch with a window needs.
    The result's `notes` and `warnings` say how the file was read. See docs/inputs.md.
    """
    known = [field.name for field in fields(ReadOptions)]
    for name, value in options.items():
        if name not in known:
            raise InputError(f"read has no option {name!r}: its options are {', '.join(known)}")
        if name in _CHOICES and value not in (None, *_CHOICES[name]):
            raise InputError(f"{name} must be {' or '.join(_CHOICES[name])}, not {value!r}")
    if isinstance(columns := options.get("columns"), Mapping):
        options["columns"] = ",".join(f"{role}={column}" for role, column in columns.items())
    elif isinstance(columns, list | tuple):
        options["columns"] = ",".join(map(str, columns))
    source = open_source(path, ReadOptions(**options), timed=times)
    if times and not source.timeline:
        raise InputError(f"no column of times was found in {path}. Name it, as in columns='u,v,time'")
    return windowed(source, source.window) if source.window and not times else source


def open_source(
    path: str | os.PathLike[str],
    options: ReadOptions,
    default_kind: Kind | None = None,
    *,
    timed: bool = False,
    keeps_times: bool = False,
    order: Order = Order.SURVEY,
) -> Source:
    """Open a file, or standard input for `-`, as a source.

    The stream's kind is that of the options, else what the file states, else `default_kind`. With none of them it
    is a graph, and a file that looks like a vector is refused.

    `timed` says that the rows' times are needed: a bad time is then a bad row, and a file comes sorted.
    `keeps_times` only adds the times, if there are any, to the same rows in the same order. A bad one is NO_TIME.
    `order` says how a file is brought into the order of its times, where that matters.
    """
    return source_in(
        InputFile(path), options, default_kind, timed=timed, keeps_times=keeps_times, order=order
    )


def source_in(
    file: InputFile,
    options: ReadOptions,
    default_kind: Kind | None,
    *,
    timed: bool = False,
    keeps_times: bool = False,
    order: Order = Order.SURVEY,
) -> Source:
    """The same as `open_source`, for a file that is already open."""
    window = None if options.window is None else Span.parse(options.window, "--window")
    timed = timed or bool(window and window.timed)
    if options.max_ahead is not None:
        latest_allowed(options.max_ahead)  # A bad duration is refused before any row is read.
    if file.starts_with(recording.MAGIC):
        source = _recording_in(file, options, timed=timed)
    else:
        # polars is slow to import, and only tables need it.
        from turnsketch.sources.table_reading import read_table

        source = read_table(file, options, default_kind, timed=timed, keeps_times=keeps_times, order=order)
    return windowed(source, window) if window else source


def _recording_in(file: InputFile, options: ReadOptions, *, timed: bool) -> Source:
    """A recording holds finished batches, so only the options about its type and its names apply."""
    source = recording.read_recording(file)
    if options.kind not in (None, source.type.kind):
        raise InputError(f"{file.name} states that it is a {source.type.kind} stream, not a {options.kind}")
    if options.condition:
        source = source.then(type=StreamType.of(source.type.kind, options.condition))
    if not options.names:
        source = source.then(replace(batch, names=Names()) for batch in source.batches)
    if (timed or (source.window and source.window.timed)) and source.timeline:
        # Some writers of a recorded stream may have given no times. Their rows are in no window by time.
        source = source.then(replace(batch, times=times_of(batch)) for batch in source.batches)
    return source
