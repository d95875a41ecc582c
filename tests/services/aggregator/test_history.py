"""What a job's history keeps."""

from itertools import pairwise

import pytest

from turnsketch import Answer
from turnsketch.base.spans import DAY, SECOND
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus import history
from turnsketch_services.bus.history import Moment


@pytest.fixture
def job(bus):
    return bus.jobs.add("job", "s", Recipe.of("test-buckets", {}))


def store(bus, job, number, time=None):
    bus.history.store(job, number, Answer(value=number, updates=number), time)


def offer(bus, job, batch_end, numbers):
    moments = [Moment.of(Answer(value=number, updates=number), number * DAY) for number in numbers]
    bus.history.offer(job, batch_end, moments)


def values(bus, job):
    return [moment.value for moment in bus.history.of(job)]


def pause(bus, job, seconds):
    """As if this long passed by the server's clock."""
    entries = (entry.partition(b" ") for entry in bus.connection.call("LRANGE", job.history_key, 0, -1))
    earlier = [b"%d %s" % (int(at) - 1000 * seconds, rest) for at, _, rest in entries]
    bus.connection.pipeline([("DEL", job.history_key), ("RPUSH", job.history_key, *earlier)])


def test_the_answer_before_a_pause_stays_however_soon_it_came(bus, job, monkeypatch):
    monkeypatch.setattr(history, "_SPACING_MILLISECONDS", 600_000)
    for number in range(10):
        store(bus, job, number)
        if number == 4:
            pause(bus, job, 3600)
    assert values(bus, job) == [0, 4, 5, 9]


def test_so_does_the_answer_before_a_pause_in_the_streams_time(bus, job, monkeypatch):
    monkeypatch.setattr(history, "_SPACING_MILLISECONDS", 600_000)
    for number in range(10):
        store(bus, job, number, number * SECOND + (number > 4) * DAY)
    assert values(bus, job) == [0, 4, 5, 9]


def test_thinning_keeps_both_sides_of_a_pause_by_either_clock(bus, job, monkeypatch):
    monkeypatch.setattr(history, "MAX_MOMENTS", 30)
    for number in range(200):
        store(bus, job, number, (number + 100 * (number > 10) + 100 * (number > 41)) * DAY)
        pause(bus, job, 100_000 if number in (25, 62) else 1000)
    assert {0, 10, 11, 25, 26, 41, 42, 62, 63, 199} <= set(values(bus, job))
    assert len(values(bus, job)) <= 30


@pytest.mark.parametrize("timed", [False, True])
def test_thinning_spreads_what_it_keeps(bus, job, monkeypatch, timed):
    monkeypatch.setattr(history, "MAX_MOMENTS", 20)
    for number in range(200):
        store(bus, job, number, number * DAY if timed else None)
        pause(bus, job, 1000)
    kept = values(bus, job)
    assert (kept[0], kept[-1], 18 <= len(kept) <= 20) == (0, 199, True)
    assert max(later - earlier for earlier, later in pairwise(kept)) <= 2.5 * 200 / 20


def test_offered_moments_join_once_and_in_order(bus, job):
    offer(bus, job, 10, [1, 2, 3])
    offer(bus, job, 10, [2, 4])  # From the successor of a worker that died.
    offer(bus, job, 20, [10, 15])
    assert values(bus, job) == []
    store(bus, job, 10, 10 * DAY)
    assert values(bus, job) == [2, 4, 10]
    offer(bus, job, 10, [3])  # From one that was only paused.
    store(bus, job, 20, 20 * DAY)
    assert [(moment.value, moment.stream_time) for moment in bus.history.of(job)] == [
        (day, day * 86_400) for day in (2, 4, 10, 15, 20)
    ]
    assert bus.jobs.state(job).stream_time == 20 * 86_400


def test_offered_moments_are_bounded_and_go_with_their_job(bus, job, monkeypatch):
    monkeypatch.setattr(history, "MAX_MOMENTS", 5)
    for number in range(1, 10):
        offer(bus, job, number, [number])
    assert bus.connection.call("ZCARD", job.offered_key) == 5
    bus.jobs.remove("job")
    offer(bus, job, 10, [10])
    assert bus.connection.call("KEYS", "*job:*") == []


def test_a_history_with_no_stream_times_carries_on(bus, job, monkeypatch):
    monkeypatch.setattr(history, "MAX_MOMENTS", 10)
    released = '%d {"updates":0,"value":-1,"low":null,"high":null,"exact":false,"state_bytes":8}'
    bus.connection.call("RPUSH", job.history_key, *(released % at for at in range(1000, 9000, 1000)))
    for number in range(20):
        store(bus, job, number, (number - 5) * DAY)
    moments = bus.history.of(job)
    assert (moments[0].time, moments[0].stream_time, len(moments) <= 10) == (1, None, True)
    assert {-5 * 86_400, 14 * 86_400} <= {moment.stream_time for moment in moments}
