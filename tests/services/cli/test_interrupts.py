"""Ctrl-C at awkward moments."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

INTERRUPTED_AT_IMPORT = """
import signal, sys, time

def plainly():
    signal.raise_signal(signal.SIGINT)

def swapped():
    try:
        plainly()
    except BaseException:
        raise ImportError("initialisation failed")

def dropped():
    type("Finalised", (), {"__del__": lambda self: plainly()})()
    time.sleep(30)

module, how = sys.argv[1:]

class Finder:
    def find_spec(name, *rest):
        if name == module:
            globals()[how]()

sys.meta_path.insert(0, Finder)
sys.argv[1:] = ["run", "triangles-exact", "-"]
from turnsketch_services.cli import main
main()
"""


@pytest.mark.parametrize(
    ("module", "how"),
    [
        ("ctypes", "plainly"),
        ("typer", "plainly"),
        ("numpy", "swapped"),
        ("polars", "plainly"),
        ("polars", "swapped"),
        ("polars", "dropped"),
    ],
)
def test_an_interrupted_import_shows_no_traceback(module, how):
    command = [sys.executable, "-c", INTERRUPTED_AT_IMPORT, module, how]
    done = subprocess.run(command, input="1 2\n", capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (1, "error: interrupted\n")
