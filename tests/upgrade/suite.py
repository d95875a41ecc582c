"""`turnsketch up` of one version, and the few things that the tests of its home ask of it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil

from tests.upgrade.processes import WAIT_SECONDS, Background
from tests.upgrade.remote import Remote


class Suite:
    def __init__(self, remote: Remote, up: Background, api: httpx.Client) -> None:
        self.remote = remote
        self.up = up
        self.api = api

    def get(self, path: str, **params):
        response = self.api.get(path, params=params)
        assert response.is_success, f"GET {path}: {response.text}"
        return response.json()

    def post(self, path: str, **request):
        response = self.api.post(path, **request)
        assert response.is_success, f"POST {path}: {response.text}"
        return response.json()

    def answer(self, job: str) -> dict:
        """The job's answer for all that its stream holds."""
        return self.get(f"jobs/{job}/answer", wait=True, timeout=WAIT_SECONDS)

    def length(self, stream: str) -> int:
        return self.api.get(f"streams/{stream}").json().get("updates", 0)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Run one worker for all the algorithms. Outside this block, jobs fall behind their streams."""
        flags = [word for algorithm in self.get("algorithms") for word in ("--algorithm", algorithm["name"])]
        with self.remote.start("worker", *flags):
            yield


@contextmanager
def running(remote: Remote) -> Iterator[Suite]:
    """The suite with no workers. It is stopped as a user would stop it."""
    with remote.start("up", "--port", 0, "--workers", 0) as up:
        url = f"{up.address()}/api/v1/"
        with httpx.Client(base_url=url, timeout=2 * WAIT_SECONDS, trust_env=False) as api:
            suite = Suite(remote, up, api)
            for role in "aggregators", "task_workers":
                (service,) = up.until(lambda role=role: suite.get("overview")[role], f"its {role} ran")
                python = Path(psutil.Process(service["pid"]).cmdline()[0])
                # On macOS a process shows the framework's Python, not that of its environment.
                assert python.parent == remote.version.python.parent or sys.platform == "darwin"
            yield suite
        assert up.stop().status == 0
