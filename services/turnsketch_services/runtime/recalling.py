"""The live items of a stream where its binary part ends, and its window where its windowed part does."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from turnsketch.data.batch import Batch
from turnsketch.views.checkpoints import live_items, window_rows
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.positions import START, Position
from turnsketch_services.bus.streams import StreamInfo

if TYPE_CHECKING:
    from turnsketch.views.live_items import LiveItems


def recall(bus: Bus, stream: str, position: Position) -> Iterator[Batch]:
    """Batches that replay to the live items: any checkpoint, and the log after it. Nothing is read until they are."""
    info, checkpoint = bus.streams.get(stream), bus.checkpoints.by(stream, position)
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


def recalled_window(bus: Bus, stream: StreamInfo) -> Batch:
    """The rows that the stream's window held at `windowed_until`, as `window_rows` gives them."""
    assert stream.window is not None
    assert stream.windowed_until is not None
    checkpoint = bus.checkpoints.by(stream.name, stream.windowed_until)
    if checkpoint is None or checkpoint.position != stream.windowed_until:
        raise ConflictError(f"the checkpoint of the window of {stream.name} is gone. Produce to a new stream")
    return window_rows(checkpoint.data, stream.type.kind, stream.type.condition, stream.window)
