"""Ticks in the log, one step at a time, on a real server."""

import time

import pytest

from tests.services.harness import VECTOR, vector_batches
from turnsketch import Answer
from turnsketch.base.spans import SECOND
from turnsketch.data import wire
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus.appends import Bookmark
from turnsketch_services.bus.positions import START
from turnsketch_services.runtime.overview import described_job
from turnsketch_services.runtime.waiting import AwaitedAnswer

BATCH = vector_batches(1)[0]
META = "turnsketch:{s}:meta"


@pytest.fixture(autouse=True)
def stream(bus):
    bus.streams.create("s", VECTOR, durable=True)
    append(bus, 1)


def append(bus, number, limit=1 << 30):
    return bus.appends.append("s", BATCH, Bookmark("producer", 50 * number), label="", limit=limit)


def leases(bus, window, shards=1):
    job = bus.jobs.add(f"job-{window}", "s", Recipe.of("test-buckets", {}, shards=shards, window=window))
    return [bus.shards.acquire(job, shard, "worker", 60).lease for shard in range(shards)]


def step(bus, lease, position, stride=10**6):
    cut, _ = bus.shards.next_cut(lease, position, stride, 0)
    if cut is not None:
        bus.shards.commit(lease, position, cut, b"state")
    return cut


def read(bus, start, stop):
    """The time of each tick, and None for each batch."""
    return [entry.batch.tick for entry in bus.streams.read("s", start, stop)]


def test_the_latest_tick_between_two_batches_is_kept_and_takes_no_room(bus):
    for second in [*range(1, 1001), 7]:
        bus.appends.advance("s", second)
    assert append(bus, 2, limit=2 * len(wire.encode(BATCH))) is None
    bus.appends.advance("s", 2000)
    stream = bus.streams.get("s")
    assert read(bus, START, stream.end) == [None, 1000, None, 2000]
    assert (stream.updates, stream.trimmed, bus.connection.call("XLEN", "turnsketch:{s}:log")) == (100, 0, 2)


def test_every_shard_gets_the_tick_of_its_cut_though_a_later_one_has_replaced_it(bus):
    fast, slow = leases(bus, "1h", shards=2)
    bus.appends.advance("s", 5)
    first = step(bus, fast, START)
    bus.appends.advance("s", 9)
    append(bus, 2)
    bus.appends.advance("s", 12)
    second = step(bus, fast, first, stride=1)
    assert read(bus, START, step(bus, slow, START)) == [None, 5]
    assert read(bus, first, step(bus, slow, first)) == [9, None]
    assert read(bus, second, step(bus, slow, second)) == [12]


def test_a_job_that_follows_ticks_keeps_nothing_for_them_and_shows_its_updates(bus):
    (lease,), position, sizes = leases(bus, "1h"), START, set()
    for second in range(1, 20):
        bus.appends.advance("s", second)
        position = step(bus, lease, position)
        sizes.add((bus.connection.call("HLEN", lease.job.key), bus.connection.call("DBSIZE")))
    bus.appends.advance("s", 20)
    job = described_job(bus, lease.job)
    assert (len(sizes), job["position"], job["lag"], job["shards"][0]["position"]) == (1, 50, 0, 50)
    # It holds the log by its updates, so the batch that it has not read stays.
    assert append(bus, 2, limit=1) is None
    assert append(bus, 3, limit=1).slowest_reader == lease.job.id


@pytest.mark.parametrize(("window", "follows"), [("1h", True), (100, False), (None, False)])
def test_only_a_window_by_time_is_snapshotted_or_awaited_for_a_tick(bus, window, follows):
    (lease,) = leases(bus, window)
    position = step(bus, lease, START)
    bus.history.store(lease.job, position, Answer(value=0, updates=50, final=False))
    bus.appends.advance("s", 5)
    assert (AwaitedAnswer(bus, lease.job).look() is None) == follows
    assert (step(bus, lease, position) is not None) == follows
    if not follows:
        bus.appends.end("s")
        assert AwaitedAnswer(bus, lease.job).look() is None
        assert bus.streams.get("s").ends_at(step(bus, lease, position))


def test_only_a_live_stream_that_is_open_and_idle_gets_the_time_of_the_server(bus):
    def ticks():
        bus.appends.tick_if_idle("s")
        return bus.streams.get("s").end.ticks

    def let_time_pass(*fields):
        bus.connection.call("HSET", META, *(part for field in fields for part in (field, 0)))

    let_time_pass("written_at")
    assert ticks() == 0
    bus.streams.make_live("s")
    bus.connection.call("HINCRBY", META, "written_at", 10**6)
    assert ticks() == 0
    let_time_pass("written_at")
    began = time.time_ns() - SECOND
    assert ticks() == 1
    assert began < bus.streams.get("s").end.time <= time.time_ns()
    bus.connection.call("HINCRBY", META, "tick_at", 10**6)
    assert ticks() == 1
    bus.appends.end("s")
    let_time_pass("written_at", "tick_at", "tick")
    assert (ticks(), bus.streams.get("s").ended) == (1, True)
