"""The audit of a set."""

import numpy as np
import pytest

from turnsketch import Batch, sources
from turnsketch.base.conditions import StreamType
from turnsketch.sources import viewing

SET_GRAPH = StreamType.of("graph", None)


def test_what_is_set_aside_is_counted_or_estimated(monkeypatch):
    def tally(size):
        ids = np.arange(size)
        parts = (
            Batch.edges(ids, ids + 1),
            Batch.edges(ids + 1, ids),
            Batch.edges(ids, ids + 2, -1),
            Batch.edges([5], [5]),
        )
        source = viewing.audited(sources.Source(SET_GRAPH, Batch.join(parts).split(1000)))
        assert sum(map(len, source)) == 3 * size + 1
        assert "signed network" in source.warnings[0]
        return source.notes[0]

    monkeypatch.setattr(viewing, "_AUDIT_BYTES", 4000 * 32)
    assert tally(40) == "set aside 1 loops, 40 repeated insertions and 40 deletions of absent items"
    words = tally(50_000).replace(",", "").split()
    assert words[2] == "about"
    assert [int(words[5]), int(words[9])] == pytest.approx([50_000, 50_000], rel=0.1)
