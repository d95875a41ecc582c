"""Storing a job's latest answer, and keeping its earlier ones in brief."""

from pydantic import BaseModel, Field

from turnsketch.data.answer import Answer
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import Position

MAX_MOMENTS = 1000
_SPACING_MILLISECONDS = 500


class Moment(BaseModel):
    time: float = Field(0, description="When it was stored, in seconds since 1970 by the server's clock.")
    updates: int
    value: int | float | None = Field(description="Null where the answer is no number.")
    low: int | float | None
    high: int | float | None
    exact: bool
    state_bytes: int


class History:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def store(self, job: Job, position: Position, answer: Answer) -> None:
        """Make this the job's answer, unless it has one for a later position."""
        number = answer.value if isinstance(answer.value, int | float) else None
        moment = Moment(
            value=number, **answer.model_dump(include={"updates", "low", "high", "exact", "state_bytes"})
        )
        self._connection.script(
            "store_answer",
            [job.key, job.history_key],
            *(position, answer.model_dump_json(), moment.model_dump_json(exclude={"time"})),
            *(_SPACING_MILLISECONDS, MAX_MOMENTS),
        )

    def of(self, job: Job) -> list[Moment]:
        """The job's earlier answers, oldest first."""
        entries = (entry.partition(b" ") for entry in self._connection.call("LRANGE", job.history_key, 0, -1))
        return [
            Moment.model_validate_json(rest).model_copy(update={"time": int(at) / 1000})
            for at, _, rest in entries
        ]
