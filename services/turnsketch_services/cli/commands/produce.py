"""`turnsketch produce` and `replay`"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from turnsketch.base.conditions import SET
from turnsketch.base.errors import DamagedRecordingError, InputError
from turnsketch.base.spans import Span
from turnsketch.sources import Source
from turnsketch.sources.files.gathering import gather
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.patterns import is_searched
from turnsketch.sources.files.recording import is_recording, open_recording
from turnsketch.sources.reading import open_source
from turnsketch.sources.viewing import audited, fit_for_window, noting_disorder
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.flag_groups import with_flag_groups
from turnsketch_services.cli.output.console import say, show, show_json
from turnsketch_services.cli.output.files import replacing, require_not_input, require_writable
from turnsketch_services.cli.output.progress import meter
from turnsketch_services.cli.output.recordings import creating, require_no_other_file
from turnsketch_services.cli.reading_flags import ReadingFlags
from turnsketch_services.cli.task_results import show_queued
from turnsketch_services.producer.options import WriteOptions

if TYPE_CHECKING:
    from turnsketch_services.bus.appends import Bookmark
    from turnsketch_services.bus.streams import StreamInfo
    from turnsketch_services.producer.producer import Producer

_TIMED_PREFIX = "timed-"
"""Starts the id of a producer that sorts its file for a job's window. It must resume so, whatever jobs there are."""

Stream = Annotated[str, typer.Argument(metavar="STREAM", help="The stream to create or append to.")]
KeepOpen = Annotated[bool, typer.Option("--keep-open", help="Do not end the stream afterwards.")]
Clean = Annotated[
    bool | None,
    typer.Option(
        help="Have every job clean a new set. By default, a job does so only if its algorithm needs that."
    ),
]
Resume = Annotated[
    bool | None,
    typer.Option(
        help="Skip what the stream has of this input. By default, only for a file that was interrupted."
    ),
]


@with_flag_groups
def produce(
    stream: Stream,
    paths: options.InputFiles,
    reading: ReadingFlags,
    clean: Clean = None,
    live: Annotated[
        bool,
        typer.Option(
            "--live", help="Follow the wall clock: while the input is idle, and for rows without times."
        ),
    ] = False,
    keep_open: KeepOpen = False,
    record: Annotated[Path | None, typer.Option(metavar="RECORDING", help="Also write a recording.")] = None,
    resume: Resume = None,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Write the updates in some files to a stream."""
    from turnsketch_services.producer.id_sets import has_one_set
    from turnsketch_services.producer.joining import require_times
    from turnsketch_services.producer.producer import Producer
    from turnsketch_services.producer.recorder import recorded

    bus, settings = connect(redis_url)
    existing = bus.streams.info(stream)
    given = None if reading.window is None else Span.parse(reading.window, "--window")
    window = given or (existing.window if existing else None)
    with meter(f"producing to {stream}") as shown, ExitStack() as outputs:
        listing = gather(paths, reading.files)
        if record:
            require_writable(record)
            require_not_input("--record", record, listing)
            require_no_other_file(record)
        # An input is known by its first name, so that it can be resumed when it has gained later files.
        producer = Producer(bus, stream, settings, shown.say_once, _label(paths[0]))
        identity = producer.identity(
            _resumes(paths, resume), _TIMED_PREFIX if bus.jobs.need_times(stream) else ""
        )
        read = partial(
            open_source,
            listing,
            replace(reading, window=None),
            existing.type.kind if existing else None,
            timed=bool(window and window.timed) or identity.startswith(_TIMED_PREFIX),
            keeps_times=True,
            counts_last_rows=bool(window and not window.timed),
            follows_one_set=has_one_set(bus, existing),
        )
        is_unknown = bool(resume and existing and not bus.appends.bookmark(stream, identity))
        source = _read_as_unknown(read, listing, stream, bus.appends.inputs(stream)) if is_unknown else read()
        require_times(window, has_times=bool(source.timeline), live=live or bool(existing and existing.live))
        if window and source.timeline:
            source = fit_for_window(source, window)
        source = noting_disorder(source)

        def watch(source: Source, joined: "StreamInfo") -> Source:
            is_whole_stream = not existing or existing.updates <= producer.resumed_at
            # After other updates, a deletion of one of their items would be taken for that of an absent one.
            if source.type.condition == SET and is_whole_stream:
                source = audited(source, repeats_count=bool(window))
            if record:
                if not is_whole_stream:
                    raise InputError(
                        f"{stream} holds other updates too: record all of it with `turnsketch record`"
                    )
                # On resuming the whole input is read again, and its recording replaces the earlier one once complete.
                opening = replacing if producer.resumed_at and is_recording(record) else creating
                source = recorded(source, joined, outputs.enter_context(opening(record)))
            return shown.follow(source, "read")

        wanted = WriteOptions(
            clean=bool(clean),
            window=given,
            live=live,
            trusted=reading.condition == "binary" or clean is False,
            identity=identity,
            end=not (keep_open or (existing and existing.live)),  # An ended stream gets no ticks.
        )
        written = _write(producer, stream, source, wanted, watch)
    _show_written(producer, stream, written, wanted, as_json)


def replay(
    recording: Annotated[str, typer.Argument(metavar="RECORDING", help="The file, or - for standard input.")],
    stream: Stream,
    speed: Annotated[
        float | None, typer.Option(help="A multiple of the recorded pace. Default: as fast as possible.")
    ] = None,
    keep_open: KeepOpen = False,
    resume: Resume = None,
    queue: Annotated[
        bool,
        typer.Option("--queue", help="Play it as a task. The task worker must see the file at this path."),
    ] = False,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Play a recording into a stream."""
    from turnsketch_services.producer.producer import Producer

    if speed is not None and not speed > 0:
        raise InputError(f"--speed must be above 0, not {speed}")
    source = open_recording(recording)
    if queue and not _is_file(recording):
        raise InputError("a task cannot read from this pipe: give --queue a file")
    bus, settings = connect(redis_url)
    with meter(f"replaying into {stream}") as shown:
        producer = Producer(bus, stream, settings, shown.say_once, _label(recording))
        wanted = WriteOptions(
            identity=producer.identity(_resumes([recording], resume)), speed=speed, end=not keep_open
        )
        if queue:
            task = bus.tasks.add(
                "replay",
                f"replay {recording} into {stream}",
                recording=_label(recording),
                stream=stream,
                identity=wanted.identity,
                speed=speed,
                end=wanted.end,
            )
            show_queued(task, as_json)
            return
        written = _write(producer, stream, source, wanted, lambda source, _: shown.follow(source, "read"))
    _show_written(producer, stream, written, wanted, as_json)


def _read_as_unknown(
    read: Callable[[], Source], listing: Listing, stream: str, earlier: "list[Bookmark]"
) -> Source:
    """Read an input that was to be resumed, and whose name the stream does not know.

    One file is appended whatever it holds, since scripts give each day's file with --resume.
    """
    from turnsketch_services.producer import other_names

    if not earlier:
        return read()
    if listing.is_one_file or listing.is_pipe:
        return other_names.warning_if_seen(read(), stream, earlier)
    other_names.require_unseen(read(), stream, earlier)
    return other_names.warning_of_no_resumption(read(), stream)


def _is_file(file: str) -> bool:
    return file != "-" and Path(file).is_file()


def _is_on_disk(file: str) -> bool:
    return _is_file(file) or is_searched(file)


def _label(file: str) -> str:
    """What an input is known by, when it is resumed."""
    return str(Path(file).resolve()) if _is_on_disk(file) else "-"


def _resumes(files: list[str], resume: bool | None) -> bool | None:
    """A pipe seldom carries the same updates twice, so it resumes only when told to."""
    return resume if all(map(_is_on_disk, files)) else bool(resume)


def _write(
    producer: "Producer",
    stream: str,
    source: Source,
    wanted: WriteOptions,
    watch: Callable[[Source, "StreamInfo"], Source],
) -> Source:
    """If the input stops halfway, say what the stream holds and how to go on."""
    try:
        return producer.write(source, wanted, watch)
    except BaseException as error:
        if producer.updates > producer.resumed_at:
            say(f"{stream} holds the first {producer.updates:,} updates of this input, and stays open")
            if not isinstance(error, DamagedRecordingError):
                say("to add the rest, give the same input again with --resume")
        raise


def _show_written(
    producer: "Producer", stream: str, written: Source, wanted: WriteOptions, as_json: bool
) -> None:
    if not as_json:
        added = producer.updates - producer.resumed_at
        show(f"produced {added:,} updates to {stream}" + (", and ended it" if wanted.end else ""))
        return
    show_json(
        {
            "stream": stream,
            "kind": written.type.kind,
            "condition": written.type.condition,
            "updates": producer.updates,
            "resumed_at": producer.resumed_at,
            "ended": wanted.end,
        }
    )
