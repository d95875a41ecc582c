"""The state of the whole suite at a glance, and what keeps a job from answering."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from turnsketch.data.frames import groups_in
from turnsketch_services.bus import Bus
from turnsketch_services.bus.jobs import JobState, ShardState
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.members import Member, Role
from turnsketch_services.bus.positions import START, Position, updates_between
from turnsketch_services.bus.streams import StreamInfo


def obstacles(job: Job, state: JobState, stream: StreamInfo | None, members: Sequence[Member]) -> list[str]:
    """What keeps a job from answering, each with its remedy."""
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


def described_jobs(bus: Bus) -> list[dict[str, Any]]:
    """The jobs of `overview`, without asking about the server or the tasks."""
    return _jobs(bus, bus.streams.all(), bus.members.alive())


def described_job(bus: Bus, job: Job) -> dict[str, Any]:
    return job_document(job, bus.jobs.state(job), bus.streams.info(job.stream), bus.members.alive())


def overview(bus: Bus) -> dict[str, list[Any]]:
    """Describe the whole suite as plain data, ready for JSON."""
    streams, members = bus.streams.all(), bus.members.alive()
    jobs = _jobs(bus, streams, members)
    owners = Counter(shard["owner"] for job in jobs if not job["error"] for shard in job["shards"])
    return {
        "warnings": bus.server.warnings(),
        "streams": [described_stream(stream) for stream in streams],
        "jobs": jobs,
        "workers": described_workers(members, owners),
        "tasks": [asdict(task) for task in bus.tasks.all()] if bus.has_tasks else [],
        "task_workers": _processes(members, "tasks"),
        "aggregators": _processes(members, "aggregator"),
    }


def described_workers(members: Sequence[Member], owners: Counter[str | None]) -> list[dict[str, Any]]:
    """`owners` counts the shards that each holds."""
    return [
        {**member.model_dump(exclude={"role"}), "shards": owners[member.id], "spare": not owners[member.id]}
        for member in members
        if member.role == "worker"
    ]


def described_stream(stream: StreamInfo) -> dict[str, Any]:
    return {
        "name": stream.name,
        "updates": stream.updates,
        "ended": stream.ended,
        "trimmed": stream.trimmed,
        "log_bytes": stream.log_bytes,
        "in_doubt": stream.in_doubt,
        "window": stream.window and str(stream.window),
        "live": stream.live,
        "rate": stream.rate,
        "kind": stream.type.kind,
        "condition": stream.type.condition,
        "decimals": stream.type.decimals,
        "clean": stream.clean,
    }


def _processes(members: Sequence[Member], role: Role) -> list[dict[str, Any]]:
    return [member.model_dump(include={"id", "host", "pid"}) for member in members if member.role == role]


def _jobs(bus: Bus, streams: Sequence[StreamInfo], members: Sequence[Member]) -> list[dict[str, Any]]:
    by_name = {stream.name: stream for stream in streams}
    return [
        job_document(job, _without_groups(state), by_name.get(job.stream), members)
        for job, state in bus.jobs.states(bus.jobs.all())
    ]


def _without_groups(state: JobState) -> JobState:
    """A job may have tens of thousands, which a list of jobs must not carry."""
    if not (state.answer and groups_in(state.answer.details)):
        return state
    details = {name: value for name, value in state.answer.details.items() if name != "groups"}
    return replace(state, answer=state.answer.model_copy(update={"details": details}))


def job_document(
    job: Job, state: JobState, stream: StreamInfo | None, members: Sequence[Member]
) -> dict[str, Any]:
    end = stream.end if stream else START
    return {
        "name": job.name,
        "id": job.id,
        "algorithm": job.algorithm,
        "stream": job.stream,
        "memory": state.memory,
        "window": state.window and str(state.window),
        "grouped": state.grouped,
        "position": updates_between(START, state.position),
        "lag": updates_between(state.position, end),
        "error": str(state.error) if state.error else None,
        "obstacles": [] if state.error else obstacles(job, state, stream, members),
        "answer": state.answer.model_dump() if state.answer else None,
        "stream_time": state.stream_time,
        "shards": [_shard(shard, end) for shard in state.shards],
    }


def _shard(shard: ShardState, end: Position) -> dict[str, Any]:
    position, lag = updates_between(START, shard.position), updates_between(shard.position, end)
    return asdict(shard) | {"position": position, "lag": lag}
