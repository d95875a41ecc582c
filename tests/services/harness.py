"""Real turnsketch processes for tests."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, chdir
from tempfile import TemporaryFile
from types import SimpleNamespace
from unittest import mock

import msgpack
import numpy as np
import pytest

import turnsketch
from tests.paths import FIXTURES, PLUGINS
from turnsketch.base.conditions import StreamType
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources import Source
from turnsketch.sources.files.recording import Recorder
from turnsketch_services.bus import Bus
from turnsketch_services.cli import main
from turnsketch_services.producer.options import WriteOptions
from turnsketch_services.producer.producer import Producer
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.waiting import wait_for_answer

COMMAND = [sys.executable, "-m", "turnsketch_services.cli"]
VECTOR = StreamType.of("vector", None)
PATIENCE = 90
"""Only a guard against hangs. It allows for compiling kernels on a busy machine."""


def until(condition, every=0.02, seconds=PATIENCE):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(every)
    return value


def vector_batches(count, length=50, seed=0):
    rng = np.random.default_rng(seed)
    return [turnsketch.Batch.vector(*rng.integers(-1000, 1000, (2, length))) for _ in range(count)]


def write_recording(path, batches, times=None):
    with path.open("wb") as file:
        recorder = Recorder(file, VECTOR)
        for number, batch in enumerate(batches):
            recorder.write(batch, times[number] if times else number)
        recorder.finish()


def load_keys(bus, fixture):
    """A fixture of Redis is the commands that write all its keys."""
    for command in msgpack.unpackb((FIXTURES / fixture).read_bytes()):
        bus.connection.call(*command)


def library_answer(recipe, batches, condition=None, final=True):
    """With the bytes of all the shards, where they take turns at the batches and the library keeps one state."""
    fields = recipe.fields()
    params = {name: value for name, value in fields["params"].items() if name != "pause"}
    params |= {"seed": recipe.seed, "shards": recipe.shards, "condition": condition, "memory": recipe.memory}

    def sketch_of(some_batches):
        sketch = turnsketch.create(recipe.algorithm, **params)
        for batch in some_batches:
            sketch.update(batch)
        return sketch

    whole = sketch_of(batches)
    answer = whole.answer(final=final)
    if not whole.takes_turns or recipe.shards == 1:
        return answer
    shards = [sketch_of(batches[turn :: recipe.shards]).held[0] for turn in range(recipe.shards)]
    return answer.model_copy(update={"state_bytes": sum(shard.state_bytes() for shard in shards)})


class Harness:
    def __init__(self, folder, url=None):
        self.folder = folder
        self.bus = Bus(url) if url else None
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TURNSKETCH_")}
        self.environment = inherited | {
            "PYTHONPATH": os.pathsep.join(filter(None, [str(PLUGINS), os.environ.get("PYTHONPATH")])),
            "TURNSKETCH_HOME": str(folder / "home"),
            "TURNSKETCH_REDIS_URL": url or "",
            "TURNSKETCH_LEASE_SECONDS": "1.5",
            "TURNSKETCH_SNAPSHOT_SECONDS": "0.03",
        }
        self._started = {}

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self._started:
            with process:
                process.kill()
            if "PYTEST_CURRENT_TEST" in os.environ or error[0]:
                print(*process.args[3:], ":\n", self.log(process)[-3000:])

    def run(self, *arguments, status=0, stdin=""):
        """Run a command that ends. It runs in this process, which saves a second of imports each time."""
        with ExitStack() as stack:
            stack.enter_context(mock.patch.dict(os.environ, self.environment, clear=True))
            stack.enter_context(chdir(self.folder))
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.getsignal(number))
            files = {name: stack.enter_context(TemporaryFile("w+")) for name in ("stdin", "stdout", "stderr")}
            files["stdin"].write(stdin)
            files["stdin"].seek(0)
            with (
                mock.patch.multiple(sys, argv=["turnsketch", *map(str, arguments)], **files),
                pytest.raises(SystemExit) as ended,
            ):
                main()
            for file in files.values():
                file.seek(0)
            done = SimpleNamespace(**{name: file.read() for name, file in files.items()})
        assert ended.value.code == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def json(self, *arguments, stdin=""):
        return json.loads(self.run(*arguments, "--json", stdin=stdin).stdout)

    def start(self, *arguments):
        log = self.folder / f"process-{len(self._started)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*COMMAND, *map(str, arguments)],
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self._started[process] = log
        return process

    def log(self, process):
        return self._started[process].read_text()

    def worker(self, *algorithms):
        return self.start("worker", *(f"--algorithm={name}" for name in algorithms))

    def aggregator(self):
        return self.start("aggregator", "--no-http")

    def web(self):
        """Start an aggregator with its HTTP face, and give the address."""
        self.web_process = self.start("aggregator", "--port", 0)
        return until(lambda: re.search(r"http://\S+", self.log(self.web_process)))[0]

    def add_job(self, algorithm, name="job", stream="s", shards=4, **params):
        recipe = Recipe.of(algorithm, params, seed=3, shards=shards)
        return self.bus.jobs.add(name, stream, recipe), recipe

    def producer(self, stream_type=VECTOR, **options):
        """One that is open, for a test to append batch by batch."""
        producer = self._new_producer(**options)
        producer.open(Source(stream_type, []))
        return producer

    def produce(self, batches, *, end=True, resume=False, stream_type=VECTOR, **options):
        producer = self._new_producer(**options)
        producer.write(
            Source(stream_type, batches), WriteOptions(identity=producer.identity(resume), end=end)
        )

    def _new_producer(self, stream="s", on_wait=lambda reason: None, label="", **settings):
        return Producer(self.bus, stream, Settings(**settings), on_wait, label)

    def answer(self, job):
        return wait_for_answer(self.bus, job, PATIENCE, patience_seconds=PATIENCE)

    def owners(self, job):
        """The process id of each shard's owner."""
        pids = {member.id: member.pid for member in self.bus.members.alive()}
        return [pids.get(shard.owner) for shard in self.bus.jobs.state(job).shards]
