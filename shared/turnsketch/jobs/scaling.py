"""Keeps all the amounts of a sketch at one *scale*: the fewest decimals that hold every delta so far.

Shards and algorithms see only whole numbers. When a finer amount comes, all that they hold is multiplied.
"""

from collections.abc import Iterable
from typing import Protocol, Self, TypeVar

from turnsketch.base.errors import InputError, MemoryLimitError, ScaleError
from turnsketch.data.batch import Batch


class _Counts(Protocol):
    def multiplied(self, factor: int) -> Self: ...


Counts = TypeVar("Counts", bound=_Counts)


def refined(shards: Iterable[Counts], decimals: int, finer: int) -> list[Counts]:
    """The same amounts at a finer scale. Those given are unchanged, so a refusal loses nothing."""
    if finer == decimals:
        return list(shards)
    try:
        return [shard.multiplied(10 ** (finer - decimals)) for shard in shards]
    except MemoryLimitError:
        raise
    except InputError as error:
        raise ScaleError(
            f"the counts so far would not fit in 64 bits with {finer} decimal(s), so nothing was changed. "
            "Round the amounts to fewer decimals",
            finer,
        ) from error


def last_refining_row(batch: Batch, decimals: int) -> int:
    """The first row that needs all the batch's decimals, if those are more than `decimals`. Otherwise 0."""
    return int((batch.delta % 10 != 0).argmax()) if batch.decimals > decimals else 0
