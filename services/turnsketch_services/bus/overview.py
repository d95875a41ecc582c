"""The state of the whole suite at a glance, and what keeps a job from answering."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from turnsketch_services.bus import Bus
from turnsketch_services.bus.jobs import JobState, UnknownJobError
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member
from turnsketch_services.bus.streams import StreamInfo


def obstacles(job: Job, state: JobState, stream: StreamInfo | None, members: Sequence[Member]) -> list[str]:
    found = []
    if stream is None:
        found.append(f"nothing has been produced to the stream {job.stream} yet")
    if not any(member.serves("worker", job.algorithm) for member in members):
        found.append(f"it has no worker: start `turnsketch worker --algorithm {job.algorithm}`")
    if not any(member.serves("aggregator", job.algorithm) for member in members):
        found.append("it has no aggregator: start `turnsketch aggregator`")
    if state.damaged is not None:
        found.append(
            f"the snapshot of shard {state.damaged} is damaged, and its worker has yet to replace it"
        )
    return found


def overview(bus: Bus) -> dict[str, list[Any]]:
    """Plain data, ready for JSON."""
    streams = {stream.name: stream for stream in bus.streams.all()}
    members = bus.members.alive()
    jobs = []
    for job in bus.jobs.all():
        with suppress(UnknownJobError):
            jobs.append(_job(job, bus.jobs.state(job), streams.get(job.stream), members))
    owners = [shard["owner"] for job in jobs if not job["error"] for shard in job["shards"]]
    return {
        "warnings": bus.server.warnings(),
        "streams": [described_stream(stream) for stream in streams.values()],
        "jobs": jobs,
        "workers": [
            {
                **member.model_dump(exclude={"role"}),
                "shards": owners.count(member.id),
                "spare": member.id not in owners,
            }
            for member in members
            if member.role == "worker"
        ],
        "tasks": [asdict(task) for task in bus.tasks.all()] if bus.has_tasks else [],
        "task_workers": [m.model_dump(include={"id", "host", "pid"}) for m in members if m.role == "tasks"],
        "aggregators": [
            member.model_dump(include={"id", "host", "pid"})
            for member in members
            if member.role == "aggregator"
        ],
    }


def described_stream(stream: StreamInfo) -> dict[str, Any]:
    fields = asdict(stream)
    del fields["type"]
    return {**fields, "kind": stream.type.kind, "condition": stream.type.condition}


def _job(job: Job, state: JobState, stream: StreamInfo | None, members: Sequence[Member]) -> dict[str, Any]:
    produced = stream.updates if stream else 0
    return {
        "name": job.name,
        "algorithm": job.algorithm,
        "stream": job.stream,
        "position": state.position,
        "lag": max(produced - state.position, 0),
        "error": str(state.error) if state.error else None,
        "obstacles": [] if state.error else obstacles(job, state, stream, members),
        "answer": state.answer.model_dump() if state.answer else None,
        "shards": [{**asdict(shard), "lag": max(produced - shard.position, 0)} for shard in state.shards],
    }
