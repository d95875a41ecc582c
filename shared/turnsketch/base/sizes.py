"""Sizes in bytes, as people write and read them."""

import math
import operator
import re
from fractions import Fraction

from turnsketch.base.errors import InputError

KIB, MIB = 1 << 10, 1 << 20

_LARGEST = 1 << 50
_SIZE = re.compile(r"(?P<number>[0-9]{1,20}(\.[0-9]{1,20})?) ?((?P<prefix>[kmgt])(?P<binary>i)?)?(?P<b>b)?")
_PREFIXES = "kmgt"
_UNITS = "B", "KiB", "MiB", "GiB", "TiB"


def parse_size(what: str, given: object) -> int:
    """A number of bytes, from a whole number or from text. A bare `M` is a MiB, as in Docker.

    >>> [parse_size("memory", size) for size in ("16MiB", "1.5 kB", "2m", 4096)]
    [16777216, 1500, 2097152, 4096]
    """
    size = 0
    if isinstance(given, str) and (found := _SIZE.fullmatch(given.strip().lower())):
        base = 1000 if found["b"] and not found["binary"] else 1024
        power = _PREFIXES.index(found["prefix"]) + 1 if found["prefix"] else 0
        size = int(Fraction(found["number"]) * base**power)
    elif isinstance(given, float) and given.is_integer():
        size = int(given)
    elif hasattr(given, "__index__") and not isinstance(given, bool):
        size = operator.index(given)
    if not 0 < size <= _LARGEST:
        raise InputError(
            f"{what} must be a size such as 16MiB, 500kB or a number of bytes, up to 1024TiB, not {given!r:.60}"
        )
    return size


def show_size(size: int, *, at_least: bool = False) -> str:
    """A size to one decimal. With `at_least` it is rounded up, and spelt so that it can be given as a flag.

    >>> show_size(1_600_000), show_size(1_600_000, at_least=True)
    ('1.5 MiB', '1.6MiB')
    """
    power = min(max(size.bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    tenths = Fraction(10 * size, 1024**power)
    number = f"{(math.ceil(tenths) if at_least else round(tenths)) / 10:.1f}" if power else str(size)
    return f"{number}{'' if at_least else ' '}{_UNITS[power]}"
