"""One page of the overview. Its size, and its round trips to Redis, are the same for any number of jobs."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any

from turnsketch.base.errors import TurnsketchError
from turnsketch.jobs import registry
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.standings import Standing
from turnsketch_services.bus.streams import StreamInfo
from turnsketch_services.runtime.overview import described_stream, described_workers, job_document
from turnsketch_services.web.models import PageChoice

_LATEST_TASKS = 20


def overview_page(bus: Bus, choice: PageChoice) -> dict[str, Any]:
    streams, members = {stream.name: stream for stream in bus.streams.all()}, bus.members.alive()
    standings = bus.jobs.standings()
    owners = Counter(owner for own in standings.values() if not own.failed for owner in own.owners)

    found_jobs = _found_jobs(choice, standings, streams)
    found_streams = _found_streams(choice, found_jobs, streams)
    jobs = found_jobs[choice.offset :][: choice.limit]
    partners = _exact_partners(jobs, standings)
    documents = {
        job: job_document(job, state, streams.get(job.stream), members) | {"lengths": state.lengths}
        for job, state in bus.jobs.states(list({*jobs, *partners.values()}), brief=True)
    }
    return {
        "warnings": bus.server.warnings(),
        "totals": {
            "jobs": len(standings),
            "failed": sum(own.failed for own in standings.values()),
            "streams": len(streams),
            "rate": sum(stream.rate for stream in streams.values()),
            "waiting_shards": owners[None],
            "found_jobs": len(found_jobs),
            "found_streams": len(found_streams),
        },
        "jobs": [
            documents[job]
            | {
                "stream_ended": _has_ended(job, streams),
                "exact_job": documents.get(partners[job]) if job in partners else None,
            }
            for job in jobs
            if job in documents
        ],
        "streams": _with_readers(found_streams[choice.stream_offset :][: choice.limit], standings),
        "workers": described_workers(members, owners),
        "tasks": [asdict(task) for task in bus.tasks.all()[-_LATEST_TASKS:]] if bus.has_tasks else [],
    }


def _has_all(words: Sequence[str], text: str) -> bool:
    return all(word in text.lower() for word in words)


def _has_ended(job: Job, streams: Mapping[str, StreamInfo]) -> bool:
    return job.stream in streams and streams[job.stream].ended


def _found_jobs(
    choice: PageChoice, standings: Mapping[Job, Standing], streams: Mapping[str, StreamInfo]
) -> list[Job]:
    """Those whose answers can still change come first."""
    words = choice.search.lower().split()
    found = (
        job
        for job, own in standings.items()
        if choice.job in (None, job.name)
        and (own.failed or not choice.failed)
        and _has_all(words, f"{job.name} {job.algorithm} {job.stream}")
    )
    return sorted(found, key=lambda job: (_has_ended(job, streams), job.stream, job.name))


def _found_streams(
    choice: PageChoice, found_jobs: Sequence[Job], streams: Mapping[str, StreamInfo]
) -> list[StreamInfo]:
    """Those that the jobs read, and those that a search finds by their own name."""
    words, read = choice.search.lower().split(), {job.stream for job in found_jobs}
    by_name = not (choice.job or choice.failed)
    return [stream for name, stream in streams.items() if name in read or (by_name and _has_all(words, name))]


def _with_readers(streams: Sequence[StreamInfo], standings: Mapping[Job, Standing]) -> list[dict[str, Any]]:
    readers = defaultdict(list)
    for job, own in standings.items():
        readers[job.stream].append(own)

    def unread(stream: StreamInfo) -> int | None:
        lags = (max(stream.updates - own.updates, 0) for own in readers[stream.name] if not own.failed)
        return max(lags, default=None)

    return [
        described_stream(stream) | {"jobs": len(readers[stream.name]), "unread": unread(stream)}
        for stream in streams
    ]


def _exact_partners(jobs: Sequence[Job], standings: Mapping[Job, Standing]) -> dict[Job, Job]:
    """For each estimate, an exact job that measures the same thing on the same stream, through the same window."""

    @cache
    def measures(algorithm: str) -> str | None:
        try:
            return registry.load(algorithm).measures
        except TurnsketchError:
            return None

    def subject(job: Job) -> tuple[str, str, str | None]:
        return job.stream, standings[job].window, measures(job.algorithm)

    estimates = [job for job in jobs if not standings[job].exact and measures(job.algorithm)]
    streams = {job.stream for job in estimates}
    exact = {
        subject(job): job
        for job, own in reversed(list(standings.items()))
        if own.exact and not own.failed and job.stream in streams
    }
    return {job: exact[subject(job)] for job in estimates if subject(job) in exact}
