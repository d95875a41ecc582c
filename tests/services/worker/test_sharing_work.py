import pytest

from tests.services.harness import VECTOR, vector_batches
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus.appends import Bookmark
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member
from turnsketch_services.worker.assignment import assigned_shards
from turnsketch_services.worker.pace import Pace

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


@pytest.mark.parametrize("replicas", [1, 2, 3, 7])
def test_replicas_share_shards_evenly(replicas):
    workers = [Member(id=str(i), role="worker", host="h", pid=i, algorithms=("a",)) for i in range(replicas)]
    jobs = [Job(str(i), str(i), "s", "a", count) for i, count in enumerate([1, 1, 4])]
    shares = [assigned_shards(worker, workers, [*jobs, Job("x", "x", "s", "b", 4)]) for worker in workers]
    dealt = [[(job.name, shard) for job, own in share.items() for shard in own] for share in shares]
    assert sorted(pair for own in dealt for pair in own) == [
        ("0", 0),
        ("1", 0),
        *(("2", k) for k in range(4)),
    ]
    assert max(map(len, dealt)) - min(map(len, dealt)) <= 1


def test_large_snapshots_are_taken_less_often():
    light, heavy = Pace(0.2), Pace(0.2)
    light.learn(10**6, update_seconds=1, snapshot_seconds=0.001)
    heavy.learn(10**6, update_seconds=1, snapshot_seconds=1)
    assert (light.gap, light.stride, heavy.gap, heavy.stride) == (0.2, 200_000, 3, 5_000_000)
