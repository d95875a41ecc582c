"""Streams for tests, as lists of rows and as batches."""

import numpy as np
from hypothesis import strategies as st

import turnsketch
from turnsketch import Batch

AWKWARD_IDS = [0, 1, -1, 2**32, 2**32 + 1, 2**53, 2**53 + 1, 2**63 - 1, -(2**63), 7, 8, 9, 10, 11]


def edges(rows):
    return Batch.edges(*np.array(rows, np.int64).reshape(-1, 3).T)


def rows_of(batches):
    return [row for batch in batches for row in zip(*(c.tolist() for c in batch.columns), strict=True)]


def named_rows(batch):
    return [(*(batch.names.get(item, item) for item in row[:-1]), row[-1]) for row in rows_of([batch])]


def sketch_of(algorithm, batch, **settings):
    sketch = turnsketch.create(algorithm, **settings)
    sketch.update(batch)
    return sketch


@st.composite
def _visits(draw):
    """Pairs over a few vertices, so that edges recur and triangles are common."""
    ids = AWKWARD_IDS[: draw(st.integers(3, len(AWKWARD_IDS)))]
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return rng, rng.choice(ids, (draw(st.sampled_from([0, 5, 30, 100, 300])), 2)).tolist()


@st.composite
def set_streams(draw):
    rng, visits = draw(_visits())
    return [(u, v, int(rng.choice([1, 1, 1, 1, 5, -1, -1, -3, 0]))) for u, v in visits]


@st.composite
def strict_streams(draw):
    """Multigraphs on the way, and mostly simple at the end."""
    rng, visits = draw(_visits())
    counts, rows = {}, []

    def move(u, v, target):
        rows.append((u, v, target - counts.get(frozenset((u, v)), 0)))
        counts[frozenset((u, v))] = target

    for u, v in visits:
        move(u, v, int(rng.choice([0, 0, 1, 1, 1, 2, 3, 4, 2**40])))
    if draw(st.integers(0, 3)):
        for u, v in visits:
            if counts[frozenset((u, v))] > 1:
                move(u, v, 1)
    return rows
