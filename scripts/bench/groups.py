"""Grouped jobs: their speed beside the same job with no groups, and how often their intervals hold the truth."""

import time
from statistics import median

import numpy as np
import typer

import turnsketch
from turnsketch import Batch
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.cli.tuning import tune_process

ITEMS = 10_000_000
VERTICES_OF_GROUP = 3000
ALGORITHMS = "distinct", "count-sketch", "triangles"

app = typer.Typer(add_completion=False)


def groups_of(rng: np.random.Generator, groups: int, rows: int, *, skewed: bool) -> np.ndarray:
    weights = 1 / np.arange(1, groups + 1) if skewed else np.ones(groups)
    return rng.choice(groups, rows, p=weights / weights.sum())


def stream(algorithm: str, rng: np.random.Generator, groups: np.ndarray, ids: int) -> Batch:
    """Each group has vertices of its own, while all have the same items."""
    if algorithm != "triangles":
        return Batch.vector(rng.integers(0, ids, len(groups)), group=groups)
    return Batch.edges(*(groups * ids + rng.integers(0, ids, (2, len(groups)))), group=groups)


def fed(algorithm: str, rows: Batch, **options: object) -> tuple[turnsketch.Sketch, float]:
    sketch, began = turnsketch.create(algorithm, **options), time.perf_counter()
    for batch in rows.split():
        sketch.update(batch)
    return sketch, time.perf_counter() - began


@app.command()
def speed(million_rows: int = 10, groups: int = 1000, rounds: int = 3) -> None:
    tune_process()
    table = []
    for algorithm in ALGORITHMS:
        for skewed in False, True:
            rng = np.random.default_rng(0)
            ids, length = ITEMS, million_rows * 10**6
            if algorithm == "triangles":  # It is far slower on these dense groups.
                ids, length = VERTICES_OF_GROUP, length // 5
            rows = stream(algorithm, rng, groups_of(rng, groups, length, skewed=skewed), ids)
            for memory in None, "64MiB":
                times = []
                for _ in range(rounds + 1):  # The first round compiles the kernels.
                    plain = fed(algorithm, rows, memory=memory)[1]
                    sketch, grouped = fed(algorithm, rows, memory=memory, grouped=True)
                    times.append((len(rows) / plain / 1e6, plain / grouped))
                began, listed = time.perf_counter(), sketch.answer().to_pandas()
                figures = [*map(median, zip(*times[1:], strict=True)), time.perf_counter() - began]
                case = [algorithm, "skewed" if skewed else "even", memory or "none"]
                table.append(
                    [*case, *(f"{each:.2f}" for each in figures), f"{listed.exact.sum()} of {len(listed)}"]
                )
    show_table(["", "sizes", "memory", "ungrouped M/s", "grouped, as a share", "answer, s", "exact"], table)


@app.command()
def coverage(seeds: int = 20) -> None:
    """Limits are small, so that most rows are in groups that are no longer exact."""
    cases = [
        ("distinct", 100, 500_000, 100_000, {"memory": "2MiB"}),
        ("distinct", 100, 500_000, 100_000, {"memory": "4MiB", "window": 400_000}),
        ("count-sketch", 12, 3_000_000, ITEMS, {"memory": "20MiB"}),
        ("triangles", 60, 600_000, 300, {"memory": "3MiB", "condition": "set"}),
    ]
    table = []
    for algorithm, groups, length, ids, options in cases:
        covered, errors = [], []
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            rows = stream(algorithm, rng, groups_of(rng, groups, length, skewed=True), ids)
            listed = fed(algorithm, rows, seed=seed, grouped=True, **options)[0].answer().details["groups"]
            live = rows[-options.get("window", length) :]
            for entry in listed:
                if not (entry["exact"] or entry.get("pooled")):
                    truth = true_value(algorithm, live[live.groups == entry["group"]])
                    covered.append(entry["low"] <= truth <= entry["high"])
                    errors.append(entry["value"] / truth - 1)
        shares = np.mean(covered), np.sqrt(np.mean(np.square(errors)))
        table.append([algorithm, str(options), f"{len(covered):,}", *(f"{each:.3f}" for each in shares)])
    show_table(["", "options", "estimates", "coverage", "relative error"], table)


def true_value(algorithm: str, rows: Batch) -> float:
    if algorithm == "triangles":
        return fed("triangles-exact", rows, condition="set")[0].answer().value
    counts = np.unique(rows.index, return_counts=True)[1]
    return len(counts) if algorithm == "distinct" else float(np.linalg.norm(counts))


if __name__ == "__main__":
    app()
