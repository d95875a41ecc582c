"""Opens an archive as a list of members."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from turnsketch.sources.files import blocks
from turnsketch.sources.files.archives.limits import Allowance
from turnsketch.sources.files.archives.signatures import ArchiveKind
from turnsketch.sources.files.archives.storage import Member, Spool, StoredArchive
from turnsketch.sources.files.opening import InputFile

_MEMBERS_OF_DOCUMENTS = "[Content_Types].xml", "mimetype"


class Archive(NamedTuple):
    stored: StoredArchive
    members: list[Member]
    is_document: bool
    """Whether this is a workbook or another document, which is stored as a zip archive but is one file."""


def unpacked(file: InputFile, kind: ArchiveKind, spool: Spool, allowance: Allowance) -> Archive:
    """The archive in `file`, which is closed afterwards."""
    try:
        if file.has_path and not file.is_compressed():
            stored = StoredArchive.at(Path(file.path).absolute(), file.name, file.size)
        else:
            stored = spool.store(_within(allowance, file), file.name)
    finally:
        file.close()
    # The libraries are imported only when an archive is met.
    if kind == "tar":
        from turnsketch.sources.files.archives import tars

        return Archive(stored, list(tars.members_of(stored, allowance)), is_document=False)
    from turnsketch.sources.files.archives import zips

    members = []
    for member in zips.members_of(stored):
        allowance.count_entry()
        members.append(member)
    return Archive(stored, members, any(member.name in _MEMBERS_OF_DOCUMENTS for member in members))


def _within(allowance: Allowance, file: InputFile) -> Iterator[bytes]:
    total = 0
    for chunk in file.chunks(blocks.BLOCK_BYTES):
        total += len(chunk)
        if file.is_pipe:  # Its size is known only as it comes.
            allowance.stored_bytes = file.bytes_read
        if not file.is_member:  # A member counts its own bytes.
            allowance.require_room(total)
        yield chunk
