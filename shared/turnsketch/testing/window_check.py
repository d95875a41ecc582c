"""The check that a job with a window answers for just the rows in it, some of which come late."""

from dataclasses import replace

import numpy as np

from turnsketch.base.conditions import BINARY, GENERAL, SET, STRICT
from turnsketch.base.errors import InputError
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.jobs.recipe import View
from turnsketch.testing.cases import Case, with_one_seed
from turnsketch.testing.skipping import CannotCheckError


@with_one_seed
def a_window_holds_its_rows(case: Case) -> None:
    rng, count = np.random.default_rng(case.recipe.seed), len(case.stream)
    width = count // 4 + 1
    times = np.arange(count) // 2 - rng.integers(0, width + 2, count) * (rng.random(count) < 0.2)
    now = count // 2 + width // 8
    takes_rows = case.recipe.accepts(GENERAL) or (
        case.recipe.accepts(STRICT) and case.stream.delta.min(initial=0) >= 0
    )
    condition = GENERAL if case.condition.adds_up and takes_rows else SET
    rows = replace(case.stream, times=times, tick=now)
    windowed = replace(case, condition=condition, stream=rows).with_recipe(window=Span(width, timed=True))
    inside = case.stream[np.argsort(times, kind="stable")[np.count_nonzero(times <= now - width) :]]
    try:
        whole = windowed.run([rows])
        plain = replace(case, condition=case.condition if condition == GENERAL else BINARY)
        reference = plain.run([inside if condition == GENERAL else _live_in(inside)])
        reference.held[0].updates = count  # A job counts the rows before its window.
        found, expected = whole.answer(), reference.answer()
    except InputError as error:  # A part of an example may break a promise that belongs to the problem.
        raise CannotCheckError(f"the algorithm refuses a window on its example: {error}") from error

    windowed.require_same(whole, windowed.resumed(windowed.pieces(6)), "batches must not matter in a window")
    view = windowed.recipe.view_on(condition)
    # Any other ordered algorithm is given insertions and deletions, on whose order its answer may depend.
    is_settled = case.recipe.linear if view == View.EXACT_WINDOW else found.exact and expected.exact
    case.require(
        not is_settled or found.value == expected.value,
        f"a window must give the answer of the rows in it, but {expected.value} became {found.value}",
    )


def _live_in(rows: Batch) -> Batch:
    """An insertion of each item whose last word is one."""
    last_rows: dict[frozenset[int], int] = {}
    for row, (*ids, delta) in enumerate(zip(*(column.tolist() for column in rows.columns), strict=True)):
        if delta and len(set(ids)) == len(ids):
            last_rows[frozenset(ids)] = row
    live = rows[np.array([row for row in last_rows.values() if rows.delta[row] > 0], np.intp)]
    return replace(live, columns=(*live.columns[:-1], np.sign(live.delta)))
