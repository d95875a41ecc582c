"""The checkpoints in which the first release's producers kept the live items of a stream that they cleaned."""

from collections.abc import Iterator

from turnsketch.base.conditions import Kind
from turnsketch.data.batch import Batch
from turnsketch.views.view import CHECKPOINT


def checkpoint_of(items: Batch) -> bytes:
    """The checkpoint of these live items. An edge has its lower id first."""
    return CHECKPOINT.seal({"now": None, "columns": [items.columns[0], items.columns[-2]]})


def live_items(checkpoint: bytes, kind: Kind) -> Iterator[Batch]:
    """An insertion of each item that was live."""
    low, high, *_ = CHECKPOINT.open(checkpoint)["columns"]
    return (Batch.edges(low, high) if kind == "graph" else Batch.vector(high)).split()
