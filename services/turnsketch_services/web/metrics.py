"""The suite's state for Prometheus, read afresh at each scrape."""

import collections
from collections.abc import Iterable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Counter, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from turnsketch_services.bus import Bus, BusError
from turnsketch_services.runtime.overview import overview

# Each of these maps a field of the overview to the name and the description of its gauge.
_STREAM_GAUGES = {
    "rate": ("updates_per_second", "The stream's rate over about the last five seconds."),
    "log_bytes": ("log_bytes", "The size of the stream's log."),
    "ended": ("ended", "1 once the stream has ended."),
    "in_doubt": ("in_doubt", "1 if a restart of Redis may have lost updates."),
}
_ANSWER_GAUGES = {
    "value": ("value", "The latest answer, where it is a number."),
    "low": ("low", "The lower end of its interval."),
    "high": ("high", "The upper end of its interval."),
    "state_bytes": ("state_bytes", "The memory that the job takes, over all its shards."),
}
_WINDOW_COUNTERS = {
    "late_rows": "The rows that came after their time had left the job's window.",
    "untimed_rows": "The rows that are in no window, since they had no usable time.",
}
_SHARD_GAUGES = {
    "lag": ("lag_updates", "The updates after the shard's last snapshot."),
    "snapshot_bytes": ("snapshot_bytes", "The size of that snapshot."),
    "snapshot_age": ("snapshot_age_seconds", "The age of that snapshot. It grows on a quiet stream too."),
}

Labelled = Iterable[tuple[list[str], Any]]
"""Values, each with the values of its labels."""


class Metrics(Collector):
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._registry = CollectorRegistry()
        self._responses = Counter(
            "turnsketch_http_responses", "The HTTP responses, by status.", ["status"], registry=self._registry
        )
        self._registry.register(self)

    def count_response(self, status: int) -> None:
        self._responses.labels(status).inc()

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        try:
            suite = overview(self._bus)
        except BusError:
            suite = None
        yield _gauge("redis_up", "1 if Redis answered this scrape.", [], [([], suite is not None)])
        if suite:
            yield from _streams(suite["streams"])
            yield from _jobs(suite["jobs"])
            yield from _shards(suite["jobs"])
            algorithms = (name for worker in suite["workers"] for name in worker["algorithms"])
            yield _counts("workers", "The workers that are alive.", "algorithm", algorithms)
            statuses = (task["status"] for task in suite["tasks"])
            yield _counts("tasks", "The tasks of the last week.", "status", statuses)


def _streams(streams: list[dict[str, Any]]) -> Iterator[Metric]:
    updates = CounterMetricFamily(
        "turnsketch_stream_updates", "The updates appended to the stream.", labels=["stream"]
    )
    for stream in streams:
        updates.add_metric([stream["name"]], stream["updates"])
    yield updates
    yield from _fields(
        "stream", _STREAM_GAUGES, ["stream"], [([stream["name"]], stream) for stream in streams]
    )


def _jobs(jobs: list[dict[str, Any]]) -> Iterator[Metric]:
    # Prometheus gives every series a label `job` of its own.
    labels = ["job_name", "algorithm", "stream"]
    named = [([job["name"], job["algorithm"], job["stream"]], job) for job in jobs]
    answers = [(names, job["answer"]) for names, job in named if job["answer"]]

    lags = ((names, job["lag"]) for names, job in named)
    yield _gauge("job_lag_updates", "The updates that not every shard has taken in.", labels, lags)
    failures = ((names, bool(job["error"])) for names, job in named)
    yield _gauge("job_failed", "1 if the job has failed.", labels, failures)
    warnings = ((names, len(answer["warnings"])) for names, answer in answers)
    yield _gauge("job_warnings", "The warnings in the job's latest answer.", labels, warnings)
    yield from _fields("job", _ANSWER_GAUGES, labels, answers)
    times = ((names, job["stream_time"]) for names, job in named)
    yield _gauge("job_stream_time_seconds", "The stream's time at the job's latest answer.", labels, times)
    yield from _windows(labels, [(names, answer["details"].get("window")) for names, answer in answers])


def _windows(labels: list[str], windows: Labelled) -> Iterator[Metric]:
    for field, meaning in _WINDOW_COUNTERS.items():
        counter = CounterMetricFamily(f"turnsketch_job_{field}", meaning, labels=labels)
        for names, window in windows:
            # A plugin may have a detail of its own under that name.
            if isinstance(window, dict) and isinstance(window.get(field), int):
                counter.add_metric(names, window[field])
        yield counter


def _shards(jobs: list[dict[str, Any]]) -> Iterator[Metric]:
    labels = ["job_name", "shard"]
    shards = [([job["name"], str(shard["shard"])], shard) for job in jobs for shard in job["shards"]]
    yield from _fields("shard", _SHARD_GAUGES, labels, shards)
    owners = (([*names, shard["owner"] or ""], bool(shard["owner"])) for names, shard in shards)
    meaning = "1 for the worker that holds the shard, or 0 if none does."
    yield _gauge("shard_owner", meaning, [*labels, "worker"], owners)


def _fields(
    noun: str, gauges: dict[str, tuple[str, str]], labels: list[str], records: Labelled
) -> Iterator[Metric]:
    """One gauge for each of these fields of the records."""
    for field, (name, meaning) in gauges.items():
        values = ((names, record[field]) for names, record in records)
        yield _gauge(f"{noun}_{name}", meaning, labels, values)


def _counts(name: str, meaning: str, label: str, found: Iterable[str]) -> Metric:
    """A gauge of how often each value of one label is found."""
    counts = collections.Counter(found)
    return _gauge(name, meaning, [label], (([value], count) for value, count in counts.items()))


def _gauge(name: str, meaning: str, labels: list[str], values: Labelled) -> Metric:
    gauge = GaugeMetricFamily(f"turnsketch_{name}", meaning, labels=labels)
    for names, value in values:
        if isinstance(value, int | float):
            gauge.add_metric(names, value)
    return gauge
