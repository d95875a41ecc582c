"""A linear and an ordered job under continuous load, while faults are dealt at random.

Run it at length with `scripts/fault-test`.
"""

import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import typer

import turnsketch
from tests.services.docker import ContainerServer, build_image
from tests.services.harness import VECTOR, Harness, until
from tests.services.servers import Server
from turnsketch.compiler import compile_automaton
from turnsketch.sources.files.recording import Recorder
from turnsketch.sources.generators.graphs import mesh
from turnsketch_services.bus import BusError

ALGORITHMS = ["phi", "triangles-max-degree"]
BATCH_UPDATES, BATCH_SECONDS = 200, 0.1
SECONDS_PER_FAULT = 20
"""The load lasts this long for each fault, which is far more than one takes."""


class FaultRun:
    def __init__(self, suite, server, faults, seed):
        self.suite, self.server, self.random = suite, server, random.Random(seed)
        self.in_container = isinstance(server, ContainerServer)
        self.seen, self.dealt = {}, Counter()
        kinds = [self.kill_worker, self.kill_producer, self.kill_aggregator, self.kill_redis]
        kinds += [self.pause_worker, self.scale_up_and_down] + [self.cut_off_container] * self.in_container
        rounds = [self.random.sample(kinds, len(kinds)) for _ in range(faults or 1)]
        self.plan = [kind for shuffled in rounds for kind in shuffled][: faults or len(kinds)]

        updates = int((len(self.plan) + 10) * SECONDS_PER_FAULT / BATCH_SECONDS) * BATCH_UPDATES
        rng = np.random.default_rng(seed)
        graph = mesh(100, churn=updates / 59_000, seed=seed)
        self.streams = {
            "items": (
                VECTOR,
                turnsketch.Batch.vector(rng.integers(0, 100_000, updates), rng.integers(1, 99, updates)),
            ),
            "graph": (graph.type, graph.updates),
        }
        module = compile_automaton("checksum").data
        self.jobs = [
            suite.add_job("phi", name="linear", stream="items", module=module),
            suite.add_job("triangles-max-degree", name="ordered", stream="graph", budget=4000),
        ]

    def run(self):
        for name in self.streams:
            self.record(name, BATCH_UPDATES)
        self.worker, self.aggregator = self.suite.worker(*ALGORITHMS), self.suite.aggregator()
        self.producers = {name: self.replay(name) for name in self.streams}

        done = threading.Event()
        watcher = threading.Thread(target=self.watch, args=(done,))
        watcher.start()
        try:
            self.wait_for_fresh_answers()
            for fault in self.plan:
                time.sleep(self.random.random() * 0.2)
                fault()
                self.dealt[fault.__name__] += 1
                self.wait_for_fresh_answers()
                print(f"{self.dealt.total()}: {fault.__name__}", file=sys.stderr)
            self.check_ends()
        finally:
            done.set()
            watcher.join()
        self.check_prefixes()

    def record(self, name, batch_updates):
        stream_type, updates = self.streams[name]
        with (self.suite.folder / name).open("wb") as file:
            recorder = Recorder(file, stream_type)
            for number, batch in enumerate(updates.split(batch_updates)):
                recorder.write(batch, number * BATCH_SECONDS)
            recorder.finish()

    def replay(self, name):
        return self.suite.start("replay", name, name, "--speed", 1)

    def watch(self, done):
        while not done.wait(0.02):
            with suppress(BusError):
                for job, _ in self.jobs:
                    if answer := self.suite.bus.jobs.state(job).answer:
                        self.seen.setdefault((job.name, answer.updates), set()).add(answer.model_dump_json())

    def wait(self, condition):
        def holds():
            with suppress(BusError):
                for job, _ in self.jobs:
                    assert not self.suite.bus.jobs.state(job).error
                return condition()

        return until(holds)

    def wait_for_fresh_answers(self):
        """Each job must answer for updates that were produced after now."""
        lengths = self.wait(lambda: {name: self.suite.bus.streams.info(name) for name in self.streams})
        for job, _ in self.jobs:
            before = lengths[job.stream].updates if lengths[job.stream] else 0
            self.wait(
                lambda job=job, before=before: (
                    (a := self.suite.bus.jobs.state(job).answer) and a.updates > before
                )
            )

    def wait_for_owners(self, count):
        def spread():
            owners = [
                {shard.owner for shard in self.suite.bus.jobs.state(job).shards} for job, _ in self.jobs
            ]
            return all(len(own) == count and None not in own for own in owners)

        self.wait(spread)

    def kill_worker(self):
        self.worker.kill()
        self.worker = self.suite.worker(*ALGORITHMS)

    def kill_producer(self):
        name = self.random.choice(list(self.producers))
        self.producers[name].kill()
        self.producers[name].wait()
        self.producers[name] = self.replay(name)

    def kill_aggregator(self):
        self.aggregator.kill()
        self.aggregator = self.suite.aggregator()

    def kill_redis(self):
        self.server.kill()
        self.server.start()

    def pause_worker(self):
        """Another takes over meanwhile, so the paused one wakes up holding stale leases."""
        self.worker.send_signal(signal.SIGSTOP)
        successor = self.suite.worker(*ALGORITHMS)
        self.wait(lambda: all(set(self.suite.owners(job)) == {successor.pid} for job, _ in self.jobs))
        self.wait_for_fresh_answers()
        self.worker.send_signal(signal.SIGCONT)
        self.wait_for_owners(2)
        successor.terminate()

    def scale_up_and_down(self):
        workers = [self.worker, self.suite.worker(*ALGORITHMS), self.suite.worker(*ALGORITHMS)]
        self.wait_for_owners(3)
        self.wait_for_fresh_answers()
        self.worker = workers.pop(self.random.randrange(3))
        for worker in workers:
            worker.terminate()
        self.wait_for_owners(1)

    def cut_off_container(self):
        """The container stays off the network until the next time, and then comes back holding stale leases."""
        self.server.connect_worker(ALGORITHMS, self.suite.environment)
        self.wait_for_owners(2)
        self.wait_for_fresh_answers()
        self.server.disconnect_worker()
        self.wait_for_owners(1)

    def check_ends(self):
        for name, producer in self.producers.items():
            assert producer.poll() is None, "the load ran out"
            producer.kill()
            producer.wait()
            self.record(name, 50_000)  # The same updates in larger batches, so that the rest goes quickly.
            self.suite.run("replay", name, name)
        for job, recipe in self.jobs:
            sketch = self.library_sketch(job, recipe)
            sketch.update(self.streams[job.stream][1])
            assert self.suite.answer(job) == job_answer(sketch, job)

    def check_prefixes(self):
        for job, recipe in self.jobs:
            sketch, updates = self.library_sketch(job, recipe), self.streams[job.stream][1]
            for prefix in sorted(prefix for name, prefix in self.seen if name == job.name):
                sketch.update(updates[sketch.updates : prefix])
                for answer in map(turnsketch.Answer.model_validate_json, self.seen[job.name, prefix]):
                    assert answer == job_answer(sketch, job, final=answer.final and prefix == len(updates))

    def library_sketch(self, job, recipe):
        settings = {
            "seed": recipe.seed,
            "shards": recipe.shards,
            "condition": self.streams[job.stream][0].condition,
        }
        return turnsketch.create(recipe.algorithm, **settings, **recipe.fields()["params"])


def job_answer(sketch, job, final=True):
    """The linear job has a state in each shard, whose size is fixed by its module."""
    answer, states = sketch.answer(final=final), job.shards if sketch.takes_turns else 1
    return answer.model_copy(update={"state_bytes": states * answer.state_bytes})


def run_faults(folder, faults=None, seed=0, image=None):
    """By default one fault of each kind. With `image`, Redis and one of the workers run in containers."""
    with ExitStack() as stack:
        server = stack.enter_context(ContainerServer(image) if image else Server(folder / "server"))
        suite = stack.enter_context(Harness(folder, server.url))
        suite.environment["TURNSKETCH_LEASE_SECONDS"] = "1"
        run = FaultRun(suite, server, faults, seed)
        run.run()
    return run


def main(faults: int = 200, seed: int = 0, docker: bool = True):
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        run = run_faults(Path(folder), faults, seed, build_image() if docker else None)
    print(f"faults: {dict(sorted(run.dealt.items()))}")
    print(f"updates: {[len(updates) for _, updates in run.streams.values()]}")
    print(
        f"{len(run.seen):,} prefixes answered for, all as the library does, in {time.monotonic() - began:.0f} s"
    )


if __name__ == "__main__":
    typer.run(main)
