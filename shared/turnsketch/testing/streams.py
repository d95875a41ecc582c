"""Random streams that meet a condition."""

import numpy as np

from turnsketch.base.conditions import BINARY, SET, STRICT, Condition, Kind
from turnsketch.data.batch import Batch


def random_stream(kind: Kind, condition: str, *, seed: int, length: int = 1500, ids: int = 24) -> Batch:
    """A stream that meets `condition` and uses the freedom it gives, over `ids` ids of all sizes."""
    condition = Condition(condition)
    rng = np.random.default_rng(seed)
    pool = np.concatenate([np.arange(ids // 2), rng.integers(-(2**63), 2**63 - 1, ids - ids // 2)])
    counts: dict[frozenset[int], int] = {}
    rows = []
    for _ in range(length):
        item = rng.choice(pool, 2 if kind == "graph" else 1, replace=False).tolist()
        count = counts.get(frozenset(item), 0)
        if condition == BINARY:
            delta = 1 - 2 * count
        elif condition == SET:
            delta = int(rng.choice([1, 1, -1]))
        elif condition == STRICT:
            delta = int(rng.choice([0, 1, 1, 1, 2, 3])) - count
        else:
            reach = min(condition.bound or 1000, 2**61)
            delta = int(rng.integers(-reach, reach + 1)) - count
        counts[frozenset(item)] = count + delta
        rows.append([*item, delta])
    return Batch(kind, tuple(np.array(rows, np.int64).reshape(length, 3 if kind == "graph" else 2).T))
