"""The members of a tar archive, once it is no longer compressed."""

import re
import tarfile
from collections.abc import Generator, Iterator
from functools import partial

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files.archives.limits import Allowance
from turnsketch.sources.files.archives.storage import IndexReader, Member, StoredArchive
from turnsketch.sources.files.archives.tar_endings import start_of_next
from turnsketch.sources.files.parts import member_name

MAX_HEADER_BYTES = 1 << 20
MAX_INDEX_BYTES = 256 << 20
"""The most that all headers together may take."""

_LONG_NUMBER = re.compile(rb"(?<!\d)\d{300}")
"""Older releases of `tarfile` take quadratic time over such a run of digits in a header."""


class _HeaderReader(IndexReader):
    _total = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self._total += len(data)
        if self._total > MAX_INDEX_BYTES or _LONG_NUMBER.search(data):
            raise self._too_long
        return data


def members_of(archive: StoredArchive, allowance: Allowance) -> Iterator[Member]:
    """The members of the archive, and of any others that were joined on to it."""
    too_long = TooLargeError(f"{archive.name} is damaged, or its members' headers are longer than the limit")
    reader = _HeaderReader(archive, MAX_HEADER_BYTES, too_long)
    start = 0
    while start < archive.size:
        reader.seek(start)
        try:
            end = yield from _members_up_to_end(reader, archive, allowance)
        except InputError:
            raise
        except (tarfile.TarError, OSError, ValueError, IndexError, OverflowError, RecursionError) as error:
            raise archive.damage(error) from error
        start = start_of_next(archive, start, end)


def _members_up_to_end(
    reader: IndexReader, archive: StoredArchive, allowance: Allowance
) -> Generator[Member, None, int]:
    """Returns the offset that follows the last member."""
    with tarfile.TarFile(fileobj=reader, encoding="utf-8") as index:
        while entry := index.next():
            allowance.count_entry()
            if entry.size < 0 or index.offset <= entry.offset:
                raise archive.damage("a member has an impossible size")
            if entry.issparse():
                raise InputError(f"{member_name(archive.name, entry.name)} is a sparse file: unpack it first")
            if entry.isreg():
                yield Member(entry.name, entry.size, partial(archive.chunks, entry.offset_data, entry.size))
            elif not entry.isdir():
                yield Member(entry.name, 0, None)
        return index.offset
