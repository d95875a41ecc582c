"""The paper's separation: the memory that reaches one accuracy on n disjoint triangles, with and without linearity."""

import math
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from turnsketch import Batch
from turnsketch.base.conditions import BINARY
from turnsketch.base.sizes import show_size
from turnsketch.engines.trials import Verdict, judge, run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.generators.graphs import disjoint_triangles
from turnsketch_services.cli.output import plots
from turnsketch_services.cli.output.console import show_table

ERROR = 0.1
LINEAR = "triangles-linear"
# How the relative variance falls with the budget: it follows the triangles that are sampled.
POWERS = {"triangles-max-degree": 1.0, "triangles-bounded-length": 1.0, LINEAR: 1.5}


class Need(NamedTuple):
    budget: int
    verdict: Verdict
    """Of a run at about that budget."""
    bytes: float


def need(algorithm: str, batches: list[Batch], n: int, budget: int, seeds: int) -> Need:
    """A short run corrects the guess, and a long one with other seeds measures. What is left over is interpolated."""
    for tried in range(seeds, seeds + seeds // 3), range(seeds):
        params = {"budget": budget} | ({"max_edges": 3 * n} if algorithm == LINEAR else {})
        verdict = judge(list(run_trials(Recipe.of(algorithm, params), BINARY, batches, tried)), n)
        # Sampling everything has no error, so the variance is not quite a power of the budget.
        factor = ((1 + n * verdict.error**2) / (1 + n * ERROR**2)) ** (1 / POWERS[algorithm])
        budget = round(budget * factor)
    return Need(budget, verdict, verdict.state_bytes * factor)


def main(
    largest: Annotated[int, typer.Option(help="The last power of ten.")] = 7,
    seeds: int = 100,
    plot: Path = Path("separation.png"),
) -> None:
    sizes, needs = [10**power for power in range(3, largest + 1)], {name: [] for name in POWERS}
    with plots.chart(plot, f"Memory for an error of {ERROR:.0%} on n disjoint triangles") as axes:
        for n in sizes:
            batches = list(disjoint_triangles(n, churn=0).updates.split())
            for name, found in needs.items():
                guess = round(found[-1].budget * (10 ** (1 / 3) if name == LINEAR else 1)) if found else 700
                found.append(need(name, batches, n, guess, seeds))

        fits = {
            name: np.polyfit(np.log(sizes), np.log([each.bytes for each in found]), 1)
            for name, found in needs.items()
        }
        for (name, found), colour, marker in zip(needs.items(), plots.COLOURS, "o+s", strict=False):
            axes.loglog(
                sizes,
                [each.bytes / 1024 for each in found],
                marker,
                color=colour,
                label=f"{name}: slope {fits[name][0]:.2f}",
            )
            axes.loglog(
                sizes, np.exp(np.polyval(fits[name], np.log(sizes))) / 1024, color=colour, linewidth=1
            )
        axes.set(xlabel="triangles, n", ylabel="KiB")
        axes.yaxis.set_major_formatter("{x:g}")

    rows = [
        [
            name,
            n,
            each.budget,
            f"{each.verdict.error:.3f}",
            each.verdict.unanswered,
            show_size(round(each.bytes)),
        ]
        for name, found in needs.items()
        for n, each in zip(sizes, found, strict=True)
    ]
    show_table(
        ["algorithm", "n", "budget needed", "error of the last run", "unanswered", "memory needed"], rows
    )
    for name, (slope, height) in fits.items():
        crossing = (
            ""
            if name == LINEAR
            else f", below {LINEAR} from n = {math.exp((height - fits[LINEAR][1]) / (fits[LINEAR][0] - slope)):,.0f}"
        )
        print(f"{name}: slope {slope:.3f}{crossing}")


if __name__ == "__main__":
    typer.run(main)
