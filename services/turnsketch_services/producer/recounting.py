"""Migrates the bookmark of an input that was cleaned on its way in, as under version 1 of the Redis keys.

Such a bookmark counts the updates that cleaning gave. To find the row at which to go on, the input is cleaned once
more, up to the first change that the stream lacks. From then on the bookmark counts rows, like any other.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from turnsketch.base.conditions import Kind
from turnsketch.data.batch import Batch
from turnsketch.views.checkpoints import checkpoint_of
from turnsketch_services.bus import Bus
from turnsketch_services.bus.appends import Bookmark
from turnsketch_services.bus.positions import START
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.producer.resuming import Resumption
from turnsketch_services.runtime.patience import Patience
from turnsketch_services.runtime.recalling import recalled_items


def recount(
    bus: Bus, stream: str, kind: Kind, cleaned: Bookmark, batches: Iterator[Batch], patiently: Patience
) -> tuple[Bookmark, Batch]:
    """Read `batches` past the rows that `cleaned` stands for. Returns their bookmark, and the rest of the last batch.

    If the input has no change that the stream lacks, the bookmark stays as it is.
    """
    start = cleaned.start or START
    live = patiently(partial(recalled_items, bus, stream, start))
    resumption, rows, digest = Resumption(stream, cleaned), 0, 0
    for batch in batches:
        # Each change keeps the time of the row that made it, so these times lead back to the rows.
        unwritten = resumption.unwritten(live.take(replace(batch, times=np.arange(len(batch)))).changes)
        assert unwritten.times is not None
        known = batch[: unwritten.times[0]] if len(unwritten) else batch
        rows, digest = rows + len(known), extended_digest(digest, rows, known)
        if not len(unwritten):
            continue
        # The jobs will need the live items, which a killed producer has left nowhere if the log is trimmed.
        live.undo(unwritten)
        recounted = replace(cleaned, updates=rows, digest=digest, start=None)
        patiently(partial(bus.appends.recount, stream, cleaned, recounted, checkpoint_of(live.as_batch())))
        return recounted, batch[len(known) :]
    resumption.require_verified()
    return cleaned, Batch.empty(kind)
