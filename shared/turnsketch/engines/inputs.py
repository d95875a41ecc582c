"""Opens a file as a stream that a job's algorithm is correct on."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from turnsketch.base.conditions import SET, StreamType
from turnsketch.engines.options import RunOptions
from turnsketch.engines.over_time import goes_by_clock
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.reading import open_source
from turnsketch.sources.source import Source
from turnsketch.sources.viewing import CLEANING_NOTE, audited


def open_input(recipe: Recipe, path: str | os.PathLike[str], options: RunOptions) -> Source:
    """A file that does not suit the algorithm is refused here, before its rows are read."""
    every = options.every
    reading = replace(options.reading, names=options.reading.names and recipe.plugin.names_items)
    read = partial(open_source, path, reading, recipe.plugin.kind, timed=bool(every and every.timed))
    source = read()
    if reading.names and not source.is_pipe and path != "-" and Path(path).is_file():
        source = replace(source, read_again=read)

    if source.type.condition == SET:
        source = audited(source)
    for note in notes_on(recipe, source.type):
        source = source.noting(note)
    if every and goes_by_clock(source, every):
        source = source.noting(f"there is no column of times, so --every {every} goes by the clock")
    return source


def notes_on(recipe: Recipe, stream: StreamType) -> Iterator[str]:
    """What a job does about the condition of its stream, or takes for granted."""
    if recipe.keeps_a_sample(stream.condition):
        yield "keeping the live items while they fit, and then a sample of them"
    elif recipe.cleans(stream.condition):
        yield CLEANING_NOTE
    if (assumed := recipe.condition_on(stream)) != stream.condition:
        yield f"assuming that the stream is {assumed}, as {recipe.algorithm} promises"
