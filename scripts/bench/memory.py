"""Peak memory of whole commands on 3 rows, 2 million and 20 million, and what a limit on memory must not cost."""

import json
import os
import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from scripts.bench import long_files
from scripts.bench.long_files import Piece
from scripts.bench.measuring import PEER_HELP, TURNSKETCH, Run, measured, measured_service, peer
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite

LIMIT = ["--memory", "16MiB"]
FEW_ROWS = 3
MOST_MIB_ABOVE_FEW_ROWS = 160
MOST_GROWTH = 0.1
MOST_APPEND_RATIO = 1.2
APPEND_ROUNDS = 7
LEAST_SPEEDUP = 1.5
MOST_SHARE_OF_PEER_MEMORY = 0.25
MOST_COMPONENTS_MIB = 16
BACKLOG = "4GiB"
"""A stream is written before its job reads it, so the log must hold all of it."""

RUNS: dict[str, tuple[str, Piece, list[str]]] = {
    "run triangles, integer ids": ("triangles", long_files.edges, []),
    "run triangles, text ids": ("triangles", long_files.named_edges, []),
    "run distinct, text ids": ("distinct", long_files.counts, []),
    "run distinct, a set of text ids": ("distinct", long_files.counts, ["--condition", "set"]),
    "run count-sketch, text ids": ("count-sketch", long_files.counts, []),
}
"""The algorithm, the file and the further flags of each `run`."""
STREAMS: dict[str, Piece] = {"integer ids": long_files.edges, "text ids": long_files.named_edges}

Files = Callable[[Piece, int], Path]


class Part(StrEnum):
    RUN = "run"
    SERVICES = "services"
    DUCKDB = "duckdb"
    COMPONENTS = "components"
    NAMES = "names"


def turnsketch(*arguments: str | Path) -> Run:
    return measured([*TURNSKETCH, *arguments])


def verdict(holds: bool) -> str:
    return "yes" if holds else "NO"


def show_peaks(peaks: dict[str, list[float]], lengths: Sequence[int]) -> None:
    rows = []
    for name, (few, short, long) in peaks.items():
        above, growth = max(short, long) - few, long / short - 1
        holds = above <= MOST_MIB_ABOVE_FEW_ROWS and growth <= MOST_GROWTH
        rows.append([name, *map(round, (few, short, long, above)), f"{growth:+.1%}", verdict(holds)])
    heads = [f"{length:,} rows" for length in lengths]
    show_table(["peak MiB", *heads, f"above {FEW_ROWS} rows", "growth", "bounded"], rows)


def runs(files: Files, lengths: Sequence[int]) -> None:
    peaks = {}
    for name, (algorithm, piece, flags) in RUNS.items():
        commands = [["run", algorithm, files(piece, length), *LIMIT, *flags] for length in lengths]
        turnsketch(*commands[1])  # Compiling takes memory too, so the kernel cache is filled first.
        peaks[name] = [turnsketch(*command).peak_mib for command in commands]
    show_peaks(peaks, lengths)


@contextmanager
def server() -> Iterator[list[str]]:
    """An empty server with an aggregator. Gives the flags by which a command finds it."""
    with embedded_server() as url, Suite(url, [["aggregator", "--quiet", "--no-http"]]):
        yield ["--redis-url", url]


def service_peaks(file: Path, few_rows: Path, on_server: list[str]) -> dict[str, float]:
    """Produce the stream `long`, append a few rows to it, and let one worker count its triangles."""
    peaks = {
        "produce": turnsketch("produce", "long", file, *on_server).peak_mib,
        f"produce {FEW_ROWS} more rows": turnsketch("produce", "long", few_rows, *on_server).peak_mib,
    }
    turnsketch("job", "add", "count", "triangles", "--stream", "long", *LIMIT, *on_server)
    worker = measured_service(
        [*TURNSKETCH, "worker", "--algorithm", "triangles", "--quiet", "--child", *on_server],
        meanwhile=partial(turnsketch, "query", "count", "--timeout", "600", *on_server),
    )
    turnsketch("job", "remove", "count", *on_server)
    return peaks | {"a worker on triangles": worker.peak_mib}


def append_times(few_rows: Path, on_server: list[str]) -> tuple[float, float]:
    """The seconds to append a few rows to an empty stream, and to the stream `long`."""
    times = [
        [turnsketch("produce", stream, few_rows, *on_server).seconds for stream in (f"empty-{turn}", "long")]
        for turn in range(APPEND_ROUNDS)
    ]
    to_empty, to_long = map(median, zip(*times, strict=True))
    return to_empty, to_long


def services(files: Files, lengths: Sequence[int]) -> None:
    os.environ["TURNSKETCH_BACKLOG"] = BACKLOG
    peaks: dict[str, list[float]] = {}
    appends = []
    for ids, piece in STREAMS.items():
        few_rows = files(piece, FEW_ROWS)
        with server() as on_server:  # Fills the kernel cache.
            service_peaks(files(piece, lengths[1]), few_rows, on_server)
        for length in lengths:
            with server() as on_server:
                for name, peak in service_peaks(files(piece, length), few_rows, on_server).items():
                    peaks.setdefault(f"{name}, {ids}", []).append(peak)
                if length == lengths[-1]:
                    to_empty, to_long = append_times(few_rows, on_server)
        ratio = to_long / to_empty
        appends.append(
            [ids, f"{to_empty:.2f}", f"{to_long:.2f}", f"{ratio:.2f}", verdict(ratio <= MOST_APPEND_RATIO)]
        )
    show_peaks(peaks, lengths)
    heads = [f"seconds to append {FEW_ROWS} rows", "to none", f"to {lengths[-1]:,}", "ratio", "as quick"]
    show_table(heads, appends)


def beside_duckdb(file: Path, duckdb: str | None, rounds: int) -> None:
    """Our time is the whole command. DuckDB's is its query alone."""
    ours = {" ".join(["run distinct", *flags]): flags for flags in ([], LIMIT)}
    turnsketch("run", "distinct", file)  # Fills the kernel cache, and the system's cache of the file.
    found: dict[str, list[Run]] = {}
    for _ in range(rounds):
        for name, flags in ours.items():
            run = turnsketch("run", "distinct", file, *flags, "--json")
            found.setdefault(name, []).append(replace(run, output=json.loads(run.output)["value"]))
        if duckdb:
            found.setdefault("DuckDB", []).append(peer(duckdb, file, 0))

    seconds = {name: median(run.seconds for run in own) for name, own in found.items()}
    peaks = {name: median(run.peak_mib for run in own) for name, own in found.items()}
    rows = []
    for name, own in found.items():
        spread = f"{min(run.seconds for run in own):.1f} to {max(run.seconds for run in own):.1f}"
        rows.append([name, int(own[0].output), f"{seconds[name]:.2f} ({spread})", round(peaks[name])])
    show_table([file.name, "live items", "median seconds", "peak MiB"], rows)
    if duckdb:
        rows = []
        for name in ours:
            speedup, share = seconds["DuckDB"] / seconds[name], peaks[name] / peaks["DuckDB"]
            holds = speedup >= LEAST_SPEEDUP and share <= MOST_SHARE_OF_PEER_MEMORY
            rows.append([name, f"{speedup:.2f}×", f"{share:.2f}", verdict(holds)])
        show_table(["against DuckDB", "as fast", "of its memory", "quick and small"], rows)


def components(files: Files) -> None:
    if not (data := os.environ.get("TURNSKETCH_DATA")):
        print("Skipping components: TURNSKETCH_DATA does not name a folder of real graphs.")
        return
    graph = Path(data) / "Email-Enron.txt"
    turnsketch("run", "components", graph)  # Fills the kernel cache.
    run = turnsketch("run", "components", graph, "--json")
    few_rows = turnsketch("run", "components", files(long_files.edges, FEW_ROWS))
    answer = json.loads(run.output)
    mib = answer["state_bytes"] / 2**20
    show_table(
        ["", "components", "state MiB", f"at most {MOST_COMPONENTS_MIB}", "peak MiB", f"on {FEW_ROWS} rows"],
        [
            [
                graph.name,
                answer["value"],
                f"{mib:.1f}",
                verdict(mib <= MOST_COMPONENTS_MIB),
                round(run.peak_mib),
                round(few_rows.peak_mib),
            ]
        ],
    )


def names(files: Files, length: int) -> None:
    """Each file has more different names than `length`. It is piped in, so that no lost name can be read again."""
    rows = []
    for algorithm, piece, detail, field in [
        ("count-sketch", long_files.skewed, "top", "item"),
        ("distinct", long_files.skewed, "sample", "item"),
        ("triangles", long_files.named_edges, "top_vertices", "vertex"),
    ]:
        command = [*TURNSKETCH, "run", algorithm, "-", *LIMIT, "--json"]
        pipeline = f"cat {shlex.quote(str(files(piece, length)))} | {shlex.join(command)}"
        answer = json.loads(measured(["sh", "-c", pipeline]).output)
        listed = [entry[field] for entry in answer["details"][detail]]
        named = sum(str(item).startswith(long_files.NAME_PREFIX) for item in listed)
        mib = f"{answer['state_bytes'] / 2**20:.1f}"
        rows.append([f"{algorithm}: {detail}", len(listed), named, mib, verdict(0 < named == len(listed))])
    show_table([f"over {length:,} different names", "listed", "by name", "state MiB", "all named"], rows)


def main(
    part: Annotated[list[Part] | None, typer.Option(help="Run only this part. It may be repeated.")] = None,
    folder: Annotated[Path | None, typer.Option(help="Keep the files here, for the next run to use.")] = None,
    duckdb: Annotated[str | None, typer.Option(help=PEER_HELP)] = None,
    million_rows: Annotated[int, typer.Option(min=1, help="The longest file. The next has a tenth.")] = 20,
    rounds: Annotated[int, typer.Option(min=1, help="How often to take turns with DuckDB.")] = 3,
) -> None:
    length = million_rows * 10**6
    lengths = FEW_ROWS, length // 10, length
    with TemporaryDirectory() as scratch:
        folder = folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        files = partial(long_files.written, folder)
        parts: dict[Part, Callable[[], None]] = {
            Part.RUN: lambda: runs(files, lengths),
            Part.SERVICES: lambda: services(files, lengths),
            Part.DUCKDB: lambda: beside_duckdb(files(long_files.counts, length), duckdb, rounds),
            Part.COMPONENTS: lambda: components(files),
            Part.NAMES: lambda: names(files, length),
        }
        for chosen in part or parts:
            parts[chosen]()


if __name__ == "__main__":
    typer.run(main)
