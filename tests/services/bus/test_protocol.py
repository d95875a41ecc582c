"""The protocol, one step at a time, on a real server."""

import pytest

from tests.services.harness import VECTOR, until, vector_batches
from tests.streams import rows_of
from turnsketch import Answer, InputError, TurnsketchError
from turnsketch.base.packing import Envelope
from turnsketch.data import wire
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus import Bus, BusError, shards
from turnsketch_services.bus.appends import Backlogged, Bookmark
from turnsketch_services.bus.shards import LeaseLostError
from turnsketch_services.bus.streams import TrimmedError

BATCHES = vector_batches(10)
RECIPE = Recipe.of("test-history", {}, shards=2)
ROOMY = 1 << 30


@pytest.fixture
def job(bus):
    """Two shards, and ten batches of 50 updates to read."""
    bus.streams.create("s", VECTOR, durable=True)
    for number, batch in enumerate(BATCHES, 1):
        append(bus, number, batch)
    return bus.jobs.add("job", "s", RECIPE)


def append(bus, number, batch=BATCHES[0], producer="producer", start=None, limit=ROOMY):
    return bus.appends.append(
        "s", batch, Bookmark(producer, 50 * number, start=start), label=producer, limit=limit
    )


def sealed(content):
    return Envelope("snapshot", 1).seal({"content": content})


def lease(bus, job, shard, worker="worker"):
    return bus.shards.acquire(job, shard, worker, 60)[0]


def step(bus, held, position, snapshot=b"state"):
    cut, _ = bus.shards.next_cut(held, position, 100, 0)
    bus.shards.commit(held, position, cut, sealed(snapshot))
    return cut


def keys(bus, pattern):
    return sorted(key.decode() for key in bus.connection.call("KEYS", pattern))


def test_a_repeated_append_counts_once(bus, job):
    append(bus, 10)
    with pytest.raises(InputError, match="another process is writing this same input"):
        append(bus, 3)
    assert bus.streams.info("s").updates == 500
    assert rows_of(entry.batch for entry in bus.streams.read("s", 0, 500)) == rows_of(BATCHES)


def test_an_append_after_lost_ones_is_refused(bus, job):
    with pytest.raises(TurnsketchError, match="lost updates"):
        append(bus, 12)


def test_an_append_that_must_follow_its_last_notices_another_writer(bus, job):
    with pytest.raises(InputError, match="another producer"):
        append(bus, 1, producer="window", start=450)


def test_appending_opens_an_ended_stream(bus, job):
    bus.appends.finish("s", Bookmark("producer", 500), end=True)
    assert bus.streams.info("s").ended
    append(bus, 1, producer="other")
    assert not bus.streams.info("s").ended


def test_a_shard_has_one_owner_until_its_lease_runs_out(bus, job):
    first = lease(bus, job, 0, "first")
    assert bus.shards.acquire(job, 0, "second", 60) is None
    bus.shards.renew(first, 0.05)
    second, *_ = until(lambda: bus.shards.acquire(job, 0, "second", 60))
    assert second.token > first.token
    assert not bus.shards.renew(first, 60)


def test_a_former_owner_cannot_commit(bus, job):
    first = lease(bus, job, 0, "first")
    cut, _ = bus.shards.next_cut(first, 0, 100, 0)
    bus.shards.renew(first, 0)
    second = lease(bus, job, 0, "second")
    with pytest.raises(LeaseLostError):
        bus.shards.commit(first, 0, cut, b"stale")
    assert (bus.jobs.state(job).shards[0].position, keys(bus, "*upload*")) == (0, [])
    assert bus.shards.snapshot(job, 0, step(bus, second, 0)) == sealed(b"state")


def test_a_commit_cannot_be_made_twice(bus, job):
    held = lease(bus, job, 0)
    cut = step(bus, held, 0)
    with pytest.raises(LeaseLostError):
        bus.shards.commit(held, 0, cut, b"again")


def test_shards_stop_at_the_same_cuts_and_cannot_run_far_ahead(bus, job):
    fast, slow = lease(bus, job, 0), lease(bus, job, 1)
    assert [step(bus, fast, position) for position in (0, 100, 200)] == [100, 200, 300]
    assert bus.shards.next_cut(fast, 300, 100, 0)[0] is None
    assert bus.jobs.state(job).position == 0

    assert bus.shards.next_cut(slow, 0, 10**6, 0)[0] == 100
    assert [step(bus, slow, position) for position in (0, 100)] == [100, 200]
    assert bus.jobs.state(job).position == 200
    assert [key.split("snapshot:")[1] for key in keys(bus, "*snapshot*")] == ["0:200", "0:300", "1:200"]


def test_a_cut_at_the_end_of_an_open_stream_waits_for_its_gap(bus, job):
    held = lease(bus, job, 0)
    position = step(bus, held, 0)
    cut, seconds = bus.shards.next_cut(held, position, 10**6, 600)
    assert cut is None
    assert 0 < seconds <= 600
    bus.appends.finish("s", Bookmark("producer", 500), end=True)
    assert bus.shards.next_cut(held, position, 10**6, 600)[0] == 500


def test_a_large_snapshot_goes_in_chunks_and_stays(bus, job):
    snapshot = bytes(range(256)) * (shards.CHUNK_BYTES // 100)
    cut = step(bus, lease(bus, job, 0), 0, snapshot)
    assert bus.shards.snapshot(job, 0, cut) == sealed(snapshot)
    assert [bus.connection.call(command, job.snapshot_key(0, cut)) for command in ("LLEN", "TTL")] == [3, -1]


def test_snapshots_being_read_outlast_their_successors(bus, job):
    leases = [lease(bus, job, shard) for shard in (0, 1)]
    for held in leases:
        step(bus, held, 0, b"old")
    with bus.shards.pinned(job) as position:
        for held in leases:
            step(bus, held, position, b"new")
        assert bus.shards.snapshot(job, 1, position) == sealed(b"old")
    assert bus.shards.snapshot(job, 1, position) is None


def test_the_log_is_trimmed_only_when_full_and_only_behind_every_job(bus, job):
    limit = sum(len(wire.encode(batch)) for batch in BATCHES)
    assert append(bus, 11, limit=limit) == Backlogged(job.id)
    for shard in (0, 1):
        step(bus, lease(bus, job, shard), 0)
    assert bus.streams.info("s").trimmed == 0
    for number in (11, 12):
        assert append(bus, number, limit=limit) is None
    assert append(bus, 13, limit=limit) == Backlogged(job.id)
    assert bus.streams.info("s").trimmed == 100
    with pytest.raises(TrimmedError):
        list(bus.streams.read("s", 50, 200))
    with pytest.raises(TrimmedError):
        bus.jobs.add("late", "s", RECIPE)


def test_an_older_answer_does_not_replace_a_newer(bus, job):
    for updates in (200, 100):
        bus.history.store(job, updates, Answer(value=updates, updates=updates))
    assert bus.jobs.state(job).answer.value == 200


def test_adding_a_job_twice_is_harmless_but_its_name_is_taken(bus, job):
    assert bus.jobs.add("job", "s", RECIPE) == job
    with pytest.raises(InputError, match="a different job is already called job"):
        bus.jobs.add("job", "s", Recipe.of("test-history", {}, seed=9, shards=2))


def test_a_removed_job_leaves_nothing_and_takes_no_more(bus, job):
    held = lease(bus, job, 0)
    cut = step(bus, held, 0)
    bus.jobs.remove("job")
    with pytest.raises(LeaseLostError):
        bus.shards.commit(held, cut, 200, b"late")
    bus.history.store(job, 0, Answer(value=1))
    assert keys(bus, "*job*") + keys(bus, "*readers") == []


def test_all_keys_of_a_stream_share_a_hash_tag(bus, job):
    step(bus, lease(bus, job, 0), 0)
    untagged = [key for key in keys(bus, "*") if not key.startswith("turnsketch:{s}:")]
    assert untagged == ["turnsketch:jobs", "turnsketch:streams", "turnsketch:version"]


@pytest.mark.parametrize("name", ["", "a b", "a}:x", "*", "-x", "x" * 101, "a\n"])
def test_names_cannot_reach_into_other_keys(bus, name):
    with pytest.raises(InputError, match="cannot name a stream"):
        bus.streams.create(name, VECTOR, durable=True)
    with pytest.raises(InputError, match="cannot name a job"):
        bus.jobs.add(name, "s", RECIPE)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["CONFIG", "SET", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru"], "may evict"),
        (["SET", "turnsketch:version", "3"], "newer than this release"),
    ],
)
def test_an_unfit_server_is_refused(bus, command, cause):
    bus.connection.call(*command)
    with pytest.raises(TurnsketchError, match=cause):
        bus.server.check()


def test_errors_do_not_show_the_password(tmp_path):
    with pytest.raises(BusError, match="cannot reach Redis") as refusal:
        Bus(f"unix://user:hunter2@{tmp_path}/none?password=hunter2").server.check()
    assert "hunter2" not in str(refusal.value)


def test_only_the_latest_finished_producers_are_remembered(bus, job):
    for number in range(130):
        append(bus, 1, producer=str(number))
        bus.appends.finish("s", Bookmark(str(number), 50), end=False)
    assert bus.appends.bookmark("s", "129").finished
    assert bus.appends.bookmark("s", "producer") == Bookmark("producer", 500)
    assert bus.connection.call("HLEN", "turnsketch:{s}:producers") == 2 * 101
