"""Keeps all the amounts of a sketch at one *scale*: the fewest decimals that hold every delta so far.

Shards and algorithms see only whole numbers. When a finer amount comes, all that they hold is multiplied.
"""

from collections.abc import Iterable

from turnsketch.base.errors import InputError, MemoryLimitError, ScaleError
from turnsketch.jobs.shard import Shard


def refined(shards: Iterable[Shard], decimals: int, finer: int) -> list[Shard]:
    """Shards with the same amounts at a finer scale. Those given are unchanged, so a refusal loses nothing."""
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
