"""Updates per second through the services: from the first append until the final answer is read."""

import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import typer

from scripts.bench import streams
from turnsketch import Answer, Batch
from turnsketch.base.conditions import StreamType
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.sources import Source
from turnsketch_services.bus import Bus
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.cli.tuning import tune_process
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.waiting import wait_for_answer

ALGORITHM = "triangles-max-degree"
BINARY_GRAPH = StreamType.of("graph", "binary")
JOBS = {
    "budget=4400, 4 shards": Recipe.of(ALGORITHM, {"budget": 4400}, shards=4),
    "budget=4400, 2 shards": Recipe.of(ALGORITHM, {"budget": 4400}, shards=2),
    "default budget, 4 shards": Recipe.of(ALGORITHM, {}, shards=4),
}


def play(bus: Bus, recipe: Recipe, batches: Sequence[Batch]) -> tuple[float, Answer]:
    name = f"run-{len(bus.streams.all())}"
    job = bus.jobs.add(name, name, recipe)
    producer = Producer(bus, name, Settings())
    began = time.perf_counter()
    for batch in producer.open(Source(BINARY_GRAPH, batches)):
        producer.append(batch)
    producer.finish()
    answer = wait_for_answer(bus, job)
    seconds = time.perf_counter() - began
    bus.jobs.remove(name)
    return seconds, answer


def rate(recipe: Recipe, batches: Sequence[Batch], expected: Answer, workers: int, persistent: bool) -> float:
    commands = [["worker", "--quiet", "--algorithm", ALGORITHM]] * workers + [
        ["aggregator", "--quiet", "--no-http"]
    ]
    with (
        TemporaryDirectory() as folder,
        embedded_server(Path(folder) if persistent else None) as url,
        Suite(url, commands),
    ):
        bus = Bus(url)
        while len(bus.members.alive()) < len(commands):
            time.sleep(0.1)
        play(bus, recipe, batches[:2])  # Every process loads its kernels.
        seconds, answer = play(bus, recipe, batches)
    if answer != expected:
        raise SystemExit(f"the services answered {answer}, and the library {expected}")
    return answer.updates / seconds / 1e6


def main(workers: int = 2, rounds: int = 3) -> None:
    tune_process()  # This process is the producer.
    batches = list(streams.mesh(1827)[0].split())
    rows = []
    for name, recipe in JOBS.items():
        sketch = Sketch(recipe, BINARY_GRAPH.condition)
        for batch in batches:
            sketch.update(batch)
        rates = [
            [rate(recipe, batches, sketch.answer(), workers, persistent) for persistent in (False, True)]
            for _ in range(rounds)
        ]
        rows.append([name, *(f"{median(column):.1f}" for column in zip(*rates, strict=True))])
    print(f"M updates/s over {sketch.updates:,} updates, with {workers} workers")
    show_table(["job", "persistence off", "fsync on every write"], rows)


if __name__ == "__main__":
    typer.run(main)
