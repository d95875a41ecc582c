"""Puts a question to the shards of a job."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.jobs.merging import summed
from turnsketch.jobs.shard import Shard
from turnsketch.plugin import ItemSample, LinearAlgorithm, OrderedAlgorithm, Parameters, Prefix

if TYPE_CHECKING:
    from turnsketch.views.live_items import LiveItems

_RANKED_AT_ONCE = 4096


def answer_of(shards: Sequence[Shard], question: Parameters | None, prefix: Prefix) -> Answer:
    """The algorithm's own answer to a query, or with None its usual one."""
    recipe = shards[0].recipe
    if shards[0].algorithm is None:
        if question is not None:
            raise InputError(
                f"under a limit, {recipe.algorithm} keeps only a sample of a set, and takes no query"
            )
        plugin = cast(type[LinearAlgorithm[Any]], recipe.plugin)
        return plugin.answer_from_sample(recipe.params, _pooled_sample(shards), prefix)
    if recipe.linear:
        total = summed(shards)
        return total.answer(prefix) if question is None else total.query(question, prefix)
    parts = [cast(OrderedAlgorithm[Any, Any], shard.algorithm) for shard in shards]
    samples = [part.sample() for part in parts]
    return parts[0].pool(samples, prefix) if question is None else parts[0].query(question, samples, prefix)


def _pooled_sample(shards: Sequence[Shard]) -> ItemSample:
    """The shards' samples, each thinned to the lowest rate among them."""
    samples = [shard.live for shard in shards if shard.live is not None]
    rate = min(sample.rate for sample in samples)
    held = [sample.state()["items"].ravel() for sample in samples]  # Views, where `as_batch` would copy.
    items = held[0] if len(held) == 1 else np.concatenate(held)
    return ItemSample(items[_lowest_first(samples[0], items, rate)], rate)


def _lowest_first(sample: "LiveItems", items: Column, rate: float) -> Column:
    """The places of the items that rank within `rate`, by rank."""
    ranks = np.empty(len(items))
    for start in range(0, len(items), _RANKED_AT_ONCE):
        ranks[start : start + _RANKED_AT_ONCE] = sample.ranks(items[start : start + _RANKED_AT_ONCE])
    within = np.count_nonzero(ranks <= rate)
    return np.argsort(ranks)[:within]
