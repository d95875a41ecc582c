"""Timing ourselves and outside peers."""

import os
import shlex
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from turnsketch import Batch, Sketch

TURNSKETCH = [sys.executable, "-m", "turnsketch_services.cli"]
PEER_HELP = "A command that takes a stream file and a budget, and prints `estimate seconds`."

# Linux counts a parent's memory in the peak of its child, so a small process stands in between.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Run:
    output: str
    seconds: float
    peak_mib: float


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def measured(command: Sequence[str | os.PathLike[str]]) -> Run:
    return measured_service(command, meanwhile=lambda: None)


def measured_service(command: Sequence[str | os.PathLike[str]], meanwhile: Callable[[], object]) -> Run:
    """Measure a command that runs until its standard input is closed, which is when `meanwhile` has returned."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", _MEASURE, *command], text=True, **pipes) as process:
        meanwhile()
        printed, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)
    output, _, usage = printed.rstrip().rpartition("\n")
    seconds, peak = map(float, usage.split())
    return Run(output, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))


def peer(command: str, file: Path, budget: int) -> Run:
    """The estimate, and the time that the peer reports for itself."""
    run = measured([*shlex.split(command), file, str(budget)])
    estimate, seconds = run.output.split()[-2:]
    return Run(estimate, float(seconds), run.peak_mib)


def update_seconds(sketch: Sketch, batches: Sequence[Batch]) -> float:
    began = time.perf_counter()
    for batch in batches:
        sketch.update(batch)
    return time.perf_counter() - began
