"""The update loop of a triangle counter, beside ThinkD's."""

from itertools import count, islice
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

import turnsketch
from scripts.bench import streams
from scripts.bench.measuring import PEER_HELP, peer, update_seconds
from turnsketch_services.cli.output.console import show_table

WARM_UP_SECONDS = 3
TIMED_PASSES = 5


def warm_seconds(algorithm: str, budget: int, batches: list[turnsketch.Batch]) -> float:
    """The best pass after a warm-up. A peer should be timed in the same way."""
    passes = (
        update_seconds(turnsketch.create(algorithm, seed=seed, budget=budget), batches) for seed in count()
    )
    spent = 0.0
    while spent < WARM_UP_SECONDS:
        spent += next(passes)
    return min(islice(passes, TIMED_PASSES))


def main(
    algorithm: str = "triangles",
    thinkd: Annotated[list[str] | None, typer.Option(help=f"{PEER_HELP} Repeat for more.")] = None,
    only: Annotated[list[str] | None, typer.Option(help="A stream to run on. Default: all seven.")] = None,
    rounds: int = 3,
) -> None:
    rows, commands = [], thinkd or []
    ratios: list[list[float]] = [[] for _ in commands]
    with TemporaryDirectory() as folder:
        for name, case, stream in streams.available(only):
            streams.write(file := Path(folder) / "stream.txt", *stream.columns)
            batches, times = list(stream.split()), []
            for _ in range(rounds):
                ours = warm_seconds(algorithm, case.budget, batches)
                times.append([ours, *(peer(command, file, case.budget).seconds for command in commands)])
            rows.append([name, f"{len(stream) / median(own for own, *_ in times) / 1e6:.1f}"])
            for column, its_ratios in enumerate(ratios, start=1):
                its_ratios.append(median(row[column] / row[0] for row in times))
                rows[-1].append(f"{len(stream) / median(row[column] for row in times) / 1e6:.1f}")
                rows[-1].append(f"{its_ratios[-1]:.1f}×")
    show_table(["stream", "M updates/s", *["ThinkD's", "ratio"] * len(commands)], rows)
    for its_ratios in ratios:
        print(f"geometric mean of the ratios: {geometric_mean(its_ratios):.1f}×")


if __name__ == "__main__":
    typer.run(main)
