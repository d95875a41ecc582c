"""Puts a question to the shards of a job."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.jobs.merging import summed
from turnsketch.jobs.shard import Shard
from turnsketch.plugin import ItemSample, LinearAlgorithm, OrderedAlgorithm, Parameters, Prefix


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
    items = np.concatenate([sample.as_batch().index for sample in samples])
    ranks = samples[0].ranks(items)
    return ItemSample(items[np.argsort(ranks)[: np.count_nonzero(ranks <= rate)]], rate)
