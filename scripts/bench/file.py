"""From a text file of 10 million edges to an answer, as one command, beside NetworKit's exact count."""

import json
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from scripts.bench import streams
from scripts.bench.measuring import PEER_HELP, TURNSKETCH, Run, measured, peer
from turnsketch_services.cli.output.console import show_table

SETTINGS = {"default budget": [], "budget=4400": ["-p", "budget=4400"]}


def main(networkit: Annotated[str | None, typer.Option(help=PEER_HELP)] = None, rounds: int = 3) -> None:
    stream, truth = streams.mesh(1827, rounds=0)
    runs: dict[str, list[Run]] = {}
    with TemporaryDirectory() as folder:
        file = Path(folder) / "mesh.txt"
        streams.write(file, stream.u, stream.v)
        command = [*TURNSKETCH, "run", "triangles-max-degree", file, "--json"]
        measured(command)  # Fills the kernel cache.
        for _ in range(rounds):
            for name, flags in SETTINGS.items():
                run = measured([*command, *flags])
                runs.setdefault(name, []).append(
                    Run(json.loads(run.output)["value"], run.seconds, run.peak_mib)
                )
            if networkit:
                runs.setdefault("NetworKit", []).append(peer(networkit, file, 0))

    seconds = {name: median(run.seconds for run in own) for name, own in runs.items()}
    show_table(
        ["", "seconds", "of NetworKit's", "peak MiB", "error"],
        [
            [
                name,
                f"{seconds[name]:.2f}",
                f"{seconds[name] / seconds['NetworKit']:.3f}" if networkit else "",
                round(max(run.peak_mib for run in own)),
                f"{float(own[0].output) / truth - 1:+.2%}",
            ]
            for name, own in runs.items()
        ],
    )


if __name__ == "__main__":
    typer.run(main)
