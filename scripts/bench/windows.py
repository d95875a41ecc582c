"""Error and interval coverage of `triangles` in a sliding window: along a log, with late rows, and after a burst."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from statistics import geometric_mean
from typing import Annotated, NamedTuple

import numpy as np
import typer

from scripts.bench import streams
from turnsketch import Answer, Batch, Sketch, create
from turnsketch.base.column import Column
from turnsketch.base.spans import SECOND
from turnsketch.engines.trials import Trial, Verdict, judge
from turnsketch_services.cli.output.console import show_table

_USUAL_SEEDS, _SEEDS_ON_LONG_LOGS, _LONG_LOG = 200, 100, 10**6
_TIMES_ALONG = 5
_LATE_SHARE, _MOST_LATENESS = 0.2, 0.1
"""That share of the rows comes late, by up to this share of the width."""
_BURST_SPEED, _BURST_WIDTHS = 10, 0.25


class Stage(NamedTuple):
    """Some more rows, after which the answer is judged."""

    label: str
    rows: Batch


def along(log: Batch) -> list[Stage]:
    cuts = [len(log) * step // _TIMES_ALONG for step in range(_TIMES_ALONG + 1)]
    labels = [f"at {step / _TIMES_ALONG:.0%}" for step in range(1, _TIMES_ALONG)] + ["end"]
    return [Stage(label, log[start:end]) for label, (start, end) in zip(labels, pairwise(cuts), strict=True)]


def with_late_rows(log: Batch, width: int) -> list[Stage]:
    random = np.random.RandomState(0)
    delays = random.randint(int(_MOST_LATENESS * width), size=len(log)) * (
        random.rand(len(log)) < _LATE_SHARE
    )
    return [Stage("end, with late rows", log[np.argsort(_times_of(log) + delays, kind="stable")])]


def after_burst(log: Batch, width: int) -> list[Stage]:
    """The log speeds up after its first width. After that burst it starts again, at its usual rate."""
    times, burst = _times_of(log) - _times_of(log)[0], int(_BURST_WIDTHS * width)
    sped_up = np.minimum(times, width + (times - width) // _BURST_SPEED)
    before = replace(log, times=sped_up)[sped_up < width + burst]
    again = replace(log, times=times + width + burst)
    left, later = np.searchsorted(times, [width, 2 * width]) + 1
    return [
        Stage("as a burst has just left", Batch.join([before, again[:left]])),
        Stage("a width later", again[left:later]),
    ]


def _times_of(log: Batch) -> Column:
    assert log.times is not None
    return log.times


def answers(sketch: Sketch, stages: Sequence[Stage]) -> list[Answer]:
    found = []
    for stage in stages:
        for batch in stage.rows.split():
            sketch.update(batch)
        found.append(sketch.answer())
    return found


def verdicts(stages: Sequence[Stage], width: int, budget: int, seeds: range) -> list[Verdict]:
    """One for each stage. Kernels release the GIL, so threads are enough to use every core."""
    window = f"{width}ns"

    def run(seed: int) -> list[Answer]:
        return answers(create("triangles", seed=seed, window=window, budget=budget), stages)

    truths = answers(create("triangles-exact", window=window), stages)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = list(pool.map(run, seeds))
    return [
        judge(
            [_trial(seed, answer) for seed, answer in zip(seeds, found, strict=True)], float(str(truth.value))
        )
        for truth, *found in zip(truths, *runs, strict=True)
    ]


def _trial(seed: int, answer: Answer) -> Trial:
    stored_edges = answer.details["peak_stored_edges"]
    return Trial.model_validate({"seed": seed, "stored_edges": stored_edges, **answer.model_dump()})


def main(
    seeds: Annotated[int | None, typer.Option(help="Default: 200, or 100 on over a million rows.")] = None,
    first_seed: int = 0,
    only: Annotated[list[str] | None, typer.Option(help="A log to run on. Default: all four.")] = None,
) -> None:
    rows, ratios = [], []
    for name, case, log in streams.available_logs(only):
        count = seeds or (_SEEDS_ON_LONG_LOGS if len(log) > _LONG_LOG else _USUAL_SEEDS)
        width, numbers = case.width * SECOND, range(first_seed, first_seed + count)
        for stages in along(log), with_late_rows(log, width), after_burst(log, width):
            for stage, found in zip(stages, verdicts(stages, width, case.budget, numbers), strict=True):
                beside_peer = "", ""
                if case.peer and found.error and stage.label == "end":
                    ratios.append(found.error / case.peer)
                    beside_peer = str(case.peer), f"{ratios[-1]:.2f}"
                bias = f"{found.bias:+.3f} ± {found.bias_standard_error or 0:.3f}"
                figures = f"{found.error:.3f}", *beside_peer, bias, f"{found.coverage:.1%}"
                rows.append([name, stage.label, round(found.truth), *figures, found.peak_stored_edges])
    show_table(("log", "when", "triangles", "error", "SWTC", "ratio", "bias", "coverage", "peak edges"), rows)
    if ratios:
        print(f"geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    typer.run(main)
