"""Tells what follows the last member of a tar archive: padding, an archive that was joined on, or damage."""

import re
from tarfile import BLOCKSIZE, RECORDSIZE

from turnsketch.sources.files.archives.signatures import ZIP_STARTS, is_tar_header
from turnsketch.sources.files.archives.storage import StoredArchive
from turnsketch.sources.files.compression import codec_of

MAX_PADDING_BYTES = 1 << 20
"""The most bytes other than zeros that are taken for padding."""

_END_MARK_BYTES = 2 * BLOCKSIZE
_MARK_OF_HEADER = re.compile(rb"ustar(\0|  \0)")


def start_of_next(archive: StoredArchive, start: int, end: int) -> int:
    """Where the archive starts that follows the members from `start` to `end`. If none does, the file's size."""
    offset = _after_zeros(archive, end)
    if offset < end + BLOCKSIZE:  # `tarfile` takes a bad header, or none, for the end of the archive.
        raise archive.damage(f"there is neither a member nor an end mark at byte {end:,}")
    has_end_mark = offset >= end + _END_MARK_BYTES
    if has_end_mark:
        offset = _after_zeros(archive, _after_stale_bytes(archive, start, offset))
    rest = archive.read(offset, MAX_PADDING_BYTES + 1)
    if not rest or is_tar_header(rest):
        return offset
    if not (has_end_mark and _is_padding(rest)):
        raise archive.damage(f"what follows byte {end:,} is neither padding nor another tar archive")
    return archive.size


def _after_zeros(archive: StoredArchive, offset: int) -> int:
    while (chunk := archive.read(offset, 1 << 16)) and not chunk.strip(b"\0"):
        offset += len(chunk)
    return offset + len(chunk) - len(chunk.lstrip(b"\0"))


def _after_stale_bytes(archive: StoredArchive, start: int, offset: int) -> int:
    """Some writers fill their last record with what their buffer held of the one before, even its headers."""
    length = (start - offset) % RECORDSIZE
    if offset - start < RECORDSIZE:
        return offset
    is_stale = archive.read(offset, length) == archive.read(offset - RECORDSIZE, length)
    return min(offset + length, archive.size) if is_stale else offset


def _is_padding(rest: bytes) -> bool:
    may_hold_members = _MARK_OF_HEADER.search(rest) or rest.startswith(ZIP_STARTS) or codec_of(rest)
    return len(rest) <= MAX_PADDING_BYTES and not may_hold_members
