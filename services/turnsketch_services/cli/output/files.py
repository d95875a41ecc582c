"""Writing files without losing what was there, or the work that they were to hold."""

import errno
import io
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch.sources.files.listing import Listing
from turnsketch_services.cli.output.console import say


class _NamedFile(io.FileIO):
    """Its errors name the path that the user gave, which a full disk would not."""

    def __init__(self, file: Path, mode: str, given: Path) -> None:
        super().__init__(file, mode)
        self._given = given

    def write(self, data: Any) -> int:
        with naming(self._given, TurnsketchError):
            return super().write(data)


@contextmanager
def naming(path: Path, kind: type[TurnsketchError] = InputError) -> Iterator[None]:
    """Turn a failure to write into an error that names the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise kind(f"cannot write {path}: {error.strerror}") from error


def opened(file: Path, mode: str, given: Path) -> BinaryIO:
    with naming(given):
        return io.BufferedWriter(_NamedFile(file, mode, given))


def is_special(path: Path) -> bool:
    """A device or a pipe must stay what it is."""
    return path.exists() and not path.is_file()


def require_writable(*outputs: Path | None) -> None:
    """Refuse a bad path before the work begins. This leaves nothing behind, and opens no pipe."""
    targets = set()
    for path in filter(None, outputs):
        with naming(path):
            if path.is_dir():
                raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
            if is_special(path):
                if not os.access(path, os.W_OK):
                    raise OSError(errno.EACCES, os.strerror(errno.EACCES))
                continue
            if (target := _target_of(path)) in targets:
                raise InputError(f"cannot write {path}: it is named for two outputs")
            targets.add(target)
            draft = _draft_for(target)
            try:
                draft.write_bytes(b"\0")  # A full disk still takes an empty file.
            finally:
                draft.unlink(missing_ok=True)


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
    """Write a file that appears whole or not at all."""
    with naming(path):
        target = None if is_special(path) else _target_of(path)
    if target is None:
        with opened(path, "wb", path) as file:
            yield file
        return
    file = opened(draft := _draft_for(target), "xb", path)
    try:
        with file:
            yield file
        with naming(path, TurnsketchError):
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path | None, contents: Callable[[], bytes]) -> None:
    """Write a file, if one is wanted."""
    if path:
        with replacing(path) as file:
            file.write(contents())


def deliver(*steps: Callable[[], None]) -> None:
    """Print and write each result of finished work, so that one that fails does not lose the others."""
    failures: list[Exception] = []
    for step in steps:
        try:
            step()
        except (OSError, TurnsketchError) as error:
            failures.append(error)
    for failure in failures[:-1]:
        if not isinstance(failure, BrokenPipeError):
            say(f"error: {failure}", style="red")
    if failures:
        raise failures[-1]


def _target_of(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises no OSError on a loop of links.


def _draft_for(target: Path) -> Path:
    """Its name is short, since the target's may be as long as is allowed."""
    return target.with_name(f".{target.name:.40}.{secrets.token_hex(4)}.part")
