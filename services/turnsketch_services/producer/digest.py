"""A digest of updates that depends on their order, but not on how they are cut into batches."""

import numpy as np

from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.base.hashing import mix
from turnsketch.data.batch import Batch

_COLUMN_FACTOR = 0x9E3779B97F4A7C15
_GROUP_FACTOR = _COLUMN_FACTOR**4


def extended_digest(digest: int, position: int, batch: Batch) -> int:
    """Add a batch that starts at `position`: the sum of its values, each weighted by a hash of its place.

    An amount counts as its whole part and its fraction, so the scale at which it is held does not matter.
    """
    weights = mix(np.arange(position, position + len(batch))) | 1
    columns = batch.columns
    if batch.decimals:
        wholes, fractions = np.divmod(batch.delta, 10**batch.decimals)
        columns = (*columns[:-1], wholes, fractions * 10 ** (MAX_DECIMALS - batch.decimals))
    if batch.groups is not None:
        digest += int(weights @ mix(batch.groups)) * _GROUP_FACTOR
    for number, column in enumerate(columns):
        digest += int(weights @ column) * _COLUMN_FACTOR**number
    return digest % 2**64
