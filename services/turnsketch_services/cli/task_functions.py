"""The functions that a task can name."""

import base64
from collections.abc import Callable, Iterator
from dataclasses import replace

from turnsketch import compiler
from turnsketch.base.errors import InputError
from turnsketch.base.packing import unpack
from turnsketch.data.batch import Batch
from turnsketch.engines.trials import run_trials
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.files.recording import open_recording
from turnsketch_services.producer import Producer
from turnsketch_services.tasks.context import Context, Outcome


def require_installed(automaton: str) -> None:
    if automaton not in compiler.installed():
        raise InputError(
            f"only an installed automaton can be compiled as a task, and {automaton!r} is not one. "
            f"Installed: {', '.join(compiler.installed())}"
        )


def compile_task(
    context: Context, automaton: str, method: compiler.Method, max_states: int | None
) -> Outcome:
    require_installed(automaton)
    done = compiler.compile_automaton(automaton, method, max_states=max_states, progress=context.progress)
    result = {"summary": done.summary(compiler.SHOWN_COLUMNS), "file": base64.b64encode(done.data).decode()}
    return Outcome(f"a sketch of {done.bits} bits" + ("" if done.checked_streams else ", unverified"), result)


def replay_task(
    context: Context, recording: str, stream: str, identity: str, speed: float | None, end: bool
) -> Outcome:
    source = open_recording(recording)

    def report(reason: str | None = None) -> None:
        context.progress(reason or f"replayed {producer.updates:,} updates", source.progress())

    def reported() -> Iterator[Batch]:
        for batch in source:
            report()
            yield batch

    producer = Producer(context.bus, stream, context.settings, report, label=recording)
    source = producer.open(source, clean=False, identity=identity)
    with producer.writing():
        producer.publish(replace(source, batches=reported()), speed)
        producer.finish(end=end)
    return Outcome(f"replayed {producer.updates:,} updates", {"stream": stream, "updates": producer.updates})


def trials_task(context: Context, recipe: str, stream: str, seeds: list[int]) -> Outcome:
    streams = context.bus.streams
    info = streams.get(stream)
    batches = [entry.batch for entry in streams.read(stream, 0, info.updates)]
    found = []
    for trial in run_trials(
        Recipe.of(**unpack(base64.b64decode(recipe))), info.type.condition, batches, seeds, cores=1
    ):
        found.append(trial.model_dump())
        context.progress(f"tried {len(found):,} of {len(seeds):,} seeds", len(found) / len(seeds))
    return Outcome(f"tried {len(seeds):,} seeds", {"trials": found})


FUNCTIONS: dict[str, Callable[..., Outcome]] = {
    "compile": compile_task,
    "replay": replay_task,
    "trials": trials_task,
}
