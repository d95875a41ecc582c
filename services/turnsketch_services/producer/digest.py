"""A digest of updates that depends on their order, but not on how they are cut into batches."""

import numpy as np

from turnsketch.base.hashing import mix
from turnsketch.data.batch import Batch

_COLUMN_FACTOR = 0x9E3779B97F4A7C15


def extended_digest(digest: int, position: int, batch: Batch) -> int:
    """Add a batch that starts at `position`: the sum of its values, each weighted by a hash of its place."""
    weights = mix(np.arange(position, position + len(batch))) | 1
    for number, column in enumerate(batch.columns):
        digest += int(weights @ column) * _COLUMN_FACTOR**number
    return digest % 2**64
