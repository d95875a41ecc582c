"""Commands and scripts on a server or a cluster, with redis-py's errors turned into ours."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from importlib.resources import files
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from turnsketch.base.errors import InputError
from turnsketch_services.bus.errors import BusError

Argument = bytes | memoryview | str | int

_TIMEOUT_SECONDS = 10
_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "legacy_responses": True,
    "socket_read_size": 1 << 18,
    "socket_timeout": _TIMEOUT_SECONDS,
    "socket_connect_timeout": _TIMEOUT_SECONDS,
    # Only the caller knows whether a command may be sent twice.
    "retry": Retry(NoBackoff(), 0),
}


class Connection:
    def __init__(self, url: str) -> None:
        self._url = url
        try:
            parts = urlsplit(url)
            if parts.scheme != "unix" and "@" in parts.path + parts.fragment + parts.query.partition("=")[0]:
                raise ValueError  # The password has a character that ended it early.
            self.address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
            """The URL without its password, for messages."""
            self._first_node = redis.Redis.from_url(url, **_OPTIONS)
            pool = self._first_node.connection_pool
            # The pool would refuse an unknown option only on first use, so make one connection object now.
            pool.connection_class(**pool.connection_kwargs)
        except (TypeError, ValueError, redis.RedisError):
            # The error may quote a password.
            raise InputError(
                "the Redis URL must look like redis://[USER:PASSWORD@]HOST:PORT, rediss://... for TLS, or "
                "unix:///PATH, with only redis-py's options after a `?` and any special characters percent-encoded"
            ) from None

    @cached_property
    def client(self) -> Any:
        """The redis-py client. Its first use reaches the server, to learn whether that is one node of a cluster."""
        with self.translating_errors():
            if self._first_node.info("cluster").get("cluster_enabled"):
                return redis.RedisCluster.from_url(self._url, **_OPTIONS)
        return self._first_node

    @property
    def is_cluster(self) -> bool:
        return isinstance(self.client, redis.RedisCluster)

    def nodes(self) -> list[redis.Redis]:
        """Every server that takes writes."""
        if not self.is_cluster:
            return [self.client]
        return [self.client.get_redis_connection(node) for node in self.client.get_primaries()]

    def call(self, *command: Argument) -> Any:
        with self.translating_errors():
            return self.client.execute_command(*command)

    def pipeline(self, commands: Iterable[Sequence[Argument]]) -> list[Any]:
        with self.translating_errors(), self.client.pipeline(transaction=False) as pipeline:
            for command in commands:
                pipeline.execute_command(*command)
            return list(pipeline.execute())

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

    def reading_scripts(
        self, name: str, calls: Sequence[tuple[Sequence[str], Sequence[Argument]]]
    ) -> list[Any]:
        """Run a script with each of these keys and arguments, in one round trip. It must not write."""
        source, digest = _script(name)
        rests = [(len(script_keys), *script_keys, *arguments) for script_keys, arguments in calls]
        try:
            return self.pipeline(("EVALSHA", digest, *rest) for rest in rests)
        except BusError as error:
            if not isinstance(error.__cause__, redis.exceptions.NoScriptError):
                raise
        return self.pipeline(("EVAL", source, *rest) for rest in rests)

    def erase(self, prefix: str) -> None:
        """Delete every key that starts with this."""
        with self.translating_errors():
            for node in self.nodes():
                for key in node.scan_iter(f"{prefix}*", count=1000):
                    node.unlink(key)

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        try:
            yield
        except (redis.RedisError, redis.exceptions.RedisClusterException) as error:
            raise BusError(self._explain(error)) from error

    def _explain(self, error: Exception) -> str:
        errors = redis.exceptions
        if isinstance(error, errors.AuthenticationError):
            return f"Redis at {self.address} refused the password, or needs one"
        if isinstance(error, errors.ConnectionError | errors.TimeoutError | errors.RedisClusterException):
            return f"cannot reach Redis at {self.address}: {error}"
        if isinstance(error, errors.OutOfMemoryError):
            return f"Redis at {self.address} is out of memory: raise its maxmemory"
        return f"Redis at {self.address} refused a command: {error!s:.300}"


@cache
def _script(name: str) -> tuple[str, str]:
    """The script with the shared helpers put after its first line, which holds its flags, and its SHA-1."""
    folder = files(__package__) / "lua"
    flags, body = (folder / f"{name}.lua").read_text("utf-8").split("\n", 1)
    source = "\n".join([flags, (folder / "helpers.lua").read_text("utf-8"), body])
    return source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
