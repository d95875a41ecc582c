"""Bias, error, interval coverage and memory of the paper's counters over many seeds."""

import os
from pathlib import Path

import numpy as np
import typer

import turnsketch
from scripts.bench import streams
from turnsketch_services.cli.output import show_table, size


def trial(
    algorithm: str, name: str, stream: turnsketch.Batch, truth: int, budget: int, seeds: int
) -> list[object]:
    answers = []
    for seed in range(seeds):
        sketch = turnsketch.create(algorithm, seed=seed, budget=budget)
        sketch.update(stream)
        answers.append(sketch.answer())
    errors = np.array([answer.value for answer in answers]) / truth - 1
    covered = [answer.low <= truth <= answer.high for answer in answers]
    return [
        algorithm,
        name,
        budget,
        f"{errors.mean():+.4f} ± {errors.std(ddof=1) / np.sqrt(seeds):.4f}",
        f"{np.sqrt(np.mean(errors**2)):.3f}",
        f"{np.mean(covered):.1%}",
        max(answer.details["peak_stored_edges"] for answer in answers),
        size(max(answer.state_bytes for answer in answers)),
    ]


def main(seeds: int = 200) -> None:
    rows = []
    if data := os.environ.get("TURNSKETCH_DATA"):
        delaunay = streams.delaunay(Path(data))
        for algorithm in ("triangles-max-degree", "triangles-bounded-length"):
            rows.append(trial(algorithm, "delaunay", *delaunay, 2000, seeds))
    else:
        print("Skipping delaunay: TURNSKETCH_DATA does not name a folder of real graphs.")
    for name, side in ("mesh-1m", 578), ("mesh-10m", 1827):
        rows.append(trial("triangles-max-degree", name, *streams.mesh(side), 4400, seeds))
    show_table(["algorithm", "stream", "budget", "bias", "error", "coverage", "peak edges", "memory"], rows)


if __name__ == "__main__":
    typer.run(main)
