"""Which rows of a batch each shard takes, and in what form."""

from collections.abc import Iterator, Sequence

import numpy as np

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
    cleans = recipe.cleans(condition)
    if batch.kind != recipe.plugin.kind:
        batch = (_without_loops(batch) if cleans else batch).as_vector()
    if not (cleans and recipe.linear and recipe.shards > 1):
        return ((shard, batch) for shard in shards)
    # Only the shard that has seen all of an item's rows can know whether it is live.
    owners = mix(batch.as_vector().index ^ _OWNER_KEY).view(np.uint64) % np.uint64(recipe.shards)
    return ((shard, batch[np.flatnonzero(owners == shard)]) for shard in shards)


def _without_loops(edges: Batch) -> Batch:
    """A loop stays as a row that changes nothing, since it still counts as an update."""
    return Batch("graph", (edges.u, edges.v, np.where(edges.u == edges.v, 0, edges.delta)))
