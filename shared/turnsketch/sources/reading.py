"""Reads any supported file as a stream, telling its format from its contents."""

from dataclasses import replace
from typing import Any

from turnsketch.base.conditions import Kind
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.data.times import latest_allowed
from turnsketch.sources.files import recording
from turnsketch.sources.files.gathering import Paths, gather, gather_in
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.keywords import advising_keywords, read_options
from turnsketch.sources.objects.sorts import names_files
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.recording_reading import read_recordings
from turnsketch.sources.source import Order, Source
from turnsketch.sources.viewing import windowed, without_bare_facts


def read(path: Paths | object, *, times: bool = False, **options: Any) -> Source:
    """Open a file, or standard input for `-`, as an iterable of batches. It is read as they are used.

    `path` may also be a folder, a pattern such as `logs/*.csv`, an archive, or a list of any of these. Their files
    make one stream. Or it is anything else that `Sketch.update` takes, such as a table or a list of rows.

    `options` are the flags of `turnsketch run`, such as `kind`, `columns`, `window` and `skip_bad_rows`.
    With `times`, the batches have their times and a file comes sorted by them, as a sketch with a window needs.
    The result's `notes` and `warnings` say how the file was read. See docs/inputs.md.
    """
    checked = read_options(options, "read")
    is_files, data = names_files(path)
    if not is_files:
        return _read_object(data, checked, timed=times)
    listing = gather(data, checked.files)
    source = open_source(listing, checked, timed=times)
    if times and not source.timeline:
        raise InputError(
            f"no column of times was found in {listing.name}. Give one the role `time` in `columns`"
        )
    # Rows may change nothing in a window. A pipe cannot be read ahead, nor a recording, whose clock would show it.
    if options.get("window") is not None and not (source.is_pipe or source.clock):
        return without_bare_facts(source)
    return windowed(source, source.window) if source.window and not times else source


def _read_object(data: object, options: ReadOptions, *, timed: bool) -> Source:
    from turnsketch.sources.objects.reader import ObjectReader

    with advising_keywords():
        window = None if options.window is None else Span.parse(options.window, "window")
        timed = timed or bool(window and window.timed)
        source = ObjectReader().open(data, replace(options, window=None), None, timed=timed)
        return without_bare_facts(windowed(source, window)) if window else source


def open_source(
    paths: Paths | Listing,
    options: ReadOptions,
    default_kind: Kind | None = None,
    *,
    timed: bool = False,
    keeps_times: bool = False,
    order: Order = Order.SURVEY,
    counts_last_rows: bool = False,
    follows_one_set: bool = False,
) -> Source:
    """Open files, or standard input for `-`, as one source.

    The stream's kind is that of the options, else what the file states, else `default_kind`. With none of them it
    is a graph, and a file that looks like a vector is refused.

    `timed` says that the rows' times are needed: a bad time is then a bad row, and a file comes sorted.
    `keeps_times` only adds the times, if there are any, to the same rows in the same order. A bad one is NO_TIME.
    `order` says how a file is brought into the order of its times, where that matters.
    `counts_last_rows` says that a window by rows will follow, which takes the last rows for the newest.
    `follows_one_set` says that the rows will join a stream whose ids are one set, whatever their header suggests.
    """
    window = None if options.window is None else Span.parse(options.window, "--window")
    timed = timed or bool(window and window.timed)
    if options.max_ahead is not None:
        latest_allowed(options.max_ahead)  # A bad duration is refused before any row is read.
    listing = gather(paths, options.files)
    if listing.starts_with(recording.MAGIC):
        source = read_recordings(listing, options, timed=timed)
    else:
        # polars is slow to import, and only tables need it.
        from turnsketch.sources.combining.planner import Planner
        from turnsketch.sources.table_reading import read_tables

        planner = Planner(options, default_kind, timed, keeps_times, follows_one_set)
        counts_last_rows = counts_last_rows or bool(window and not window.timed)
        source = read_tables(listing, planner, order, counts_last_rows=counts_last_rows)
    return windowed(source, window) if window else source


def source_in(
    file: InputFile,
    options: ReadOptions,
    default_kind: Kind | None,
    *,
    timed: bool = False,
    keeps_times: bool = False,
    order: Order = Order.SURVEY,
    follows_one_set: bool = False,
) -> Source:
    """The same as `open_source`, for a file that is already open."""
    listing = gather_in(file, options.files)
    return open_source(
        listing,
        options,
        default_kind,
        timed=timed,
        keeps_times=keeps_times,
        order=order,
        follows_one_set=follows_one_set,
    )
