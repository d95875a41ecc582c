"""How a job's `memory` is divided among its algorithm, its names and its view. See docs/memory.md."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from turnsketch.base.conditions import SET, Condition
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import KIB, MIB, show_size
from turnsketch.jobs.recipe import Recipe, View


class Shares(NamedTuple):
    """The bytes that each part of one shard may allocate. None is no limit."""

    algorithm: int | None = None
    names: int | None = None
    view: int | None = None
    """The cleaning or the window."""


class _Claim(NamedTuple):
    part: Fraction
    least: int


_NO_CLAIM = _Claim(Fraction(0), 0)
_TEXT_NAMES = _Claim(Fraction(1, 4), 16 * KIB)
_STRAY_NAMES = _Claim(Fraction(1, 64), 2 * KIB)
"""For a stream that starts with integer ids, in case text comes later."""
_LEAST_FOR_VIEW = 2 * KIB
_LEAST_FOR_GROUPS, _SKETCHES_FOR_POOL = 128 * KIB, 4
USUAL_NAMES_OF_WINDOW = 64 * MIB
_MOST_PARTS_OF_USUAL = 4
"""Further shards add to a usual limit. Each ordered shard holds the whole graph for as long as it is exact."""


def least_memory(recipe: Recipe, condition: Condition | None) -> int:
    """The smallest limit under which this job can start on any ids."""
    needs = recipe.plugin.memory_needs(recipe.params, recipe.setup(0, condition))
    names, view = _names_claim(recipe, text_ids=True), _least_for_view(recipe, condition)
    algorithm = 0 if recipe.view_on(condition) == View.SAMPLED_WINDOW else needs.least
    one = algorithm + names.least + view
    if not recipe.grouped:
        return recipe.shards * one
    # Half of the groups' memory is room for their rows, and that must hold the pool's sketch with its panes.
    has_panes = recipe.linear and recipe.view_on(condition) == View.EXACT_WINDOW
    return recipe.shards * one + _LEAST_FOR_GROUPS + _SKETCHES_FOR_POOL * one * (2 if has_panes else 1)


def memory_of_groups(recipe: Recipe, condition: Condition | None) -> int | None:
    """The part of a grouped job's limit that is not for the answer over all rows."""
    if recipe.memory is None or not recipe.grouped:
        return None
    needs = recipe.plugin.memory_needs(recipe.params, recipe.setup(0, condition))
    # What cannot be sketched takes as much for all rows as for the groups.
    may_fill = needs.most is None or recipe.view_on(condition) in (View.CLEANING, View.EXACT_WINDOW)
    least = least_memory(replace(recipe, grouped=False), condition)
    fair = recipe.memory - max(recipe.memory // (2 if may_fill else 4), least)
    return max(fair, least_memory(recipe, condition) - least)


def divide_memory(recipe: Recipe, condition: Condition | None, *, text_ids: bool = True) -> Shares:
    """The shares of each shard. A limit that is too small is refused."""
    if (whole := _shard_memory(recipe, condition)) is None:
        # A window's stream may never end, and its names must not pile up.
        return Shares(
            names=USUAL_NAMES_OF_WINDOW // min(recipe.shards, _MOST_PARTS_OF_USUAL) if recipe.window else None
        )
    as_if_text = text_ids or not _gains_from_room_for_names(recipe, condition)
    algorithm = _algorithm_share(recipe, condition, whole, _names_claim(recipe, text_ids=as_if_text))
    spare = whole - algorithm
    if not _least_for_view(recipe, condition):
        return Shares(algorithm, spare)
    names = _names_claim(recipe, text_ids=text_ids or bool(recipe.window))  # A window cannot give room back.
    for_names = max(min(int(whole * names.part), spare // 2), names.least)
    return Shares(algorithm, for_names, spare - for_names)


def _shard_memory(recipe: Recipe, condition: Condition | None) -> int | None:
    if recipe.memory is not None:
        if recipe.memory < least_memory(recipe, condition):
            raise _too_small(recipe, condition, recipe.memory)
        return (recipe.memory - (memory_of_groups(recipe, condition) or 0)) // recipe.shards
    if (usual := recipe.usual_memory) is None:
        return None
    part = usual // min(recipe.shards, _MOST_PARTS_OF_USUAL)
    return max(part, least_memory(recipe, condition) // recipe.shards)


def _gains_from_room_for_names(recipe: Recipe, condition: Condition | None) -> bool:
    """Whether the algorithm is to have the names' room if the stream starts with integer ids."""
    # Nobody asked for a usual limit, so it must not cost names. Linear sketches need one size to be merged.
    if recipe.memory is None or recipe.linear or recipe.view_on(condition) == View.EXACT_WINDOW:
        return False
    return recipe.plugin.memory_needs(recipe.params, recipe.setup(0, condition)).most is not None


def _algorithm_share(recipe: Recipe, condition: Condition | None, whole: int, names: _Claim) -> int:
    if recipe.keeps_a_sample(condition):
        return 0
    needs = recipe.plugin.memory_needs(recipe.params, recipe.setup(0, condition))
    view = _least_for_view(recipe, condition)
    fair = int(whole * (1 - names.part)) // (2 if view else 1)
    return max(min(fair, needs.most or whole, whole - names.least - view), needs.least)


def _names_claim(recipe: Recipe, *, text_ids: bool) -> _Claim:
    if not recipe.plugin.names_items:
        return _NO_CLAIM
    return _TEXT_NAMES if text_ids else _STRAY_NAMES


def _least_for_view(recipe: Recipe, condition: Condition | None) -> int:
    """It is 0 where the view takes no share. That includes a usual limit, since only a user's may stop a job."""
    view = recipe.view_on(condition)
    if view in (View.NONE, View.OWN_WINDOW) or (recipe.memory is None and view != View.SAMPLED_WINDOW):
        return 0
    return _LEAST_FOR_VIEW


def _too_small(recipe: Recipe, condition: Condition | None, given: int) -> MemoryLimitError:
    # A stream whose condition is not known yet may turn out to be a set.
    least = max(least_memory(recipe, condition), least_memory(recipe, condition or SET))
    settings = [*sorted(recipe.params.model_fields_set), *(["shards"] if recipe.shards > 1 else [])]
    settings += ["groups"] if recipe.grouped else []
    which = f"with the given {', '.join(settings)}, " if settings else ""
    return MemoryLimitError(
        f"a memory of {show_size(given)} is too small for {recipe.algorithm}: "
        f"{which}it needs at least {show_size(least, at_least=True)}"
    )
