"""Turns text in any encoding into UTF-8, and refuses files that are no text at all."""

import codecs
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from turnsketch.base.errors import InputError
from turnsketch.sources.files.other_languages import UNREADABLE_TEXTS

# UTF-32 comes first, since its little-endian mark begins like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF16_BYTES_JUDGED = 16

_UNREADABLE_FILES = {
    rb"PK\x03\x04": "a document, or a zip archive in one of several pipes: save it as CSV, or as a file",
    rb"\xd0\xcf\x11\xe0": "a workbook: save the sheet as CSV",
    rb"(?s).{257}ustar(\x00|  \x00)": "a tar archive that is damaged, or is in one of several pipes",
    rb"(?s).{0,64}turnsketch (snapshot|module)\xa7version": "a snapshot or a module, not a stream",
    rb"\x89turnsketch recording": "a recording that was compressed again: decompress it",
    rb"(?s).{0,4096}?\x00.{0,64}?[\x00-\x08]": "not text, Parquet or a recording",
}
"""How each kind of file that cannot be read begins, and what its user is told that it is."""
_UNREADABLE_BYTES_JUDGED = 8192

_WINDOWS_1252 = np.array(
    [ord(bytes([byte]).decode("cp1252", "ignore") or chr(byte)) for byte in range(256)], "<u4"
)
"""The code point of each byte. The few bytes that the code page leaves out stand for themselves."""
_FIRST_ESCAPE = 0xDC00
"""Python's `surrogateescape` turns a byte that is not UTF-8 into this code point plus the byte."""


def transcoded(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterable[bytes]:
    """The chunks in UTF-8, if `encoding` is given or the text is UTF-16 or UTF-32. Otherwise they are unchanged."""
    first = next(chunks, b"")
    chunks = itertools.chain([first], chunks)
    encoding = encoding or wide_encoding(first)
    if not encoding:
        _refuse_any(_UNREADABLE_FILES, first, name)
    _refuse_any(UNREADABLE_TEXTS, legible(first[:_UNREADABLE_BYTES_JUDGED]), name)
    return from_encoding(chunks, name, encoding) if encoding else chunks


def from_encoding(chunks: Iterable[bytes], name: str, encoding: str) -> Iterator[bytes]:
    """The chunks, which are in `encoding`, in UTF-8."""
    if not is_text_encoding(encoding):
        raise InputError(f"--encoding {encoding} is not a text encoding that Python knows")
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"{name} is damaged, or is not in {encoding}: {error}") from error


def is_text_encoding(encoding: str) -> bool:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        return False
    return True


def legible(start: bytes) -> bytes:
    """The first bytes of a file with no byte order mark, and with one byte for each ASCII character."""
    if encoding := wide_encoding(start):
        return start.decode(encoding, "replace").encode()
    return start.removeprefix(codecs.BOM_UTF8)


class Utf8Mender:
    """Makes the lines of one file valid UTF-8, by reading any other bytes as Windows-1252.

    Whatever the real code page is, that keeps different names different. `note` is told the first time.
    """

    def __init__(self, name: str, note: Callable[[str], None]) -> None:
        self._name, self._note = name, note
        self._has_noted = False

    def mended(self, text: bytes) -> bytes:
        is_ascii = np.frombuffer(text, np.int8).min() >= 0  # Unlike `bytes.isascii`, this releases the GIL.
        if is_ascii:
            return text
        text = text.replace(codecs.BOM_UTF8, b"")  # Files that were joined have a mark at each seam.
        try:
            text.decode()
        except UnicodeDecodeError:
            if not self._has_noted:
                self._has_noted = True
                self._note(
                    f"{self._name} is not all UTF-8, so the rest is read as Windows-1252. "
                    "If names look wrong, pass --encoding"
                )
            return _with_windows_1252(text)
        return text


def wide_encoding(start: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 in which a file begins, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each plain character.
    even, odd = start[0:_UTF16_BYTES_JUDGED:2], start[1:_UTF16_BYTES_JUDGED:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _refuse_any(kinds: Mapping[bytes, str], start: bytes, name: str) -> None:
    for pattern, description in kinds.items():
        if re.match(pattern, start[:_UNREADABLE_BYTES_JUDGED]):
            raise InputError(f"{name} is {description}")


def _with_windows_1252(text: bytes) -> bytes:
    """Keep what is UTF-8 in `text`, and read each other byte as Windows-1252."""
    escaped_text = text.decode(errors="surrogateescape")
    points = np.frombuffer(escaped_text.encode("utf-32-le", "surrogatepass"), "<u4")
    is_escape = points >> 8 == _FIRST_ESCAPE >> 8
    return np.where(is_escape, _WINDOWS_1252[points & 0xFF], points).tobytes().decode("utf-32-le").encode()
