"""The invariants of docs/delivery.md, with real processes."""

import signal

import pytest

from tests.services.harness import library_answer, load_keys, until, vector_batches
from turnsketch import Batch, InputError, TurnsketchError
from turnsketch.base.conditions import StreamType
from turnsketch.sources.generators.graphs import mesh

BOTH_KINDS = ["test-buckets", "test-history"]


def test_a_killed_worker_gives_the_identical_triangle_count(suite):
    stream = mesh(120, churn=0.5)
    batches = list(stream.updates.split(1000))
    job, recipe = suite.add_job("triangles-max-degree", budget=3000)
    expected = library_answer(recipe, batches, "binary")
    suite.aggregator()
    worker = suite.worker("triangles-max-degree")
    producer = suite.producer(stream_type=stream.type)
    for batch in batches[:30]:
        producer.append(batch)
    until(lambda: suite.bus.jobs.state(job).position > 0)
    for batch in batches[30:60]:
        producer.append(batch)
    worker.kill()
    for batch in batches[60:]:
        producer.append(batch)
    producer.finish()
    assert 0 < suite.bus.jobs.state(job).position < len(stream.updates)
    suite.worker("triangles-max-degree")
    assert suite.answer(job) == expected


@pytest.mark.slow
def test_every_answer_is_for_the_prefix_it_names_through_kills_and_scaling(suite):
    jobs = [suite.add_job(name, name=name, pause=0.001) for name in BOTH_KINDS]
    aggregator, workers = suite.aggregator(), [suite.worker(*BOTH_KINDS)]
    producer, batches, seen = suite.producer(), [], {}

    def load_until(condition):
        def turn():
            batches.extend(vector_batches(1, seed=len(batches)))
            producer.append(batches[-1])
            for job, recipe in jobs:
                if answer := suite.bus.jobs.state(job).answer:
                    seen[recipe, answer.updates] = answer
            return condition()

        until(turn)
        target = len(seen) + 4
        until(lambda: (turn(), len(seen) >= target)[1])

    def spread_over(processes):
        return lambda: all(set(suite.owners(job)) == {p.pid for p in processes} for job, _ in jobs)

    load_until(spread_over(workers))
    workers += [suite.worker(*BOTH_KINDS) for _ in range(2)]
    load_until(spread_over(workers))
    workers.pop(0).kill()
    aggregator.kill()
    suite.aggregator()
    load_until(spread_over(workers))
    workers[0].send_signal(signal.SIGSTOP)
    load_until(spread_over(workers[1:]))
    workers[0].send_signal(signal.SIGCONT)
    load_until(spread_over(workers))
    workers[1].terminate()
    assert workers.pop().wait() == 0
    load_until(spread_over(workers))
    producer.finish()

    for job, recipe in jobs:
        assert suite.answer(job) == library_answer(recipe, batches)
    for (recipe, updates), answer in seen.items():
        assert answer == library_answer(recipe, batches[: updates // len(batches[0])], final=False)


def test_a_failing_plugin_fails_its_own_job_and_holds_nothing_back(suite):
    batches = vector_batches(60)
    poisoned, _ = suite.add_job("test-history", name="poisoned", poison=int(batches[5].index[0]))
    healthy, recipe = suite.add_job("test-history", name="healthy")
    suite.aggregator()
    suite.worker("test-history")
    suite.produce(batches, backlog=3000)
    assert suite.answer(healthy) == library_answer(recipe, batches)
    assert suite.bus.streams.info("s").log_bytes <= 3000
    with pytest.raises(
        TurnsketchError, match=r"poisoned failed: test-history raised RuntimeError\('poisoned'\)"
    ):
        suite.answer(poisoned)


def test_a_job_added_before_an_unfit_stream_fails_with_the_way_out(suite):
    job, _ = suite.add_job("triangles-bounded-length")
    suite.aggregator()
    suite.worker("triangles-bounded-length")
    suite.produce([Batch.edges([1], [2])], stream_type=StreamType.of("graph", "general"))
    with pytest.raises(InputError, match=r"declare it \(--condition strict\)"):
        suite.answer(job)


def test_status_shows_owners_lag_and_a_spare_replica(suite):
    suite.add_job("test-history", shards=1)
    for _ in range(2):
        suite.worker("test-history")
    suite.produce(vector_batches(2))

    def settled():
        status = suite.json("status")
        (shard,) = status["jobs"][0]["shards"]
        spare = sorted(worker["spare"] for worker in status["workers"])
        return spare == [False, True] and shard["lag"] == 0 and shard

    assert until(settled, every=0.2)["snapshot_age"] >= 0
    assert "spare" in suite.run("status").stdout


def test_stored_redis_data_carries_on(suite):
    """The fixture holds every key, for a job that had answered for three batches of the five in its stream."""
    load_keys(suite.bus, "redis-1.msgpack")
    job = suite.bus.jobs.get("job")
    assert suite.bus.jobs.state(job).answer.updates == 150
    batches = [Batch.vector(range(50 * k, 50 * k + 50), k) for k in range(6)]
    suite.produce(batches, label="input", resume=True)
    suite.worker("test-history")
    suite.aggregator()
    assert suite.answer(job) == library_answer(suite.bus.jobs.recipe(job), batches)
