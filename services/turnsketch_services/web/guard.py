"""Refuses the requests that another web page could have caused, and those that lack the token or are too large."""

import hmac
from collections.abc import Callable

from fastapi import HTTPException
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from turnsketch.base.sizes import show_size
from turnsketch_services.runtime.addresses import is_loopback
from turnsketch_services.runtime.settings import Settings

_OPEN_PATHS = "/", "/healthz", "/docs", "/openapi.json"
_OPEN_FOLDERS = "/static/", "/static-offline-docs/"


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings, count: Callable[[int], None]) -> None:
        self._app, self._count, self._limit = app, count, settings.max_request
        self._token = settings.token.get_secret_value().encode() if settings.token else None
        self._hosts = {host.strip().lower() for host in settings.hosts.split(",")} - {""}
        self._too_large = (
            f"a request may have {show_size(self._limit)}: send less, or use `turnsketch produce`"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._limit:
                raise HTTPException(413, self._too_large)
            return message

        async def send_counted(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._count(message["status"])
                headers = MutableHeaders(scope=message)
                headers["X-Content-Type-Options"] = "nosniff"
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        if refusal := self._refusal(scope["path"], Headers(scope=scope)):
            challenge = {"WWW-Authenticate": "Bearer"} if refusal[0] == 401 else None
            await JSONResponse({"detail": refusal[1]}, refusal[0], challenge)(scope, receive, send_counted)
        else:
            await self._app(scope, receive_within_limit, send_counted)

    def _refusal(self, path: str, headers: Headers) -> tuple[int, str] | None:
        address = headers.get("host", "").lower()
        host = address[1:].partition("]")[0] if address.startswith("[") else address.partition(":")[0]
        # Another page can reach this port through a name of its own, but it cannot know the token.
        if not (self._token or is_loopback(host) or host in self._hosts):
            return 400, f"this server does not answer to the name {host[:100]!r}: add it to TURNSKETCH_HOSTS"
        if "origin" in headers and headers["origin"].lower() not in (
            f"http://{address}",
            f"https://{address}",
        ):
            return 403, "requests from the pages of other sites are refused"
        if self._token and path not in _OPEN_PATHS and not path.startswith(_OPEN_FOLDERS):
            scheme, _, token = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(token.encode("latin-1"), self._token):
                return 401, "this server needs its token, as `Authorization: Bearer TOKEN`"
        if int(headers.get("content-length", 0)) > self._limit:
            return 413, self._too_large
        return None
