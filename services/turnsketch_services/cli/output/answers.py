"""Prints an answer, with its details."""

from typing import Any

from turnsketch.base.sizes import show_size
from turnsketch.data.answer import Answer
from turnsketch.data.frames import groups_in
from turnsketch_services.cli.output import groups
from turnsketch_services.cli.output.console import say, show, show_facts, show_json
from turnsketch_services.cli.output.records import SHOWN_RECORDS, show_records
from turnsketch_services.cli.output.values import figure, interval, readable, value_of, with_bounds


def show_answer(answer: Answer, as_json: bool) -> None:
    if as_json:
        show_json(answer.model_dump())
        return
    accuracy = interval(answer)
    if accuracy and not answer.exact and answer.confidence:
        accuracy = f"{100 * answer.confidence:g}% interval: {accuracy}"
    show(value_of(answer) + (f"  ({accuracy})" if accuracy else ""), style="bold")
    details = dict(answer.details)
    if groups_in(details):
        details["groups"] = list(groups.as_records(answer))
    window = _window_facts(details.pop("window")) if _is_window(details.get("window")) else {}
    tables: dict[str, Any] = {name: value for name, value in details.items() if _is_table(value)}
    facts = {
        "updates": readable(answer.updates) + ("" if answer.final else " so far"),
        **window,
        "memory": show_size(answer.state_bytes),
        **{
            name.replace("_", " "): _brief(*figures, decimals=answer.decimals)
            for name, figures in with_bounds(details).items()
            if name not in tables
        },
    }
    show_facts(facts, indent="  ")
    for name, rows in tables.items():
        show()
        show(name.replace("_", " "), style="bold")
        show_records(rows, answer.decimals)
    for warning in answer.warnings:
        say(f"warning: {warning}", style="yellow")


def _is_window(value: object) -> bool:
    """A plugin may have a detail of its own by that name."""
    return isinstance(value, dict) and value.keys() >= {"width", "after", "until"}


def _window_facts(window: Any) -> dict[str, str]:
    width, after, until = window["width"], window["after"], window["until"]
    if isinstance(width, int):
        span = f"{width:,} rows" + (f", from row {after + 1:,} to row {until:,}" if until > after else "")
    else:
        unit = "" if isinstance(until, str) else " s"
        span = width if until is None else f"{width}, after {after}{unit} and up to {until}{unit}"
    facts = {"window": span + (f", in {window['panes']} panes" if "panes" in window else "")}
    if late := window.get("late_rows"):
        facts["too late"] = f"{late:,} row(s), whose time had left the window before they came"
    return facts


def _is_table(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _brief(value: object, *bounds: object, decimals: int) -> str:
    if isinstance(value, list) and len(value) > SHOWN_RECORDS:
        return (
            f"{readable(value[:SHOWN_RECORDS])} and {len(value) - SHOWN_RECORDS:,} more, which --json gives"
        )
    return figure(value, *bounds, decimals=decimals)
