"""Adds and subtracts linear sketches, and refuses those that would give a wrong sum."""

from collections.abc import Sequence
from typing import Any, cast

from turnsketch.base.errors import InputError
from turnsketch.base.sizes import show_size
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shard import Shard
from turnsketch.plugin import LinearAlgorithm


def summed(shards: Sequence[Shard]) -> LinearAlgorithm[Any]:
    """The state of a whole linear job. It is the shard's own if there is only one."""
    parts = [cast(LinearAlgorithm[Any], shard.algorithm) for shard in shards]
    if len(parts) == 1:
        return parts[0]
    first = shards[0]
    total = type(parts[0])(first.recipe.params, first.recipe.setup(0, None, first.shares.algorithm))
    with first.explaining_limit():
        for part in parts:
            total.add(part)
    return total


def add_counts(mine: Sequence[Shard], theirs: Sequence[Shard], *, subtracting: bool) -> Shard:
    """One shard with the sum or difference of both sides' counts. That is no set, so it does no cleaning."""
    total, other, whole = summed(mine), summed(theirs), mine[0]
    try:
        with whole.explaining_limit():
            (total.subtract if subtracting else total.add)(other)
    except NotImplementedError:
        raise InputError(f"{whole.recipe.algorithm} sketches cannot be subtracted") from None
    whole.recipe, whole.algorithm, whole.live = whole.recipe.as_one_shard(), total, None
    for shard in (*mine[1:], *theirs):
        whole.absorb_names_and_updates(shard)
    whole.require_within_share()
    return whole


def unite_samples(mine: Sequence[Shard], theirs: Sequence[Shard], *, subtracting: bool) -> None:
    """Make each shard's sample of a set one of the union of both sets."""
    if subtracting:
        raise InputError(
            "sketches that keep only a sample of a set cannot be subtracted: make them with no memory"
        )
    require_same_recipe(mine[0].recipe, theirs[0].recipe, "shards")
    for ours, other in zip(mine, theirs, strict=True):
        assert ours.live is not None
        assert other.live is not None
        ours.live.unite(other.live)
        ours.absorb_names_and_updates(other)


def require_linear(*recipes: Recipe) -> None:
    for recipe in recipes:
        if not recipe.linear:
            raise InputError(
                f"{recipe.algorithm} sketches cannot be merged: their state depends on the order "
                "of updates, which is lost between two streams. Feed both streams to one sketch"
            )


def require_alike(mine: Shard, theirs: Shard) -> None:
    require_same_recipe(mine.recipe, theirs.recipe)
    if (mine.algorithm is None) != (theirs.algorithm is None):
        raise InputError(
            "the sketches cannot be merged: one keeps only a sample of a set, and the other counts"
        )
    if (shares := {mine.shares.algorithm, theirs.shares.algorithm}) == {None}:
        return
    if len(shares) > 1:
        raise _difference("memory", _memory_of(mine), _memory_of(theirs))
    # Under a limit, a parameter that was left open may differ from its default.
    if given_once := mine.recipe.params.model_fields_set ^ theirs.recipe.params.model_fields_set:
        raise _difference(min(given_once), None, None)


def require_same_recipe(mine: Recipe, theirs: Recipe, *also: str) -> None:
    for name in ("algorithm", "seed", *also):
        if (ours := getattr(mine, name)) != (other := getattr(theirs, name)):
            raise _difference(name, ours, other)
    others = theirs.params.model_dump()
    for name, value in mine.params.model_dump().items():
        if value != others[name]:
            raise _difference(name, value, others[name])


def _memory_of(shard: Shard) -> str:
    if shard.shares.algorithm is None:
        return "no limit"
    return f"{show_size(shard.shares.algorithm)} for the algorithm itself"


def _difference(name: str, ours: object, theirs: object) -> InputError:
    values = f" ({ours} and {theirs})" if isinstance(ours, str | int | float) else ""
    return InputError(f"the sketches cannot be merged: they differ in {name}{values}")
