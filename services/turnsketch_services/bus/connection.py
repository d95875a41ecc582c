"""Commands and scripts on one server, with redis-py's errors turned into ours."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from turnsketch.errors import InputError, TurnsketchError
from turnsketch_services.bus import keys

Argument = bytes | memoryview | str | int

_TIMEOUT_SECONDS = 10


class BusError(TurnsketchError):
    """The server could not be reached or refused a command. Trying again later may work."""


class Connection:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            self.address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
            """The URL without its password, for messages."""
            self.client = redis.Redis.from_url(
                url,
                protocol=2,
                socket_read_size=1 << 18,
                legacy_responses=True,
                socket_timeout=_TIMEOUT_SECONDS,
                socket_connect_timeout=_TIMEOUT_SECONDS,
                # Only the caller knows whether a command may be sent twice.
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError:
            # The error may quote a password.
            raise InputError("the Redis URL must look like redis://HOST:PORT or unix:///PATH") from None

    def check(self) -> None:
        """Refuse a server on which the invariants cannot hold."""
        info = self.call("INFO")
        if int(str(info["redis_version"]).split(".")[0]) < 7:
            raise TurnsketchError(f"{self.address} is Redis {info['redis_version']}; 7 or newer is needed")
        if info.get("maxmemory") and str(info.get("maxmemory_policy")) != "noeviction":
            raise TurnsketchError(
                f"{self.address} may evict data under its maxmemory-policy {info['maxmemory_policy']}: "
                "set it to noeviction"
            )
        version = self.call("GET", keys.VERSION)
        if version is None:
            self.call("SETNX", keys.VERSION, keys.LAYOUT_VERSION)
        elif int(version) > keys.LAYOUT_VERSION:
            raise TurnsketchError(
                f"the data on {self.address} has version {int(version)}, newer than this release: "
                "upgrade turnsketch"
            )

    def call(self, *command: Argument) -> Any:
        with self.translating_errors():
            return self.client.execute_command(*command)  # type: ignore[no-untyped-call]

    def pipeline(self, commands: Iterable[Sequence[Argument]]) -> list[Any]:
        with self.translating_errors(), self.client.pipeline(transaction=False) as pipeline:
            for command in commands:
                pipeline.execute_command(*command)  # type: ignore[no-untyped-call]
            return pipeline.execute()

    def script(self, name: str, script_keys: Sequence[str], *arguments: Argument) -> Any:
        """Run `lua/<name>.lua` atomically."""
        source, digest = _script(name)
        rest = (len(script_keys), *script_keys, *arguments)
        try:
            return self.call("EVALSHA", digest, *rest)
        except BusError as error:
            if not isinstance(error.__cause__, redis.exceptions.NoScriptError):
                raise
        return self.call("EVAL", source, *rest)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except redis.AuthenticationError as error:
            raise BusError(f"Redis at {self.address} refused the password: {error}") from error
        except (redis.ConnectionError, redis.TimeoutError) as error:
            raise BusError(f"cannot reach Redis at {self.address}: {error}") from error
        except redis.exceptions.OutOfMemoryError as error:
            raise BusError(f"Redis at {self.address} is out of memory: raise its maxmemory") from error
        except redis.RedisError as error:
            raise BusError(f"Redis at {self.address} refused a command: {error!s:.300}") from error


@cache
def _script(name: str) -> tuple[str, str]:
    """The script with the shared helpers put after its first line, which holds its flags, and its SHA-1."""
    folder = files(__package__) / "lua"
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    source = "\n".join([flags, (folder / "helpers.lua").read_text("utf-8"), body])
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
