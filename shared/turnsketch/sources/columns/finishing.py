"""The last step of reading, which needs the updates in their final order."""

from collections.abc import Iterator
from dataclasses import replace

from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS
from turnsketch.sources.columns.plan import ColumnPlan
from turnsketch.sources.report import Report


def finished(updates: Iterator[Batch], plan: ColumnPlan, report: Report, *, is_pipe: bool) -> Iterator[Batch]:
    if plan.directed:
        from turnsketch.views.directions import Directions  # This imports numba.

        updates = map(Directions().undirected, updates)
    updates = _with_facts_on_next_rows(updates)
    return updates if is_pipe else _with_last_facts_on_last_rows(updates)


def _with_facts_on_next_rows(batches: Iterator[Batch]) -> Iterator[Batch]:
    """A stream's log holds no empty batch, so the facts in one go with the rows that follow, if any do."""
    waiting: Batch | None = None
    for batch in batches:
        if waiting is not None:
            batch = replace(batch, facts=waiting.facts.joined(batch.facts))
        waiting = None if len(batch) else batch
        if len(batch):
            yield batch
    if waiting is not None and waiting.facts != NO_FACTS:
        yield waiting


def _with_last_facts_on_last_rows(batches: Iterator[Batch]) -> Iterator[Batch]:
    """This holds a batch back until the next has come, which a pipe cannot wait for."""
    held: list[Batch] = []
    try:
        for batch in batches:
            if held and not len(batch):
                batch = replace(last := held.pop(), facts=last.facts.joined(batch.facts))
            yield from held
            held = [batch]
    except InputError:
        yield from held
        raise
    yield from held
