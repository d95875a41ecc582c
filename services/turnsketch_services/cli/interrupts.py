"""What SIGINT and SIGTERM do to a command. This is loaded before all else, so it imports next to nothing."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_RETRY_SECONDS = 0.02


class Interrupted(BaseException):
    """Unwinds the command, so that what it started is stopped."""


def exit_on_signals() -> None:
    """For when there is nothing to unwind: before the command has begun, and after it has ended."""

    def leave(number: int, frame: object) -> None:
        os.write(2, b"error: interrupted\n")
        os._exit(1)

    _handle_with(leave)


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """A signal ends this in `Interrupted`, even if it comes in code that drops an exception or swaps it for another."""
    received: list[int] = []
    usual_hook = sys.unraisablehook

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        raise Interrupted

    def raise_again(dropped: "sys.UnraisableHookArgs") -> None:
        if isinstance(dropped.exc_value, Interrupted):  # It came in a finaliser, or in a callback from C.
            threading.Timer(_RETRY_SECONDS, os.kill, (os.getpid(), received[-1])).start()
        elif not received:
            usual_hook(dropped)

    sys.unraisablehook = raise_again
    _handle_with(interrupt)
    try:
        yield
    except Exception:
        if received:  # An extension that is interrupted while it loads raises an ImportError, for one.
            raise Interrupted from None
        raise
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:  # A service has handlers of its own.
            exit_on_signals()
        sys.unraisablehook = usual_hook


def _handle_with(handler: Callable[[int, object], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
