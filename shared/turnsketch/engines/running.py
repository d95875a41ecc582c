"""Runs a job over a source, from its first batch to its last answer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from turnsketch.base.errors import DamagedRecordingError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.engines.hosts import Host, InProcess
from turnsketch.engines.options import RunOptions
from turnsketch.engines.over_time import Point, with_points
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.snapshot import dumps
from turnsketch.sources.source import Source


@dataclass(frozen=True)
class RunResult:
    answer: Answer
    """The last answer. Its warnings include those about the input."""
    end: Point
    """The point that the last answer is for."""
    snapshot: bytes | None
    damage: DamagedRecordingError | None
    """Set if the source was a damaged recording. The answer is then for the updates before the damage."""
    snapshot_lacks_names: bool = False
    """Not all names fitted. Those that `answer` found by reading the input again are not in the snapshot."""


def run_job(
    recipe: Recipe,
    source: Source,
    options: RunOptions = RunOptions(),
    *,
    host: Host | None = None,
    on_answer: Callable[[Point, Answer], None] = lambda point, answer: None,
) -> RunResult:
    """Feed the source to the job, in this process unless a `host` is given.

    `on_answer` gets each answer that `options.every` asks for, except the last.

    >>> from turnsketch.base.conditions import StreamType
    >>> source = Source(StreamType.of("graph", None), [Batch.edges([1, 2, 3], [2, 3, 1])])
    >>> run_job(Recipe.of("triangles-exact", {}), source).answer.value
    1
    """
    host = host or InProcess(recipe, source, last_answer_only=not (options.every or options.snapshot))
    damage: DamagedRecordingError | None = None

    def up_to_damage() -> Iterator[Batch]:
        nonlocal damage
        try:
            yield from source
        except DamagedRecordingError as error:
            damage = error

    readable = source.then(up_to_damage())
    end = Point(last=True)
    current: Answer | None = None  # Points with no change between them share one answer.
    expires = bool(recipe.window and recipe.window.timed)
    for piece in with_points(readable, options.every, ticks=expires) if options.every else readable:
        if isinstance(piece, Batch):
            host.update(piece)
            current = None if len(piece) or piece.facts or (expires and piece.tick is not None) else current
        elif piece.last:
            end = piece
        else:
            current = current or host.respond(options.question, final=False)
            on_answer(piece, current)

    answer = host.respond(options.question, final=damage is None)
    of_source = [warning for warning in source.warnings if warning not in answer.warnings]
    warnings = [*answer.warnings, *of_source, *(["the recording is not whole"] if damage else [])]
    answer = answer.model_copy(update={"warnings": warnings})
    if not options.snapshot:
        return RunResult(answer, end, None, damage)
    sketch = host.sketch()
    lacks_names = not all(shard.names.is_whole for shard in sketch.all_shards())
    return RunResult(answer, end, dumps(sketch), damage, lacks_names)
