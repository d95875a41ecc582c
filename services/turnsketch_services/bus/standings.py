"""A few facts about every job at once, for counting and choosing among thousands without reading their answers."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import Job, StreamKeys

_JOBS_PER_SCRIPT = 200
"""Redis does nothing else during a script, and this many take a few milliseconds."""


class Standing(NamedTuple):
    failed: bool
    exact: bool
    """Whether its latest answer was exact when it was stored."""
    window: str
    """Its own, or else that of its stream. It is empty if there is none."""
    updates: int
    """The updates that every shard has taken in."""
    owners: list[str | None]


def standings(connection: Connection, jobs: Sequence[Job]) -> dict[Job, Standing]:
    """This takes one round trip."""
    by_stream = defaultdict(list)
    for job in jobs:
        by_stream[job.stream].append(job)
    parts = [
        alike[start : start + _JOBS_PER_SCRIPT]
        for alike in by_stream.values()
        for start in range(0, len(alike), _JOBS_PER_SCRIPT)
    ]
    replies = connection.reading_scripts("standings", [_call(part) for part in parts])
    return {
        job: Standing(failed, exact, window, int(updates), owners)
        for part, reply in zip(parts, replies, strict=True)
        for job, (failed, exact, window, updates, owners) in zip(part, json.loads(reply), strict=True)
    }


def _call(jobs: Sequence[Job]) -> tuple[list[str], list[int]]:
    """The script's keys and arguments for some jobs of one stream."""
    job_keys = (key for job in jobs for key in (job.key, job.history_key))
    return [StreamKeys(jobs[0].stream).meta, *job_keys], [job.shards for job in jobs]
