"""`turnsketch record`"""

from pathlib import Path
from typing import Annotated

import typer

from turnsketch.base.errors import InputError
from turnsketch.sources.files.recording import Recorder
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.output.console import show, show_json
from turnsketch_services.cli.output.progress import meter
from turnsketch_services.cli.output.recordings import creating
from turnsketch_services.runtime.signals import begin_service


def record(
    stream: Annotated[str, typer.Argument(metavar="STREAM", help="The stream to record, from its start.")],
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="The file to create.")],
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Record a live stream until it ends, or until Ctrl-C."""
    from turnsketch_services.producer.recorder import record_stream
    from turnsketch_services.runtime.patience import Patience

    stop = begin_service(quiet=True)
    bus, settings = connect(redis_url)
    info = bus.streams.get(stream)
    if info.trimmed:
        raise InputError(f"the start of {stream} has been trimmed, so a recording of it would not be whole")
    with creating(recording) as file, meter(f"recording {stream}") as shown:
        recorder = Recorder(file, info.type, info.window_over_rows)

        def report() -> None:
            shown.show(f"recorded {recorder.updates:,} updates")

        record_stream(
            bus,
            stream,
            recorder,
            info.type,
            stop,
            Patience(settings.patience_seconds, shown.say_once),
            report,
        )
    if as_json:
        show_json({"stream": stream, "recording": str(recording), "updates": recorder.updates})
    else:
        show(f"recorded {recorder.updates:,} updates of {stream} in {recording}")
