"""Fits the batches of a log to a window."""

from dataclasses import replace

from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch, times_of


def fit_for(window: Span | None, batch: Batch) -> Batch:
    """Any writer may append rows without times. A window by time counts them as such, and need not fail."""
    if window and window.timed and batch.times is None:
        return replace(batch, times=times_of(batch))
    return batch
