"""`turnsketch produce`, `replay` and `record`"""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from turnsketch.base.conditions import SET
from turnsketch.base.errors import DamagedRecordingError, InputError
from turnsketch.data.batch import Batch
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.reading import open_source
from turnsketch.sources.viewing import audited
from turnsketch_services.cli import options, services
from turnsketch_services.cli.files import creating, replacing, require_not_input
from turnsketch_services.cli.output import say, show, show_json
from turnsketch_services.cli.progress import Meter, meter
from turnsketch_services.cli.reading import with_reading_flags

if TYPE_CHECKING:
    from turnsketch.sources import Source
    from turnsketch.sources.files.recording import Recorder
    from turnsketch_services.producer import Producer

Stream = Annotated[str, typer.Argument(metavar="STREAM", help="The stream to create or append to.")]
KeepOpen = Annotated[bool, typer.Option("--keep-open", help="Do not end the stream afterwards.")]
Resume = Annotated[
    bool | None,
    typer.Option(
        help="Skip what the stream has of this input. By default, only for a file that was interrupted."
    ),
]


@with_reading_flags
def produce(
    stream: Stream,
    file: options.InputFile,
    reading: ReadOptions,
    clean: Annotated[bool, typer.Option(help="Clean a set to binary, so that any job can read it.")] = True,
    keep_open: KeepOpen = False,
    record: Annotated[Path | None, typer.Option(metavar="RECORDING", help="Also write a recording.")] = None,
    resume: Resume = None,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Write the updates in a file to a stream."""
    from turnsketch.sources.files.recording import Recorder, is_recording
    from turnsketch_services.producer import Producer

    bus, settings = options.connect(redis_url)
    existing = bus.streams.info(stream)
    with meter(f"producing to {stream}") as shown, ExitStack() as stack:
        if existing and reading.window is None:
            reading = replace(reading, window=existing.window)
        source = open_source(file, reading, existing.type.kind if existing else None)
        producer = Producer(bus, stream, settings, shown.say_once, _label(file))
        source = producer.open(
            source,
            clean=clean,
            identity=producer.identity(_resumes(file, resume)),
            trusted=reading.condition == "binary" or not clean,
        )
        stack.enter_context(producer.writing())
        if source.type.condition == SET:
            source = audited(source)
        if record:
            if existing and existing.updates > producer.resumed_at:
                raise InputError(
                    f"{stream} holds other updates too: record all of it with `turnsketch record`"
                )
            require_not_input("--record", record, file)
            # On resuming the whole input is read again, and its recording replaces the earlier one once complete.
            opening = replacing if producer.resumed_at and is_recording(record) else creating
            recorder = Recorder(stack.enter_context(opening(record)), source.type)
            source = replace(source, batches=_recorded(source, recorder))
        _publish(producer, source, shown, stream, end=not keep_open)
    _report(producer, source, stream, keep_open, as_json)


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
    from turnsketch.sources.files.recording import open_recording
    from turnsketch_services.producer import Producer

    if speed is not None and not speed > 0:
        raise InputError(f"--speed must be above 0, not {speed}")
    source = open_recording(recording)
    if queue and not _is_file(recording):
        raise InputError("a task cannot read from this pipe: give --queue a file")
    bus, settings = options.connect(redis_url)
    with meter(f"replaying into {stream}") as shown:
        producer = Producer(bus, stream, settings, shown.say_once, _label(recording))
        identity = producer.identity(_resumes(recording, resume))
        if queue:
            from turnsketch_services.cli.tasks import queued

            arguments = {
                "recording": _label(recording),
                "stream": stream,
                "identity": identity,
                "speed": speed,
            }
            task = bus.tasks.add(
                "replay", f"replay {recording} into {stream}", end=not keep_open, **arguments
            )
            queued(bus, task, None, as_json, wait=False)
            return
        source = producer.open(source, clean=False, identity=identity)
        with producer.writing():
            _publish(producer, source, shown, stream, end=not keep_open, speed=speed)
    _report(producer, source, stream, keep_open, as_json)


def record(
    stream: Annotated[str, typer.Argument(metavar="STREAM", help="The stream to record, from its start.")],
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="The file to create.")],
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Record a live stream until it ends, or until Ctrl-C."""
    from turnsketch.sources.files.recording import Recorder
    from turnsketch_services.bus.patience import Patience
    from turnsketch_services.producer import recorder as live

    stop = services.begin(quiet=True, child=False)
    bus, settings = options.connect(redis_url)
    info = bus.streams.get(stream)
    if info.trimmed:
        raise InputError(f"the start of {stream} has been trimmed, so a recording of it would not be whole")
    with creating(recording) as file, meter(f"recording {stream}") as shown:
        recorder = Recorder(file, info.type)
        patience = Patience(settings.patience_seconds, shown.say_once)
        live.record(
            bus,
            stream,
            recorder,
            stop,
            patience,
            lambda: shown.show(f"recorded {recorder.updates:,} updates"),
        )
    if as_json:
        show_json({"stream": stream, "recording": str(recording), "updates": recorder.updates})
    else:
        show(f"recorded {recorder.updates:,} updates of {stream} in {recording}")


def _is_file(file: str) -> bool:
    return file != "-" and Path(file).is_file()


def _label(file: str) -> str:
    return str(Path(file).resolve()) if _is_file(file) else "-"


def _resumes(file: str, resume: bool | None) -> bool | None:
    """A pipe seldom carries the same updates twice, so it resumes only when told to."""
    return resume if _is_file(file) else bool(resume)


def _recorded(source: "Source", recorder: "Recorder") -> Iterator[Batch]:
    for batch in source:
        recorder.write(batch, time.monotonic())
        yield batch
    recorder.finish()


def _publish(
    producer: "Producer",
    source: "Source",
    shown: Meter,
    stream: str,
    *,
    end: bool,
    speed: float | None = None,
) -> None:
    try:
        producer.publish(replace(source, batches=shown.follow(source, "read")), speed)
        producer.finish(end=end)
    except BaseException as error:
        if producer.updates > producer.resumed_at:
            say(f"{stream} holds the first {producer.updates:,} updates of this input, and stays open")
            if not isinstance(error, DamagedRecordingError):
                say("to add the rest, give the same input again with --resume")
        raise


def _report(producer: "Producer", source: "Source", stream: str, keep_open: bool, as_json: bool) -> None:
    if as_json:
        counts = {"updates": producer.updates, "resumed_at": producer.resumed_at}
        show_json(
            {
                "stream": stream,
                "kind": source.type.kind,
                "condition": source.type.condition,
                **counts,
                "ended": not keep_open,
            }
        )
    else:
        added = producer.updates - producer.resumed_at
        show(f"produced {added:,} updates to {stream}" + ("" if keep_open else ", and ended it"))
