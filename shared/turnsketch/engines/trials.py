"""Trials: one algorithm on one stream with many seeds, judged against the truth."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from turnsketch.base.conditions import Condition, StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch
from turnsketch.engines.running import run_job
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.source import ReadStatus, Source
from turnsketch.sources.timeline import Timeline
from turnsketch.sources.viewing import cleaned, windowed


class Trial(BaseModel, defer_build=True):
    """The answer for one seed, in brief."""

    seed: int
    value: float | None
    low: float | None
    high: float | None
    confidence: float | None
    state_bytes: int
    stored_edges: int | None
    """The most edges that were stored at once, if the algorithm reports that."""
    warnings: list[str]


class Verdict(BaseModel, defer_build=True):
    """How good the trials were. Bias and error are shares of the truth, or plain differences where the truth is 0."""

    seeds: int
    truth: float
    mean: float | None = None
    bias: float | None = None
    bias_standard_error: float | None = None
    error: float | None = None
    """The root-mean-square error."""
    coverage: float | None = None
    """The share of the intervals that hold the truth."""
    confidence: float | None
    unanswered: int
    state_bytes: int
    peak_stored_edges: int | None
    trials: list[Trial]


def run_trials(
    recipe: Recipe,
    condition: Condition,
    batches: Sequence[Batch],
    seeds: Iterable[int],
    cores: int | None = None,
) -> Iterator[Trial]:
    """Give a trial for each seed, in order. Kernels release the GIL, so threads are enough to use every core."""
    stream = StreamType(batches[0].kind if batches else recipe.plugin.kind, condition)

    def trial(seed: int) -> Trial:
        answer = run_job(replace(recipe, seed=seed), Source(stream, batches)).answer
        if not isinstance(answer.value, int | float | None):
            raise InputError(f"trials judge numbers, and {recipe.algorithm} answers {answer.value!r:.60}")
        fields = answer.model_dump(include={"value", "low", "high", "confidence", "state_bytes", "warnings"})
        return Trial.model_validate(
            {"seed": seed, "stored_edges": answer.details.get("peak_stored_edges"), **fields}
        )

    pool = ThreadPoolExecutor(cores or os.cpu_count())
    try:
        yield from pool.map(trial, seeds)
    finally:
        pool.shutdown(cancel_futures=True)


def true_value(recipe: Recipe, stream: StreamType, batches: Sequence[Batch]) -> float:
    """The exact value that the algorithm estimates, for its window if it has one, by the algorithm's own `truth`."""
    source = Source(stream, batches, status=ReadStatus(timeline=Timeline()))
    if recipe.window:
        source = windowed(source, recipe.window)
    elif recipe.cleans(stream.condition):
        source = cleaned(source)
    whole = Batch.join([Batch.empty(stream.kind), *source])
    whole = whole.with_fractions_checked(lambda: recipe.require_fractions_allowed(stream.condition))
    whole = whole.as_vector() if recipe.plugin.kind == "vector" else whole
    if (truth := recipe.plugin.truth(whole, source.type.condition)) is None:
        raise InputError(f"{recipe.algorithm} cannot work out the right value itself: pass it with --truth")
    return truth


def judge(trials: Sequence[Trial], truth: float) -> Verdict:
    values = np.array([trial.value for trial in trials if trial.value is not None])
    covered = [
        trial.low <= truth <= trial.high
        for trial in trials
        if trial.low is not None and trial.high is not None
    ]
    verdict = Verdict(
        seeds=len(trials),
        truth=truth,
        coverage=sum(covered) / len(covered) if covered else None,
        confidence=min((trial.confidence for trial in trials if trial.confidence), default=None),
        unanswered=len(trials) - len(values),
        state_bytes=max(trial.state_bytes for trial in trials),
        peak_stored_edges=max(
            (trial.stored_edges for trial in trials if trial.stored_edges is not None), default=None
        ),
        trials=list(trials),
    )
    if len(values):
        errors = (values - truth) / (abs(truth) or 1)
        verdict.mean, verdict.bias = float(values.mean()), float(errors.mean())
        verdict.error = math.sqrt(np.mean(errors**2))
        verdict.bias_standard_error = (
            float(errors.std(ddof=1)) / math.sqrt(len(errors)) if len(errors) > 1 else None
        )
    return verdict
