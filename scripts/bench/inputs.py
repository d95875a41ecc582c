"""Reading files: against polars alone, with names, and with times."""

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
from turnsketch.data.names import Names
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.reading import open_source
from turnsketch.sources.source import Order
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.cli.tuning import tune_process

VERTICES = 100_000
EDGES = 1_000_000
ROWS_PER_SECOND = 100


def write_log(path: Path, rows: int, columns: list[pl.Expr]) -> Path:
    """Random sightings of a million edges, in time order."""
    rng = np.random.default_rng(0)
    edges = rng.integers(0, VERTICES, (EDGES, 2))
    with path.open("wb") as file:
        for start in range(0, rows, EDGES):
            u, v = edges[rng.integers(0, EDGES, EDGES)].T
            seconds = 1_700_000_000 + np.arange(start, start + EDGES) // ROWS_PER_SECOND
            frame = pl.DataFrame({"u": u, "v": v, "time": seconds}).select(columns)
            frame.write_csv(file, separator=" ", include_header=False)
    return path


def read(path: Path, table: Names | None = None) -> None:
    for batch in turnsketch.read(path):
        if table is not None:
            batch.add_names_to(table)


def read_with_times(path: Path) -> None:
    """As `run` does for a window by time: once, checking the order on the way."""
    for _ in open_source(path, ReadOptions(), timed=True, order=Order.HOPE):
        pass


def rates(folder: Path, rows: int, rounds: int) -> None:
    u, v, seconds = pl.col("u"), pl.col("v"), pl.col("time")
    names = [pl.format("user{}", end).alias(end.meta.output_name()) for end in (u, v)]
    plain, named = write_log(folder / "plain", rows, [u, v]), write_log(folder / "named", rows, names)
    timed = write_log(folder / "timed", rows, [u, v, seconds])
    dated = write_log(folder / "dated", rows, [u, v, pl.from_epoch(seconds).dt.strftime("%FT%TZ")])
    both = write_log(folder / "both", rows, [*names, seconds])
    cases: dict[str, Callable[[], object]] = {
        "polars alone": partial(pl.read_csv, plain, has_header=False, separator=" "),
        "integer ids": partial(read, plain),
        "text ids": partial(read, named),
        "text ids, into a table of names": lambda: read(named, Names()),
        "times in seconds": partial(read_with_times, timed),
        "times in ISO 8601": partial(read_with_times, dated),
        "text ids and times in seconds": partial(read_with_times, both),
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


def main(million_rows: int = 10, rounds: int = 5) -> None:
    tune_process()
    with TemporaryDirectory() as folder:
        rates(Path(folder), million_rows * EDGES, rounds)


if __name__ == "__main__":
    typer.run(main)
