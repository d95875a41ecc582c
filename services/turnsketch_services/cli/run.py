"""`turnsketch run`"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from turnsketch.answer import Answer
from turnsketch.batch import Batch
from turnsketch.conditions import SET
from turnsketch.errors import DamagedRecordingError
from turnsketch.recipe import Recipe
from turnsketch.sketch import Sketch
from turnsketch.snapshot import dumps
from turnsketch_services.cli import options
from turnsketch_services.cli.files import replacing, require_not_input
from turnsketch_services.cli.output import show_answer
from turnsketch_services.cli.progress import Meter, meter

if TYPE_CHECKING:
    from turnsketch.sources import Source


def run(
    algorithm: options.Algorithm,
    file: options.InputFile,
    param: options.Params = None,
    seed: options.Seed = 0,
    workers: Annotated[
        int, typer.Option(min=0, max=64, help="Go through this many worker processes on a private server.")
    ] = 0,
    shards: options.Shards = None,
    kind: options.StreamKind = None,
    condition: options.StreamCondition = None,
    save: Annotated[Path | None, typer.Option(metavar="SNAPSHOT", help="Write the final state here.")] = None,
    as_json: options.Json = False,
) -> None:
    """Run one algorithm on a file, and print its answer."""
    from turnsketch import sources

    recipe = options.recipe_from(algorithm, param, seed, shards, options.SERVICE_SHARDS if workers else 1)
    source = sources.read(file, kind=kind, condition=condition, default_kind=recipe.plugin.kind)
    if source.type.condition == SET and not recipe.accepts(SET):
        source = sources.cleaned(source)
    if (assumed := recipe.condition_on(source.type)) != source.type.condition:
        source.notes.append(f"assuming that the stream is {assumed}, as {algorithm} promises")
    if save:
        require_not_input("--save", save, file)

    reading = _Reading(source)
    with ExitStack() as stack:
        saved = stack.enter_context(replacing(save)) if save else None
        with meter(f"preparing {algorithm}; the first run compiles its kernels") as shown:
            if workers:
                answer, sketch = _through_services(recipe, reading, workers, shown, keep_sketch=bool(save))
            else:
                answer, sketch = _in_process(recipe, reading, shown)
        if saved and sketch:
            saved.write(dumps(sketch))
    if reading.damage:
        answer = answer.model_copy(update={"warnings": [*answer.warnings, "the recording is not whole"]})
    show_answer(answer, as_json)
    if reading.damage:
        raise reading.damage


class _Reading:
    """A source that stops quietly where a recording is damaged, so that its whole prefix still gets an answer."""

    def __init__(self, source: "Source") -> None:
        self.damage: DamagedRecordingError | None = None
        self.source = replace(source, batches=self._up_to_damage(source))

    def is_whole(self) -> bool:
        return self.damage is None

    def _up_to_damage(self, source: "Source") -> Iterator[Batch]:
        try:
            yield from source
        except DamagedRecordingError as error:
            self.damage = error


def _in_process(recipe: Recipe, reading: _Reading, shown: Meter) -> tuple[Answer, Sketch | None]:
    sketch = Sketch(recipe, recipe.condition_on(reading.source.type))
    for batch in shown.follow(reading.source, "read"):
        sketch.update(batch)
    shown.show("working out the answer")
    return sketch.answer(final=reading.is_whole()), sketch


def _through_services(
    recipe: Recipe, reading: _Reading, workers: int, shown: Meter, *, keep_sketch: bool
) -> tuple[Answer, Sketch | None]:
    from turnsketch_services.bus.sketches import combined_sketch
    from turnsketch_services.cli.private_suite import private_suite

    with private_suite([recipe], workers, shown) as suite:
        job = suite.bus.jobs.add("run", "input", recipe)
        suite.produce("input", reading.source, ends=reading.is_whole)
        return suite.answer(job), combined_sketch(suite.bus, job) if keep_sketch else None
