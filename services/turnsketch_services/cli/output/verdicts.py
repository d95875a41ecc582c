"""Prints the verdict on a set of trials."""

from turnsketch.base.sizes import show_size
from turnsketch.engines.trials import Verdict
from turnsketch_services.cli.output.console import say, show_facts, show_json
from turnsketch_services.cli.output.values import readable


def show_verdict(verdict: Verdict, as_json: bool) -> None:
    if as_json:
        show_json(verdict.model_dump())
        return

    def share(value: float, sign: str = "") -> str:
        return f"{value:{sign}.2%}" if verdict.truth else f"{value:{sign}.4g}"

    facts = {"seeds": readable(verdict.seeds), "truth": f"{verdict.truth:,.12g}"}
    if verdict.bias is not None and verdict.error is not None:
        margin = "" if verdict.bias_standard_error is None else f" ± {share(verdict.bias_standard_error)}"
        facts |= {
            "bias": share(verdict.bias, "+") + margin,
            "error": f"{share(verdict.error)} (root mean square)",
        }
    if verdict.coverage is not None:
        facts["coverage"] = f"{verdict.coverage:.1%}" + (
            f", stated as {100 * verdict.confidence:g}%" if verdict.confidence else ""
        )
    if verdict.unanswered:
        facts["unanswered"] = readable(verdict.unanswered)
    facts["memory"] = show_size(verdict.state_bytes)
    if verdict.peak_stored_edges is not None:
        facts["peak stored edges"] = readable(verdict.peak_stored_edges)
    show_facts(facts)
    if warned := [trial for trial in verdict.trials if trial.warnings]:
        say(f"{len(warned):,} of the answers had a warning, such as: {warned[0].warnings[0]}", style="yellow")
