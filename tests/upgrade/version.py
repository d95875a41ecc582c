"""One version of turnsketch, a release or today's checkout, and the processes that run on it."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.upgrade.processes import HANG_SECONDS

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Version:
    name: str
    python: Path
    sources: tuple[Path, Path]
    """The folders from which its processes must import the library and the services."""
    plugins: Path
    """The folder in which the release's example plugins are installed."""
    variables: dict[str, str]

    @property
    def command(self) -> Path:
        return self.python.with_name("turnsketch")

    def environment(self, *import_paths: Path, **more: str) -> dict[str, str]:
        """The environment of its processes. No setting of the developer's own gets through."""
        dropped = ("TURNSKETCH_", "PYTHON", "PYTEST_")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
        # The root lets them import these tests. The packages of turnsketch lie deeper, out of its reach.
        path = os.pathsep.join(map(str, [self.plugins, ROOT, *import_paths]))
        return {**inherited, "PYTHONPATH": path, "PYTHONUNBUFFERED": "1", **self.variables, **more}

    def assert_imported(self, files: list[str]) -> None:
        """`files` says where one of its processes found the library and the services."""
        for file, source in zip(files, self.sources, strict=True):
            assert Path(file).resolve().is_relative_to(source), f"{self.name} imported {file}"

    def run(self, *arguments: str | Path) -> None:
        """Run its Python to the end, and raise if that fails."""
        subprocess.run(
            [self.python, "-P", *arguments], env=self.environment(), check=True, timeout=HANG_SECONDS
        )
