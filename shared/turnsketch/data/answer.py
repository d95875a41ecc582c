"""What a sketch says about its stream."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict, JsonValue

from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.data import frames

if TYPE_CHECKING:
    import pandas

    from turnsketch.data.summary import Summary


class Answer(BaseModel):
    """An algorithm's result for one exact prefix of a stream: its first `updates` updates."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    value: JsonValue
    low: int | float | None = None
    high: int | float | None = None
    confidence: float | None = None
    """How often `low <= truth <= high` holds, over the choice of seed."""
    exact: bool = False
    """Whether nothing was dropped, so that `value` is the truth."""
    final: bool = True
    """Whether the stream had ended."""
    updates: int = 0
    state_bytes: int = 0
    """The memory that the job has allocated for its state, names and cleaning, over all shards."""
    warnings: list[str] = []
    details: dict[str, JsonValue] = {}

    @property
    def decimals(self) -> int:
        """How many decimals its amounts have. A plugin may have a detail of its own by that name."""
        stated = self.details.get("decimals")
        return stated if type(stated) is int and 0 <= stated <= MAX_DECIMALS else 0

    def to_pandas(self, name: str | None = None) -> "pandas.DataFrame":
        """A list in `details`, such as `top`, as a table. With no name it is `groups`, or else the only list."""
        return frames.list_frame(self.details, name)

    def __repr__(self) -> str:
        from turnsketch.data.answer_summary import brief

        return f"Answer({', '.join(f'{name}={brief(value)}' for name, value in self)})"

    def __str__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> "Summary":
        from turnsketch.data.answer_summary import answer_summary  # Most programs never print one.

        return answer_summary(dict(self), self.decimals)


def exact_answer(count: float, details: dict[str, JsonValue], warnings: Sequence[str] = ()) -> Answer:
    """The answer for a count that is known exactly, so that its interval is the count itself."""
    return Answer(
        value=count, low=count, high=count, confidence=1, exact=True, warnings=list(warnings), details=details
    )
