"""Puts a question to the shards of a job."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.facts import InputFacts
from turnsketch.jobs.merging import summed
from turnsketch.jobs.shard import Coverage, Shard
from turnsketch.plugin import ItemSample, LinearAlgorithm, OrderedAlgorithm, Parameters, Prefix
from turnsketch.views.clock import Clock


def answer_of(shards: Sequence[Shard], question: Parameters | None, prefix: Prefix) -> Answer:
    """The algorithm's own answer to a query, or with None its usual one."""
    recipe = shards[0].recipe
    if shards[0].algorithm is None:
        if question is not None:
            raise InputError(
                f"this {recipe.algorithm} job keeps only a sample of its items, and takes no query"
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
    samples = [shard.item_sample() for shard in shards]
    if len(samples) == 1:
        return samples[0]
    rate, items = min(sample.rate for sample in samples), np.concatenate([sample.items for sample in samples])
    ranks = shards[0].ranks(items)
    lowest = np.argsort(ranks)[: np.count_nonzero(ranks <= rate)]
    counts = [sample.counts for sample in samples if sample.counts is not None]
    doubtful = math.ceil(sum(sample.doubtful * rate / sample.rate for sample in samples))
    return ItemSample(items[lowest], rate, np.concatenate(counts)[lowest] if counts else None, doubtful)


def with_decimals_and_warnings(answer: Answer, prefix: Prefix, facts: InputFacts) -> Answer:
    """The answer, with the decimals of its amounts and the warnings about its input."""
    details = answer.details | {"decimals": prefix.decimals} if prefix.decimals else answer.details
    warnings = [*answer.warnings, *facts.warnings()]
    if prefix.rounded_counts:
        warnings.append("some amounts have more digits than a float holds, and are rounded in this answer")
    return answer.model_copy(update={"details": details, "warnings": warnings})


def within_window(answer: Answer, clock: Clock, shards: Sequence[Shard]) -> Answer:
    """The answer, with what its window covers."""
    # Only a job with one shard has panes, so any shard that has something to say speaks for all.
    coverage = max(
        (shard.coverage() for shard in shards), key=lambda own: bool(own.details), default=Coverage()
    )
    return answer.model_copy(
        update={
            "exact": answer.exact and coverage.start is None,
            "details": answer.details | {"window": {**clock.details(coverage.start), **coverage.details}},
            "warnings": [*answer.warnings, *coverage.warnings, *clock.warnings()],
        }
    )
