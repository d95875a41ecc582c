"""Bias, error, interval coverage and memory of the triangle counters, by `turnsketch trials`."""

import json
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from scripts.bench import streams
from scripts.bench.measuring import TURNSKETCH, measured
from turnsketch.base.sizes import show_size
from turnsketch_services.cli.output.console import show_table


def main(
    algorithm: str = "triangles",
    seeds: int = 200,
    shards: int = 1,
    by_memory: Annotated[bool, typer.Option(help="Give each stream's memory, not its budget.")] = False,
    only: Annotated[list[str] | None, typer.Option(help="A stream to run on. Default: all seven.")] = None,
) -> None:
    rows, ratios = [], []
    with TemporaryDirectory() as folder:
        for name, case, stream in streams.available(only):
            streams.write(file := Path(folder) / "stream.txt", *stream.columns)
            size = ["--memory", case.memory] if by_memory else ["-p", f"budget={case.budget}"]
            flags = [*size, "--seeds", str(seeds), "--shards", str(shards), "--json"]
            found = json.loads(measured([*TURNSKETCH, "trials", algorithm, file, *flags]).output)
            ratios += [found["error"] / case.best_peer] if case.best_peer else []
            rows.append(
                [
                    *(name, round(found["truth"]), case.budget, f"{found['error']:.3f}"),
                    *((case.best_peer, f"{ratios[-1]:.2f}") if case.best_peer else ("", "")),
                    f"{found['bias']:+.4f} ± {found['bias_standard_error']:.4f}",
                    *(
                        f"{found['coverage']:.1%}",
                        found["peak_stored_edges"],
                        show_size(found["state_bytes"]),
                    ),
                ]
            )
    headers = (
        "stream",
        "triangles",
        "peers' budget",
        "error",
        "best peer",
        "ratio",
        "bias",
        "coverage",
        "peak edges",
        "memory",
    )
    show_table(headers, rows)
    if ratios:
        print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    typer.run(main)
