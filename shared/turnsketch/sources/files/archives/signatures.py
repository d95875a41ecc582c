"""Tells an archive by its first bytes."""

import re
from typing import Literal

from turnsketch.sources.files import blocks, recording
from turnsketch.sources.files.opening import InputFile

ArchiveKind = Literal["zip", "tar"]

_START_BYTES = 512
"""How many of a file's first bytes `archive_kind` needs. It is the length of a tar header."""

ZIP_STARTS = b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08PK", b"PK00PK\x03"
_TAR_CHECKSUM = slice(148, 156)
_OCTAL = re.compile(rb" *([0-7]+)[ \0]+")


def archive_kind(file: InputFile) -> ArchiveKind | None:
    """What a file is, if it is an archive. It can still be read from its start."""
    if file.starts_with(recording.MAGIC):  # A recording is read as it is stored, and not in chunks.
        return None
    start = file.peek(_START_BYTES, blocks.BLOCK_BYTES)
    if start.startswith(ZIP_STARTS):
        return "zip"
    return "tar" if is_tar_header(start) else None


def is_tar_header(start: bytes) -> bool:
    """The oldest headers have no mark, but all have the sum of their bytes, with blanks in place of that sum."""
    header, field = start[:_START_BYTES], start[_TAR_CHECKSUM]
    if b"\0" not in header or not (stated := _OCTAL.fullmatch(field)):
        return False
    return int(stated[1], 8) == sum(header) - sum(field) + len(field) * ord(" ")
