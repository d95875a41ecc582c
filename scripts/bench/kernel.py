"""The update loop of a triangle counter, beside ThinkD's."""

from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

import turnsketch
from scripts.bench import streams
from scripts.bench.measuring import PEER_HELP, peer, update_seconds
from turnsketch_services.cli.output.console import show_table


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
                sketches = (turnsketch.create(algorithm, seed=seed, budget=case.budget) for seed in range(5))
                ours = min(update_seconds(sketch, batches) for sketch in sketches)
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
