"""Jobs with windows, on real servers and processes."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import turnsketch
from tests.logs import batches_of, random_log
from tests.naive import windows as naive
from tests.services.harness import load_keys, until
from tests.streams import rows_of
from turnsketch import Batch, InputError
from turnsketch.base.conditions import StreamType
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.client import Client
from turnsketch_services.runtime.combining import current_sketch

pytestmark = pytest.mark.slow

SET = StreamType.of("graph", "set")
SUMS = StreamType.of("vector", "general")


def logged(suite, stream="s"):
    return [entry.batch for entry in suite.bus.streams.read(stream, 0, suite.bus.streams.get(stream).end)]


def answer_of_library(recipe, condition, batches, *, final=True):
    sketch = turnsketch.Sketch(recipe, condition)
    for batch in batches:
        sketch.update(batch)
    return sketch.answer(final=final)


def write_at_once(writers, batches):
    def write(number):
        for batch in batches[number :: len(writers)]:
            writers[number].append(batch)

    with ThreadPoolExecutor(len(writers)) as pool:
        list(pool.map(write, range(len(writers))))


@pytest.mark.parametrize(
    ("stream", "algorithm", "params", "options"),
    [
        (SET, "triangles", {"budget": 1500}, {"shards": 2}),
        (SET, "triangles-exact", {}, {}),
        (SET, "distinct", {}, {"memory": "64KiB", "shards": 2}),
        (SUMS, "count-sketch", {"epsilon": 0.3}, {"memory": "760KiB"}),
    ],
    ids=["own", "exact", "sampled", "panes"],
)
def test_two_writers_and_a_killed_worker_give_the_answer_of_the_library(
    suite, stream, algorithm, params, options
):
    log = random_log(1, 30_000, kind=stream.kind, ids=150, width=400)
    batches = batches_of(log, stream.kind)
    recipes = [Recipe.of(algorithm, params, 3, window=window, **options) for window in ("50us", 16_000)]
    jobs = [suite.bus.jobs.add(f"job-{number}", "s", recipe) for number, recipe in enumerate(recipes)]
    suite.aggregator()
    writers = [suite.producer(stream) for _ in range(2)]
    worker, third = suite.worker(algorithm), len(batches) // 3

    def check(final):
        for job, recipe in zip(jobs, recipes, strict=True):
            assert suite.answer(job) == answer_of_library(
                recipe, stream.condition, logged(suite), final=final
            )

    write_at_once(writers, batches[:third])
    check(final=False)
    write_at_once(writers, batches[third : 2 * third])
    worker.kill()
    for _ in range(2):
        suite.worker(algorithm)
    write_at_once(writers, batches[2 * third :])
    writers[0].append(batches[0])
    writers[0].append(replace(Batch.empty(stream.kind), tick=naive.clock(log) + 1000))
    writers[0].finish()
    check(final=True)
    by_time, by_rows = (suite.answer(job) for job in jobs)
    assert by_time.details["window"]["late_rows"]
    for answer in by_time, by_rows:
        assert answer.exact == (algorithm == "triangles-exact")
        assert ("panes" in answer.details["window"]) == (algorithm == "count-sketch")


def test_jobs_see_one_stream_through_their_own_windows_and_its_replay_gives_the_same(suite):
    windows = {"short": "20ns", "long": "200ns", "rows": 30, "whole": None}
    recipes = {name: Recipe.of("test-buckets", {}, 3, 2, window=window) for name, window in windows.items()}
    suite.aggregator()
    suite.worker("test-buckets")
    jobs = {name: suite.bus.jobs.add(name, "s", recipe) for name, recipe in recipes.items()}
    log = random_log(0, 300)
    batches = [*batches_of(log), replace(Batch.empty("vector"), tick=naive.clock(log) + 5)]
    writers = [suite.producer() for _ in range(2)]
    write_at_once(writers, batches)
    writers[0].finish()
    suite.run("record", "s", "recording")
    suite.run("replay", "recording", "again")
    for name, job in jobs.items():
        answer, expected = suite.answer(job), answer_of_library(recipes[name], SUMS.condition, logged(suite))
        assert answer.model_dump(exclude={"state_bytes"}) == expected.model_dump(exclude={"state_bytes"})
        assert suite.answer(suite.bus.jobs.add(f"{name}-again", "again", recipes[name])) == answer
        assert current_sketch(suite.bus, job).sketch.answer() == expected
    assert len({suite.answer(job).value for job in jobs.values()}) == len(jobs)

    suite.produce([Batch.vector([1, 2])])
    assert "2 update(s) had no usable time" in suite.answer(jobs["short"]).warnings[0]


def test_a_recording_brings_the_window_of_its_stream(suite):
    suite.aggregator()
    suite.worker("test-buckets")
    (suite.folder / "log").write_text("item,time\n" + "".join(f"{row},{row}\n" for row in range(50)))
    suite.run("produce", "s", "log", "--kind", "vector", "--window", "10s", "--record", "written")
    suite.run("record", "s", "copied")
    expected = suite.json("run", "test-buckets", "log", "--window", "10s")
    for name in "written", "copied":
        suite.run("replay", name, name)
        suite.run("job", "add", name, "test-buckets", "--stream", name, "--shards", 1)
        assert suite.json("query", name, "--wait")["details"] == expected["details"]
        assert suite.json("run", "test-buckets", name) == expected


def test_a_live_stream_empties_while_no_one_writes(suite):
    for _ in range(2):
        suite.worker("test-buckets")
    empty = turnsketch.create("test-buckets").answer().value
    with Client(suite.web()) as client:
        client.add_job("recent", "test-buckets", "s")
        client.add_job("whole", "test-buckets", "s", window="none")
        client.publish("s", Batch.vector([1, 2, 3]), window="1s", live=True)
        whole = client.answer("whole", wait=True)
        until(lambda: client.answer("recent", wait=True).value == empty)
        answer = client.answer("recent")
        assert (answer.updates, answer.warnings, answer.details["window"]["late_rows"]) == (3, [], 0)
        assert client.answer("whole", wait=True) == whole
        assert whole.value != empty
        assert [(job["position"], job["lag"]) for job in client.jobs()] == [(3, 0)] * 2
        assert suite.json("query", "whole")["updates"] == 3


def test_a_stored_stream_with_ticks_carries_on(suite):
    """The fixture's window is 10 s. It took 1 at 0 s, a tick at 5 s, 2 at 6 s and a tick at 12 s, where its job is."""
    load_keys(suite.bus, "redis-2-ticks.msgpack")
    suite.produce([Batch.vector([3], time=13)])
    suite.aggregator()
    suite.worker("test-buckets")
    expected = answer_of_library(Recipe.of("test-buckets", {}), None, [Batch.vector([2, 3])])
    assert [batch.tick for batch in logged(suite)] == [None, 5 * 10**9, None, 12 * 10**9, None]
    assert suite.answer(suite.bus.jobs.get("job")).value == expected.value


class TestStreamsThatProducersWindowed:
    """The fixture has two streams, each with a job of four shards that has read some of it.

    `set` has a window of 20 s, and `sums` one of 15 rows. Each took 50 rows, and then 100 from a pipe whose producer
    was killed.
    """

    ROWS = tuple((row * row % 23, (1, 1, 0, 2, -1)[row % 5], 1000 + row // 2) for row in range(200))
    FLAGS = "--kind", "vector", "--columns", "index,delta,time"

    @pytest.fixture(autouse=True)
    def stored(self, suite):
        load_keys(suite.bus, "redis-1-window-killed.msgpack")

    def produce(self, suite, stream, start, stop, *flags, status=0):
        text = "".join(f"{item} {delta} {time}\n" for item, delta, time in self.ROWS[start:stop])
        condition = "set" if stream == "set" else "general"
        flags = *self.FLAGS, "--condition", condition, *flags
        return suite.run("produce", stream, "-", *flags, stdin=text, status=status)

    def assert_holds(self, suite, job, stream, stop):
        by_number = [(item, delta, row + 1) for row, (item, delta, _) in enumerate(self.ROWS[:stop])]
        live = naive.live_set(self.ROWS[:stop], 20) if stream == "set" else naive.live_counts(by_number, 15)
        expected = answer_of_library(
            Recipe.of("test-buckets", {}), None, [Batch.vector([*live], [*live.values()])]
        )
        answer = suite.answer(suite.bus.jobs.get(job))
        assert (answer.value, answer.updates) == (
            expected.value,
            suite.bus.streams.get(job.split("-")[0]).updates,
        )

    @pytest.mark.parametrize(("stream", "block_bytes"), [("set", 300), ("sums", 1 << 20)])
    def test_a_killed_producer_resumes_and_then_any_may_write(self, suite, monkeypatch, stream, block_bytes):
        monkeypatch.setattr("turnsketch.sources.files.blocks.BLOCK_BYTES", block_bytes)
        suite.aggregator()
        suite.worker("test-buckets")
        assert "again with --resume" in self.produce(suite, stream, 150, 160, status=2).stderr
        with pytest.raises(InputError, match="again with --resume"):
            suite.bus.appends.advance(stream, 0)
        assert "without --live" in self.produce(suite, stream, 50, 170, "--resume", "--live", status=2).stderr
        assert "cannot resume" in self.produce(suite, stream, 60, 170, "--resume", status=2).stderr
        self.assert_holds(suite, stream, stream, 150)

        for stop in 158, 163:
            self.produce(suite, stream, 50, stop, "--resume")
            self.assert_holds(suite, stream, stream, stop)
        self.produce(suite, stream, 163, 168)
        add = "job", "add", f"{stream}-late", "test-buckets", "--stream", stream
        assert "can have no other" in suite.run(*add, "--window", "none", status=2).stderr
        suite.run(*add, "--window", suite.bus.streams.get(stream).window)
        suite.run("record", stream, "recording")
        suite.run("replay", "recording", "again")
        suite.run("job", "add", "again", "test-buckets", "--stream", "again")
        for job in stream, f"{stream}-late", "again":
            self.assert_holds(suite, job, stream, 168)
        assert rows_of(logged(suite, stream))[-5:] == [row[:2] for row in self.ROWS[163:168]]
