"""Checks the Redis server's version and settings, and warns of those that put data at risk."""

from contextlib import suppress
from typing import Any

import redis

from turnsketch.base.errors import TurnsketchError
from turnsketch_services.bus import keys
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import BusError

_NEARLY_FULL = 0.95


class Server:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def check(self) -> None:
        """Refuse a server on which the guarantees cannot hold."""
        address = self._connection.address
        for info in self._infos():
            if int(str(info["redis_version"]).split(".")[0]) < 7:
                raise TurnsketchError(f"{address} is Redis {info['redis_version']}; 7 or newer is needed")
            if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
                raise TurnsketchError(
                    f"{address} may evict data under its maxmemory-policy {info['maxmemory_policy']}: "
                    "set it to noeviction"
                )
        version = int(self._connection.call("GET", keys.VERSION) or 0)
        if version < keys.LAYOUT_VERSION:
            # Older keys are read as they are. The new number keeps out a release that would misread the new ones.
            with suppress(BusError):  # A server that is full must still be open to `status`.
                self._connection.call("SET", keys.VERSION, keys.LAYOUT_VERSION)
        elif version > keys.LAYOUT_VERSION:
            raise TurnsketchError(
                f"the data on {address} has version {version}, newer than this release: upgrade turnsketch"
            )

    def ping(self) -> None:
        """Raise `BusError` unless the server answers."""
        self._connection.call("PING")

    def weakness(self) -> str | None:
        """Why a crash could lose writes that were acknowledged, if it could."""
        with self._connection.translating_errors():
            for node in self._connection.nodes():
                try:
                    config = node.config_get("append*") | node.config_get("no-appendfsync-on-rewrite")
                except redis.ResponseError:
                    return "it does not allow CONFIG GET, so its settings are unknown"
                for name, safe in (
                    ("appendonly", "yes"),
                    ("appendfsync", "always"),
                    ("no-appendfsync-on-rewrite", "no"),
                ):
                    if config.get(name) != safe:
                        return f"its {name} is {config.get(name)}, not {safe}"
        return None

    def warnings(self) -> list[str]:
        found = []
        if weakness := self.weakness():
            found.append(
                f"a crash of Redis or its host can lose updates that it has acknowledged: {weakness}"
            )
        for info in self._infos():
            if info.get("maxmemory") and info["used_memory"] > _NEARLY_FULL * info["maxmemory"]:
                found.append("Redis is out of memory, or nearly: raise its maxmemory")
            if info.get("aof_last_write_status", "ok") != "ok":
                found.append("Redis cannot write to its disk")
        return list(dict.fromkeys(found))

    def _infos(self) -> list[dict[str, Any]]:
        with self._connection.translating_errors():
            return [node.info() for node in self._connection.nodes()]
