"""Scaling: a second worker's gain, how soon a dead worker's shards move, and the server's memory."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import typer

from turnsketch import Batch
from turnsketch.base.conditions import StreamType
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources import Source
from turnsketch_services.bus import Bus
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.waiting import wait_for_answer

PLUGINS = str(Path(__file__).parents[2] / "tests/plugins")
ALGORITHM = "test-buckets"
"""A linear plugin from the tests, whose `rounds` of hashing make it as heavy as wanted."""
BACKLOG = 32 << 20


@contextmanager
def suite(workers: int) -> Iterator[Bus]:
    commands = [["worker", "--quiet", "--algorithm", ALGORITHM]] * workers + [
        ["aggregator", "--quiet", "--no-http"]
    ]
    with embedded_server() as url, Suite(url, commands):
        bus = Bus(url)
        while len(bus.members.alive()) < len(commands):
            time.sleep(0.1)
        yield bus


def producer(bus: Bus, backlog: int = 1 << 30) -> Producer:
    opened = Producer(bus, "s", Settings(backlog=backlog))
    opened.open(Source(StreamType.of("vector", None), []))
    return opened


def random_batch(length: int) -> Batch:
    return Batch.vector(np.random.default_rng(0).integers(0, 2**31, length))


def seconds_for_preloaded_job(workers: int) -> float:
    with suite(workers) as bus:
        loading, batch = producer(bus), random_batch(8192)
        for _ in range(400):
            loading.append(batch)
        loading.finish()
        began = time.perf_counter()
        wait_for_answer(bus, bus.jobs.add("j", "s", Recipe.of(ALGORITHM, {"rounds": 300}, shards=4)))
        return time.perf_counter() - began


def seconds_to_take_over() -> float:
    with suite(2) as bus:
        job = bus.jobs.add("j", "s", Recipe.of(ALGORITHM, {}, shards=4))
        load, batch = producer(bus), random_batch(1000)

        def load_until_owners(count: int) -> None:
            while len({shard.owner for shard in bus.jobs.state(job).shards} - {None}) != count or any(
                shard.owner is None for shard in bus.jobs.state(job).shards
            ):
                load.append(batch)
                time.sleep(0.02)

        load_until_owners(2)
        os.kill(next(member.pid for member in bus.members.alive() if member.role == "worker"), signal.SIGKILL)
        began = time.perf_counter()
        load_until_owners(1)
        load.append(batch)
        wait_for_answer(bus, job)
        return time.perf_counter() - began


def memory_by_backlog() -> list[float]:
    """The server's most memory in MiB, during each stretch of the stream that is as long as the backlog."""
    with suite(1) as bus:
        bus.jobs.add("j", "s", Recipe.of(ALGORITHM, {}, shards=4))
        load, batch, peaks = producer(bus, BACKLOG), random_batch(1 << 16), []
        for _ in range(10):
            used = []
            for _ in range(BACKLOG // (5 * len(batch))):
                load.append(batch)
                used.append(bus.connection.call("INFO", "memory")["used_memory"])
            peaks.append(round(max(used) / 2**20, 1))
        return peaks


def main(rounds: int = 3) -> None:
    os.environ["PYTHONPATH"] = PLUGINS
    sys.path.append(PLUGINS)
    times = [(seconds_for_preloaded_job(1), seconds_for_preloaded_job(2)) for _ in range(rounds)]
    gains = [one / two for one, two in times]
    print(f"two workers against one: {median(gains):.2f}× (rounds from {min(gains):.2f} to {max(gains):.2f})")
    print(
        f"from kill -9 to a fresh answer, at worst: {max(seconds_to_take_over() for _ in range(rounds)):.1f} s"
    )
    print(f"server MiB over ten times a backlog of {BACKLOG >> 20} MiB: {memory_by_backlog()}")


if __name__ == "__main__":
    typer.run(main)
