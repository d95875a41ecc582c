"""Generates a vector stream in which all items but one cancel out."""

import numpy as np

from turnsketch.base.conditions import GENERAL, StreamType
from turnsketch.data.batch import Batch
from turnsketch.sources.generators.generated import Generated


def lone_survivor(items: int, pairs: int, *, seed: int = 0) -> Generated:
    """A stream of `pairs` updates to items below `items`, their opposites, and one more insertion, all shuffled."""
    rng = np.random.default_rng(seed)
    index, delta = rng.integers(0, items, pairs), rng.integers(1, 1000, pairs)
    survivor = int(rng.integers(items))
    updates = Batch.vector(np.r_[index, index, survivor], np.r_[delta, -delta, 1])
    description = f"{len(updates):,} updates to {items:,} items, which leave only the item {survivor}"
    shuffled = updates[rng.permutation(len(updates))]
    return Generated(StreamType("vector", GENERAL), shuffled, survivor, description)
