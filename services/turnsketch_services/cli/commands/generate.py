"""`turnsketch generate`"""

import gzip
import json
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from turnsketch.base.errors import InputError
from turnsketch_services.cli import options
from turnsketch_services.cli.output.console import say, show_json
from turnsketch_services.cli.output.files import replacing, require_writable, write_whole
from turnsketch_services.cli.output.progress import meter

if TYPE_CHECKING:
    from turnsketch.sources.generators.generated import Generated

app = typer.Typer(help="Write a stream whose right answer is known.", no_args_is_help=True)

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", help="The file to write, gzipped if it ends in .gz. Default: standard output."
    ),
]
Churn = Annotated[float, typer.Option(help="Deletions for each edge of the final graph.")]


@app.command()
def mesh(
    side: Annotated[int, typer.Option(help="Vertices along each side.")] = 300,
    churn: Churn = 0.5,
    seed: options.Seed = 0,
    output: Output = None,
    as_json: options.Json = False,
) -> None:
    """A triangulated grid, whose degrees end at 6 or less."""
    from turnsketch.sources.generators import graphs

    _write(lambda: graphs.mesh(side, churn=churn, seed=seed), output, as_json)


@app.command()
def triangles(
    count: Annotated[int, typer.Option(help="How many.")] = 100_000,
    churn: Churn = 0.5,
    seed: options.Seed = 0,
    output: Output = None,
    as_json: options.Json = False,
) -> None:
    """Triangles that share no vertex."""
    from turnsketch.sources.generators import graphs

    _write(lambda: graphs.disjoint_triangles(count, churn=churn, seed=seed), output, as_json)


@app.command()
def promise(
    n: Annotated[int, typer.Option("--n", "-n", help="The number of triangles.")] = 100,
    box: Annotated[
        int | None, typer.Option("--M", "-M", "--box", help="Encode bits as ±M. Default: a binary stream.")
    ] = None,
    tau: Annotated[int | None, typer.Option(help="The answer, 0 or 1. Default: random.")] = None,
    order: Annotated[
        Literal["shuffled", "players", "churn"],
        typer.Option(help="At random; one player after another; or with decoys first."),
    ] = "shuffled",
    instance: Annotated[
        Path | None, typer.Option(help="Also write the instance and its two encodings here, as JSON.")
    ] = None,
    seed: options.Seed = 0,
    output: Output = None,
    as_json: options.Json = False,
) -> None:
    """An instance of TrianglePromise, for the samplers."""
    from turnsketch.sources.generators import promise as problems

    require_writable(None if output == Path("-") else output, instance)
    problem = problems.instance(n, tau=tau, seed=seed)
    _write(lambda: problems.stream(problem, box=box, order=order, seed=seed), output, as_json)
    write_whole(instance, lambda: json.dumps(problems.described(problem)).encode())


def _write(generate: "Callable[[], Generated]", output: Path | None, as_json: bool) -> None:
    from turnsketch.sources.writing import as_text

    path = None if output == Path("-") else output
    if as_json and not path:
        raise InputError("--json needs --output, since the stream would go to standard output too")
    with ExitStack() as stack:
        write: Callable[[bytes], int] = sys.stdout.buffer.write
        if path:
            file = stack.enter_context(replacing(path))
            write = file.write
            if path.suffix == ".gz":
                write = stack.enter_context(gzip.GzipFile("", "wb", 3, file, mtime=0)).write
        shown = stack.enter_context(meter("generating"))
        generated = generate()
        source = generated.source()
        for text in as_text(shown.follow(source, "wrote")):
            write(text)
    say(f"wrote {generated.description}")
    if as_json:
        show_json({"file": str(path), "updates": len(generated.updates), "truth": generated.truth})
