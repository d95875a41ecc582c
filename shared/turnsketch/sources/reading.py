"""Reads any supported file as a stream, telling its format from its contents."""

import os
from dataclasses import replace

from turnsketch.conditions import Kind, StreamType
from turnsketch.errors import InputError
from turnsketch.sources import recording
from turnsketch.sources.opening import InputFile
from turnsketch.sources.source import Source


def read(
    path: str | os.PathLike[str],
    *,
    kind: Kind | None = None,
    condition: str | None = None,
    default_kind: Kind | None = None,
) -> Source:
    """Open a file, or standard input for `-`, as a stream. It is read in blocks as the batches are used.

    The kind is `kind`, else what the file states, else `default_kind`. With none of them it is a graph, and
    a file that looks like a vector is refused.
    """
    file = InputFile(path)
    if file.starts_with(recording.MAGIC):
        source = recording.read_recording(file)
    else:
        from turnsketch.sources.text import read_text  # Only text needs polars.

        source = read_text(file, kind or default_kind, condition)
    if kind not in (None, source.type.kind):
        raise InputError(f"{file.name} states that it is a {source.type.kind} stream, not a {kind}")
    return replace(source, type=StreamType.of(source.type.kind, condition)) if condition else source
