"""Storing a job's latest answer, and keeping its earlier ones in brief."""

from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel, Field

from turnsketch.base.spans import SECOND
from turnsketch.data.answer import Answer
from turnsketch.data.facts import NO_FACTS, InputFacts
from turnsketch_services.bus.briefs import Brief
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import Position

MAX_MOMENTS = 1000
_SPACING_MILLISECONDS = 500


class Moment(BaseModel):
    time: float = Field(0, description="When it was stored, in seconds since 1970 by the server's clock.")
    stream_time: float | None = Field(
        None,
        description="The latest time in the stream by then, in seconds. Null if the stream had no times. "
        "From 100,000,000 on, in either direction, it counts from 1970.",
    )
    updates: int
    value: int | float | None = Field(description="Null where the answer is no number.")
    low: int | float | None
    high: int | float | None
    exact: bool
    state_bytes: int

    @classmethod
    def of(cls, answer: Answer, latest_time: int | None) -> Self:
        """An answer in brief. `latest_time` is that of its sketch, in nanoseconds."""
        return cls(
            stream_time=None if latest_time is None else latest_time / SECOND,
            value=answer.value if isinstance(answer.value, int | float) else None,
            **answer.model_dump(include={"updates", "low", "high", "exact", "state_bytes"}),
        )


class History:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def store(
        self,
        job: Job,
        position: Position,
        answer: Answer,
        latest_time: int | None = None,
        trailing_facts: InputFacts = NO_FACTS,
    ) -> None:
        """Make this the job's answer, unless it has one for a later position.

        The moments that were offered on the way to this position join the history before it.
        `trailing_facts` are those of the stream that the answer has taken in.
        """
        brief = Brief.of(answer)
        self._connection.script(
            "store_answer",
            [job.key, job.history_key, job.offered_key],
            *(position, answer.model_dump_json(), _stored(Moment.of(answer, latest_time))),
            *(
                _SPACING_MILLISECONDS,
                MAX_MOMENTS,
                " ".join(map(str, trailing_facts)) if trailing_facts else "",
            ),
            brief.model_dump_json() if brief.lengths else "",
        )

    def offer(self, job: Job, batch_end: Position, moments: Sequence[Moment]) -> None:
        """Set aside the moments within one batch, in place of any that were offered for it before.

        They wait for an answer that covers the batch, so that the history stays in order and ends with the answer.
        """
        lines = "\n".join(map(_stored, moments))
        self._connection.script("offer_moments", [job.key, job.offered_key], batch_end, lines, MAX_MOMENTS)

    def of(self, job: Job, since: float = 0) -> list[Moment]:
        """The job's earlier answers, oldest first. `since` is a time by the server's clock."""
        entries = (entry.partition(b" ") for entry in self._connection.call("LRANGE", job.history_key, 0, -1))
        return [
            Moment.model_validate_json(rest).model_copy(update={"time": int(at) / 1000})
            for at, _, rest in entries
            if int(at) / 1000 > since
        ]


def _stored(moment: Moment) -> str:
    return moment.model_dump_json(exclude={"time"})
