"""`turnsketch merge`"""

from pathlib import Path
from typing import Annotated

import typer

from turnsketch.base.errors import InputError
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch_services.cli import options
from turnsketch_services.cli.flag_groups import with_flag_groups
from turnsketch_services.cli.job_flags import QueryFlags
from turnsketch_services.cli.output.answers import show_answer
from turnsketch_services.cli.output.files import deliver, require_writable, write_whole


@with_flag_groups
def merge(
    snapshots: Annotated[list[Path], typer.Argument(metavar="SNAPSHOT...", help="Files from `run --save`.")],
    query: QueryFlags,
    output: Annotated[
        Path | None, typer.Option("--output", "--save", "-o", help="Write the merged snapshot here.")
    ] = None,
    subtract: Annotated[
        bool, typer.Option("--subtract", help="Take the later ones away from the first.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Merge the snapshots of a linear sketch, and print the answer for all their streams together."""
    require_writable(output)
    merged = _read(snapshots[0])
    combine = merged.subtract if subtract else merged.merge
    for path in snapshots[1:]:
        other = _read(path)
        try:
            combine(other)
        except InputError as error:
            raise InputError(f"{snapshots[0]} and {path}: {error}") from error
    answer = merged.respond(query.question(merged.recipe), final=True)
    deliver(lambda: show_answer(answer, as_json), lambda: write_whole(output, lambda: dumps(merged)))


def _read(path: Path) -> Sketch:
    try:
        return loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
