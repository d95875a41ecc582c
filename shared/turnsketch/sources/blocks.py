"""A text file, however it was saved, as blocks of whole UTF-8 lines that end in a line feed."""

import codecs
import gzip
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from turnsketch.errors import InputError
from turnsketch.sources.opening import InputFile

BLOCK_BYTES = 4 << 20
MAX_LINE_BYTES = 1 << 20

_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Block:
    text: bytes
    first_line: int


class TextFile:
    """Compression and encoding are told from the contents."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self.name = file.name

    def blocks(self) -> Iterator[Block]:
        line, rest = 1, b""
        for chunk in self._utf8_chunks():
            text = rest + chunk if rest else chunk
            # A carriage return at the very end may be half of a pair.
            end = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
            text, rest = _with_line_feeds(text[:end]), text[end:]
            if text:
                yield Block(text, line)
                line += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(
                    f"{self.name}, line {line}: longer than the limit of {MAX_LINE_BYTES:,} bytes"
                )
        if rest:
            yield Block(rest.rstrip(b"\r") + b"\n", line)

    def _utf8_chunks(self) -> Iterator[bytes]:
        with self._file.bytes:
            try:
                read: Callable[[int], bytes] = self._file.read_block
                if self._file.starts_with(_GZIP_MAGIC):
                    read = gzip.GzipFile(fileobj=self._file.bytes).read
                chunk = read(BLOCK_BYTES)
                encoding = _wide_encoding(chunk)
                decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
                if not decoder and b"\0" in chunk[:4096]:
                    raise InputError(f"{self.name} is not a text file, plain or gzipped, nor a recording")
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
                while chunk:
                    yield decoder.decode(chunk).encode() if decoder else chunk
                    chunk = read(BLOCK_BYTES)
                if decoder:
                    decoder.decode(b"", final=True)
            except (OSError, EOFError, zlib.error, UnicodeError) as error:
                raise InputError(f"{self.name} is damaged or cut off: {error}") from error


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each plain character.
    even, odd = start[0:16:2], start[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
