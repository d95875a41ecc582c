"""The automata that come with turnsketch. They are found through the entry points `turnsketch.automata`."""

from turnsketch.base.hashing import derive_key

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_COUNT_MODULUS, _MARK_MODULUS = 8, 31
"""The moduli of the two checks of `SingleItem`. A wrong vector passes both about 1 time in their product."""


class Checksum:
    """Tells whether two streams hold the same multiset. Different ones agree about 1 time in 65,521."""

    prime = 65_521
    dimension = 100_000
    start = 0

    def step(self, total: int, index: int, delta: int) -> int:
        weight = 1 + derive_key(0, "checksum", index) % (self.prime - 1)
        return (total + weight * delta) % self.prime

    def output(self, total: int) -> int:
        return total


class SingleItem:
    """Names the item that is left when all others have cancelled and its own count is 1.

    Otherwise it gives None, but for about 1 vector in 250, which passes both of its checks by chance.
    """

    dimension = 1000
    start = (0, 0, 0)
    """The sums of the counts, of each index times its count, and of each index's mark times its count."""

    def step(self, state: tuple[int, int, int], index: int, delta: int) -> tuple[int, int, int]:
        count, index_sum, fingerprint = state
        return (
            (count + delta) % _COUNT_MODULUS,
            (index_sum + index * delta) % SingleItem.dimension,
            (fingerprint + _MARKS[index] * delta) % _MARK_MODULUS,
        )

    def output(self, state: tuple[int, int, int]) -> int | None:
        count, index, fingerprint = state
        return index if count == 1 and fingerprint == _MARKS[index] else None


class Weekday:
    """The weekday after some days (index 0) and weeks (index 1) from a Monday. Compiling it backtracks.

    It keeps its place in a month of 28 days until it first meets a week, and only the weekday after that. So its
    state depends on the path, though its output does not.
    """

    dimension = 2
    start = (28, 0)
    """The length of the period that it counts days in, and the day."""

    def step(self, state: tuple[int, int], index: int, delta: int) -> tuple[int, int]:
        period, day = state
        return (period, (day + delta) % period) if index == 0 else (7, day % 7)

    def output(self, state: tuple[int, int]) -> str:
        return _DAYS[state[1] % 7]


class RoughSum:
    """The sum of three counts modulo 12, to within 1. It needs the general method.

    It rounds its very first delta down to an even number, so one vector can give two outputs.
    """

    dimension = 3
    start = None

    def step(self, total: int | None, index: int, delta: int) -> int:
        return (delta - delta % 2 if total is None else total + delta) % 12

    def output(self, total: int | None) -> int:
        return total or 0

    def accepts(self, vector: list[int], output: int) -> bool:
        return (sum(vector) - output) % 12 in (11, 0, 1)


_MARKS = [derive_key(0, "single-item", index) % _MARK_MODULUS for index in range(SingleItem.dimension)]
"""A random number for each index of `SingleItem`."""
