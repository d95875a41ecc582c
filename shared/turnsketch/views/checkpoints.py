"""The checkpoints in which the first release's producers kept the live items of a stream, or its window."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from turnsketch.base.conditions import Condition, Kind
from turnsketch.base.packing import Envelope
from turnsketch.base.spans import Span
from turnsketch.data.batch import Batch

CHECKPOINT = Envelope("checkpoint", version=1)


def checkpoint_of(items: Batch) -> bytes:
    """The checkpoint of these live items. An edge has its lower id first."""
    return CHECKPOINT.seal({"now": None, "columns": [items.columns[0], items.columns[-2]]})


def live_items(checkpoint: bytes, kind: Kind) -> Iterator[Batch]:
    """An insertion of each item that was live."""
    low, high, *_ = CHECKPOINT.open(checkpoint)["columns"]
    return (Batch.edges(low, high) if kind == "graph" else Batch.vector(high)).split()


def window_rows(checkpoint: bytes, kind: Kind, condition: Condition, window: Span) -> Batch:
    """The rows that a window held, oldest first, with their moments as `times` and its clock as `tick`."""
    fields = CHECKPOINT.open(checkpoint)
    *columns, moments = (np.asarray(column, np.int64) for column in fields["columns"])
    if (
        condition.adds_up
    ):  # It held the updates that would undo its rows, with the moments when those fall due.
        rows, moments = Batch(kind, (*columns[:-1], -columns[-1])), moments - window.amount
    else:
        rows = Batch.edges(*columns) if kind == "graph" else Batch.vector(columns[-1])
    return replace(rows, times=moments, tick=fields["now"])
