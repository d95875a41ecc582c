"""A host holds the state of a job while it runs. The services offer another one, with worker processes."""

from collections.abc import Callable, Iterable, Set
from typing import Protocol

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.conditions import Kind
from turnsketch.base.sizes import MIB
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.data.edge_items import edge_ids, spelt_out
from turnsketch.data.names import Names
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shares import Shares
from turnsketch.jobs.sketch import Sketch
from turnsketch.plugin import Algorithm, Parameters
from turnsketch.sources.source import Source

_FEW_NAMES_BYTES = 4 * MIB
"""Enough that an answer seldom lacks a name, and little enough to stay in the processor's cache."""


class Host(Protocol):
    def update(self, batch: Batch) -> None: ...

    def respond(self, question: Parameters | None, *, final: bool) -> Answer:
        """Answer a query, or with None give the usual answer, for all the updates so far."""

    def sketch(self) -> Sketch:
        """The state of the whole job, for all the updates so far."""


class InProcess(Sketch):
    """The host that is simply a sketch in this process.

    If an input can be read again, the names that the last answer lacks are looked up in it. So where only that
    answer is wanted, a small table of names loses nothing.
    """

    def __init__(self, recipe: Recipe, source: Source, *, last_answer_only: bool = False) -> None:
        self._read_again = source.read_again
        says_which_names = recipe.plugin.worth_of_names is not Algorithm.worth_of_names
        self._few_names_do = bool(source.read_again and last_answer_only and says_which_names)
        super().__init__(recipe, recipe.condition_on(source.type))

    def respond(self, question: Parameters | None, *, final: bool) -> Answer:
        return respond_with_lost_names(self, question, self._read_again, final=final)

    def sketch(self) -> Sketch:
        return self

    def _shares(self, *, text_ids: bool) -> Shares:
        shares = super()._shares(text_ids=text_ids)
        if self._few_names_do and (shares.names is None or shares.names > _FEW_NAMES_BYTES):
            return shares._replace(names=_FEW_NAMES_BYTES)
        return shares


def respond_with_lost_names(
    sketch: Sketch,
    question: Parameters | None,
    read_again: Callable[[], Iterable[Batch]] | None,
    *,
    final: bool,
) -> Answer:
    """The sketch's answer. If that is final and lacks names, the input is read again for them."""
    names = sketch._shown_names()
    answer = sketch._respond_with(names, question, final)
    if final and names.lost and read_again:
        recovered = _names_in(read_again(), names.lost, sketch.recipe.plugin.kind)
        return sketch._respond_with(sketch._shown_names(recovered), question, final)
    return answer


def _names_in(batches: Iterable[Batch], wanted: Set[int], kind: Kind) -> Names:
    ids, found = np.array(sorted(wanted), np.int64), Names()
    for batch in batches:
        found.adopt(batch.names if batch.kind == kind else _edges_among(batch, ids), ids)
        if len(found) == len(ids):
            break
    return found


def _edges_among(batch: Batch, wanted: Column) -> Names:
    ids = edge_ids(batch.u, batch.v)
    rows = np.flatnonzero(np.isin(ids, wanted))
    return spelt_out(ids[rows], batch.u[rows], batch.v[rows], batch.names)
