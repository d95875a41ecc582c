"""What a job under a limit really allocates, by tracemalloc, against what docs/memory.md says."""

import gc
import sys
import tracemalloc

import numpy as np
import pytest

import turnsketch
from turnsketch import Batch
from turnsketch.base.sizes import KIB, MIB

pytestmark = pytest.mark.slow

LIMIT = 4 * MIB
PEAK_FACTOR = 2.5
HIGHER_PEAK_FACTORS = {"triangles-max-degree": 3, "triangles-bounded-length": 3}
OBJECTS = 64 * KIB
"""The Python objects around the arrays, and the answer."""

IDS = np.random.default_rng(0).integers(0, 2**62, (2, 200_000))
VECTOR, GRAPH = Batch.vector(IDS[0]), Batch.edges(*IDS % 20_000)
# With two vertices to each edge and a full list, this is the worst graph for the search for a forest.
MATCHING = Batch.edges(*IDS[:, :126_000])
CLIQUE = Batch.edges(*np.triu_indices(600, 1))
THINNED_CLIQUE = Batch.join([CLIQUE, Batch.edges(CLIQUE.u[::2], CLIQUE.v[::2], -1)])

JOBS = {
    "triangles": ("triangles", {}, GRAPH),
    "triangles-max-degree": ("triangles-max-degree", {}, GRAPH),
    "triangles-bounded-length": ("triangles-bounded-length", {}, GRAPH),
    "triangles-linear": ("triangles-linear", {}, GRAPH),
    "count-sketch": ("count-sketch", {}, VECTOR),
    "distinct": ("distinct", {}, VECTOR),
    "distinct with a large table": ("distinct", {"epsilon": 0.05}, VECTOR),
    "distinct on a set": ("distinct", {"condition": "set"}, VECTOR),
    "distinct with a window": ("distinct", {"window": 150_000}, VECTOR),
    "count-sketch with an exact window": ("count-sketch", {"window": 60_000}, VECTOR),
    "count-sketch in panes": ("count-sketch", {"window": 150_000}, VECTOR),
    "count-sketch with a window on a set": ("count-sketch", {"window": 20_000, "condition": "set"}, VECTOR),
    "components as a full list": ("components", {}, MATCHING),
    "components that keeps its forest": ("components", {}, MATCHING[:40_000]),
    "components as cells": ("components", {"vertices": 4, "delta": 0.1}, THINNED_CLIQUE),
}


def answered(algorithm, settings, stream):
    sketch = turnsketch.create(algorithm, memory=LIMIT, **settings)
    for batch in stream.split(5000):
        sketch.update(batch)
    return sketch, sketch.answer()


@pytest.mark.parametrize("job", JOBS)
def test_a_job_holds_its_state_bytes_and_peaks_within_a_factor_of_its_limit(job):
    answered(*JOBS[job])  # Imports and kernels are loaded before the measuring starts.
    tracemalloc.start()
    try:
        _sketch, answer = answered(*JOBS[job])
        # Calls to kernels look up attributes by new strings, of which the interpreter's cache keeps thousands.
        sys._clear_type_cache()
        gc.collect()
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert answer.state_bytes <= LIMIT
    assert held <= answer.state_bytes + OBJECTS
    assert peak <= HIGHER_PEAK_FACTORS.get(job, PEAK_FACTOR) * LIMIT
