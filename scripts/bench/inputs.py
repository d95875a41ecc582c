"""Reading files: against polars alone, with names, through windows, and at ten times the length."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import typer

import turnsketch
from scripts.bench.measuring import TURNSKETCH, measured
from turnsketch.data.names import Names
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.cli.tuning import tune_process

VERTICES = 100_000
EDGES = 1_000_000
ROWS_PER_SECOND = 100
WINDOW = "1h"


def write_log(path: Path, rows: int, columns: list[pl.Expr]) -> Path:
    """Random sightings of a million edges, in time order. A window of an hour holds about 300,000."""
    rng = np.random.default_rng(0)
    edges = rng.integers(0, VERTICES, (EDGES, 2))
    with path.open("wb") as file:
        for start in range(0, rows, EDGES):
            u, v = edges[rng.integers(0, EDGES, EDGES)].T
            seconds = 1_700_000_000 + np.arange(start, start + EDGES) // ROWS_PER_SECOND
            frame = pl.DataFrame({"u": u, "v": v, "time": seconds}).select(columns)
            frame.write_csv(file, separator=" ", include_header=False)
    return path


def read(path: Path, table: Names | None = None, **options: object) -> None:
    for batch in turnsketch.read(path, **options):
        if table is not None:
            batch.add_names_to(table)


def rates(folder: Path, rows: int, rounds: int) -> None:
    u, v, seconds = pl.col("u"), pl.col("v"), pl.col("time")
    names = [pl.format("user{}", end).alias(end.meta.output_name()) for end in (u, v)]
    plain, named = write_log(folder / "plain", rows, [u, v]), write_log(folder / "named", rows, names)
    timed = write_log(folder / "timed", rows, [u, v, seconds])
    both = write_log(folder / "both", rows, [*names, seconds])
    cases: dict[str, Callable[[], object]] = {
        "polars alone": partial(pl.read_csv, plain, has_header=False, separator=" "),
        "integer ids": partial(read, plain),
        "text ids": partial(read, named),
        "text ids, into a table of names": lambda: read(named, Names()),
        "window by rows": partial(read, plain, window=3600 * ROWS_PER_SECOND),
        "window by time": partial(read, timed, window=WINDOW),
        "text ids and window by time": partial(read, both, window=WINDOW),
    }
    found: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(rounds + 1):
        for name, case in cases.items():
            began = time.perf_counter()
            case()
            found[name].append(rows / (time.perf_counter() - began) / 1e6)
    # The first round compiles the kernels.
    shares = {name: median(np.divide(own, found["polars alone"])[1:]) for name, own in found.items()}
    show_table(
        ["", "M rows/s", "of polars alone"],
        [[name, f"{median(own[1:]):.1f}", f"{shares[name]:.2f}"] for name, own in found.items()],
    )


def growth(folder: Path, rows: int) -> None:
    table = []
    for length in rows, 10 * rows:
        log = write_log(folder / "log", length, [pl.col("u"), pl.col("v"), pl.col("time")])
        command = [*TURNSKETCH, "run", "triangles-max-degree", log, "--window", WINDOW, "-p", "budget=4400"]
        run = min((measured(command) for _ in range(2)), key=lambda run: run.seconds)
        table.append([length, f"{run.seconds:.1f}", round(run.peak_mib)])
    show_table(["rows", "seconds", "peak MiB"], table)


def main(million_rows: int = 10, rounds: int = 5, lengths: bool = True) -> None:
    tune_process()
    with TemporaryDirectory() as folder:
        rates(Path(folder), million_rows * EDGES, rounds)
        if lengths:
            growth(Path(folder), million_rows * EDGES)


if __name__ == "__main__":
    typer.run(main)
