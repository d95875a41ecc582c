"""The folder in which `up` keeps its data and leaves the address of its server."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from turnsketch.base.errors import InputError
from turnsketch_services.local.server import embedded_server

_ADDRESS = "server.url"


@contextmanager
def persistent_server(home: Path) -> Iterator[str]:
    """Run the server on the data in `home`, where other commands can find it."""
    data = home.absolute() / "data"
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        data.mkdir(mode=0o700, exist_ok=True)
        lock = (home / "lock").open("w")
    except OSError as error:
        raise InputError(f"cannot keep data in {home}: {error.strerror}. Set TURNSKETCH_HOME") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"`turnsketch up` is already running on {home}. Set TURNSKETCH_HOME to run another"
            ) from None
        # The server's guardian shares the lock, so it is held for as long as anything can write the data.
        with embedded_server(data, keep_open=[lock.fileno()]) as url:
            draft = home / f"{_ADDRESS}.new"
            draft.write_text(url)
            draft.replace(home / _ADDRESS)
            try:
                yield url
            finally:
                (home / _ADDRESS).unlink(missing_ok=True)


def running_server(home: Path) -> str | None:
    """The URL of the server that `up` is running on `home`."""
    try:
        with (home / "lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        if (home / _ADDRESS).exists():
            return (home / _ADDRESS).read_text()
    except OSError:
        pass
    return None
