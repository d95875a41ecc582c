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
    if whole.shares.view:
        whole.divide_again(names=(whole.shares.names or 0) + whole.shares.view, cleaning=0)
    for shard in (*mine[1:], *theirs):
        whole.absorb_names_and_updates(shard)
    whole.require_within_share()
    return whole


def without_windows(shards: Sequence[Shard], updates: int) -> list[Shard]:
    """Shards with the counts that a job's window holds now, and its number of `updates`. Without one, the same."""
    if not shards[0].recipe.window:
        return list(shards)
    plain = [shard.without_window() for shard in shards]
    plain[0].updates = updates
    return plain


def unite_samples(mine: Sequence[Shard], theirs: Sequence[Shard], *, subtracting: bool) -> None:
    """Make each shard's sample of a set one of the union of both sets."""
    if subtracting:
        raise InputError(
            "sketches that keep only a sample of a set cannot be subtracted: make them with no memory limit"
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
    require_same_recipe(mine.recipe, theirs.recipe, "grouped")
    if (mine.algorithm is None) != (theirs.algorithm is None):
        raise InputError(
            "the sketches cannot be merged: one keeps only a sample of a set, and the other counts"
        )
    # Under a limit, a parameter that was left open may differ from its default.
    given_once = mine.recipe.pinned_params ^ theirs.recipe.pinned_params
    if given_once and None not in (mine.shares.algorithm, theirs.shares.algorithm):
        raise _refusal(f"{min(given_once)}, which one was given and the other sized from its memory")
    if mine.shares.algorithm != theirs.shares.algorithm:
        raise _refusal(_cause_of_unequal_shares(mine, theirs))


def require_same_recipe(mine: Recipe, theirs: Recipe, *also: str) -> None:
    for name in ("algorithm", "seed", *also):
        if (ours := getattr(mine, name)) != (other := getattr(theirs, name)):
            raise _difference(name, ours, other)
    others = theirs.params.model_dump()
    for name, value in mine.params.model_dump().items():
        if value != others[name]:
            raise _difference(name, value, others[name])


def _cause_of_unequal_shares(mine: Shard, theirs: Shard) -> str:
    ours, other = mine.recipe, theirs.recipe
    if ours.memory is None or other.memory is None:
        if ours.memory != other.memory:
            return f"memory ({_limit_of(ours)} and {_limit_of(other)})"
    elif (our_part := ours.memory // ours.shards) != (their_part := other.memory // other.shards):
        if ours.memory == other.memory:
            return f"shards ({ours.shards} and {other.shards}), which divide the memory"
        # A sketch that does no cleaning knows only the part of the limit that one shard had.
        return f"memory or shards ({show_size(our_part)} and {show_size(their_part)} for each shard)"
    if (mine.shares.view is None) != (theirs.shares.view is None):
        return "condition (only one was made for a set, whose cleaning takes part of the memory)"
    sizes = (show_size(shard.shares.algorithm or 0) for shard in (mine, theirs))
    return (
        f"the memory of the algorithm itself ({' and '.join(sizes)}). A window takes part of it, and more once it "
        "is in panes. Give both jobs parameters that fix their size, or no limit"
    )


def _limit_of(recipe: Recipe) -> str:
    return "no limit" if recipe.memory is None else show_size(recipe.memory)


def _difference(name: str, ours: object, theirs: object) -> InputError:
    values = f" ({ours} and {theirs})" if isinstance(ours, str | int | float) else ""
    return _refusal(f"{name}{values}")


def _refusal(difference: str) -> InputError:
    return InputError(f"the sketches cannot be merged: they differ in {difference}")
