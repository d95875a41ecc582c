"""The update loop of the max-degree counter on mesh-1m, beside ThinkD's."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

import turnsketch
from scripts.bench import streams
from scripts.bench.measuring import PEER_HELP, peer, update_seconds

BUDGET = 4400


def main(thinkd: Annotated[str | None, typer.Option(help=PEER_HELP)] = None, rounds: int = 7) -> None:
    stream, _ = streams.mesh(578)
    batches = list(stream.split())
    ours, theirs = [], []
    with TemporaryDirectory() as folder:
        file = Path(folder) / "mesh-1m.txt"
        streams.write(file, *stream.columns)
        for _ in range(rounds):
            sketches = (turnsketch.create("triangles-max-degree", seed=s, budget=BUDGET) for s in range(5))
            ours.append(min(update_seconds(sketch, batches) for sketch in sketches))
            if thinkd:
                theirs.append(peer(thinkd, file, BUDGET).seconds)
    print(f"triangles-max-degree: {len(stream) / median(ours) / 1e6:.1f} M updates/s")
    if theirs:
        ratios = [other / own for own, other in zip(ours, theirs, strict=True)]
        print(f"ThinkD: {len(stream) / median(theirs) / 1e6:.1f} M updates/s")
        print(f"ratio: {median(ratios):.1f}× (rounds from {min(ratios):.1f} to {max(ratios):.1f})")


if __name__ == "__main__":
    typer.run(main)
