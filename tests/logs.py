"""Logs for the tests of windows: rows with late ones, ties, deletions and ticks among them."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from hypothesis import strategies as st

from turnsketch import Batch


def random_log(seed, length, *, kind="vector", ids=12, deltas=(1, 1, 1, -1), width=30, timed=True):
    """Rows of (item, delta, moment), as the naive windows take them. An edge is a frozenset, and may be a loop."""
    rng, log, now = np.random.default_rng(seed), [], -100
    for row in range(length):
        item = frozenset(rng.integers(0, ids, 2).tolist()) if kind == "graph" else int(rng.integers(ids))
        now += int(rng.choice([0, 1, 2, width], p=[0.5, 0.3, 0.195, 0.005]))
        lateness = int(rng.integers(0, width + 3)) if rng.random() < 0.25 else 0
        log.append((item, int(rng.choice(deltas)), now - lateness if timed else row + 1))
        if timed and rng.random() < 0.04:
            log.append((None, 0, now + int(rng.integers(-3, 4))))
    return log


def batch_of(rows, kind):
    """Moments become times as they are, in nanoseconds."""
    items, deltas, moments = zip(*rows, strict=True) if rows else ((), (), ())
    ids = ([*map(min, items)], [*map(max, items)]) if kind == "graph" else (items,)
    return Batch(kind, (*ids, deltas), times=moments)


def batches_of(log, kind="vector"):
    """The longest batches that make up a log."""
    batches = []
    for is_tick, rows in groupby(log, key=lambda row: row[0] is None):
        if is_tick:
            batches += [replace(Batch.empty(kind), tick=moment) for _, _, moment in rows]
        else:
            batches.append(batch_of(list(rows), kind))
    return batches


def pieces_of(log, seed, count=8):
    """The log cut at random, as (its prefix so far, the piece)."""
    cuts = sorted([0, *np.random.default_rng(seed).integers(0, len(log) + 1, count).tolist(), len(log)])
    return [(log[:end], log[start:end]) for start, end in pairwise(cuts)]


SEEDS = st.integers(0, 10**6)
