"""A client of the HTTP API, for a program that publishes batches and queries jobs. See docs/http.md."""

import base64
import os
import secrets
import time
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from types import TracebackType
from typing import Any, Self
from urllib.parse import quote, urlsplit

import httpx

from turnsketch import Answer, Batch, InputError, Sketch, TurnsketchError, loads
from turnsketch.base.spans import SECOND, Span
from turnsketch.data import wire
from turnsketch.data.facts import NO_FACTS
from turnsketch.data.times import USUAL_MAX_AHEAD, one_time
from turnsketch.sources import Source
from turnsketch_services.runtime.addresses import is_loopback

__all__ = ["Client"]

_REQUEST_UPDATES = 1 << 18
_LONGEST_WAIT = 300
_FIRST_NAP_SECONDS, _LONGEST_NAP_SECONDS = 0.05, 1.0


class Client:
    """A refusal raises `InputError` with its cause.

    While the aggregator or Redis is away, or a log is full, a request is tried again for `patience` seconds, and then
    raises `TurnsketchError`. Trying again never counts an update twice. The token is TURNSKETCH_TOKEN by default.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8642", *, token: str | None = None, patience: float = 60
    ) -> None:
        token = token or os.environ.get("TURNSKETCH_TOKEN")
        self._patience = patience
        self._http = httpx.Client(
            base_url=f"{url.rstrip('/')}/api/v1/",
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=httpx.Timeout(_LONGEST_WAIT + 30, connect=5),
            trust_env=not is_loopback(urlsplit(url).hostname or ""),  # Loopback needs no proxy.
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def publish(
        self,
        stream: str,
        updates: Batch | Iterable[Batch],
        *,
        condition: str | None = None,
        clean: bool = False,
        window: str | int | timedelta | None = None,
        live: bool = False,
        max_ahead: str | None = None,
        end: bool = False,
        key: str | None = None,
    ) -> int:
        """Append a batch, or many, such as `turnsketch.read` gives. Returns how many updates the stream took.

        With a `key` of your own, even another process can publish the same batches again, and they count once.
        `window` is for a new stream, whose jobs have it unless they choose their own. A `live` stream follows the
        wall clock: while it is idle, and for rows without times.
        """
        if condition is None and isinstance(updates, Source) and updates.type.declared:
            # A source is binary only from an empty start, and the stream may hold other updates.
            binary = updates.type.condition == "binary"
            condition, clean = "set" if binary else updates.type.condition, clean or binary
        id_sets = updates.status.id_sets if isinstance(updates, Source) else None
        chosen = {
            "bipartite": True if id_sets and id_sets.sides else None,
            "condition": condition,
            "window": _plain(window),
            "live": live or None,
            "max_ahead": max_ahead,
        }
        options = {"clean": clean} | {
            name: value for name, value in chosen.items() if value not in (None, "")
        }
        key, sent, taken, facts = key or secrets.token_hex(16), 0, 0, NO_FACTS
        for batch in [updates] if isinstance(updates, Batch) else updates:
            if not isinstance(batch, Batch):
                raise InputError(
                    f"publish takes batches, not {type(batch).__name__}: use Batch.edges or Batch.vector"
                )
            for part in batch.split(_REQUEST_UPDATES) if len(batch) else [batch]:
                tick = "" if part.tick is None else f"@{part.tick}"
                facts = facts.joined(part.facts)
                # Only their facts tell apart two requests that have no rows.
                told = (
                    f"!{facts.skipped_rows},{facts.declared_vertices}" if part.facts and not len(part) else ""
                )
                headers = {
                    "Content-Type": "application/msgpack",
                    "Idempotency-Key": f"{quote(key)}/{sent}+{len(part)}{tick}{told}",
                }
                path = _path("streams", stream, "updates")
                taken += self._send(
                    "POST", path, params=options, headers=headers, content=wire.encode(part)
                ).json()["updates"]
                sent += len(part)
        if end:
            self._send("POST", _path("streams", stream, "end"))
        return taken

    def advance(self, stream: str, time: object, *, max_ahead: str = USUAL_MAX_AHEAD) -> None:
        """Let time pass with no updates, as `Sketch.advance` does, for all the jobs of a stream."""
        # Seconds as text keep every digit, which a float or ISO 8601 would not.
        tick = {"time": f"{Decimal(one_time(time, max_ahead)) / SECOND:f}", "max_ahead": max_ahead}
        self._send("POST", _path("streams", stream, "advance"), json=tick)

    def add_job(
        self,
        name: str,
        algorithm: str,
        stream: str,
        /,
        *,
        seed: int = 0,
        shards: int | None = None,
        memory: int | str | None = None,
        clean: bool | None = None,
        window: str | int | timedelta | None = None,
        grouped: bool | None = None,
        **params: object,
    ) -> None:
        """A parameter that is a file is given as a `Path`, or as its bytes.

        `memory`, `clean`, `window` and `grouped` are options of the job, unless the algorithm has such a parameter.
        With no `window` the job has that of its stream, which "none" declines.
        """
        chosen = {"memory": memory, "clean": clean, "window": _plain(window), "grouped": grouped}
        options = {key: value for key, value in chosen.items() if value is not None}
        if options:
            params |= {key: options.pop(key) for key in options.keys() & self._parameters_of(algorithm)}
        for key, value in params.items():
            if isinstance(value, bytes | Path):
                params[key] = base64.b64encode(
                    value if isinstance(value, bytes) else value.read_bytes()
                ).decode()
        job = {
            "name": name,
            "algorithm": algorithm,
            "stream": stream,
            "seed": seed,
            "shards": shards,
            "params": params,
        }
        self._send("POST", "jobs", json=job | options)

    def remove_job(self, name: str) -> None:
        self._send("DELETE", _path("jobs", name))

    def remove_stream(self, name: str) -> None:
        self._send("DELETE", _path("streams", name))

    def answer(self, job: str, *, wait: bool = False, timeout: float = 60) -> Answer:
        """The latest answer. With `wait`, the first that covers all that was published, within `timeout` s."""
        options = {"wait": wait, "timeout": min(timeout, _LONGEST_WAIT)}
        return Answer.model_validate_json(
            self._send("GET", _path("jobs", job, "answer"), params=options).content
        )

    def query(self, job: str, query: str, /, **arguments: object) -> Answer:
        return Answer.model_validate_json(
            self._send("GET", _path("jobs", job, "queries", query), params=arguments).content
        )

    def snapshot(self, job: str) -> Sketch:
        return loads(self._send("GET", _path("jobs", job, "snapshot")).content)

    def history(self, job: str) -> list[dict[str, Any]]:
        return self._listed("jobs", job, "history")

    def groups(
        self, job: str, *, search: str = "", offset: int = 0, limit: int = 100
    ) -> list[dict[str, Any]]:
        """A page of the groups in the latest answer, largest first."""
        choice = {"search": search, "offset": offset, "limit": limit}
        return list(self._send("GET", _path("jobs", job, "groups"), params=choice).json()["groups"])

    def jobs(self) -> list[dict[str, Any]]:
        return self._listed("jobs")

    def streams(self) -> list[dict[str, Any]]:
        return self._listed("streams")

    def workers(self) -> list[dict[str, Any]]:
        return self._listed("workers")

    def algorithms(self) -> list[dict[str, Any]]:
        return self._listed("algorithms")

    def tasks(self) -> list[dict[str, Any]]:
        return self._listed("tasks")

    def _parameters_of(self, algorithm: str) -> set[str]:
        schemas = {each["name"]: each["parameters"] for each in self.algorithms()}
        return set(schemas.get(algorithm, {}).get("properties", {}))

    def _listed(self, *steps: str) -> list[dict[str, Any]]:
        return list(self._send("GET", _path(*steps)).json())

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        deadline, nap = time.monotonic() + self._patience, _FIRST_NAP_SECONDS
        while True:
            try:
                response = self._http.request(method, path, **request)
            except httpx.TransportError as error:
                cause = f"cannot reach the aggregator at {self._http.base_url.netloc.decode()}: {error}"
            else:
                if response.is_success:
                    return response
                cause = _cause(response)
                if response.status_code not in (429, 502, 503, 504):
                    raise (InputError if response.is_client_error else TurnsketchError)(cause)
            if time.monotonic() + nap > deadline:
                raise TurnsketchError(cause)
            time.sleep(nap)
            nap = min(2 * nap, _LONGEST_NAP_SECONDS)


def _plain(window: str | int | timedelta | None) -> str | int | None:
    return Span.parse(window, "window").plain if isinstance(window, timedelta) else window


def _path(*steps: str) -> str:
    """Dots are escaped too, since `..` would lead to another route."""
    return "/".join(quote(step, safe="").replace(".", "%2E") for step in steps)


def _cause(response: httpx.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (KeyError, TypeError, ValueError):
        return f"the server answered {response.status_code} {response.reason_phrase}"
