"""`turnsketch stream`"""

from typing import Annotated

import typer

from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.output.console import say, show, show_json
from turnsketch_services.cli.output.suite import show_streams

app = typer.Typer(help="List and remove streams.", no_args_is_help=True)

Stream = Annotated[str, typer.Argument(metavar="STREAM", help="The name of the stream.")]


@app.command("list")
def list_streams(redis_url: options.RedisUrl = None, as_json: options.Json = False) -> None:
    """List the streams."""
    from turnsketch_services.runtime.overview import described_stream

    streams = [described_stream(stream) for stream in connect(redis_url)[0].streams.all()]
    if as_json:
        show_json(streams)
    else:
        show_streams(streams)


@app.command()
def remove(
    stream: Stream,
    with_jobs: Annotated[bool, typer.Option("--with-jobs", help="Remove the jobs that read it too.")] = False,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Remove a stream and its log."""
    jobs = connect(redis_url)[0].remove_stream(stream, with_jobs=with_jobs)
    if as_json:
        show_json({"removed": stream, "jobs": jobs})
    else:
        show(f"removed the stream {stream}" + (f" and the jobs {', '.join(jobs)}" if jobs else ""))


@app.command()
def trust(stream: Stream, redis_url: options.RedisUrl = None) -> None:
    """Stop warning that a restart of Redis may have lost updates, once you know that it did not."""
    connect(redis_url)[0].streams.trust(stream)
    say(f"answers on {stream} no longer warn of earlier restarts")
