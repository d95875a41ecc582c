"""Workers and an aggregator as child processes, started again if they die."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from types import TracebackType
from typing import Self

from turnsketch.base.errors import TurnsketchError

log = logging.getLogger(__name__)

_BAD_USAGE = 2
"""The exit status of a service whose flags or settings are wrong. Starting it again would not help."""
_MAX_DEATHS = 3
_DEATHS_FORGOTTEN_SECONDS = 60
_REST_SECONDS = 5
_GRACE_SECONDS = 5


@dataclass
class _Service:
    arguments: Sequence[str]
    process: subprocess.Popen[bytes]
    deaths: list[float] = field(default_factory=list)


class Suite:
    """`commands` are the arguments of `turnsketch` for each service."""

    def __init__(self, url: str, commands: Sequence[Sequence[str]]) -> None:
        self._commands = commands
        self._environment = {**os.environ, "TURNSKETCH_REDIS_URL": url, "TURNSKETCH_TASKS_URL": ""}
        self._services: list[_Service] = []

    def __enter__(self) -> Self:
        for arguments in self._commands:
            self._services.append(_Service(arguments, self._start(arguments)))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        processes = [service.process for service in self._services]
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for process in processes:
            with process:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(max(deadline - time.monotonic(), 0))
                process.kill()  # Killing is safe at any moment: what was not committed is done again.

    def pids(self) -> set[int]:
        return {service.process.pid for service in self._services}

    def tend(self, *, give_up: bool = True) -> None:
        """Start again the services that have died.

        With `give_up`, one that keeps dying raises an error. Otherwise it is started again after a rest.
        """
        for service in self._services:
            if (status := service.process.poll()) is None:
                continue
            now, name = time.monotonic(), f"`turnsketch {' '.join(service.arguments)}`"
            service.deaths = [then for then in service.deaths if now - then < _DEATHS_FORGOTTEN_SECONDS]
            keeps_dying = len(service.deaths) >= _MAX_DEATHS
            if status == _BAD_USAGE or (keeps_dying and give_up):
                raise TurnsketchError(f"{name} cannot be kept running: it ended with status {status}")
            if keeps_dying and now < service.deaths[-1] + _REST_SECONDS:
                continue
            service.deaths.append(now)
            log.warning("%s ended with status %d; starting it again", name, status)
            with service.process:
                service.process = self._start(service.arguments)

    def _start(self, arguments: Sequence[str]) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            # -P keeps files in the user's folder from being imported in place of ours.
            [sys.executable, "-P", "-m", "turnsketch_services.cli", *arguments, "--child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=self._environment,
            start_new_session=True,
        )
