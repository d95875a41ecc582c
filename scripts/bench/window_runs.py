"""What a window by time costs a whole `run`: its peak memory on 20 million rows, and its rate."""

from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from scripts.bench import long_files
from scripts.bench.long_files import Piece
from scripts.bench.memory import FEW_ROWS, LIMIT, MOST_MIB_ABOVE_FEW_ROWS, Files, turnsketch, verdict
from turnsketch_services.cli.output.console import show_table

LEAST_SHARE_OF_RATE = 0.7

SORTED: dict[str, tuple[str, Piece]] = {
    "triangles, integer ids": ("triangles", long_files.timed_edges),
    "triangles, text ids": ("triangles", long_files.timed_named_edges),
    "distinct, integer ids": ("distinct", long_files.timed_integer_counts),
    "distinct, text ids": ("distinct", long_files.timed_counts),
    "count-sketch, integer ids": ("count-sketch", long_files.timed_integer_counts),
    "count-sketch, text ids": ("count-sketch", long_files.timed_counts),
}
SHUFFLED = "count-sketch, text ids, shuffled"
"""Sorting takes time, so only this one's memory has a bar."""
CASES = SORTED | {SHUFFLED: ("count-sketch", long_files.shuffled_counts)}


def measure(files: Files, cases: list[str], length: int, window_rows: int, rounds: int) -> None:
    peaks, rates, window = [], [], ["--window", f"{window_rows // long_files.ROWS_PER_SECOND}s"]
    for name in cases:
        algorithm, piece = CASES[name]
        run = partial(turnsketch, "run", algorithm, *LIMIT)
        file = files(piece, length)
        # The first round fills the kernel cache. A shorter file would not reach the kernels of a full sketch.
        _, *turns = [(run(file), run(file, *window)) for _ in range(rounds + 1)]
        few = min(run(files(piece, FEW_ROWS), *window).peak_mib for _ in range(2))

        peak = max(windowed.peak_mib for _, windowed in turns)
        peaks.append(
            [name, *map(round, (few, peak, peak - few)), verdict(peak - few <= MOST_MIB_ABOVE_FEW_ROWS)]
        )
        speeds = [
            f"{length / median(one.seconds for one in own) / 1e6:.1f}" for own in zip(*turns, strict=True)
        ]
        share = median(plain.seconds / windowed.seconds for plain, windowed in turns)
        holds = verdict(share >= LEAST_SHARE_OF_RATE) if name in SORTED else ""
        rates.append([name, *speeds, f"{share:.2f}", holds])
    show_table(["peak MiB", f"{FEW_ROWS} rows", f"{length:,} rows", "above", "bounded"], peaks)
    show_table(["M rows/s", "no window", "window", "share", f"at least {LEAST_SHARE_OF_RATE}"], rates)


def main(
    only: Annotated[str, typer.Option(help="Run only the cases that have this in their names.")] = "",
    folder: Annotated[Path | None, typer.Option(help="Keep the files here, for the next run to use.")] = None,
    million_rows: Annotated[int, typer.Option(min=1, help="The length of the files.")] = 20,
    window_rows: Annotated[
        int, typer.Option(min=long_files.ROWS_PER_SECOND, help="What the window holds.")
    ] = 4_000_000,
    rounds: Annotated[int, typer.Option(min=1, help="How often to take turns with no window.")] = 3,
) -> None:
    with TemporaryDirectory() as scratch:
        folder = folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        cases = [name for name in CASES if only in name]
        measure(partial(long_files.written, folder), cases, million_rows * 10**6, window_rows, rounds)


if __name__ == "__main__":
    typer.run(main)
