"""Opens an input as a stream that a job's algorithm is correct on, and says what the job does about it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from turnsketch.base.conditions import SET, Condition, StreamType
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import show_size
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.engines.options import RunOptions
from turnsketch.engines.over_time import goes_by_clock
from turnsketch.jobs.panes import panes_within
from turnsketch.jobs.recipe import Recipe, View
from turnsketch.jobs.shares import divide_memory
from turnsketch.sources.files.gathering import Paths, gather
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.recording import recorded_window
from turnsketch.sources.reading import open_source
from turnsketch.sources.source import Order, Source
from turnsketch.sources.viewing import (
    CLEANING_NOTE,
    audited,
    fit_for_window,
    warning_of_cancelling,
    width_in_words,
    windowed,
)

_ANY_FUTURE = "36525d"


def with_window(recipe: Recipe, window: str | int | None, path: str, *, to_be_saved: bool = False) -> Recipe:
    """The recipe with the window that --window gives, or else that of a recorded stream."""
    span = recorded_window(path) if window is None else Span.parse(window, "--window")
    if span is None:
        return recipe
    # A linear sketch is saved to be merged, and a sample of a window cannot be. Only a limit rules out an exact one.
    is_exact = to_be_saved and recipe.linear and recipe.memory is None
    return replace(recipe, window=span, clean=recipe.clean or is_exact)


def open_input(
    recipe: Recipe, paths: Paths | Listing, options: RunOptions, *, can_start_again: bool = False
) -> Source:
    """The input's rows as they are: a window is the recipe's to keep. A file that does not suit it is refused here.

    A caller that `can_start_again` must use the source through `in_time_order`, and spares a sorted file its survey.
    """
    names = options.reading.names and recipe.plugin.names_items
    timed = any(span and span.timed for span in (recipe.window, options.every))
    reading = replace(options.reading, names=names, window=None)
    if not (
        reading.max_ahead or (recipe.window and recipe.window.timed)
    ):  # Only a window has anything to lose.
        reading = replace(reading, max_ahead=_ANY_FUTURE)
    listing = gather(paths, reading.files)
    read = partial(open_source, listing, reading, recipe.plugin.kind, timed=timed)

    def prepared(source: Source) -> Source:
        if names and not listing.is_pipe:
            source = replace(source, read_again=partial(read, order=Order.IGNORE))
        if fallback := source.fallback:
            fallback_for_job = replace(fallback, sorted_source=lambda: prepared(fallback.sorted_source()))
            source = replace(source, fallback=fallback_for_job)
        return _with_notes(source, recipe, options.every)

    order = Order.HOPE if can_start_again else Order.SURVEY
    return prepared(read(order=order, counts_last_rows=bool(recipe.window and not recipe.window.timed)))


def _with_notes(source: Source, recipe: Recipe, every: Span | None) -> Source:
    if recipe.memory is not None:
        source = source.then(_while_reader_fits(source, recipe.memory))
    if recipe.answers_from_samples:
        source = warning_of_cancelling(source)
    if recipe.window:
        source = fit_for_window(source, recipe.window)
    elif source.window:  # A recording in a pipe shows its window only after the job has been made.
        source = windowed(source, source.window)
    if source.type.condition == SET:
        source = audited(source, repeats_count=bool(recipe.window))
    for note in notes_on(recipe, source.type):
        source = source.noting(note)
    if every and goes_by_clock(source, every):
        source = source.noting(f"there is no column of times, so --every {every} goes by the clock")
    return source


def _while_reader_fits(source: Source, memory: int) -> Iterator[Batch]:
    for batch in source:
        if source.status.held_bytes() > memory:
            raise MemoryLimitError(
                f"to follow both directions of every live edge takes more than the limit of {show_size(memory)}. "
                "Give the job more memory, or pass --no-directed to have one deletion remove an edge"
            )
        yield batch


def notes_on(recipe: Recipe, stream: StreamType) -> Iterator[str]:
    """What a job does about its window and the condition of its stream, or takes for granted."""
    assumed = recipe.condition_on(stream)
    last = f"the last {width_in_words(recipe.window)}" if recipe.window else ""
    match recipe.view_on(stream.condition):
        case View.CLEANING:
            yield CLEANING_NOTE
        case View.SAMPLED_SET:
            yield "keeping the live items while they fit, and then a sample of them"
        case View.SAMPLED_WINDOW:
            yield f"keeping the items of {last} while they fit, and then a sample of them"
        case View.OWN_WINDOW:
            yield f"counting {last}: {recipe.algorithm} expires what it stores, so memory does not grow with the window"
        case View.EXACT_WINDOW:
            yield _exact_window_note(recipe, stream.condition, last)
    if assumed != stream.condition:
        yield f"assuming that the stream is {assumed}, as {recipe.algorithm} promises"


def _exact_window_note(recipe: Recipe, condition: Condition, last: str) -> str:
    shares = divide_memory(recipe, condition)
    limit = "" if shares.view is None else ", up to the job's limit"
    if not condition.adds_up:
        return f"keeping what was seen in {last}, which takes memory for every item in the window{limit}"
    if shares.view is not None and panes_within(recipe, (shares.algorithm or 0) + shares.view):
        return f"adding up {last}: row by row while they fit, and then in panes that cover a little less"
    return f"adding up {last}, which takes memory for every row in the window{limit}"
