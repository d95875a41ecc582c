"""Fits the batches of a log to a window."""

from dataclasses import replace

import numpy as np

from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch
from turnsketch.data.times import NO_TIME


def fit_for(window: Span | None, batch: Batch) -> Batch:
    """Any writer may append rows without times. A window by time counts them as such, and need not fail."""
    if window and window.timed and batch.times is None:
        return replace(batch, times=np.full(len(batch), NO_TIME))
    return batch
