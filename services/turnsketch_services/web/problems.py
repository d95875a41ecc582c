"""Every refusal is `{"detail": "the cause"}`, with a status that says whether trying again can help."""

from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from turnsketch.base.errors import InputError, TooLargeError, TurnsketchError
from turnsketch_services.bus import BusError
from turnsketch_services.bus.errors import BacklogFullError, ConflictError, NotFoundError


class Problem(BaseModel):
    detail: str


RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Problem, "description": "The request was refused, and changed nothing."},
    503: {"model": Problem, "description": "Redis cannot be reached. Try again."},
}
_STATUSES = (
    (BusError, 503),
    (BacklogFullError, 429),
    (TooLargeError, 413),
    (MemoryError, 413),
    (NotFoundError, 404),
    (ConflictError, 409),
    (InputError, 422),
    (ClientDisconnect, 400),
    (TurnsketchError, 409),  # A failed job, or a plugin that cannot be loaded: asking again will not help.
)


def install(app: FastAPI) -> None:
    for kind, _ in _STATUSES:
        app.add_exception_handler(kind, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse_invalid)


async def _refuse(request: Request, error: Exception) -> JSONResponse:
    status = next(status for kind, status in _STATUSES if isinstance(error, kind))
    cause = "that would take more memory than there is" if isinstance(error, MemoryError) else str(error)
    return _problem(cause, status)


async def _refuse_invalid(request: Request, error: Exception) -> JSONResponse:
    assert isinstance(error, RequestValidationError)
    findings = (f"{'.'.join(map(str, finding['loc']))}: {finding['msg']}" for finding in error.errors()[:10])
    return _problem("; ".join(findings), 422)


def _problem(cause: str, status: int) -> JSONResponse:
    # A cause may quote half a surrogate pair, which JSON lets a client send.
    detail = cause[:2000].encode(errors="backslashreplace").decode()
    return JSONResponse({"detail": detail}, status, {"Retry-After": "1"} if status in (429, 503) else None)
