"""What became of the rows of a `set` stream that was cleaned."""

from typing import NamedTuple


class Outcomes(NamedTuple):
    loops: int
    """Edges from a vertex to itself."""
    repeats: int
    """Insertions of an item that was present."""
    absent: int
    """Deletions of an item that was absent."""
    deleted: int
    """Deletions of an item that was present."""
    expired: int
    """Items that left the window."""
