"""A position is a place in a stream's log: at the end of some batch, or at a tick after it.

It says how far a reader has got. That is not the same as `updates` in a sketch or an answer, which says how much
was counted. Only the functions below may turn the one into the other.
"""

from typing import Self


class Position(int):
    """As a number it is the updates plus the ticks so far, so positions compare in the order of the log."""

    ticks: int
    time: int | None
    """What the last tick said, if it came after the last batch. The log keeps only the latest tick between two
    batches, so the position itself must remember this one."""

    def __new__(cls, number: int, ticks: int = 0, time: int | None = None) -> Self:
        position = super().__new__(cls, number)
        position.ticks, position.time = ticks, time
        return position

    @classmethod
    def stored(cls, number: int | bytes, ticks: bytes | None) -> Self:
        """`ticks` is as the scripts keep it: nothing, or their count and perhaps the time of the last."""
        return cls(int(number), *map(int, (ticks or b"").split()))


START = Position(0)


def updates_between(earlier: Position, later: Position) -> int:
    """How many updates the log holds between two positions. It is 0 if they are the other way round."""
    return max(updates_before(later) - updates_before(earlier), 0)


def updates_before(position: int) -> int:
    """The log is indexed, held and trimmed by this number, so that ticks take no part in any of that."""
    return position - position.ticks if isinstance(position, Position) else position
