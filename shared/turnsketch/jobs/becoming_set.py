"""Carries a worker's sketch over from the `binary` part of a stream to the rest, which is a `set`."""

from collections.abc import Iterable
from dataclasses import replace

from turnsketch.base.conditions import SET
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.packing import pack, unpack
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS
from turnsketch.jobs import routing
from turnsketch.jobs.shard import Shard
from turnsketch.jobs.sketch import Sketch


def become_set(
    sketch: Sketch,
    batches: Iterable[Batch],
    *,
    from_start: bool = False,
    clean: bool = False,
    shard: int | None = None,
    shards: int = 1,
) -> None:
    """Make the sketch ready for the rows of a `set`.

    `batches` must lead to the items that are live now. Pass `from_start` if they are the very rows that the sketch
    has had. If it is only one `shard` of a linear job, say which, and of how many `shards`.
    """
    recipe = replace(sketch.recipe, clean=clean or sketch.recipe.clean)
    if recipe.window:  # A window takes a binary stream as a set in any case.
        sketch.condition = SET
    elif recipe.linear:
        recipe = replace(recipe, shards=shards, memory=recipe.memory and recipe.memory * shards)
        if recipe.cleans(SET):
            _refill(sketch, Sketch(recipe, SET, None if shard is None else [shard]), batches)
    elif recipe.memory is not None and not recipe.cleans(SET):
        sketch.condition = SET
        for held in sketch.held.values():
            _tell_of_set(held)
    elif recipe.memory is not None and from_start and recipe.shards == 1:
        # Only a new instance can be smaller. Several shards might not all find the start still in the log.
        _replay(sketch, Sketch(recipe, SET), batches)
    else:
        # Cleaning keeps the promise on which the state was built, and so its accuracy.
        _clean_from_here(sketch, batches)


def _refill(sketch: Sketch, fresh: Sketch, batches: Iterable[Batch]) -> None:
    """Take over the linear `fresh`, filled from `batches`, but keep the names and the count of updates."""
    sketch.facts = NO_FACTS  # A shard that took turns has only some, and from now on each must have all.
    for batch in batches:
        sketch.facts = sketch.facts.joined(batch.facts)
        for number, rows in routing.route(batch, fresh.recipe, SET, list(fresh.held)):
            fresh.held[number].update(rows)
    first, *others = fresh.held.values()
    first.names.absorb(sketch.held[0].names, first)
    first.updates = sketch.updates
    for shard in others:
        shard.updates = 0
    _take_over(sketch, fresh)


def _replay(sketch: Sketch, fresh: Sketch, batches: Iterable[Batch]) -> None:
    for batch in batches:
        fresh.update(batch)
    _take_over(sketch, fresh)


def _take_over(sketch: Sketch, fresh: Sketch) -> None:
    sketch.recipe, sketch.condition, sketch.held = fresh.recipe, fresh.condition, fresh.held


def _tell_of_set(shard: Shard) -> None:
    """Hand the state to an instance that is told that its stream is a set."""
    assert shard.algorithm is not None
    state, setup = unpack(pack(shard.algorithm.state())), replace(shard.algorithm.setup, condition=SET)
    shard.algorithm = shard.recipe.plugin(shard.recipe.params, setup)
    shard.algorithm.restore(state)


def _clean_from_here(sketch: Sketch, batches: Iterable[Batch]) -> None:
    recipe = sketch.recipe = replace(sketch.recipe, clean=True)
    sketch.condition = SET
    if recipe.memory is not None:
        for shard in sketch.held.values():
            _make_room_for_cleaning(shard)
    live = {number: shard.start_cleaning() for number, shard in sketch.held.items()}
    for batch in batches:
        for number, rows in routing.route(batch, recipe, SET, list(live)):
            if live[number].take(rows).rows < len(rows):
                raise MemoryLimitError(
                    f"the stream was binary when the job's memory was divided, so {recipe.algorithm} got the part "
                    "that cleaning needs now that it is a set. Add the job again, after removing it, or if the "
                    "log is trimmed produce to a new stream"
                )


def _make_room_for_cleaning(shard: Shard) -> None:
    """The algorithm cannot shrink, so the names give up half of what it has left."""
    spare = shard.shares.names or 0
    names = spare // 2 if shard.recipe.plugin.names_items else 0
    shard.divide_again(names=names, cleaning=spare - names)
