"""What a sketch says about its stream."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict, JsonValue

from turnsketch.base.conditions import MAX_DECIMALS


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


def exact_answer(count: float, details: dict[str, JsonValue], warnings: Sequence[str] = ()) -> Answer:
    """The answer for a count that is known exactly, so that its interval is the count itself."""
    return Answer(
        value=count, low=count, high=count, confidence=1, exact=True, warnings=list(warnings), details=details
    )
