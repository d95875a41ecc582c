"""A position is a place in a stream's log, at the end of some batch.

It says how far a reader has got. That is not the same as `updates` in a sketch or an answer, which says how much
was counted. Outside the bus, only the functions below may turn the one into the other.
"""

from typing import NewType

Position = NewType("Position", int)

START = Position(0)


def updates_between(earlier: Position, later: Position) -> int:
    """How many updates the log holds between two positions. It is 0 if they are the other way round."""
    return max(later - earlier, 0)


def advanced(position: Position, updates: int) -> Position:
    """Where the log stands once this many updates have been appended at `position`."""
    return Position(position + updates)
