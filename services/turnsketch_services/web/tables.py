"""A job's history and groups as CSV files."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from fastapi import Response

from turnsketch.base.spans import SECOND
from turnsketch.data.times import is_dated
from turnsketch_services.bus.history import Moment
from turnsketch_services.bus.keys import Job
from turnsketch_services.runtime.spreadsheets import csv_cell

_FIGURES = "updates", "value", "low", "high", "exact"
_EPOCH = datetime.fromtimestamp(0, UTC)


def history_file(job: Job, history: Sequence[Moment]) -> Response:
    names = {"job": job.name, "algorithm": job.algorithm, "stream": job.stream}
    rows = (
        names | moment.model_dump() | {"time": _time(moment.time), "stream_time": _time(moment.stream_time)}
        for moment in history
    )
    return _file(f"{job.name}-history.csv", [*names, "time", "stream_time", *_FIGURES, "state_bytes"], rows)


def groups_file(job: str, groups: Sequence[Mapping[str, Any]]) -> Response:
    rows = ({"pooled": False, **group} for group in groups)
    return _file(f"{job}-groups.csv", ["group", *_FIGURES, "pooled"], rows)


def _time(seconds: float | None) -> str | float | None:
    """ISO 8601 if it counts from 1970. A time from the start of a log stays in seconds."""
    if seconds is None or not is_dated(round(seconds * SECOND)):
        return seconds
    return (_EPOCH + timedelta(seconds=seconds)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _file(name: str, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> Response:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([csv_cell(row.get(column)) for column in columns] for row in rows)
    saving = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(text.getvalue(), media_type="text/csv", headers=saving)
