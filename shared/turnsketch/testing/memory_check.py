"""The check that a job stays within its `memory`, and is as dependable there as without one."""

from dataclasses import replace
from inspect import getattr_static

import numpy as np

from turnsketch.base.errors import MemoryLimitError
from turnsketch.data.batch import Batch
from turnsketch.data.names import Names
from turnsketch.jobs.shares import least_memory
from turnsketch.plugin import Algorithm
from turnsketch.testing.cases import Case, with_one_seed

_NAME_BYTES = 10_000
"""All the names of a case together. That is more than the least memory holds, so some must be dropped."""
_AMPLE = 16
"""A job must get to the end in this many times what it takes without a limit, whatever its algorithm's share."""


@with_one_seed
def memory_is_a_limit(case: Case) -> None:
    case = replace(case, stream=_with_long_names(case.stream))
    least = least_memory(replace(case.recipe, memory=1), case.condition)
    finished = [_finishes_dependably(case, memory) for memory in (least, 3 * least)]
    if not any(finished):  # A job that stopped has shown nothing about its batches and snapshots.
        ample = _AMPLE * max(least, _most_taken(case))
        case.require(
            _finishes_dependably(case, ample),
            f"it must get to the end in {ample} bytes, which is far more than it takes without a limit",
        )


def _finishes_dependably(case: Case, memory: int) -> bool:
    """Whether the job got to the end under this limit. If it did, batches and snapshots must not matter."""
    limited = case.with_recipe(memory=memory)
    if not _stays_within(limited, memory):
        return False
    pieces = limited.pieces(6)
    cut = limited.run(pieces)
    limited.require_same(cut, limited.resumed(pieces), "a snapshot must resume exactly under a limit")
    limited.require_same(cut, limited.run([limited.stream]), "batches must not matter under a limit")
    return True


def _most_taken(case: Case) -> int:
    sketch, most = case.run([]), 0
    for piece in case.pieces(6):
        sketch.update(piece)
        most = max(most, sum(shard.state_bytes() for shard in sketch.all_shards()))
    return most


def _stays_within(case: Case, memory: int) -> bool:
    """Whether the job got to the end. To stop short with a `MemoryLimitError` is allowed too."""
    sketch = case.run([])
    try:
        for piece in case.pieces(6):
            sketch.update(piece)
            case.require(sketch.answer().state_bytes <= memory, f"state_bytes must be within {memory} bytes")
    except MemoryLimitError:
        (shard,) = sketch.held.values()
        knows_limits = (
            getattr_static(case.recipe.plugin, "memory_needs") is not vars(Algorithm)["memory_needs"]
        )
        taken = shard.algorithm.state_bytes() if knows_limits and shard.algorithm else 0
        case.require(
            taken <= (shard.shares.algorithm or 0),
            "an algorithm that states its needs must stop before it passes setup.memory",
        )
        return False
    return True


def _with_long_names(stream: Batch) -> Batch:
    ids = np.unique(stream.columns[:-1]).tolist()
    names = {item: str(item).ljust(_NAME_BYTES // len(ids), "-") for item in ids}
    return replace(stream, names=Names.of(names))
