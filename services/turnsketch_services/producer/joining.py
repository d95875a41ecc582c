"""How an input joins a stream: whether it is cleaned first, and whether it fits."""

from turnsketch.base.conditions import BINARY, StreamType
from turnsketch.jobs.planning import Cleaning, plan_cleaning
from turnsketch.sources import Source
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer.options import WriteOptions


def cleaning_of(
    source: Source, bus: Bus, stream: str, existing: StreamInfo | None, options: WriteOptions
) -> Cleaning:
    """Gather what `plan_cleaning` needs. The jobs are fetched only if it asks for them."""
    return plan_cleaning(
        source.type.condition,
        bus.jobs.recipes_on(stream),
        onto=existing.type.condition if existing else None,
        clean=options.clean,
        trusted=options.trusted,
    )


def written_type(source: Source, cleaning: Cleaning) -> StreamType:
    return StreamType(source.type.kind, BINARY) if cleaning is Cleaning.ALWAYS else source.type


def window_of(source: Source) -> str | None:
    """The source's window, as a stream stores it."""
    return str(source.view.window) if source.view is not None and source.view.window else None


def require_fit(source: Source, cleaning: Cleaning, stream: StreamInfo) -> None:
    written, window = written_type(source, cleaning), window_of(source)
    if written.kind != stream.type.kind or not written.condition.satisfies(stream.type.condition):
        raise ConflictError(
            f"{stream.name} is a {stream.type} stream, and this input is a {source.type}. Declare what it is "
            "with --kind and --condition, or produce to a new stream"
        )
    if window != stream.window:
        raise ConflictError(
            f"the window of {stream.name} is {stream.window or 'none'}, and that of this input is {window or 'none'}. "
            "A stream keeps the window that it began with, so produce to a new one"
        )
    if window and written.condition != stream.type.condition:
        raise ConflictError(
            f"the window of {stream.name} adds counts up, and this input is a set: pass --condition general"
        )
