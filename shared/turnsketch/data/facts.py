"""What an input says about itself besides its rows, and an answer should repeat."""

from typing import Annotated, NamedTuple

from pydantic import Field

_MOST = 2**63 - 1
_Count = Annotated[int, Field(ge=0, le=_MOST)]
StoredFacts = tuple[_Count, _Count]
"""The fields of `InputFacts` in order, as a stored document has them."""


class InputFacts(NamedTuple):
    """They travel in batches, so they reach every job that the rows reach."""

    skipped_rows: int = 0
    """How many bad rows the reader passed over."""
    declared_vertices: int = 0
    """How many vertices a graph's file says that it has, with or without an edge."""

    def __bool__(self) -> bool:
        return any(self)

    def joined(self, other: "InputFacts") -> "InputFacts":
        """The facts of both. Two files may declare the same vertices, so only the larger number is certain."""
        return InputFacts(
            min(self.skipped_rows + other.skipped_rows, _MOST),
            max(self.declared_vertices, other.declared_vertices),
        )

    def warnings(self) -> list[str]:
        if not self.skipped_rows:
            return []
        return [f"{self.skipped_rows:,} bad row(s) of the input were skipped, and are not in the answer"]


NO_FACTS = InputFacts()
