"""How fresh an answer is, and how quick a query, under ingest at half the top rate. And what an idle suite costs."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from http.client import HTTPConnection

import numpy as np
import psutil
import typer

from scripts.bench.linear import zipf_stream
from scripts.bench.measuring import free_port
from turnsketch import Batch
from turnsketch.base.conditions import StreamType
from turnsketch.base.sizes import show_size
from turnsketch.data.batch import BATCH_UPDATES
from turnsketch.jobs import registry
from turnsketch.sources import Source
from turnsketch_services.bus import Bus
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.cli.tuning import tune_process
from turnsketch_services.client import Client
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.settings import Settings

ALGORITHM = "count-sketch"
TOP_RATE_UPDATES = 40_000_000
BATCH_SECONDS = 0.05


def produce(url: str, stream: str, batch: Batch, count: int, seconds_apart: float = 0) -> list[float]:
    """Gives the time at which each batch was handed over."""
    producer, times = Producer(Bus(url), stream, Settings()), []
    producer.open(Source(StreamType.of("vector", None), []))
    began = time.monotonic()
    for number in range(count):
        time.sleep(max(began + number * seconds_apart - time.monotonic(), 0))
        times.append(time.monotonic())
        producer.append(batch)
    return times


def top_rate(client: Client, url: str, batch: Batch, shards: int) -> float:
    client.add_job("top", ALGORITHM, "top", shards=shards)
    client.publish("top", batch)
    client.answer("top", wait=True)
    times = produce(url, "top", batch, TOP_RATE_UPDATES // len(batch))
    client.answer("top", wait=True)
    rate = len(times) * len(batch) / (time.monotonic() - times[0])
    client.remove_job("top")
    client.remove_stream("top")
    return rate


def under_load(
    client: Client, url: str, port: int, batch: Batch, seconds: float, shards: int
) -> dict[str, list[float]]:
    client.add_job("live", ALGORITHM, "live", shards=shards)
    client.publish("live", batch)
    print(f"state: {show_size(client.answer('live', wait=True).state_bytes)} in each of {shards} shards")
    done = threading.Event()
    found: dict[str, list[float]] = {"GET answer": [], "GET a query": []}
    seen: list[tuple[float, int]] = []

    def ask() -> None:
        connection = HTTPConnection("127.0.0.1", port)
        while not done.wait(0.02):
            for name, path in zip(found, ("answer", "queries/count?item=1"), strict=True):
                began = time.monotonic()
                connection.request("GET", f"/api/v1/jobs/live/{path}")
                body = connection.getresponse().read()
                updates = int(body.partition(b'"updates":')[2].partition(b",")[0])
                if updates > len(batch):  # The producer has started.
                    found[name].append(time.monotonic() - began)
                if path == "answer":
                    seen.append((time.monotonic(), updates))

    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as producer:
        times = producer.submit(
            produce, url, "live", batch, round(seconds / BATCH_SECONDS), BATCH_SECONDS
        ).result()
    client.answer("live", wait=True)
    time.sleep(0.2)
    done.set()
    asking.join()
    print(f"ingest: {len(batch) * (len(times) - 1) / (times[-1] - times[0]) / 1e6:.1f} M updates/s")
    when, covered = np.array(seen).T
    shown = when[np.searchsorted(covered, len(batch) * (2 + np.arange(len(times))))]
    return {"from publishing a batch to an answer with it": list(shown - times), **found}


def idle_share(seconds: float = 20) -> float:
    def used() -> float:
        return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))

    time.sleep(2)
    before = used()
    time.sleep(seconds)
    return (used() - before) / seconds


def main(seconds: float = 60, shards: int = 4) -> None:
    port, stream = free_port(), zipf_stream(1 << 20)
    os.environ["TURNSKETCH_BACKLOG"] = "256MiB"
    tune_process()
    commands = [["worker", "--quiet", "--algorithm", name] for name in registry.names()]
    commands += [["task", "worker", "--quiet"], ["aggregator", "--quiet", "--port", str(port)]]
    with embedded_server() as url, Suite(url, commands), Client(f"http://127.0.0.1:{port}") as client:
        while len(client.workers()) < len(registry.names()):
            time.sleep(0.2)
        rate = top_rate(client, url, stream[:BATCH_UPDATES], shards)
        print(f"top rate: {rate / 1e6:.1f} M updates/s")
        found = under_load(client, url, port, stream[: round(rate / 2 * BATCH_SECONDS)], seconds, shards)
        rows = [
            [name, len(own), *(f"{1000 * np.percentile(own, p):.1f}" for p in (50, 99))]
            for name, own in found.items()
        ]
        show_table(["", "samples", "median ms", "99th percentile ms"], rows)
        print(f"idle, with {len(commands)} services and the server: {idle_share():.1%} of one core")


if __name__ == "__main__":
    typer.run(main)
