"""The streams on which the triangle counters are compared with the published ones."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from turnsketch import Batch, read
from turnsketch.base.column import Column
from turnsketch.base.spans import DAY, SECOND, Span
from turnsketch.sources.generators.graphs import mesh_edges
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.reading import open_source
from turnsketch.sources.viewing import cleaned, windowed

_ORDER_SEED = 7
"""With numpy's frozen generator it fixes the order of updates, which the peers' errors depend on."""
_TRAFFIC_SEED = 11
"""The same for the rows of the logs."""


def churned(edges: Column, rounds: int) -> Batch:
    """All edges in random order. Then, in each round, a random tenth of them leaves and comes back."""
    shuffled = np.random.RandomState(_ORDER_SEED).permutation
    order = [shuffled(len(edges))]
    for _ in range(rounds):
        leaving = shuffled(len(edges))[: len(edges) // 10]
        order += [shuffled(leaving), shuffled(leaving)]
    signs = np.repeat(np.resize([1, -1], len(order)), [len(rows) for rows in order])
    return Batch.edges(*edges[np.concatenate(order)].T, signs)


def mesh(side: int, rounds: int = 10) -> tuple[Batch, int]:
    """The stream and its triangles. A side of 578 gives `mesh-1m`."""
    return churned(mesh_edges(side), rounds), 2 * (side - 1) ** 2


def real_edges(path: Path) -> Column:
    """Each edge once, in sorted order."""
    graph = Batch.join(list(cleaned(read(path))))
    return np.unique(np.sort(np.column_stack([graph.u, graph.v])), axis=0)


def email_window(data: Path) -> Batch:
    """The first 500 days of the log, through a window of 30."""
    log = open_source(data / "email-Eu-core-temporal.txt.gz", ReadOptions(), timed=True)
    early = replace(log, batches=(batch[batch.times <= 500 * DAY] for batch in log))
    return Batch.join(list(windowed(early, Span.parse("30d", ""))))


class Case(NamedTuple):
    budget: int
    memory: str
    """About 182 bytes for each edge of the budget, which is at the low end of what ThinkD takes."""
    best_peer: float | None
    """The least relative error of ThinkD, WRS and Tonic, each run with its authors' code."""
    make: Callable[[Path], Batch]


def _real(file: str, rounds: int) -> Callable[[Path], Batch]:
    return lambda data: churned(real_edges(data / file), rounds)


CASES = {
    "facebook-calm": Case(4400, "780KiB", 0.025, _real("facebook_combined.txt", 2)),
    "facebook-stormy": Case(4400, "780KiB", 0.063, _real("facebook_combined.txt", 300)),
    "enron": Case(9000, "1595KiB", 0.032, _real("Email-Enron.txt", 10)),
    "caida": Case(5000, "887KiB", 0.103, _real("as-caida20071105.txt", 10)),
    "email-window": Case(600, "109KiB", 0.247, email_window),
    "delaunay": Case(2000, "355KiB", 0.204, _real("delaunay_n15.graph", 10)),
    "mesh-1m": Case(4400, "780KiB", 0.292, lambda data: mesh(578)[0]),
    "mesh-10m": Case(4400, "780KiB", None, lambda data: mesh(1827)[0]),
}


def available(names: list[str] | None) -> Iterator[tuple[str, Case, Batch]]:
    """By default the streams that the peers were run on."""
    for name, data in _with_data(names or [name for name, case in CASES.items() if case.best_peer]):
        yield name, CASES[name], CASES[name].make(data)


def email_log(data: Path) -> Batch:
    """The first 500 days, in the order of time."""
    source = open_source(data / "email-Eu-core-temporal.txt.gz", ReadOptions(), timed=True)
    log = Batch.join(list(source))
    assert log.times is not None
    order = np.argsort(log.times, kind="stable")
    return log[order[log.times[order] <= 500 * DAY]]


def traffic(edges: Column, rows: int) -> Batch:
    """A row each second, on a random edge. How busy an edge is follows a log-normal law."""
    random = np.random.RandomState(_TRAFFIC_SEED)
    weights = random.lognormal(sigma=1.5, size=len(edges))
    chosen = random.choice(len(edges), size=rows, p=weights / weights.sum())
    return replace(Batch.edges(*edges[chosen].T), times=np.arange(rows) * SECOND)


class Log(NamedTuple):
    """Rows with times and many repeats, to be seen through a window."""

    width: int
    """In seconds."""
    budget: int
    peer: float | None
    """The relative error of SWTC, run with its authors' code. It fails an assertion on the email log."""
    make: Callable[[Path], Batch]


def _real_traffic(file: str, rows: int) -> Callable[[Path], Batch]:
    return lambda data: traffic(real_edges(data / file), rows)


LOGS = {
    "email-log": Log(30 * DAY // SECOND, 600, None, email_log),
    "facebook-log": Log(200_000, 4400, 0.097, _real_traffic("facebook_combined.txt", 700_000)),
    "enron-log": Log(400_000, 9000, 0.143, _real_traffic("Email-Enron.txt", 1_400_000)),
    "mesh-log": Log(2_000_000, 20_000, 0.49, lambda data: traffic(mesh_edges(578), 7_000_000)),
}


def available_logs(names: list[str] | None) -> Iterator[tuple[str, Log, Batch]]:
    for name, data in _with_data(names or list(LOGS)):
        yield name, LOGS[name], LOGS[name].make(data)


def _with_data(names: list[str]) -> Iterator[tuple[str, Path]]:
    """The names that can be made, each with the folder of real graphs."""
    data = os.environ.get("TURNSKETCH_DATA")
    for name in names:
        if data or name.startswith("mesh"):
            yield name, Path(data or "")
        else:
            print(f"Skipping {name}: TURNSKETCH_DATA does not name a folder of real graphs.")


def write(path: Path, *columns: Column) -> None:
    pl.DataFrame({str(i): column for i, column in enumerate(columns)}).write_csv(
        path, separator=" ", include_header=False
    )
