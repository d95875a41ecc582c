"""The moments that a worker takes between cuts."""

import threading
from dataclasses import replace
from itertools import pairwise

import httpx
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from turnsketch_test_plugins import Buckets

from tests.services.harness import VECTOR
from turnsketch import Batch
from turnsketch.base.conditions import StreamType
from turnsketch.base.spans import DAY, SECOND
from turnsketch.data.times import NO_TIME
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch_services.bus import BusError
from turnsketch_services.client import Client
from turnsketch_services.runtime.combining import current_sketch
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.worker import moments
from turnsketch_services.worker.runner import JobRunner

pytestmark = pytest.mark.slow

NEW_YEAR = 1_704_067_200 * SECOND
SET = StreamType.of("vector", "set")


def a_year(rows=2000):
    """Some rows are up to two days late, and some have no time."""
    rng = np.random.default_rng(0)
    times = NEW_YEAR + np.linspace(0, 365 * DAY, rows).astype(np.int64) - rng.integers(0, 2 * DAY, rows)
    times[::97] = NO_TIME
    return replace(Batch.vector(rng.integers(0, 300, rows), rng.choice([1, 1, -1], rows)), times=times)


def work(suite, job, shards=None):
    """Be a worker, with all of the job's shards unless they are given, until the end of the log."""
    runner = JobRunner(suite.bus, job, "worker", Settings(lease_seconds=600), threading.Event())
    runner.hold(set(shards or range(job.shards)))
    while runner.advance() == 0:
        pass
    runner.hold(set())


def answered(suite, job):
    """Be the aggregator, and give the history."""
    placed = current_sketch(suite.bus, job)
    suite.bus.history.store(job, placed.position, placed.sketch.answer(), placed.sketch.latest_time)
    return suite.bus.history.of(job)


def assert_exact_prefixes(history, recipe, log, stream_type=VECTOR):
    sketch = Sketch(recipe, recipe.condition_on(stream_type))
    for moment in history:
        assert moment.updates > sketch.updates
        sketch.update(log[sketch.updates : moment.updates])
        assert (moment.value, moment.stream_time) == (sketch.answer().value, sketch.latest_time / SECOND)
    assert sketch.updates == len(log)


@pytest.mark.parametrize(
    ("algorithm", "options", "stream_type", "length"),
    [
        ("test-buckets", {"window": "30d"}, VECTOR, 2000),
        ("test-buckets", {"shards": 3}, VECTOR, 70),
        ("test-buckets", {"shards": 2, "window": 100}, VECTOR, 700),
        ("test-buckets", {"shards": 2}, SET, 700),
        ("test-history", {"shards": 2}, VECTOR, 7),
    ],
)
def test_a_years_log_shows_a_year_of_exact_prefixes(suite, algorithm, options, stream_type, length):
    log, recipe = a_year(), Recipe.of(algorithm, {}, **options)
    suite.produce(list(log.split(length)), stream_type=stream_type)
    work(suite, job := suite.bus.jobs.add("job", "s", recipe))
    history = answered(suite, job)
    assert_exact_prefixes(history, recipe, log, stream_type)
    assert 64 <= len(history) <= 130
    times = [NEW_YEAR / SECOND, *(moment.stream_time for moment in history)]
    assert max(later - earlier for earlier, later in pairwise(times)) < 10 * 86_400


def test_the_last_row_before_a_pause_has_its_moment(suite):
    days = np.array([*range(100), *range(300, 400)])
    suite.produce([Batch.vector(days, time=days * 86_400)])
    work(suite, job := suite.add_job("test-buckets")[0])
    assert (100, 99 * 86_400) in [(moment.updates, moment.stream_time) for moment in answered(suite, job)]


def test_a_window_empties_during_a_pause_and_the_job_is_none_the_wiser(suite):
    days = np.array([*range(100), 400])
    suite.produce([log := Batch.vector(days, time=days * 86_400)])
    recipe = Recipe.of("test-buckets", {}, shards=2, window="30d")
    work(suite, job := suite.bus.jobs.add("job", "s", recipe))
    during = [moment for moment in answered(suite, job) if 99 < moment.stream_time / 86_400 < 400]
    sketch = Sketch(recipe)
    sketch.update(log[:100])
    for moment in during:
        sketch.advance(moment.stream_time)
        assert (moment.updates, moment.value) == (100, sketch.answer().value)
    assert (4 <= len(during) <= 11, during[-1].value) == (True, 0)

    # A real tick would have silenced the warning about the lone last row.
    (sketch := Sketch(recipe)).update(log)
    assert sketch.answer().warnings
    assert current_sketch(suite.bus, job).sketch.answer() == sketch.answer()


def test_a_tick_counts_only_after_the_rows_of_its_batch(suite):
    suite.produce([replace(Batch.vector([1, 2], time=[0, 100]), tick=1000 * SECOND)])
    work(suite, job := suite.add_job("test-buckets")[0])
    moments = [(moment.updates, moment.stream_time) for moment in answered(suite, job)]
    assert moments == [(1, 0), (2, 100), (2, 1000)]


def test_a_round_that_is_done_again_leaves_each_moment_once(suite, monkeypatch):
    def cut_off(*arguments):
        raise BusError("cut off")

    suite.produce(list((log := a_year()).split(300)))
    job, recipe = suite.add_job("test-history", shards=1)
    with monkeypatch.context() as patch:
        patch.setattr(suite.bus.shards, "commit", cut_off)
        with pytest.raises(BusError):
            work(suite, job)
    work(suite, job)
    assert_exact_prefixes(history := answered(suite, job), recipe, log)
    assert len(history) >= 64


def test_a_worker_with_part_of_a_job_takes_no_moments(suite):
    suite.produce(list((log := a_year()).split(300)))
    job, recipe = suite.add_job("test-buckets", shards=2)
    for shard in range(2):
        work(suite, job, [shard])
    assert_exact_prefixes(history := answered(suite, job), recipe, log)
    assert len(history) == 1


def test_slow_answers_are_fewer_and_still_spread(suite, monkeypatch):
    class Clock:
        """Each answer takes a tenth of a second, and no other time passes."""

        seconds = 0

        def process_time(self):
            self.seconds += 0.1
            return self.seconds

        def monotonic(self):
            return 0

    monkeypatch.setattr(moments, "time", Clock())
    suite.produce([a_year()])
    work(suite, job := suite.add_job("test-buckets")[0])
    times = [moment.stream_time for moment in answered(suite, job)]
    assert 8 <= len(times) <= 22
    assert max(later - earlier for earlier, later in pairwise(times)) < 100 * 86_400


def test_a_prefix_with_no_answer_does_not_fail_the_job(suite, monkeypatch):
    usual = Buckets.answer
    monkeypatch.setattr(
        Buckets, "answer", lambda self, prefix: usual(self, prefix) if prefix.updates > 1000 else 1 / 0
    )
    suite.produce([a_year()])
    work(suite, job := suite.add_job("test-buckets")[0])
    history = answered(suite, job)
    assert (history[0].updates > 1000, history[-1].updates, len(history) > 30) == (True, 2000, True)


def test_the_client_and_the_metrics_have_the_streams_time(suite):
    address, log = suite.web(), a_year()
    suite.produce([log, Batch.vector([1, 2, 3], time="2020-01-01")])
    jobs = [
        suite.bus.jobs.add(name, "s", Recipe.of("test-buckets", {}, window=window))
        for name, window in [("month", "30d"), ("rows", 10), ("all", None)]
    ]
    for job in jobs:
        work(suite, job)
        suite.answer(job)
    latest = log.latest_time / SECOND
    with Client(address) as client:
        history = client.history("month")
        assert [job["stream_time"] for job in client.jobs()] == [latest] * 3
    assert (len(history) >= 64, history[-1]["stream_time"]) == (True, latest)
    assert history[0]["time"] > latest

    text = httpx.get(f"{address.rstrip('/')}/metrics", trust_env=False).text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]

    def metric(name):
        return {
            each.labels["job_name"]: each.value for each in samples if each.name == f"turnsketch_job_{name}"
        }

    assert metric("late_rows_total") == {"month": 3}
    assert metric("untimed_rows_total") == {"month": 21}
    assert metric("stream_time_seconds") == {"month": latest, "rows": latest, "all": latest}
