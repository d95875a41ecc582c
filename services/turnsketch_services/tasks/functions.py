"""The tasks that need only the library and the bus. Replaying is a task too, but is the producer's work."""

import base64

from turnsketch import compiler
from turnsketch.base.errors import InputError
from turnsketch.engines.trials import run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus.positions import START
from turnsketch_services.runtime.tasks import TaskContext, TaskOutcome


def require_installed(automaton: str) -> None:
    """A task must never name a file of code to run."""
    if automaton not in compiler.installed():
        raise InputError(
            f"only an installed automaton can be compiled as a task, and {automaton!r} is not one. "
            f"Installed: {', '.join(compiler.installed())}"
        )


def compile_task(
    context: TaskContext, automaton: str, method: compiler.Method, max_states: int | None
) -> TaskOutcome:
    require_installed(automaton)
    done = compiler.compile_automaton(automaton, method, max_states=max_states, progress=context.progress)
    line = f"a sketch of {done.bits} bits" + ("" if done.checked_streams else ", unverified")
    file = base64.b64encode(done.data).decode()
    return TaskOutcome(line, {"summary": done.summary(compiler.SHOWN_COLUMNS), "file": file})


def trials_task(context: TaskContext, recipe: str, stream: str, seeds: list[int]) -> TaskOutcome:
    """`recipe` is a packed recipe in base64."""
    streams = context.bus.streams
    info = streams.get(stream)
    batches = [entry.batch for entry in streams.read(stream, START, info.end)]
    unpacked = Recipe.unpacked(base64.b64decode(recipe))
    trials = []
    for trial in run_trials(unpacked, info.type.condition, batches, seeds, cores=1):
        trials.append(trial.model_dump())
        context.progress(f"tried {len(trials):,} of {len(seeds):,} seeds", len(trials) / len(seeds))
    return TaskOutcome(f"tried {len(seeds):,} seeds", {"trials": trials})
