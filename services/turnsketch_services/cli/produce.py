"""`turnsketch produce`"""

from typing import Annotated

import typer

from turnsketch_services.cli import options
from turnsketch_services.cli.output import say, show, show_json
from turnsketch_services.cli.progress import meter


def produce(
    stream: Annotated[str, typer.Argument(metavar="STREAM", help="The stream to create or append to.")],
    file: options.InputFile,
    kind: options.StreamKind = None,
    condition: options.StreamCondition = None,
    clean: Annotated[bool, typer.Option(help="Clean a set to binary, so that any job can read it.")] = True,
    keep_open: Annotated[bool, typer.Option("--keep-open", help="Do not end the stream afterwards.")] = False,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Write the updates in a file to a stream."""
    from turnsketch import sources
    from turnsketch_services.producer import Producer

    bus, settings = options.connect(redis_url)
    existing = bus.streams.info(stream)
    with meter(f"producing to {stream}") as shown:
        source = sources.read(
            file, kind=kind, condition=condition, default_kind=existing.type.kind if existing else None
        )
        producer = Producer(bus, stream, settings, on_wait=shown.say_once)
        source = producer.open(source, clean=clean)
        try:
            for batch in shown.follow(source, "produced"):
                producer.append(batch)
        except BaseException:
            say(f"the first {producer.updates:,} updates are in {stream}, which has not been ended")
            raise
        if not keep_open:
            producer.end()
    if as_json:
        described = {"kind": source.type.kind, "condition": source.type.condition}
        show_json({"stream": stream, **described, "updates": producer.updates, "ended": not keep_open})
    else:
        show(f"produced {producer.updates:,} updates to {stream}" + ("" if keep_open else ", and ended it"))
