"""Gives random access to an archive: where it lies, or else in an anonymous temporary file."""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from turnsketch.base.errors import InputError

_CHUNK_BYTES = 1 << 18


class Member(NamedTuple):
    """An entry of an archive, other than a folder."""

    name: str
    size: int
    chunks: Callable[[], Iterator[bytes]] | None
    """Gives its bytes. It is None for a link or a device."""


@dataclass(frozen=True)
class StoredArchive:
    name: str
    size: int
    read_at: Callable[[int, int], bytes]
    """Gives the bytes at an offset, up to a count. It holds no file open, and any thread may call it."""

    @classmethod
    def at(cls, path: Path, name: str, size: int) -> "StoredArchive":
        def read_at(offset: int, count: int) -> bytes:
            try:
                with path.open("rb", buffering=0) as file:
                    file.seek(offset)
                    return file.read(count)
            except OSError as error:
                raise InputError(f"cannot read {name}: {error.strerror}") from error

        return cls(name, size, read_at)

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes. There are none outside the archive, where a damaged index may point."""
        return self.read_at(offset, min(count, self.size - offset)) if 0 <= offset < self.size else b""

    def chunks(self, start: int, size: int) -> Iterator[bytes]:
        for offset in range(start, start + size, _CHUNK_BYTES):
            count = min(_CHUNK_BYTES, start + size - offset)
            if len(chunk := self.read(offset, count)) < count:
                raise self.damage("it ends in the middle of a member")
            yield chunk

    def damage(self, cause: object) -> InputError:
        return InputError(f"{self.name} is an archive that is damaged or cut off: {cause!s:.200}")


class Spool:
    """One temporary file for all the archives of an input that cannot be read where they lie."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def store(self, chunks: Iterable[bytes], name: str) -> StoredArchive:
        size = 0
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="turnsketch-")  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            start = self._file.seek(0, os.SEEK_END)
            for chunk in chunks:  # They may themselves come from this file, which moves its position.
                with self._lock:
                    self._file.seek(start + size)
                    size += self._file.write(chunk)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot unpack {name} into a temporary file: {error.strerror}. TMPDIR says where that goes"
            ) from error
        return StoredArchive(name, size, partial(self._read_at, start))

    def _read_at(self, start: int, offset: int, count: int) -> bytes:
        assert self._file
        with self._lock:
            self._file.seek(start + offset)
            return self._file.read(count)


class IndexReader(io.RawIOBase):
    """An archive as a file, from which a library reads its index. Each read is at most `largest_read` bytes.

    The libraries read a record whole, however long it claims to be. So a longer one raises `too_long`.
    """

    def __init__(self, archive: StoredArchive, largest_read: int, too_long: InputError) -> None:
        self._archive, self._largest_read, self._too_long = archive, largest_read, too_long
        self._position = 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._archive.size)[whence]
        if position < 0:
            raise OSError("it points before its own start")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        left = max(self._archive.size - self._position, 0)
        count = left if size is None or size < 0 else min(size, left)
        if count > self._largest_read:
            raise self._too_long
        data = self._archive.read(self._position, count)
        self._position += len(data)
        return data
