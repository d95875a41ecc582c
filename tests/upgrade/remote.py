"""Uses the library and the command of one version, through a process that stays alive between calls."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.upgrade.processes import Background, Outcome
from tests.upgrade.version import Version


class Remote:
    def __init__(self, version: Version, home: Path) -> None:
        """`home` is TURNSKETCH_HOME for every command, so that none can reach a suite of the developer's."""
        self.version = version
        # Without rich, help is plain text from which the flags can be read.
        self._environment = version.environment(TURNSKETCH_HOME=str(home), TYPER_USE_RICH="0")
        self._driver = subprocess.Popen(
            [version.python, "-P", "-m", "tests.upgrade.driver"],
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        self.version.assert_imported(self.call("imported"))
        return self

    def __exit__(self, *error) -> None:
        with self._driver:
            self._driver.kill()

    def call(self, action: str, **arguments):
        """Call one of the functions in `driver.py`."""
        print(json.dumps([action, arguments], default=str), file=self._driver.stdin, flush=True)
        line = self._driver.stdout.readline()
        assert line, f"the process of {self.version.name} died"
        reply = json.loads(line)
        if "error" in reply:
            pytest.fail(f"{self.version.name} raised an error:\n{reply['error']}", pytrace=False)
        return reply["result"]

    def sketch(self, **steps) -> dict:
        return self.call("sketch", **steps)

    def command(self, *arguments, status: int = 0, **variables: str) -> Outcome:
        words = list(map(str, arguments))
        outcome = Outcome(**self.call("command", arguments=words, variables=variables))
        assert outcome.status == status, (
            f"{self.version.name}: turnsketch {' '.join(words)}\n{outcome.stderr}"
        )
        return outcome

    def json(self, *arguments, **variables: str):
        return self.command(*arguments, "--json", **variables).json()

    def start(self, *arguments) -> Background:
        return Background([self.version.command, *arguments], self._environment)
