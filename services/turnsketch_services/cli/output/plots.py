"""Charts as image files."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from turnsketch.base.errors import InputError
from turnsketch.base.spans import DAY, SECOND
from turnsketch.data.groups import shown_name
from turnsketch.engines.trials import Verdict
from turnsketch_services.cli.output.files import replacing
from turnsketch_services.runtime.printable import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = "#2563eb", "#d97706", "#059669", "#7c3aed", "#dc2626", "#0891b2", "#65a30d", "#db2777"

_FORMATS = "png", "svg", "pdf"
_DOTTED_UP_TO = 60
_LONGEST_LABEL = 40


def require_known_format(path: Path | None) -> None:
    if path and _format_of(path) not in _FORMATS:
        raise InputError(f"a plot is saved as .png, .svg or .pdf, and {path} is none of them")


def _format_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


@contextmanager
def chart(path: Path, title: str) -> Iterator["Axes"]:
    """Axes to draw on, which are saved on leaving."""
    require_known_format(path)
    from matplotlib.figure import Figure

    with replacing(path) as file:
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.subplots()
        axes.set_title(printable(title), loc="left", parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        yield axes
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # It is drawn as a box.
            figure.savefig(file, format=_format_of(path), dpi=150)


def draw_series(axes: "Axes", rows: Sequence[Mapping[str, Any]], confidence: float | None) -> None:
    """Answers over time, with their interval. One that is no number leaves a gap. Groups get a line each."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    times = [row.get("time") for row in rows]
    places: Any
    if isinstance(times[0], str):
        places = np.array([str(time).removesuffix("Z") for time in times], "datetime64[us]")
        axes.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_xlabel("time (UTC)")
    elif times[0] is not None:
        places = np.array(times, float)
        in_days = places[-1] * SECOND > 3 * DAY
        places = places * SECOND / DAY if in_days else places
        axes.set_xlabel("days" if in_days else "seconds")
    else:
        places = [row["updates"] for row in rows]
        axes.set_xlabel("updates")
        axes.xaxis.set_major_formatter("{x:,.10g}")

    axes.yaxis.set_major_formatter("{x:,.10g}")
    if "groups" not in rows[0]:
        _draw_line(axes, places, rows, COLOURS[0], f"{confidence:.0%} interval" if confidence else "interval")
        return
    by_name = [{shown_name(group): group for group in row["groups"]} for row in rows]
    sizes: Counter[str] = Counter()
    for groups in by_name:
        sizes.update({name: group["value"] for name, group in groups.items() if _is_number(group["value"])})
    for (name, _), colour in zip(sizes.most_common(len(COLOURS)), COLOURS, strict=False):
        _draw_line(axes, places, [groups.get(name, {}) for groups in by_name], colour, None)
        # matplotlib hides a label that starts with _, and reads one between dollar signs as a formula.
        axes.lines[-1].set_label(" " + printable(name[:_LONGEST_LABEL]).replace("$", r"\$"))


def _draw_line(
    axes: "Axes", places: Any, rows: Sequence[Mapping[str, Any]], colour: str, band: str | None
) -> None:
    def numbers(field: str) -> list[float]:
        return [row[field] if _is_number(row.get(field)) else np.nan for row in rows]

    axes.plot(places, numbers("value"), color=colour, marker="." if len(rows) <= _DOTTED_UP_TO else "")
    if any(row.get("low") != row.get("high") for row in rows):
        axes.fill_between(
            places, numbers("low"), numbers("high"), color=colour, alpha=0.2, linewidth=0, label=band
        )


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def draw_trials(axes: "Axes", verdict: Verdict) -> None:
    """Each answer with its interval, from the lowest to the highest, against the truth."""
    answered = [trial for trial in verdict.trials if trial.value is not None]
    rows = np.array([[trial.value, trial.low, trial.high] for trial in answered], float).reshape(-1, 3)
    values, lows, highs = rows[np.argsort(rows[:, 0])].T
    places, misses = np.arange(len(values)) + 1, (lows > verdict.truth) | (highs < verdict.truth)
    for chosen, colour, label in (
        (~misses, COLOURS[0], "answer and interval"),
        (misses, COLOURS[1], "misses the truth"),
    ):
        if chosen.any():
            axes.vlines(places[chosen], lows[chosen], highs[chosen], color=colour, alpha=0.35)
            axes.plot(places[chosen], values[chosen], ".", color=colour, label=label)
    axes.axhline(verdict.truth, color="black", linewidth=1, label="truth")
    axes.set_xlabel("seeds, in the order of their answers")
    axes.yaxis.set_major_formatter("{x:,.10g}")
