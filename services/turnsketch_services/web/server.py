"""Serves the web application on a thread beside the aggregator."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from turnsketch.base.errors import InputError
from turnsketch_services.web.app import application
from turnsketch_services.web.context import Context


@contextmanager
def serving(context: Context, host: str, port: int) -> Iterator[str]:
    """Serve on another thread for the duration, and give the address. Port 0 takes any that is free."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port"
        ) from error
    # Otherwise the body of a response waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(
        uvicorn.Config(application(context), log_level="warning", timeout_graceful_shutdown=2)
    )
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    thread.start()
    try:
        yield f"http://{f'[{reachable}]' if ':' in reachable else reachable}:{listener.getsockname()[1]}"
    finally:
        server.should_exit = True
        thread.join()
        listener.close()
