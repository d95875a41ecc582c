"""The check that a job which cleans a `set` gives the algorithm just the `binary` stream that it stands for."""

from dataclasses import replace

import numpy as np

from turnsketch.base.conditions import BINARY, SET
from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.testing.cases import Case, with_one_seed
from turnsketch.testing.skipping import CannotCheckError


@with_one_seed
def a_set_is_cleaned_in_the_job(case: Case) -> None:
    # Repeating each row gives any stream repeated insertions, and deletions of what is absent.
    rows = case.stream[np.repeat(np.arange(len(case.stream)), 2)]
    try:
        clean = replace(case, condition=BINARY).run([_changes_in(rows)])
        clean.held[0].updates = len(rows)  # A job counts the rows before it cleans them.
        expected = clean.answer()
    except InputError as error:  # Read as a set, an example may break a promise that belongs to the problem.
        raise CannotCheckError(
            f"the algorithm refuses its example when that is read as a set: {error}"
        ) from error
    case = replace(case, condition=SET, stream=rows)
    if case.recipe.accepts(SET):
        direct = case.run([rows]).answer()
        agrees = direct.value == expected.value or not (direct.exact and expected.exact)
        case.require(agrees, "an exact answer on a set must be that of the clean stream")

    case = case.with_recipe(clean=True)
    whole, pieces, sharded = case.run([rows]), case.pieces(6), case.sharded()
    case.require(
        _gist(whole.answer()) == _gist(expected), "cleaning must give the answer of the clean stream"
    )
    case.require_same(whole, case.resumed(pieces), "a snapshot must resume exactly on a set")
    sharded.require_same(sharded.run(pieces), sharded.combined(pieces), "shards must combine on a set")


def _changes_in(rows: Batch) -> Batch:
    live: set[frozenset[int]] = set()
    changing = np.zeros(len(rows), np.bool_)
    for row, (*ids, delta) in enumerate(zip(*(column.tolist() for column in rows.columns), strict=True)):
        item = frozenset(ids)
        if len(item) == len(ids) and delta and (item in live) != (delta > 0):
            live ^= {item}
            changing[row] = True
    return replace(rows, columns=(*rows.columns[:-1], np.sign(rows.delta)))[changing]


def _gist(answer: Answer) -> tuple[object, ...]:
    return answer.value, answer.low, answer.high, answer.exact
