"""How an input joins a stream: whether it fits, and what it does to a binary one."""

from turnsketch.base.conditions import BINARY, SET
from turnsketch.sources import Source
from turnsketch_services.bus.appends import KeepsBinary
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer.options import WriteOptions


def window_of(source: Source) -> str | None:
    """The source's window, as a stream stores it."""
    return str(source.view.window) if source.view is not None else None


def keeps_binary(source: Source, *, trusted: bool) -> KeepsBinary:
    if source.type.condition != BINARY:
        return "never"
    # A window knows the live items of the whole stream. Any other input is binary only from an empty start.
    return "always" if trusted or window_of(source) else "alone"


def cleaning_note(source: Source, stream: StreamInfo, options: WriteOptions, *, held: int) -> str | None:
    """What the user might not expect of the jobs' cleaning. `held` is how much of this input the stream has."""
    if options.clean and stream.type.condition == SET and not stream.clean:
        return f"{stream.name} is a set already, so only the jobs that need it or ask for it will clean it"
    keeps = keeps_binary(source, trusted=options.trusted)
    if stream.type.condition != BINARY or keeps == "always" or (keeps == "alone" and stream.updates == held):
        return None
    return (
        f"new rows make the binary stream {stream.name} a set, and jobs that clean it take memory for every "
        "live item. An input that keeps it binary can say so with --condition binary"
    )


def require_fit(source: Source, stream: StreamInfo) -> None:
    given, held, window = source.type.condition, stream.type.condition, window_of(source)
    makes_a_set = (given, held) == (SET, BINARY)
    if source.type.kind != stream.type.kind or not (given.satisfies(held) or makes_a_set):
        raise ConflictError(
            f"{stream.name} is a {stream.type} stream, and this input is a {source.type}. Declare what it is "
            "with --kind and --condition, or produce to a new stream"
        )
    if window != stream.window:
        raise ConflictError(
            f"the window of {stream.name} is {stream.window or 'none'}, and that of this input is {window or 'none'}. "
            "A stream keeps the window that it began with, so produce to a new one"
        )
    if window and given != held:
        raise ConflictError(
            f"the window of {stream.name} adds counts up, and this input is a set: pass --condition general"
        )
