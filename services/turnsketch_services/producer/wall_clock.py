"""What the wall clock adds to the input of a live stream."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from turnsketch.base.read_ahead import read_ahead
from turnsketch.data.batch import Batch
from turnsketch.sources import Source

_IDLE_SECONDS = 1.0


def timed_on_arrival(source: Source) -> Source:
    """The same source, in which rows without times have the time at which they are read."""
    return source.then(
        replace(batch, times=np.full(len(batch), time.time_ns()))
        if len(batch) and batch.times is None
        else batch
        for batch in source
    )


def ticking(source: Source) -> Source:
    """The same source, with a tick for each second in which it gives nothing."""

    def batches() -> Iterator[Batch]:
        nothing = Batch.empty(source.type.kind)
        for batch in read_ahead(source, 1, idle=(_IDLE_SECONDS, nothing)):
            yield replace(nothing, tick=time.time_ns()) if batch is nothing else batch

    return source.then(batches())
