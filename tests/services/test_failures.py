"""The rows of the table of failures in docs/operating.md that concern Redis, plugins and full logs."""

import pytest

from tests.services.harness import Harness, library_answer, until, vector_batches, write_recording
from tests.services.servers import Server
from turnsketch import InputError, TurnsketchError
from turnsketch_services.bus import BusError

pytestmark = pytest.mark.slow

BATCHES = vector_batches(30)


@pytest.fixture
def server(tmp_path):
    with Server(tmp_path / "server") as server:
        yield server


@pytest.fixture
def url(server):
    return server.url


def serve(suite, algorithm="test-history", **params):
    job, recipe = suite.add_job(algorithm, **params)
    return job, recipe, suite.worker(algorithm), suite.aggregator()


def test_redis_killed_loses_nothing_acknowledged(suite, server):
    job, recipe, worker, aggregator = serve(suite)
    waits = []

    def restart_once_all_have_noticed(reason):
        waits.append(reason)
        until(lambda: all("cannot reach Redis" in suite.log(service) for service in (worker, aggregator)))
        if server.process.poll():
            assert "cannot reach Redis" in suite.run("status", status=1).stderr
            server.start()

    producer = suite.producer(on_wait=restart_once_all_have_noticed)
    for number, batch in enumerate(BATCHES):
        producer.append(batch)
        if number == 10:
            server.kill()
    producer.finish()
    assert "cannot reach Redis" in waits[0]
    assert suite.answer(job) == library_answer(recipe, BATCHES)
    assert suite.json("status")["warnings"] == []


@pytest.mark.parametrize(
    "setting", [{"appendfsync": "everysec"}, {"appendfsync": "no"}, {"appendonly": "no"}]
)
def test_a_weaker_server_is_warned_of(tmp_path, setting):
    with Server(tmp_path / "weak", **setting) as server, Harness(tmp_path, server.url) as suite:
        ((name, value),) = setting.items()
        assert (
            f"can lose updates that it has acknowledged: its {name} is {value}" in suite.run("status").stdout
        )


def test_writes_lost_by_a_weaker_server_are_reported_and_resumed(tmp_path):
    with Server(tmp_path / "weak", appendfsync="no") as server, Harness(tmp_path, server.url) as suite:
        job, recipe, *_ = serve(suite)
        producer = suite.producer(label="input")
        for batch in BATCHES[:10]:
            producer.append(batch)
        assert suite.answer(job).warnings == []
        (log,) = server.folder.glob("appendonlydir/*.incr.aof")
        synced = log.stat().st_size
        for batch in BATCHES[10:20]:
            producer.append(batch)
        suite.answer(job)

        # What a crash of the host does to the part of the file that was not synced.
        server.kill()
        log.write_bytes(log.read_bytes()[:synced])
        server.start()
        with pytest.raises(TurnsketchError, match="lost updates to s that it had acknowledged"):
            producer.append(BATCHES[20])
        answer = suite.answer(job)
        assert (answer.updates, answer.warnings[0][:22]) == (500, "updates may be missing")

        suite.produce(BATCHES, label="input", resume=True)
        assert "may have lost" in suite.run("status").stdout
        suite.run("stream", "trust", "s")
        assert suite.answer(job) == library_answer(recipe, BATCHES)


def test_redis_out_of_memory(suite, server):
    job, recipe = suite.add_job("test-history")
    producer = suite.producer(patience_seconds=0.2)
    for batch in BATCHES[:10]:
        producer.append(batch)
    server.client.config_set("maxmemory", 1)
    worker, _ = suite.worker("test-history"), suite.aggregator()
    with pytest.raises(BusError, match="out of memory"):
        producer.append(BATCHES[10])
    until(lambda: "out of memory" in suite.log(worker))
    assert "out of memory" in suite.run("status").stdout

    server.client.config_set("maxmemory", 0)
    for batch in BATCHES[10:]:
        producer.append(batch)
    producer.finish()
    assert suite.answer(job) == library_answer(recipe, BATCHES)


def damage(suite, job):
    suite.bus.connection.call("LSET", job.snapshot_key(2, suite.bus.jobs.state(job).position), 0, b"rubbish")


def test_a_damaged_snapshot_is_written_again_by_its_owner(suite):
    job, recipe, _, aggregator = serve(suite)
    suite.produce(BATCHES, end=False, backlog=3000)
    suite.answer(job)
    damage(suite, job)
    suite.produce([])
    assert suite.answer(job) == library_answer(recipe, BATCHES)
    assert "the snapshot of shard 2 is damaged" in suite.log(aggregator)


@pytest.mark.parametrize("trimmed", [False, True])
def test_a_damaged_snapshot_with_no_owner(suite, trimmed):
    job, recipe, worker, _ = serve(suite)
    suite.produce(BATCHES[:20], end=False, backlog=3000 if trimmed else 10**6)
    suite.answer(job)
    worker.terminate()
    worker.wait()
    damage(suite, job)
    suite.produce(BATCHES[20:])
    successor = suite.worker("test-history")
    if trimmed:
        with pytest.raises(TurnsketchError, match=r"shard 2 is damaged.*turnsketch replay"):
            suite.answer(job)
    else:
        assert suite.answer(job) == library_answer(recipe, BATCHES)
        assert "working the job out again" in suite.log(successor)


def test_a_plugin_that_kills_its_workers_fails_its_own_job(suite):
    suite.environment["TURNSKETCH_LEASE_SECONDS"] = "0.5"
    fatal, _ = suite.add_job("test-history", name="fatal", poison=int(BATCHES[0].index[0]), fatal=True)
    healthy, recipe = suite.add_job("test-history", name="healthy")
    suite.produce(BATCHES)
    suite.aggregator()
    workers = [suite.worker("test-history")]

    def failed():
        if workers[-1].poll() is not None:
            workers.append(suite.worker("test-history"))
        return suite.bus.jobs.state(fatal).error

    assert "workers in a row died" in str(until(failed))
    assert suite.answer(healthy) == library_answer(recipe, BATCHES)


def test_a_failed_job_can_be_retried(suite):
    job, recipe, *_ = serve(suite)
    suite.produce(BATCHES[:10])
    suite.answer(job)
    suite.bus.jobs.fail(job, RuntimeError("mended since"))
    suite.produce(BATCHES[10:])
    assert suite.run("query", "job", status=1).stderr.endswith("RuntimeError('mended since')\n")
    suite.run("job", "retry", "job")
    assert suite.answer(job) == library_answer(recipe, BATCHES)


def test_a_full_log_holds_the_producer_back_and_refuses_a_late_job(suite):
    reasons = []

    def step_in(reason):
        if reason not in reasons:
            reasons.append(reason)
            if len(reasons) == 1:
                suite.add_job("test-history")
            else:
                suite.worker("test-history")

    suite.produce(BATCHES, backlog=3000, on_wait=step_in)
    assert reasons == [
        f"the log of s is full: waiting for {what}"
        for what in ("a job to be added that reads it", "the job job to read on")
    ]
    assert (
        "turnsketch replay"
        in suite.run("job", "add", "late", "test-history", "--stream", "s", status=2).stderr
    )
    suite.run("job", "remove", "job")
    with pytest.raises(InputError, match="Produce to a new stream"):
        suite.produce(BATCHES, backlog=3000)


def test_a_task_outlasts_redis_being_out_of_memory(suite, server):
    write_recording(suite.folder / "r", BATCHES[:3], times=[0, 2, 2])
    suite.environment["TURNSKETCH_PATIENCE_SECONDS"] = "0"
    task = suite.json("replay", "r", "s", "--speed", 1, "--queue")["task"]
    worker = suite.start("task", "worker")
    until(lambda: (info := suite.bus.streams.info("s")) and info.updates)
    server.client.config_set("maxmemory", 1)
    until(lambda: "out of memory" in suite.log(worker) or suite.bus.tasks.get(task).status == "done")
    server.client.config_set("maxmemory", 0)
    assert suite.json("task", "result", task)["updates"] == suite.bus.streams.get("s").updates == 150
