"""`count-sketch` beside DataSketches' count-min at equal memory, and the speed of the other linear sketches."""

import time
from statistics import median

import numpy as np
import typer
from datasketches import count_min_sketch

import turnsketch
from scripts.bench.measuring import update_seconds
from turnsketch import Batch
from turnsketch.base.sizes import show_size
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.cli.tuning import tune_process

ITEMS = 1_000_000
COUNT_MIN_ROWS = 5
VERTICES = 8192


def zipf_stream(updates: int) -> Batch:
    """Items whose frequency falls as 1/rank. The last fifth of the updates deletes earlier ones."""
    rng = np.random.default_rng(0)
    inserted = (ITEMS ** rng.random(updates * 4 // 5)).astype(np.int64)
    return Batch.join([Batch.vector(inserted), Batch.vector(inserted[: updates // 5], -1)])


def counting(updates: int, rounds: int) -> None:
    stream = zipf_stream(updates)
    batches, rows = list(stream.split()), list(zip(stream.index.tolist(), stream.delta.tolist(), strict=True))
    truth = np.bincount(stream.index, stream.delta, ITEMS)
    memory = turnsketch.create("count-sketch").answer().state_bytes
    seconds = []
    for _ in range(rounds + 1):
        ours = turnsketch.create("count-sketch")
        theirs = count_min_sketch(COUNT_MIN_ROWS, memory // 8 // COUNT_MIN_ROWS)
        update, began = theirs.update, time.perf_counter()
        for item, delta in rows:
            update(item, delta)
        seconds.append((time.perf_counter() - began, update_seconds(ours, batches)))
    seconds = seconds[1:]  # The first round compiles.

    asked = {
        "top 100": np.argsort(-truth)[:100],
        "any": np.random.default_rng(1).choice(np.flatnonzero(truth), 2000),
    }
    estimators = {
        "DataSketches count-min": theirs.get_estimate,
        "count-sketch": lambda item: ours.query("count", item=item).value,
    }
    table = []
    for place, (name, estimate) in enumerate(estimators.items()):
        errors = [
            np.mean([abs(estimate(item) - truth[item]) for item in items.tolist()])
            for items in asked.values()
        ]
        rate = updates / median(pair[place] for pair in seconds) / 1e6
        table.append([name, show_size(memory), f"{rate:.1f}", *(f"{error:.2f}" for error in errors)])
    show_table(["", "memory", "M updates/s", *(f"mean error, {name}" for name in asked)], table)
    print(f"ratio within a round: {median(other / own for other, own in seconds):.1f}×\n")


def others(updates: int, rounds: int) -> None:
    rng = np.random.default_rng(0)
    pairs = rng.permutation(np.column_stack(np.triu_indices(VERTICES, 1)))
    half = pairs[: len(pairs) // 2]
    dense = Batch.join([Batch.edges(*half.T), Batch.edges(*half[: len(half) // 4].T, -1)])
    table = []
    for algorithm, stream in (
        ("components", dense),
        ("triangles-linear", dense),
        ("distinct", zipf_stream(updates)),
    ):
        turnsketch.create(algorithm).update(stream[:10])
        batches, seconds = list(stream.split()), []
        for _ in range(rounds):
            seconds.append(update_seconds(sketch := turnsketch.create(algorithm), batches))
        sketch.answer()
        sketch.update(stream[:0])
        began = time.perf_counter()
        answer = sketch.answer()
        answering = f"{time.perf_counter() - began:.2f}"
        table.append(
            [
                algorithm,
                len(stream),
                f"{len(stream) / median(seconds) / 1e6:.1f}",
                answering,
                show_size(answer.state_bytes),
            ]
        )
    show_table(["", "updates", "M updates/s", "seconds to answer", "memory"], table)


def main(updates: int = 5_000_000, rounds: int = 3) -> None:
    tune_process()
    counting(updates, rounds)
    others(updates, rounds)


if __name__ == "__main__":
    typer.run(main)
