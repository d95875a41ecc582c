"""Keeps amounts with decimals out of a log whose readers could not take them."""

from contextlib import suppress

from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.jobs import UnknownJobError


def require_fractions_fit(bus: Bus, stream: str, condition: Condition) -> None:
    """Refuse an input of this condition that has fractions, unless the stream and all its jobs take them."""
    condition.require_fractions_allowed()
    if info := bus.streams.info(stream):
        condition = info.type.condition
        condition.require_fractions_allowed()
        if info.windowed_until:
            raise ConflictError(
                f"this input has fractions, and the window of {stream} was begun by a release that had only "
                "whole numbers. Produce to a new stream"
            )
    for job in bus.jobs.on(stream):
        recipe = None
        with suppress(InputError, UnknownJobError):  # Its plugin is not installed here, or it has just gone.
            recipe = bus.jobs.recipe(job)
        try:
            if recipe:
                recipe.require_fractions_allowed(condition)
        except InputError as error:
            raise ConflictError(f"the job {job.name} reads {stream}, but {error}") from error
