"""Writing files without losing what was there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from turnsketch.base.errors import InputError
from turnsketch.sources.files.listing import Listing


def require_not_input(option: str, output: Path | None, listing: Listing) -> None:
    """Refuse an `output` that the command reads, or would read if it were run again."""
    if output and output.is_file() and listing.has(output):
        raise InputError(f"{option} would overwrite the input, {output}")
    if output and listing.would_find(output):
        raise InputError(
            f"{option} would put {output} among the input's files, where it would be read as one: "
            "write it elsewhere, or choose the files with --files"
        )


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write a file that appears whole or not at all. Open it before long work, to refuse a bad path at once."""
    in_place = path.exists() and not path.is_file()  # A device or a pipe must stay what it is.
    target = path if in_place else path.resolve()
    draft = target if in_place else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        file = draft.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    try:
        with file:
            yield file
        if not in_place:
            draft.replace(target)
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Write a file that is of use even if it is cut off. A file that exists already is refused."""
    try:
        file = path.open("wb" if path.exists() and not path.is_file() else "xb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    with file:
        yield file
        if path.is_file():
            file.flush()
            os.fsync(file.fileno())
