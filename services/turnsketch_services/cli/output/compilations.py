"""Prints what compiling an automaton gave."""

from typing import Any

from turnsketch_services.cli.output.console import say, show, show_json


def show_compilation(summary: dict[str, Any], as_json: bool) -> None:
    if not summary["checked_streams"]:
        say(
            f"warning: the sketch is unverified. It is right only if {summary['automaton']} is right on every "
            "stream. Give it accepts(vector, output) to have that checked",
            style="yellow",
        )
    if as_json:
        show_json(summary)
        return
    moduli = ", ".join(f"a[{index}] = {modulus:,}" for index, modulus in summary["moduli"].items())
    show(f"{summary['automaton']} is a sketch of {summary['bits']} bits", style="bold")
    backtracking = f", backtracking {summary['backtracks']}×" if summary["backtracks"] else ""
    show(f"  method      {summary['method']}{backtracking}")
    show(f"  dimension   {summary['dimension']:,}")
    show(f"  elements    {summary['elements']:,}")
    show(f"  moduli      {moduli or 'none'} above 1")
    if summary["checked_streams"]:
        show(f"  checked on  {summary['checked_streams']:,} random streams")
    show("standard form, Ax mod q:" + ("" if summary["q"] else " no rows"))
    width = len(str(max(summary["q"], default=0)))
    for row, modulus in zip(summary["A"], summary["q"], strict=True):
        more = " ..." if len(row) < summary["dimension"] else ""
        show(f"  [{' '.join(f'{entry:>{width}}' for entry in row)}{more}] x mod {modulus}")
