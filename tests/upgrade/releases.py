"""The releases that today's code must stay compatible with, and how each is installed from git history.

Run this module to install them all. The tests also install a release when they first need it.
"""

import fcntl
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from tests.upgrade.version import ROOT, Version

INSTALLED = ROOT / ".releases"


@dataclass(frozen=True)
class Release:
    name: str
    commit: str

    @property
    def folder(self) -> Path:
        return INSTALLED / self.name

    @property
    def source(self) -> Path:
        """The repository as it was at the release, with the manual of that time."""
        return self.folder / "source"

    @property
    def lineage(self) -> list[str]:
        """The names of this release and of all before it."""
        return [release.name for release in RELEASES[: RELEASES.index(self) + 1]]


# Oldest first. Every upgrade test runs once for each line.
RELEASES = [
    Release("0.1.0", "bdc1c7a"),
]


def released(release: Release) -> Version:
    """The release itself, with a numba cache of its own."""
    venv = release.folder / "venv"
    variables = {"NUMBA_CACHE_DIR": str(release.folder / "kernels")}
    return Version(release.name, venv / "bin/python", (venv, venv), release.folder / "plugins", variables)


def checkout(release: Release) -> Version:
    """Today's code, beside the example plugins exactly as the release had them."""
    sources = ROOT / "shared", ROOT / "services"
    return Version("today", Path(sys.executable), sources, release.folder / "plugins", {})


def install(release: Release) -> None:
    """Install the release, unless a complete installation is there. Several processes may call this at once."""
    # A virtual environment works only where it was made, and only with the Python that made it.
    wanted = f"{release.commit} {release.folder} {sys.version}"
    stamp = release.folder / "complete"
    INSTALLED.mkdir(exist_ok=True)
    with (INSTALLED / f"{release.name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if stamp.exists() and stamp.read_text() == wanted and released(release).python.exists():
            return
        print(f"Installing the release {release.name} into {release.folder} ...", file=sys.stderr)
        shutil.rmtree(release.folder, ignore_errors=True)
        _extract_source(release)
        _install_packages(release)
        _compile_kernels(release)
        stamp.write_text(wanted)


def _extract_source(release: Release) -> None:
    archive = subprocess.run(["git", "archive", release.commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise LookupError(
            f"git cannot find the commit {release.commit} of the release {release.name}. The upgrade test needs "
            f"the whole history: in a shallow clone, run `git fetch --unshallow`. ({archive.stderr.decode().strip()})"
        )
    release.source.mkdir(parents=True)
    subprocess.run(["tar", "-x", "-C", release.source], input=archive.stdout, check=True)


def _install_packages(release: Release) -> None:
    version = released(release)
    subprocess.run([sys.executable, "-m", "venv", release.folder / "venv"], check=True)
    # Most modules of the dependencies are never imported, so each is compiled on its first import.
    pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    version.run(*pip, release.source, "pytest")
    examples = [project.parent for project in release.source.glob("examples/*/pyproject.toml")]
    version.run(*pip, "--no-deps", "--target", version.plugins, *examples)


def _compile_kernels(release: Release) -> None:
    """Compile ahead, so that the processes of the tests do not each compile the same kernels."""
    released(release).run(release.source / "scripts/compile_kernels.py")


if __name__ == "__main__":
    try:
        for listed in RELEASES:
            install(listed)
    except LookupError as error:
        sys.exit(f"error: {error}")
