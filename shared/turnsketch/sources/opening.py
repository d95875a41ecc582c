"""Opens a file, or standard input for `-`."""

import io
import os
import select
import stat
import sys
import time
from pathlib import Path

from turnsketch.errors import InputError

_GATHER_SECONDS = 0.25


class InputFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = "standard input" if path == "-" else os.fspath(path)
        try:
            raw = io.FileIO(os.dup(sys.stdin.fileno()) if path == "-" else Path(path))
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from error
        self.bytes = io.BufferedReader(raw)
        status = os.fstat(raw.fileno())
        self._size = status.st_size if stat.S_ISREG(status.st_mode) else 0

    def starts_with(self, magic: bytes) -> bool:
        return self.bytes.peek(len(magic)).startswith(magic)

    def read_block(self, limit: int) -> bytes:
        """Up to `limit` bytes. From a pipe: what comes within a moment of the first of them."""
        if self._size or sys.platform == "win32":
            return self.bytes.read(limit)
        block = bytearray(self.bytes.read1(limit))
        deadline = time.monotonic() + _GATHER_SECONDS
        while block and len(block) < limit and (left := deadline - time.monotonic()) > 0:
            more = select.select([self.bytes], [], [], left)[0] and self.bytes.read1(limit - len(block))
            if not more:
                break
            block += more
        return bytes(block)

    def progress(self) -> float | None:
        """The share that has been read, where the size is known."""
        if not self._size:
            return None
        try:
            return self.bytes.tell() / self._size
        except ValueError:  # It was read to the end, and closed.
            return 1.0
