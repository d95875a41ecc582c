"""What a sketch says about its stream."""

from pydantic import BaseModel, ConfigDict, JsonValue


class Answer(BaseModel):
    """An algorithm's result for one exact prefix of a stream: its first `updates` updates."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    value: JsonValue
    low: int | float | None = None
    high: int | float | None = None
    confidence: float | None = None
    """How often `low <= truth <= high` holds, over the choice of seed."""
    exact: bool = False
    """Nothing was dropped, so `value` is the truth."""
    final: bool = True
    """The stream had ended."""
    updates: int = 0
    state_bytes: int = 0
    """The memory that the state takes, over all shards."""
    warnings: list[str] = []
    details: dict[str, JsonValue] = {}
