"""A sketch as bytes, from which it carries on exactly where it stopped. See docs/formats.md."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from turnsketch.base.conditions import MAX_DECIMALS, Condition
from turnsketch.base.errors import SnapshotError, explain
from turnsketch.base.packing import Envelope
from turnsketch.data.facts import InputFacts, StoredFacts
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shard import Shard
from turnsketch.jobs.shares import Shares
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.window_shards import new_shard
from turnsketch.plugin import Algorithm, State

ENVELOPE = Envelope("snapshot", version=2, error=SnapshotError)

_Share = NonNegativeInt | None


class _Surroundings(BaseModel, defer_build=True):
    """What a shard holds beside its algorithm's state."""

    updates: NonNegativeInt
    shares: tuple[_Share, _Share, _Share]
    names: dict[str, Any]
    live: dict[str, Any] | None
    window: dict[str, Any] | None = None


class _Fields(BaseModel, defer_build=True):
    algorithm: str
    params: dict[str, Any]
    seed: int
    shards: int
    memory: int | None = None
    clean: bool = False
    window: str | int | None = None
    clock: dict[str, Any] | None = None
    latest_time: int | None = None
    decimals: Annotated[int, Field(ge=0, le=MAX_DECIMALS)] = 0
    facts: StoredFacts = (0, 0)
    state_version: int
    condition: str | None
    state: dict[NonNegativeInt, dict[str, Any]]
    surroundings: dict[NonNegativeInt, _Surroundings]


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
            "state": {
                number: {} if shard.algorithm is None else shard.algorithm.state() for number, shard in held
            },
            "surroundings": {number: _surroundings_of(shard) for number, shard in held},
        }
    )


def _surroundings_of(shard: Shard) -> dict[str, Any]:
    live = None if shard.live is None else shard.live.state()
    window = {"window": shard.window_state()} if shard.recipe.window else {}
    return {
        "updates": shard.updates,
        "shares": shard.shares,
        "names": shard.names.saved(),
        "live": live,
        **window,
    }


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
    options = fields.model_dump(include={"memory", "clean", "window"})
    recipe = Recipe.of(fields.algorithm, fields.params, fields.seed, fields.shards, **options)
    if fields.state_version > recipe.plugin.state_version:
        raise _unreadable(recipe, fields.state_version)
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
        shard.updates = around.updates
        shard.names.restore(around.names)
        shard.restore_window(around.window)
        if shard.live is not None:
            shard.live.restore(around.live or {})
        if shard.algorithm is not None:
            shard.algorithm.restore(_upgraded(recipe, shard.algorithm, state, fields.state_version))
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
