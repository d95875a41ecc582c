"""The contents of a file that has no path of its own, such as a member of an archive."""

import io
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple


class MemberBytes(NamedTuple):
    chunks: Callable[[], Iterator[bytes]]
    """Gives the bytes from their start, each time that it is called."""
    size: int
    on_expanded: Callable[[int], None] = lambda total: None
    """Is told how many bytes they have decompressed to so far, and may refuse that."""


class ChunkReader(io.RawIOBase):
    """Makes a file of chunks."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._unread = memoryview(b"")
        self._position = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._unread))
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        self._position += count
        return count

    def close(self) -> None:
        self._chunks, self._unread = filter(None, ()), memoryview(b"")
        super().close()
