"""Windows against their naive twins, and the audit of a set."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import windows as naive
from tests.paths import FIXTURES
from tests.streams import edges, rows_of, set_streams
from turnsketch import Batch, sources
from turnsketch.base.conditions import StreamType
from turnsketch.base.spans import Span
from turnsketch.sources import viewing
from turnsketch.views import last_seen
from turnsketch.views.sets import SetView
from turnsketch.views.sums import SumView

SET_GRAPH = StreamType.of("graph", None)


@pytest.fixture(autouse=True, scope="module")
def _small_tables():
    """So that short streams fill, compact and grow them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(last_seen, "_SMALLEST_CAPACITY", 1)
        patch.setattr("turnsketch.kernels.arrays.SMALLEST_CAPACITY", 1)
        patch.setattr("turnsketch.views.sets.BATCH_UPDATES", 5)
        yield


@given(set_streams(), st.integers(1, 60), st.booleans(), st.booleans(), st.sampled_from(["graph", "vector"]))
def test_a_window_holds_what_the_naive_one_does_at_every_moment(stream, width, timed, counting, kind):
    """Each batch goes to a new window, which has only the checkpoint of the one before."""
    batch = edges(stream) if kind == "graph" else Batch.vector(edges(stream).u, edges(stream).delta)
    moments = np.cumsum(np.random.default_rng(width).choice([0, 0, 1, 2, 40], len(batch))) - 100
    moments = moments if timed else np.arange(1, len(batch) + 1)
    log = [
        (frozenset(row[:-1]), row[-1], at) for row, at in zip(rows_of([batch]), moments.tolist(), strict=True)
    ]
    log = [row for row in log if counting or kind == "vector" or len(row[0]) == 2]

    changes, checkpoint = [], None
    for part in replace(batch, times=moments).split(23):
        live = (SumView if counting else SetView)(kind, Span(width, timed))
        if checkpoint:
            live.restore(checkpoint)
        for made in live.feed(part):
            changes += zip(rows_of([made]), made.times.tolist(), strict=True)
        checkpoint = live.checkpoint()

    assert [at for _, at in changes] == sorted(at for _, at in changes)
    counts = Counter()
    for now in sorted({*moments.tolist(), *(at for _, at in changes)}):
        while changes and changes[0][1] == now:
            *item, delta = changes.pop(0)[0]
            counts[frozenset(item)] += delta
            assert counting or counts[frozenset(item)] in (0, 1)
        held = {item: count for item, count in counts.items() if count}
        assert held == (naive.live_counts if counting else naive.live_set)(log, width, now)


def test_a_window_takes_memory_for_its_live_items_only():
    live = SetView("graph", Span(10**9, timed=False))
    for _ in range(50):
        list(live.feed(Batch.edges(np.arange(100), np.arange(100) + 1)))
    assert len(live) == 100
    assert live.items._queue.rows.nbytes <= 6 * 100 * 24


def test_a_stored_checkpoint_carries_on():
    """It was left by a window of 3 rows, after the edges 1 2, 2 3, 1 2."""
    live = SetView("graph", Span(3, timed=False))
    live.restore((FIXTURES / "checkpoint-1.bin").read_bytes())
    assert rows_of(live.feed(Batch.edges([1, 7], [2, 8]))) == [(2, 3, -1), (7, 8, 1)]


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
