"""Moves the facts of an empty batch to one that has rows, since a stream's log holds no others."""

from collections.abc import Iterator
from dataclasses import replace

from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch


def with_facts_on_rows(updates: Iterator[Batch], *, is_pipe: bool) -> Iterator[Batch]:
    """Only the last batch may still be empty: in a pipe, or where there are no rows at all."""
    updates = _with_facts_on_next_rows(updates)
    return updates if is_pipe else _with_last_facts_on_last_rows(updates)


def _with_facts_on_next_rows(batches: Iterator[Batch]) -> Iterator[Batch]:
    waiting: Batch | None = None
    for batch in batches:
        if waiting is not None:
            batch = replace(batch, facts=waiting.facts.joined(batch.facts))
        waiting = None if len(batch) else batch
        if len(batch):
            yield batch
    if waiting is not None and waiting.facts:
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
