"""The aggregator's HTTP face: read-only."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn
from fastapi import FastAPI, HTTPException, Request
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.responses import JSONResponse

from turnsketch.answer import Answer
from turnsketch.errors import InputError, TurnsketchError
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.overview import described_jobs

LOOPBACK = "127.0.0.1"


def application(bus: Bus) -> FastAPI:
    app = FastAPI(title="turnsketch", docs_url=None, redoc_url=None)
    # Another web page can reach loopback through a name of its own, so only these names are answered.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[LOOPBACK, "localhost"])

    @app.exception_handler(TurnsketchError)
    def refuse(request: Request, error: TurnsketchError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 503 if isinstance(error, BusError) else 404)

    @app.get("/healthz")
    def health() -> dict[str, str]:
        bus.connection.call("PING")
        return {"status": "ok"}

    @app.get("/api/v1/jobs")
    def jobs() -> list[dict[str, Any]]:
        return described_jobs(bus)

    @app.get("/api/v1/jobs/{job}/answer")
    def answer(job: str) -> Answer:
        state = bus.jobs.state(bus.jobs.get(job))
        if state.error or state.answer is None:
            raise HTTPException(409, str(state.error or f"the job {job} has no answer yet"))
        return state.answer

    return app


@contextmanager
def serving(bus: Bus, host: str, port: int) -> Iterator[str]:
    """Serve on another thread for the duration, and give the address. Port 0 takes any that is free."""
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port"
        ) from error
    server = uvicorn.Server(
        uvicorn.Config(application(bus), log_level="warning", timeout_graceful_shutdown=2)
    )
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    thread.start()
    try:
        yield address
    finally:
        server.should_exit = True
        thread.join()
        listener.close()
