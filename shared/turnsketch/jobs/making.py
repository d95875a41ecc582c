"""The ways to come by a sketch, other than a snapshot: empty, or from the sketches of a job's shards."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.jobs import merging, registry
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch


def create(
    algorithm: str,
    /,
    *,
    seed: int = 0,
    shards: int = 1,
    condition: str | None = None,
    memory: int | str | None = None,
    window: str | int | timedelta | None = None,
    grouped: bool | None = None,
    **params: object,
) -> Sketch:
    """An empty sketch of an installed algorithm.

    `shards` reproduces a job of the services in one process. `condition` declares what the stream meets;
    without it, the stream is taken to meet what the algorithm needs. `memory` is a limit for the whole job, as a
    number of bytes or as text such as "16MiB". With a `window`, such as "30d" or a number of rows, answers are
    for that much of the end of the stream. If it is `grouped`, answers list a value for each group too.
    """
    options: dict[str, Any] = {"memory": memory, "window": window, "grouped": grouped}
    for name in options.keys() & registry.load(algorithm).Params.model_fields.keys():
        if (value := options.pop(name)) is not None:  # A plugin keeps a parameter of that name.
            params[name] = value
    given = {name: value for name, value in options.items() if value is not None}
    recipe = Recipe.of(algorithm, params, seed, shards, read_files=True, **given)
    if condition is None:
        return Sketch(recipe)
    return Sketch(recipe, recipe.condition_on(StreamType.of(recipe.plugin.kind, condition)))


def combine(shards: Sequence[Sketch]) -> Sketch:
    """Combine the sketches of a job's shards, which must be at one prefix of the stream. This uses them up."""
    whole, *others = shards
    for other in others:
        if whole.takes_turns:
            whole.merge(other)
            continue
        merging.require_same_recipe(whole.recipe, other.recipe, "shards")
        if (whole.clock or not whole.recipe.linear) and other.updates != whole.updates:
            raise InputError(
                f"shards at different positions cannot be combined: {whole.updates:,} and {other.updates:,}"
            )
        if repeated := whole.held.keys() & other.held.keys():
            raise InputError(f"shard {min(repeated)} was given twice")
        whole._refine(other.decimals)
        other._refine(whole.decimals)
        whole.groups = whole.groups or other.groups
        whole.held.update(other.held)  # Each has seen every batch, so `whole` has all the facts already.
    return whole
