"""The live items of a stream at a position up to which it was binary."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from turnsketch.data.batch import Batch
from turnsketch.views.checkpoints import live_items
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.positions import START, Position

if TYPE_CHECKING:
    from turnsketch.views.live_items import LiveItems


def recall(bus: Bus, stream: str, position: Position) -> Iterator[Batch]:
    """Batches that replay to the live items: any checkpoint, and the log after it. Nothing is read until they are."""
    info, checkpoint = bus.streams.get(stream), bus.claims.checkpoint_by(stream, position)
    known = checkpoint.position if checkpoint else START
    if known < position and known < info.trimmed:
        raise ConflictError(
            f"the live items of {stream} at update {position:,} are unknown, since its log is trimmed. "
            "Produce to a new stream"
        )
    if checkpoint:
        yield from live_items(checkpoint.data, info.type.kind)
    yield from (entry.batch for entry in bus.streams.read(stream, known, position))


def recalled_items(bus: Bus, stream: str, position: Position) -> "LiveItems":
    from turnsketch.views.live_items import LiveItems  # It imports numba.

    live = LiveItems(bus.streams.get(stream).type.kind)
    for batch in recall(bus, stream, position):
        live.take(batch)
    return live
