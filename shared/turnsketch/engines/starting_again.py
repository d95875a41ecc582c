"""Reads a sorted file only once, by going ahead as if it were sorted and starting again if it is not."""

from collections.abc import Callable
from typing import TypeVar

from turnsketch.base.errors import InputError
from turnsketch.sources.order import OutOfOrderError
from turnsketch.sources.source import Source

T = TypeVar("T")


def in_time_order(source: Source, use: Callable[[Source], T]) -> T:
    """What `use` makes of the source. If that turns out to need sorting, `use` is called again with the sorted rows."""
    if not (fallback := source.fallback):
        return use(source)
    try:
        return use(source)
    except OutOfOrderError:
        pass
    except InputError:
        # A later row may belong before those that were refused, such as a deletion that would have made room.
        if fallback.survey_finds_order():
            raise
    return use(fallback.sorted_source())
