"""Creates the file of a recording. It never overwrites one, but one that was cut off makes way."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch.sources.files.recording import is_cut_off, is_recording
from turnsketch_services.cli.output.console import say
from turnsketch_services.cli.output.files import is_special, naming, opened


def require_no_other_file(path: Path) -> None:
    """For use before the stream is touched. A whole recording passes, since its input may be resuming."""
    with naming(path):
        if path.is_file() and not (is_cut_off(path) or is_recording(path)):
            raise InputError(f"cannot write {path}: File exists")


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Write a recording in place, since it is of use even if it is cut off."""
    with naming(path):
        if is_cut_off(path):
            _set_aside(path)
        mode = "wb" if is_special(path) else "xb"
    with opened(path, mode, path) as file:
        if mode == "xb":
            _lock(file)
        yield file
        file.flush()
        if mode == "xb":
            with naming(path, TurnsketchError):
                os.fsync(file.fileno())


def _set_aside(path: Path) -> None:
    """It is kept, since its stream may be gone."""
    with path.open("rb") as earlier:
        if not _lock(earlier):
            raise InputError(f"cannot write {path}: another command is recording to it")
        if not earlier.read(1):
            path.unlink()
            return
        names = (f"{path.name}.partial{number if number > 1 else ''}" for number in itertools.count(1))
        aside = next(free for free in map(path.with_name, names) if not os.path.lexists(free))
        path.rename(aside)
    say(f"{path} was cut off, so it is moved to {aside} and begun again")


def _lock(file: BinaryIO) -> bool:
    """Returns False if another writer has it. The lock ends with its process, however that ends."""
    import fcntl  # Windows has none, and `--help` loads every command.

    with suppress(OSError):  # Some file systems have no locks.
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
