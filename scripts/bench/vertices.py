"""The triangles at single vertices, beside ThinkD's at equal bytes, and the edges, wedges and clustering."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from numpy.typing import NDArray

from scripts.bench import streams
from scripts.bench.measuring import measured
from turnsketch import Batch, Sketch, create
from turnsketch.algorithms.triangles.enumeration import triangles_by_vertex
from turnsketch.base.column import Column
from turnsketch.base.sizes import show_size
from turnsketch.base.spans import SECOND
from turnsketch_services.cli.output.console import show_table

_PEER_HELP = (
    "A command that takes a stream file, a budget, a file of vertices and a number of seeds. For each seed it prints "
    "a line with those vertices' counts, and then one with the bytes of one instance. `triangles` gets as many."
)
_BUSIEST, _OTHERS = 100, 20
_FIGURES = "clustering", "wedges", "edges"

Estimates = NDArray[np.float64]
"""A value, its low and its high, on the last axis."""


class Truth(NamedTuple):
    figures: NDArray[np.float64]
    ids: Column
    """The vertices that are in any triangle, the busiest first."""
    counts: Column


def fed(sketch: Sketch, batches: Sequence[Batch]) -> Sketch:
    for batch in batches:
        sketch.update(batch)
    return sketch


def truth_of(exact: Sketch) -> Truth:
    part: Any = exact.parts[0]
    ids, counts = triangles_by_vertex(part.sample())
    order = np.lexsort((ids, -counts))[: np.count_nonzero(counts)]
    return Truth(figures_of(exact)[:, 0], ids[order], counts[order])


def figures_of(sketch: Sketch) -> Estimates:
    details = sketch.answer().details
    return np.array([[details[name + end] for end in ("", "_low", "_high")] for name in _FIGURES], float)


def counts_of(sketch: Sketch, ids: Column) -> Estimates:
    answers = (sketch.query("vertex", id=vertex) for vertex in ids.tolist())
    return np.array([[answer.value, answer.low, answer.high] for answer in answers], float)


def error(values: NDArray[np.float64], truths: Any) -> str:
    """Relative, and root-mean-square over all seeds and vertices."""
    return f"{np.sqrt(np.mean((values / truths - 1) ** 2)):.3f}"


def coverage(found: Estimates, truths: Any) -> str:
    return f"{np.mean((found[..., 1] <= truths) & (truths <= found[..., 2])):.1%}"


def peer_counts(
    command: str, stream: Batch, budget: int, ids: Column, seeds: int
) -> tuple[NDArray[np.float64], int]:
    with TemporaryDirectory() as folder:
        streams.write(file := Path(folder) / "stream.txt", *stream.columns)
        streams.write(vertices := Path(folder) / "vertices.txt", ids)
        *lines, size = measured(
            [*shlex.split(command), file, str(budget), vertices, str(seeds)]
        ).output.splitlines()
    return np.array([line.split() for line in lines], float), int(size)


def judged(batches: Sequence[Batch], truth: Truth, seeds: int, **options: Any) -> tuple[list[str], list[str]]:
    """The cells of both tables. Each seed also asks for other vertices, drawn afresh."""
    figures, counts, truths = [], [], []
    for seed in range(seeds):
        sketch = fed(create("triangles", seed=seed, **options), batches)
        others = np.random.RandomState(seed).randint(_BUSIEST, len(truth.ids), _OTHERS)
        asked = np.append(np.arange(_BUSIEST), others)
        figures.append(figures_of(sketch))
        counts.append(counts_of(sketch, truth.ids[asked]))
        truths.append(truth.counts[asked])
    of_graph = []
    for found, right in zip(np.swapaxes(figures, 0, 1), truth.figures, strict=True):
        of_graph += [error(found[:, 0], right), coverage(found, right)]
    (busiest, rest), (at_busiest, at_rest) = (
        np.split(np.array(of), [_BUSIEST], 1) for of in (counts, truths)
    )
    of_vertices = [
        error(busiest[..., 0], at_busiest),
        f"{np.mean(busiest[..., 0] / at_busiest) - 1:+.3f}",
        coverage(busiest, at_busiest),
        f"{np.median((busiest[..., 2] - busiest[..., 1]) / at_busiest):.2f}",
        coverage(rest, at_rest),
    ]
    return of_graph, of_vertices


def main(
    thinkd: Annotated[str | None, typer.Option(help=_PEER_HELP)] = None,
    seeds: int = 200,
    shards: int = 1,
    windows: Annotated[bool, typer.Option(help="Run on the four logs, each in its window.")] = False,
    only: Annotated[list[str] | None, typer.Option(help="A stream or log to run on. Default: all.")] = None,
) -> None:
    if windows and thinkd:
        raise typer.BadParameter("ThinkD has no windows")
    graph_rows, vertex_rows = [], []
    for name, case, stream in streams.available_logs(only) if windows else streams.available(only):
        window = f"{case.width * SECOND}ns" if isinstance(case, streams.Log) else None
        batches = list(stream.split())
        truth = truth_of(fed(create("triangles-exact", window=window), batches))
        size: dict[str, int] = {"budget": case.budget}
        shown, theirs = f"{case.budget:,} edges", ""
        if thinkd:
            counts, memory = peer_counts(thinkd, stream, case.budget, truth.ids[:_BUSIEST], seeds)
            size, shown, theirs = (
                {"memory": memory},
                show_size(memory),
                error(counts, truth.counts[:_BUSIEST]),
            )
        of_graph, of_vertices = judged(batches, truth, seeds, shards=shards, window=window, **size)
        graph_rows.append([name, shown, f"{truth.figures[0]:.4g}", *of_graph])
        vertex_rows.append([name, shown, theirs, *of_vertices])
    columns = (f"{name} {what}" for name in _FIGURES for what in ("error", "coverage"))
    show_table(["stream", "size", "clustering", *columns], graph_rows)
    of_busiest = "ThinkD's error", "error", "bias", "coverage", "width"
    show_table(["stream", "size", *of_busiest, "coverage on others"], vertex_rows)


if __name__ == "__main__":
    typer.run(main)
