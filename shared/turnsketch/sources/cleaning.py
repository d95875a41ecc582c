"""Cleaning: turns a `set` stream into a `binary` one exactly, by remembering the live items."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from turnsketch.batch import Batch
from turnsketch.conditions import BINARY, SET, StreamType
from turnsketch.errors import InputError
from turnsketch.sources.source import Source


def cleaned(source: Source, earlier: Iterable[Batch] = ()) -> Source:
    """`source` without its loops and the updates that change nothing, given the batches `earlier`."""
    if source.type.condition != SET:
        raise InputError(f"only a set stream can be cleaned, and this one is {source.type.condition}")
    source.notes.append("cleaning the stream to binary, which takes memory for every live item")
    return replace(source, type=StreamType(source.type.kind, BINARY), batches=_clean(source, earlier))


def _clean(source: Source, earlier: Iterable[Batch]) -> Iterator[Batch]:
    from turnsketch.kernels.pair_counts import PairCounts  # Sources that are not cleaned need no numba.

    live = PairCounts(as_set=True)
    for batch in earlier:
        live.update(batch.columns[0], batch.columns[-2], batch.delta)

    loops = repeats = absent = 0
    for batch in source:
        if batch.kind == "graph" and (found := np.count_nonzero(batch.u == batch.v)):
            loops += int(found)
            batch = batch[batch.u != batch.v]
        # An item of a vector is kept as the pair of its index with itself.
        changed = live.update(batch.columns[0], batch.columns[-2], batch.delta)
        if not changed.all():
            idle = batch.delta[~changed]
            repeats += int(np.sum(idle > 0))
            absent += int(np.sum(idle < 0))
            batch = batch[changed]
        if len(batch):
            yield replace(batch, columns=(*batch.columns[:-1], np.sign(batch.delta)))
    if loops or repeats or absent:
        source.notes.append(
            f"cleaning set aside {loops:,} loops, {repeats:,} repeated insertions "
            f"and {absent:,} deletions of absent items"
        )
