"""Carries a job over from a stream that the first release's producer windowed, to a window of its own."""

from turnsketch.base.conditions import Condition
from turnsketch.data.batch import Batch
from turnsketch.jobs import routing
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch


def carried_into_window(
    old: Sketch, recipe: Recipe, condition: Condition, rows: Batch, updates: int
) -> Sketch:
    """A sketch of `recipe`, which has a window, with the shards and the names of `old`.

    It starts from the `rows` that `checkpoints.window_rows` gives, and counts on from `updates`.
    """
    sketch = Sketch(recipe, condition, old.held)
    assert sketch.clock is not None
    now = sketch.clock.now if rows.tick is None else rows.tick
    if rows.times is not None:
        rows = rows[rows.times > now - sketch.clock.window.amount]
    for number, own in routing.route(rows, recipe, condition, list(sketch.held)):
        sketch.held[number].update(own)
    for number, shard in sketch.held.items():
        shard.names.absorb(old.held[number].names, shard)
    sketch.clock.now, sketch.clock.rows = now, updates
    sketch.note_time(rows.tick if sketch.clock.window.timed else None)
    return sketch
