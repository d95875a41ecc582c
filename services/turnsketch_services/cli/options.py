"""The arguments and options that several commands share."""

from typing import Annotated

import typer

Algorithm = Annotated[str, typer.Argument(metavar="ALGORITHM", help="One of `turnsketch algorithms`.")]
InputFiles = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="The updates to read: files, folders, quoted patterns or archives, or - for standard input.",
    ),
]
JobName = Annotated[str, typer.Argument(metavar="JOB", help="The name of the job.")]
Seed = Annotated[int, typer.Option(help="All randomness derives from it.")]
Json = Annotated[bool, typer.Option("--json", help="Write one JSON document to standard output.")]
RedisUrl = Annotated[
    str | None,
    typer.Option(
        metavar="URL", help="The server. By default TURNSKETCH_REDIS_URL, else the one `up` started."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Log only warnings and errors.")]
Child = Annotated[bool, typer.Option("--child", hidden=True, help="Stop when standard input closes.")]
