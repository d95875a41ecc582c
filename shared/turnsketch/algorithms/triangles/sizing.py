"""The three ways to size the paper's counters: a rate, a budget, or the paper's guarantee."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from turnsketch.base.errors import InputError
from turnsketch.plugin import Parameters, Setup

DEFAULT_SHARD_BUDGET = 200_000
"""The default is for each shard, so that what is exact in one process is exact in the services too."""
MIN_SHARD_BUDGET = 16
DEFAULT_EPSILON = 0.1
DEFAULT_DELTA = 0.05

Size = Annotated[int, Field(ge=1, le=10**18)]


class Sizing(Parameters):
    stream_bound: ClassVar[str]
    """The name of the parameter with which a counter's guarantee bounds the stream."""

    rate: float | None = Field(
        None, gt=0, le=1, description="The share of edges that become seeds. It never gives way to memory."
    )
    budget: int | None = Field(
        None,
        ge=1,
        le=2**28,
        description=(
            f"The most edges stored, over all shards. Default {DEFAULT_SHARD_BUDGET:,} for each, "
            "or what fits in memory."
        ),
    )
    epsilon: float | None = Field(
        None, ge=1e-9, lt=1, description=f"Guarantee: the relative error. Default {DEFAULT_EPSILON}."
    )
    delta: float | None = Field(
        None, ge=1e-12, lt=1, description=f"Guarantee: the chance of a larger error. Default {DEFAULT_DELTA}."
    )
    max_degree: Size | None = Field(None, description="Guarantee: a bound on the degree.")
    min_triangles: Size | None = Field(None, description="Guarantee: a lower bound on the final count.")

    @model_validator(mode="after")
    def _one_way_only(self) -> Self:
        needed = ("max_degree", "min_triangles", self.stream_bound)
        promised = [name for name in ("epsilon", "delta", *needed) if getattr(self, name) is not None]
        ways = [name for name in ("rate", "budget") if getattr(self, name) is not None] + promised[:1]
        if len(ways) > 1:
            raise ValueError(
                f"{ways[0]} and {ways[1]} cannot be combined: give a rate, or a budget, or the guarantee"
            )
        if promised and (missing := [name for name in needed if name not in promised]):
            raise ValueError(f"the guarantee also needs {' and '.join(missing)}")
        return self


def shard_budget(budget: int | None, setup: Setup) -> int:
    """One shard's part of the budget of a job. The parts differ by at most 1, and add up to the whole."""
    whole = budget or DEFAULT_SHARD_BUDGET * setup.shards
    if whole < MIN_SHARD_BUDGET * setup.shards:
        raise InputError(
            f"budget={whole} is too small: it must be at least {MIN_SHARD_BUDGET} for each shard, "
            f"so {MIN_SHARD_BUDGET * setup.shards} here"
        )
    return (whole + setup.shard) // setup.shards
