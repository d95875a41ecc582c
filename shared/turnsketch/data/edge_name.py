"""The name of an edge that is an item of a vector. A table of names holds it as its two ends, each one of:

    0xFF │ the vertex's name in UTF-8
    0xFE │ its id in eight bytes, little-endian

Neither mark occurs in UTF-8, so no text can be taken for an edge.
"""

import re
from typing import Self

End = int | str

SEARCHED_IDS = 1 << 24
"""An edge between unnamed vertices from 0 up to this needs no name, since a search finds them from its hash."""

_END = rb"(\xfe.{8}|\xff[^\xfe\xff]*)"
_EDGE = re.compile(_END * 2, re.DOTALL)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


class EdgeName(str):
    """Text for people, which also has the `ends`: integers first, and each sort in order."""

    ends: tuple[End, End]

    @classmethod
    def of(cls, *ends: End) -> Self:
        u, v = sorted(ends, key=lambda end: (isinstance(end, str), end))
        name = cls(f"{u} -- {v}")
        name.ends = u, v
        return name


def decoded_name(stored: bytes) -> str:
    if edge := _EDGE.fullmatch(stored):
        return EdgeName.of(*map(_decoded_end, edge.groups()))
    return stored.decode(errors="replace")


def _decoded_end(stored: bytes) -> End:
    if stored.startswith(b"\xfe"):
        return int.from_bytes(stored[1:], "little", signed=True)
    # A vertex must show alike whether or not its batch had any text.
    text = stored[1:].decode(errors="replace")
    return int(text) if _INTEGER.fullmatch(text) and -(2**63) <= int(text) < 2**63 else text
