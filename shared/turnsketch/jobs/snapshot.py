"""A sketch as bytes, from which it carries on exactly where it stopped. See docs/formats.md."""

from typing import Any

from pydantic import BaseModel, NonNegativeInt, ValidationError

from turnsketch.base.conditions import Condition
from turnsketch.base.errors import SnapshotError, explain
from turnsketch.base.packing import Envelope
from turnsketch.data.names import Names
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.plugin import Algorithm, State

ENVELOPE = Envelope("snapshot", version=1, error=SnapshotError)


class _Fields(BaseModel, defer_build=True):
    algorithm: str
    params: dict[str, Any]
    seed: int
    shards: int
    memory: int | None = None
    state_version: int
    condition: str | None
    updates: NonNegativeInt
    names: dict[str, Any]
    state: dict[NonNegativeInt, dict[str, Any]]


def dumps(sketch: Sketch) -> bytes:
    """The snapshot of a sketch. Equal sketches give equal bytes."""
    return ENVELOPE.seal(
        {
            **sketch.recipe.fields(),
            "state_version": sketch.recipe.plugin.state_version,
            "condition": sketch.condition,
            "updates": sketch.updates,
            "names": sketch.names.state(),
            "state": {shard: sketch.parts[shard].state() for shard in sorted(sketch.parts)},
        }
    )


def loads(data: bytes) -> Sketch:
    """The sketch in a snapshot, whose state is upgraded if it is of an older version.

    A snapshot that is damaged, foreign or newer raises `SnapshotError`.
    """
    document = ENVELOPE.open(data)
    try:
        return _restore(_Fields.model_validate(document))
    except (KeyError, TypeError, ValueError) as error:
        cause = explain(error) if isinstance(error, ValidationError) else str(error)
        if isinstance(error, KeyError):
            cause = f"its state lacks {cause}"
        raise SnapshotError(f"the snapshot cannot be loaded: {cause}") from error


def _restore(fields: _Fields) -> Sketch:
    recipe = Recipe.of(fields.algorithm, fields.params, fields.seed, fields.shards, memory=fields.memory)
    if fields.state_version > recipe.plugin.state_version:
        raise _unreadable(recipe, fields.state_version)
    if not fields.state or max(fields.state) >= recipe.shards:
        raise ValueError("its states do not match its number of shards")
    sketch = Sketch(recipe, Condition(fields.condition) if fields.condition else None, fields.state)
    for shard, part in sketch.parts.items():
        part.restore(_upgraded(recipe, part, fields.state[shard], fields.state_version))
    sketch.updates = fields.updates
    sketch.names = Names.restored(fields.names)
    return sketch


def _upgraded(recipe: Recipe, part: Algorithm[Any], state: State, version: int) -> State:
    try:
        for step in range(version, recipe.plugin.state_version):
            state = part.upgrade_state(state, step)
    except NotImplementedError:
        raise _unreadable(recipe, version) from None
    return state


def _unreadable(recipe: Recipe, version: int) -> ValueError:
    current = recipe.plugin.state_version
    return ValueError(
        f"its state has version {version}, {'newer' if version > current else 'older'} than the {current} "
        f"that the installed {recipe.algorithm} reads"
    )
