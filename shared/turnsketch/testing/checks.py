"""The list of checks, and those about batches, snapshots, shards and linearity."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs import registry
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps
from turnsketch.plugin import LinearAlgorithm
from turnsketch.testing.cases import Case, on_every_case
from turnsketch.testing.cleaning_check import a_set_is_cleaned_in_the_job
from turnsketch.testing.fractions_check import fractions_are_exact_or_refused
from turnsketch.testing.memory_check import memory_is_a_limit
from turnsketch.testing.skipping import skip_in_pytest
from turnsketch.testing.window_check import a_window_holds_its_rows


def _only_if_linear(check: Callable[[str], None]) -> Callable[[str], None]:
    @wraps(check)
    def run(algorithm: str) -> None:
        if issubclass(registry.load(algorithm), LinearAlgorithm):
            check(algorithm)
        else:
            skip_in_pytest(check, f"{algorithm} is an ordered algorithm, and this check is for linear ones")

    return run


@on_every_case
def batch_boundaries_do_not_matter(case: Case) -> None:
    case.require_same(case.run([case.stream]), case.run(case.pieces(30)), "batch boundaries must not matter")


@on_every_case
def a_snapshot_resumes_exactly(case: Case) -> None:
    pieces = case.pieces(6)
    case.require_same(case.run(pieces), case.resumed(pieces), "a snapshot must resume exactly")


@on_every_case
def answering_changes_nothing(case: Case) -> None:
    asked = case.run([])
    for piece in case.pieces(4):
        asked.update(piece)
        answer = asked.answer(final=False)
        case.require(Answer.model_validate_json(answer.model_dump_json()) == answer, "an answer must be JSON")
    case.require_same(case.run(case.pieces(4)), asked, "answering must not change the state")


@on_every_case
def shards_combine_to_the_one_process_answer(case: Case) -> None:
    sharded, pieces = case.sharded(), case.pieces(10)
    combined = sharded.combined(pieces)
    case.require_equivalent(sharded.run(pieces), combined, "shards must combine to the one-process sketch")
    if not case.capped:
        one, many = case.run(pieces).answer(), combined.answer()
        case.require(
            (one.value, one.low, one.high, one.exact) == (many.value, many.low, many.high, many.exact),
            f"the number of shards must not change the answer, but {one.value} became {many.value}",
        )


@_only_if_linear
@on_every_case
def linear_where_claimed(case: Case) -> None:
    stream, whole = case.stream, case.run([case.stream])
    rng = np.random.default_rng(case.recipe.seed)
    case.require_equivalent(whole, case.run([stream[rng.permutation(len(stream))]]), "order must not matter")

    chosen = rng.random(len(stream)) < 0.5
    merged, other = case.run([stream[chosen]]), case.run([stream[~chosen]])
    before = dumps(other)
    merged.merge(other)
    case.require_equivalent(whole, merged, "merging two sketches must give the sketch of both streams")

    if getattr(case.recipe.plugin, "subtract", None) is not LinearAlgorithm.subtract:
        difference, rest = case.run([stream]), case.run([stream[chosen]])
        difference.subtract(other)
        _give_history(rest, like=difference)
        case.require_equivalent(rest, difference, "subtracting must undo merging")

    merged.update(Batch(stream.kind, (*stream.columns[:-1], -stream.delta), decimals=stream.decimals))
    case.require(dumps(other) == before, "merging must leave the other sketch unchanged")
    empty = case.run([])
    _give_history(empty, like=merged)
    case.require_equivalent(empty, merged, "undoing every update must give the empty sketch")


def _give_history(sketch: Sketch, like: Sketch) -> None:
    """Names, the scale and the count of updates are not linear, so they are copied before two sketches are compared."""
    sketch._refine(like.decimals)
    (shard,), (model,) = sketch.all_shards(), like.all_shards()
    shard.updates, shard.names = model.updates, model.names


CHECKS: tuple[Callable[[str], None], ...] = (
    batch_boundaries_do_not_matter,
    a_snapshot_resumes_exactly,
    answering_changes_nothing,
    shards_combine_to_the_one_process_answer,
    linear_where_claimed,
    memory_is_a_limit,
    a_set_is_cleaned_in_the_job,
    a_window_holds_its_rows,
    fractions_are_exact_or_refused,
)
"""Each takes the name of an installed algorithm."""


def check_all(algorithm: str) -> None:
    """Run every check that applies to an algorithm."""
    for check in CHECKS:
        check(algorithm)
