"""Producers write rows as they came, and jobs clean them."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.services.harness import library_answer, load_keys, until
from tests.streams import rows_of
from turnsketch import Batch, InputError, sources
from turnsketch.base.conditions import StreamType
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.runtime.combining import current_sketch

pytestmark = pytest.mark.slow

BOTH_KINDS = ["test-buckets", "test-history"]
SET, BINARY = StreamType.of("vector", "set"), StreamType.of("vector", "binary")
AS_SET = "--kind", "vector", "--condition", "set"

ROWS = [(row * row % 41, -1 if row % 3 == 0 else 1) for row in range(300)]
"""Most are repeats, or deletions of absent items. The fixtures hold the first 200."""
FIRST_ITEMS = [(item, 1) for item in range(20)]


def batches(rows, length=10):
    return list(Batch.vector(*zip(*rows, strict=True)).split(length))


def text(rows):
    return "".join(f"{item} {delta}\n" for item, delta in rows)


def changes(rows):
    live, made = set(), []
    for item, delta in rows:
        if (delta > 0) != (item in live):
            live ^= {item}
            made.append((item, delta))
    return made


def logged(suite, stream="s"):
    return [entry.batch for entry in suite.bus.streams.read(stream, 0, suite.bus.streams.get(stream).end)]


def serve(suite):
    suite.aggregator()
    return suite.worker(*BOTH_KINDS)


def add_jobs(suite, suffix=""):
    for algorithm in BOTH_KINDS:
        suite.add_job(algorithm, name=algorithm + suffix, shards=3)


def catch_up(suite):
    for job in suite.bus.jobs.all():
        suite.answer(job)


def assert_jobs_saw_the_changes_of(suite, rows, stream="s"):
    jobs = suite.bus.jobs.on(stream)
    assert {job.algorithm for job in jobs} == set(BOTH_KINDS)
    for job in jobs:
        answer, expected = (
            suite.answer(job),
            library_answer(suite.bus.jobs.recipe(job), batches(changes(rows))),
        )
        assert (answer.value, answer.updates) == (expected.value, suite.bus.streams.get(stream).updates), (
            job.name
        )


def test_several_writers_append_to_a_set_at_once(suite):
    add_jobs(suite)
    serve(suite)
    writers = [suite.producer(SET) for _ in range(4)]

    def write(number):
        for batch in batches(ROWS[number::4], 5):
            writers[number].append(batch)
        writers[number].finish(end=False)

    with ThreadPoolExecutor(len(writers)) as pool:
        list(pool.map(write, range(len(writers))))
    rows = rows_of(logged(suite))
    assert sorted(rows) == sorted(ROWS)
    assert_jobs_saw_the_changes_of(suite, rows)
    assert not suite.bus.connection.call("KEYS", "*:checkpoint*")


def test_a_cleaning_job_gives_the_answer_of_the_library_through_kills(suite):
    add_jobs(suite)
    worker, producer = serve(suite), suite.producer(SET)
    for number, batch in enumerate(batches(ROWS), 1):
        producer.append(batch)
        if number % 10 == 3:
            catch_up(suite)
        if number in (5, 15):
            worker.kill()
            worker = suite.worker(*BOTH_KINDS)
    producer.finish()
    assert_jobs_saw_the_changes_of(suite, ROWS)
    for job in suite.bus.jobs.all():
        answer, expected = suite.answer(job), library_answer(suite.bus.jobs.recipe(job), batches(ROWS), "set")
        assert answer == expected


def test_a_job_that_outgrows_its_limit_fails_alone(suite):
    limited = suite.bus.jobs.add("limited", "s", Recipe.of("test-history", {}, memory="64KiB"))
    add_jobs(suite)
    serve(suite)
    rows = [(item, 1) for item in range(10_000)]
    suite.produce(batches(rows, 1000), stream_type=SET)
    with pytest.raises(InputError, match=r"limited failed: .*64\.0 KiB.*more memory"):
        suite.answer(limited)
    listed = suite.run("job", "list").stdout
    assert "more memory" in listed
    assert "remove the job, and add it again with a larger --memory" in listed
    suite.bus.jobs.remove("limited")
    assert_jobs_saw_the_changes_of(suite, rows)


@pytest.mark.parametrize(
    ("produced", "added", "cleans"),
    [
        ([], [], False),
        (["--no-clean"], [], False),
        ([], ["--clean"], True),
        (["--clean"], [], True),
        (["--clean"], ["--memory", "1MiB"], False),
        (["--clean"], ["--memory", "1MiB", "--clean"], True),
    ],
)
def test_a_job_that_takes_sets_cleans_only_if_asked(suite, produced, added, cleans):
    suite.run("produce", "s", "-", *produced, stdin="1 2\n2 1\n")
    told = suite.run("job", "add", "job", "triangles-exact", "--stream", "s", *added).stderr
    assert ("cleaning the stream" in told) == cleans
    assert current_sketch(suite.bus, suite.bus.jobs.get("job")).sketch.recipe.clean == cleans


def test_a_binary_stream_becomes_a_set_for_jobs_that_have_caught_up_lag_or_come_late(suite):
    add_jobs(suite, "-caught-up")
    worker = serve(suite)
    suite.produce(batches(FIRST_ITEMS, 3), stream_type=BINARY)
    catch_up(suite)
    worker.terminate()
    worker.wait()
    add_jobs(suite, "-lagging")
    suite.produce(batches(ROWS), stream_type=SET)
    add_jobs(suite, "-late")
    for _ in range(2):
        suite.worker(*BOTH_KINDS)
    stream = suite.bus.streams.get("s")
    for job in suite.bus.jobs.all():
        assert suite.bus.jobs.binary_until(job, stream) == (None if "late" in job.name else len(FIRST_ITEMS))
    assert_jobs_saw_the_changes_of(suite, FIRST_ITEMS + ROWS)


def test_a_job_with_a_limit_goes_on_without_cleaning_if_it_can(suite):
    job = suite.bus.jobs.add("job", "s", Recipe.of("triangles-exact", {}, memory="1MiB"))
    suite.run("produce", "s", "-", "--condition", "binary", stdin="1 2\n2 3\n")
    assert "make the binary stream s a set" in suite.run("produce", "s", "-", stdin="2 1\n1 3\n").stderr
    suite.aggregator()
    suite.worker("triangles-exact")
    answer, sketch = suite.answer(job), current_sketch(suite.bus, job).sketch
    assert (answer.value, answer.updates, answer.warnings) == (1, 4, [])
    assert (sketch.condition, sketch.recipe.clean) == ("set", False)


def test_a_job_with_a_limit_is_sized_afresh_if_it_must_clean(suite):
    job = suite.bus.jobs.add("job", "s", Recipe.of("triangles-bounded-length", {}, memory="4MiB"))
    suite.run("produce", "s", "-", "--condition", "binary", stdin="1 2\n2 3\n")
    suite.run("produce", "s", "-", stdin="2 1\n1 3\n")
    suite.aggregator()
    suite.worker("triangles-bounded-length")
    answer = suite.answer(job)
    assert (answer.value, answer.updates, answer.state_bytes <= 4 << 20) == (1, 4, True)


def test_binary_inputs_that_are_written_at_once_make_a_set(suite):
    first, second = (suite.producer(BINARY) for _ in range(2))
    for batch in batches(FIRST_ITEMS):
        first.append(batch)
    assert suite.bus.streams.get("s").type == BINARY
    second.append(batches(FIRST_ITEMS)[0])
    assert (suite.bus.streams.get("s").type, suite.bus.streams.get("s").binary_until) == (SET, 20)


def test_a_full_log_keeps_its_binary_part_until_the_jobs_have_recalled_it(suite):
    add_jobs(suite)
    worker = serve(suite)
    suite.produce(batches(FIRST_ITEMS, 3), stream_type=BINARY)
    catch_up(suite)
    worker.terminate()
    worker.wait()
    reasons = []
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(
            suite.produce, batches(ROWS[:50]), stream_type=SET, backlog=100, on_wait=reasons.append
        )
        until(lambda: reasons)
        waiting = suite.bus.streams.get("s")
        suite.worker(*BOTH_KINDS)
        writing.result()
    assert (waiting.updates, waiting.trimmed) == (30, 0)
    assert suite.bus.streams.get("s").trimmed > 20
    assert_jobs_saw_the_changes_of(suite, FIRST_ITEMS + ROWS[:50])


def test_a_trimmed_binary_stream_takes_only_what_is_vouched_for(suite):
    suite.produce(batches(FIRST_ITEMS), stream_type=BINARY)
    suite.bus.streams.hold("s", "reader", 20, 60)
    suite.environment["TURNSKETCH_BACKLOG"] = "1"
    suite.run("produce", "s", "-", "--kind", "vector", "--condition", "binary", stdin="30 1\n")
    assert (
        "pass --condition binary" in suite.run("produce", "s", "-", *AS_SET, stdin="1 1\n", status=2).stderr
    )
    assert (suite.bus.streams.get("s").type, suite.bus.streams.get("s").updates) == (BINARY, 21)


def test_a_recording_stays_binary_when_its_stream_becomes_a_set(suite):
    suite.produce(batches(FIRST_ITEMS), stream_type=BINARY, end=False)
    recorder = suite.start("record", "s", "during")
    until(lambda: suite.bus.connection.call("HVALS", "turnsketch:{s}:readers"))
    suite.produce(batches(ROWS), stream_type=SET)
    assert recorder.wait(60) == 0
    suite.run("record", "s", "after")
    during, after = (sources.read(suite.folder / name) for name in ("during", "after"))
    assert (during.type, rows_of(during)) == (BINARY, changes(FIRST_ITEMS + ROWS))
    assert (after.type, rows_of(after)) == (SET, FIRST_ITEMS + ROWS)


class TestStreamsThatProducersCleaned:
    """The fixture has two streams, each with a trimmed log and a job of each kind.

    `finished` took 100 rows and 100 more. `killed` took 50, and then 150 from a producer that left no checkpoint.
    """

    @pytest.fixture(autouse=True)
    def stored(self, suite):
        load_keys(suite.bus, "redis-1-cleaned.msgpack")

    def test_another_input_follows_on_from_the_checkpoint(self, suite):
        assert suite.json("produce", "finished", "-", *AS_SET, stdin=text(ROWS[200:]))["updates"] == 100
        assert suite.bus.connection.call("GET", "turnsketch:version") == b"2"
        serve(suite)
        assert_jobs_saw_the_changes_of(suite, ROWS, "finished")

    def test_an_input_that_has_gained_nothing_changes_nothing(self, suite):
        suite.run("produce", "finished", "-", *AS_SET, "--resume", stdin=text(ROWS[100:200]))
        stream = suite.bus.streams.get("finished")
        assert (stream.type, stream.updates) == (BINARY, len(changes(ROWS[:200])))

    def test_a_killed_producer_resumes_and_resumes_again(self, suite, monkeypatch):
        monkeypatch.setattr("turnsketch.sources.files.blocks.BLOCK_BYTES", 100)
        produce = "produce", "killed", "-", *AS_SET
        assert "resume that first" in suite.run(*produce, stdin="1 1\n", status=2).stderr
        assert "cannot resume" in suite.run(*produce, "--resume", stdin=text(ROWS[60:]), status=2).stderr
        assert suite.json(*produce, "--resume", stdin=text(ROWS[50:250]))["updates"] == 200
        again = suite.json(*produce, "--resume", stdin=text(ROWS[50:]))
        assert (again["resumed_at"], again["updates"]) == (200, 250)
        serve(suite)
        assert_jobs_saw_the_changes_of(suite, ROWS, "killed")


def test_a_stored_stream_that_became_a_set_carries_on(suite):
    """The fixture's stream took FIRST_ITEMS as binary and then 200 rows, and its jobs have read none."""
    load_keys(suite.bus, "redis-2.msgpack")
    suite.produce(batches(ROWS[200:]), stream_type=SET, stream="switched")
    serve(suite)
    assert_jobs_saw_the_changes_of(suite, FIRST_ITEMS + ROWS, "switched")
