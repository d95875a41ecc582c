"""Which rows of a batch each shard takes, and in what form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.conditions import Condition
from turnsketch.base.hashing import derive_key, mix
from turnsketch.data.batch import Batch
from turnsketch.jobs.recipe import Recipe

_OWNER_KEY = np.int64(derive_key(0, "item-owner"))


def route(
    batch: Batch, recipe: Recipe, condition: Condition | None, shards: Sequence[int]
) -> Iterator[tuple[int, Batch]]:
    """The rows for each of these shards, as the kind of stream that the algorithm takes."""
    recipe.require_kind(batch.kind)
    is_set = recipe.cleans(condition) or bool(recipe.window and condition and not condition.adds_up)
    if batch.kind != recipe.plugin.kind:
        batch = (_only(batch, batch.u != batch.v) if is_set else batch).as_vector(
            named=recipe.plugin.names_items
        )
    if not ((is_set or recipe.window or recipe.grouped) and recipe.linear and recipe.shards > 1):
        return ((shard, batch) for shard in shards)
    # Only the shard that has seen all of an item's rows can know whether it is live.
    owners = mix(batch.as_vector().index ^ _OWNER_KEY).view(np.uint64) % np.uint64(recipe.shards)
    if recipe.window:  # The rows of other shards still move the clock.
        return ((shard, _only(batch, owners == shard)) for shard in shards)
    return ((shard, batch[np.flatnonzero(owners == shard)]) for shard in shards)


def _only(batch: Batch, counts: NDArray[np.bool_]) -> Batch:
    """The other rows stay as ones that change nothing, since they are still updates."""
    return replace(batch, columns=(*batch.columns[:-1], np.where(counts, batch.delta, 0)))
