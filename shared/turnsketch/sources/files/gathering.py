"""Turns what the user named into a listing. One plain file is spared the import of the code that searches."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from turnsketch.base.errors import InputError
from turnsketch.sources.files.archives.signatures import archive_kind
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.files.parts import Part
from turnsketch.sources.files.patterns import is_searched

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""Files, folders, patterns or archives, and `-` for standard input."""


def gather(paths: Paths | Listing, pattern: str | None = None) -> Listing:
    """List the files to read, unless that has been done. `pattern` is that of --files."""
    if isinstance(paths, Listing):
        return paths
    named = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not named:
        raise InputError("there is no file to read: the list of files is empty")
    if len(named) == 1 and not is_searched(named[0]):
        return gather_in(InputFile(named[0]), pattern)
    from turnsketch.sources.files.searching import listing_of_named

    return listing_of_named(named, pattern)


def gather_in(file: InputFile, pattern: str | None = None) -> Listing:
    """The same, for one file that is already open. Its `limit` holds for all its members together."""
    status = os.fstat(file.bytes.fileno())
    reopen = partial(InputFile, file.path, file.name, file.limit) if file.has_path else file.again
    part = Part(file.name, Path(file.name).name, file.size, reopen, file.is_pipe)
    whole = Listing([part], is_one_file=True, identities=frozenset({(status.st_dev, status.st_ino)}))
    if not archive_kind(file):
        whole.unread_first = file
        return whole
    from turnsketch.sources.files.searching import listing_of_archive

    return listing_of_archive(whole, file, pattern)
