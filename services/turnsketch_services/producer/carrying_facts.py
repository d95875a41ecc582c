"""Brings the facts of an input into a log, which holds no batch without rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS, InputFacts


class FactCarrier:
    """Sums the facts of an input from its start, and says which of them the stream still lacks.

    So each skipped row counts once, even if the input is resumed and then cut into other batches.
    """

    def __init__(self, skipped_rows: int = 0) -> None:
        """`skipped_rows` is how many the stream has from an earlier run of the same input."""
        self.read = NO_FACTS
        self._written = InputFacts(skipped_rows)

    @property
    def unwritten(self) -> InputFacts:
        skipped, declared = self.read
        return InputFacts(
            max(skipped - self._written.skipped_rows, 0),
            declared if declared > self._written.declared_vertices else 0,
        )

    def taken_from(self, batch: Batch) -> Batch:
        """The batch without its facts, which are kept here."""
        self.read = self.read.joined(batch.facts)
        return replace(batch, facts=NO_FACTS) if batch.facts else batch

    def taken_from_each(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        return map(self.taken_from, batches)

    def note_written(self, facts: InputFacts) -> None:
        self._written = self._written.joined(facts)
