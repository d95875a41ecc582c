import pytest

from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member
from turnsketch_services.worker.assignment import assigned_shards
from turnsketch_services.worker.pace import Pace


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
