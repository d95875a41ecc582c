"""Runs the `turnsketch` command: inside this process to save its start-up, or in the background."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

HANG_SECONDS = 1500
"""The limit for a whole test, which may have to install a release first. Only a hang takes this long."""
WAIT_SECONDS = 240
"""The limit for one thing to happen in a running suite, even on a busy machine."""


@dataclass(frozen=True)
class Outcome:
    status: int
    stdout: str
    stderr: str

    def json(self):
        return json.loads(self.stdout)


def run_in_this_process(arguments: Sequence[str], variables: Mapping[str, str]) -> Outcome:
    """Call the entry point of the console script, just as the script itself does."""
    (script,) = entry_points(group="console_scripts", name="turnsketch")
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    stdout, stderr = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    status = 0
    with (
        mock.patch.object(sys, "argv", ["turnsketch", *arguments]),
        mock.patch.dict(os.environ, variables),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
    ):
        try:
            script.load()()
        except SystemExit as stop:
            status = stop.code or 0
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
    return Outcome(status, stdout.buffer.getvalue().decode(), stderr.buffer.getvalue().decode())


def eventually(look: Callable[[], object], what: str):
    """Call `look` until it returns something true, and return that."""
    deadline = time.monotonic() + WAIT_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


class Background:
    """A process that runs beside the test. Leaving the `with` block ends it."""

    def __init__(self, command: Sequence[object], environment: Mapping[str, str]) -> None:
        self._name = " ".join(map(str, command))
        self._folder = tempfile.TemporaryDirectory()
        self._stdout, self._stderr = Path(self._folder.name, "stdout"), Path(self._folder.name, "stderr")
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen(
                list(map(str, command)), env=environment, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr
            )

    def __enter__(self):
        return self

    def __exit__(self, *error) -> None:
        with self._folder, self.process:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(WAIT_SECONDS)
            self.process.kill()

    @property
    def stdout(self) -> str:
        return self._stdout.read_text()

    @property
    def stderr(self) -> str:
        return self._stderr.read_text()

    def until(self, look: Callable[[], object], what: str):
        """As `eventually`, but fail at once if this process ends first."""

        def look_while_running():
            ended = self.process.poll() is not None
            found = look()
            assert found or not ended, f"`{self._name}` ended before {what}:\n{self.stderr}"
            return found

        return eventually(look_while_running, what)

    def address(self) -> str:
        """The URL that an aggregator on port 0 logs."""
        return self.until(lambda: re.search(r"http://[\w.]+:\d+", self.stderr), "its address")[0]

    def send(self, text: str) -> None:
        self.process.stdin.write(text.encode())
        self.process.stdin.flush()

    def finish(self, seconds: float = WAIT_SECONDS) -> Outcome:
        """Close its standard input, and wait for it to end."""
        self.process.stdin.close()
        return Outcome(self.process.wait(seconds), self.stdout, self.stderr)

    def stop(self, number: int = signal.SIGTERM) -> Outcome:
        self.process.send_signal(number)
        self.process.wait(WAIT_SECONDS)
        return self.finish()
