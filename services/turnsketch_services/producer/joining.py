"""How an input joins a stream: whether it fits, and what it does to a binary one."""

from dataclasses import replace

from turnsketch.base.conditions import BINARY, GENERAL, SET, StreamType
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.sources import Source
from turnsketch_services.bus.appends import KeepsBinary
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.producer.options import WriteOptions


def type_of_new_stream(source: Source, window: Span | None) -> StreamType:
    """A window asks only whether counts add up, so its stream holds no later input to more than that."""
    if window is None:
        return source.type
    return replace(source.type, condition=GENERAL if source.type.condition.adds_up else SET)


def keeps_binary(source: Source, stream: StreamInfo, *, trusted: bool) -> KeepsBinary:
    if stream.window:  # It is binary only while it takes the updates of its window.
        return "always"
    if source.type.condition != BINARY:
        return "never"
    return "always" if trusted else "alone"


def cleaning_note(source: Source, stream: StreamInfo, options: WriteOptions, *, held: int) -> str | None:
    """What the user might not expect of the jobs' cleaning. `held` is how much of this input the stream has."""
    if options.clean and stream.type.condition == SET and not stream.clean:
        return f"{stream.name} is a set already, so only the jobs that need it or ask for it will clean it"
    keeps = keeps_binary(source, stream, trusted=options.trusted)
    if stream.type.condition != BINARY or keeps == "always" or (keeps == "alone" and stream.updates == held):
        return None
    return (
        f"new rows make the binary stream {stream.name} a set, and jobs that clean it take memory for every "
        "live item. An input that keeps it binary can say so with --condition binary"
    )


def require_fit(source: Source, stream: StreamInfo, window: Span | None) -> None:
    given, held = source.type.condition, stream.type.condition
    makes_a_set = (given, held) == (SET, BINARY)
    if source.type.kind != stream.type.kind or not (given.satisfies(held) or makes_a_set):
        raise ConflictError(
            f"{stream.name} is a {stream.type} stream, and this input is a {source.type}. Declare what it is "
            "with --kind and --condition, or produce to a new stream"
        )
    if window and window != stream.window:
        raise ConflictError(
            f"the window of {stream.name} is {stream.window or 'none'}, and that of this input is {window}. A stream "
            f"keeps the window that it began with. Give this one to a job instead (`job add --window {window}`)"
        )


def require_times(window: Span | None, *, has_times: bool, live: bool) -> None:
    """Refuse an input of which no row would be in its stream's own window."""
    if window and window.timed and not (has_times or live):
        raise InputError(
            f"a window of {window} needs a column of times, and none was found. Name it as `time` in --columns, "
            "or let the rows have the time at which they come (--live), or give the window as a number of rows"
        )
