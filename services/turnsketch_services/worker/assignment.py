"""Which worker should own which shard. Each works this out alone, and leases settle any disagreement."""

from collections.abc import Sequence

from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member


def assigned_shards(worker: Member, members: Sequence[Member], jobs: Sequence[Job]) -> dict[Job, set[int]]:
    """Deal each algorithm's shards round its replicas, so that each job and the total spread evenly."""
    assigned: dict[Job, set[int]] = {}
    for algorithm in worker.algorithms:
        replicas = sorted({worker.id, *(m.id for m in members if m.serves("worker", algorithm))})
        shards = [(job, shard) for job in jobs if job.algorithm == algorithm for shard in range(job.shards)]
        for job, shard in shards[replicas.index(worker.id) :: len(replicas)]:
            assigned.setdefault(job, set()).add(shard)
    return assigned
