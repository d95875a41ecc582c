"""The cache of compiled kernels is used while their source is unchanged, and never after."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import turnsketch

pytestmark = pytest.mark.slow

PROBE = """
from turnsketch.algorithms.sibling.numbers import OFFSET
from turnsketch.kernels import kernel
from turnsketch.kernels.hashing import mix

@kernel
def probe(value):
    return mix(value) + OFFSET
"""
OUTSIDE_PROBE = """
from turnsketch.kernels import kernel
from turnsketch.kernels.hashing import mix

from .settings.numbers import OFFSET

@kernel
def probe(value):
    return mix(value) + OFFSET
"""
REPORT = """
from turnsketch.algorithms.family.probing import probe as inside
from outside.probing import probe as outside

for probe in inside, outside:
    print(probe(1), sum(probe.stats.cache_hits.values()))
"""
COMPILER_REPORT = """
import sys, numba, numpy
from outside.probing import probe

probe(1)
print("numba.np.arraymath" in sys.modules, numba.njit(lambda: numpy.arange(4).sum())())
"""


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def replace_in(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def printed_by(program, root):
    environment = os.environ | {"PYTHONPATH": str(root), "NUMBA_CACHE_DIR": str(root / "cache")}
    # -B, because Python's own cache misses an edit of the same length within the same second.
    done = subprocess.run(
        [sys.executable, "-B", "-c", program], cwd=root, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def run_probes(root):
    """In a new process: what the two kernels give, and whether each came from the cache."""
    inside, inside_hits, outside, outside_hits = map(int, printed_by(REPORT, root))
    return (inside, outside), (inside_hits > 0, outside_hits > 0)


@pytest.fixture
def copy(tmp_path):
    """A copy of the library's lowest layers, with one kernel in a new family of algorithms and one outside."""
    original, package = Path(turnsketch.__file__).parent, tmp_path / "turnsketch"
    for layer in "base", "kernels":
        shutil.copytree(original / layer, package / layer, ignore=shutil.ignore_patterns("__pycache__"))
    write(package, {"__init__.py": ""})
    write(package / "algorithms", {"family/probing.py": PROBE, "sibling/numbers.py": "OFFSET = 0"})
    write(tmp_path / "outside", {"probing.py": OUTSIDE_PROBE, "settings/numbers.py": "OFFSET = 0"})
    return tmp_path


def test_a_kernel_is_compiled_again_just_when_something_that_it_imports_has_changed(copy):
    (mixed, _), cached = run_probes(copy)
    assert cached == (False, False)

    write(copy, {"turnsketch/algorithms/sibling/unrelated.py": "OFFSET = 9"})
    assert run_probes(copy) == ((mixed, mixed), (True, True))

    write(copy, {"turnsketch/algorithms/sibling/numbers.py": "OFFSET = 1"})
    write(copy, {"outside/settings/numbers.py": "OFFSET = 2"})
    assert run_probes(copy) == ((mixed + 1, mixed + 2), (False, False))

    replace_in(copy / "turnsketch/base/hashing.py", "0xBF58476D1CE4E5B9", "0xBF58476D1CE4E5BB")
    (inside, outside), cached = run_probes(copy)
    assert inside - 1 == outside - 2 != mixed
    assert cached == (False, False)


def test_a_cached_kernel_loads_without_the_compiler_which_still_works_afterwards(copy):
    assert printed_by(COMPILER_REPORT, copy) == ["True", "6"]
    assert printed_by(COMPILER_REPORT, copy) == ["False", "6"]
