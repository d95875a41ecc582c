"""A sketch as bytes, from which it carries on exactly where it stopped. See docs/formats.md."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from turnsketch.base.conditions import MAX_DECIMALS, Condition
from turnsketch.base.errors import SnapshotError, explain
from turnsketch.base.packing import Envelope
from turnsketch.data.facts import InputFacts, StoredFacts
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shard_states import Surroundings, restore_shard, state_of, surroundings_of, unreadable
from turnsketch.jobs.shares import Shares
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.window_shards import new_shard

ENVELOPE = Envelope("snapshot", version=2, error=SnapshotError)


class _Fields(BaseModel, defer_build=True):
    algorithm: str
    params: dict[str, Any]
    seed: int
    shards: int
    memory: int | None = None
    clean: bool = False
    window: str | int | None = None
    grouped: bool = False
    groups: dict[str, Any] | None = None
    clock: dict[str, Any] | None = None
    latest_time: int | None = None
    decimals: Annotated[int, Field(ge=0, le=MAX_DECIMALS)] = 0
    facts: StoredFacts = (0, 0)
    state_version: int
    condition: str | None
    state: dict[NonNegativeInt, dict[str, Any]]
    surroundings: dict[NonNegativeInt, Surroundings]


def dumps(sketch: Sketch) -> bytes:
    """The snapshot of a sketch. Equal sketches give equal bytes."""
    sketch.require_not_stopped()
    held = sorted(sketch.held.items())
    return ENVELOPE.seal(
        {
            **sketch.recipe.fields(),
            "state_version": sketch.recipe.plugin.state_version,
            "condition": sketch.condition,
            "updates": sketch.updates,
            **({} if sketch.latest_time is None else {"latest_time": sketch.latest_time}),
            **({"clock": sketch.clock.state()} if sketch.clock else {}),
            **({"decimals": sketch.decimals} if sketch.decimals else {}),
            **({"facts": sketch.facts} if sketch.facts else {}),
            **_groups_of(sketch),
            "state": {number: state_of(shard) for number, shard in held},
            "surroundings": {number: surroundings_of(shard) for number, shard in held},
        }
    )


def _groups_of(sketch: Sketch) -> dict[str, Any]:
    if sketch.groups is None:
        return {}
    from turnsketch.jobs.groups import states

    return {"groups": states.saved(sketch.groups)}


def loads(data: bytes) -> Sketch:
    """The sketch in a snapshot, whose state is upgraded if it is of an older version.

    A snapshot that is damaged, foreign or newer raises `SnapshotError`.
    """
    document = ENVELOPE.open(data)
    try:
        current = _from_version_1(document) if document["version"] == 1 else document
        return _restore(_Fields.model_validate(current))
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        cause = explain(error) if isinstance(error, ValidationError) else str(error)
        if isinstance(error, KeyError):
            cause = f"its state lacks {cause}"
        raise SnapshotError(f"the snapshot cannot be loaded: {cause}") from error


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no limits and no cleaning, and its first shard kept the names."""
    common = {"updates": document["updates"], "shares": Shares(), "live": None}
    surroundings: dict[int, object] = {
        number: common | {"names": document["names"] if number == 0 else {}} for number in document["state"]
    }
    return document | {"surroundings": surroundings}


def _restore(fields: _Fields) -> Sketch:
    options = fields.model_dump(include={"memory", "clean", "window", "grouped"})
    recipe = Recipe.of(fields.algorithm, fields.params, fields.seed, fields.shards, **options)
    if fields.state_version > recipe.plugin.state_version:
        raise unreadable(recipe, fields.state_version)
    if not fields.state or max(fields.state) >= recipe.shards:
        raise ValueError("its states do not match its number of shards")
    sketch = Sketch(recipe, Condition(fields.condition) if fields.condition else None, held=())
    sketch.note_time(fields.latest_time)
    if fields.decimals:
        recipe.require_fractions_allowed(sketch.condition)
    sketch.decimals, sketch.facts = fields.decimals, InputFacts(*fields.facts)
    if sketch.clock:
        sketch.clock.restore(fields.clock or {})
    for number, state in fields.state.items():
        around = fields.surroundings[number]
        shard = sketch.held[number] = new_shard(
            sketch.recipe, sketch.condition, number, Shares(*around.shares)
        )
        restore_shard(shard, state, around, fields.state_version)
    if recipe.grouped and 0 in sketch.held:
        from turnsketch.jobs.groups import states  # It imports numba.

        sketch.groups = states.restored(
            fields.groups or {}, sketch.recipe, sketch.condition, fields.state_version
        )
    return sketch
