"""The live items of a set, and a sample of them, against their naive twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import cleaning as naive
from tests.naive import hashing
from tests.streams import edges, rows_of, set_streams
from turnsketch import Batch, sources
from turnsketch.base.conditions import StreamType
from turnsketch.base.packing import pack, unpack
from turnsketch.views import checkpoints, live_items
from turnsketch.views.live_items import LiveItems


@pytest.fixture(autouse=True, scope="module")
def _small_tables():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(live_items, "_SMALLEST_ROOM", 2)
        yield


def as_kind(kind, stream):
    batch = edges(stream)
    return batch if kind == "graph" else Batch.vector(batch.u, batch.delta)


def items_in(batches):
    return {frozenset(row[:-1]) for row in rows_of(batches)}


@given(set_streams(), st.sampled_from(["graph", "vector"]))
def test_cleaning_keeps_exactly_the_updates_that_change_the_set(stream, kind):
    batch = as_kind(kind, stream)
    source = sources.cleaned(sources.Source(StreamType.of(kind, "set"), batch.split(17)))
    assert (rows_of(source), source.type.condition) == (naive.cleaned(rows_of([batch])), "binary")


@given(st.integers(0, 2**32), st.integers(1, 30), st.integers(1, 100))
def test_a_sample_holds_what_the_naive_one_does_across_snapshots(seed, room, cut):
    rng = np.random.default_rng(seed)
    batch = Batch.vector(rng.integers(-100, 100, 300), rng.choice([1, 1, 2, -1, 0], 300))
    state = LiveItems("vector", 24 * room, sample_seed=seed).state()
    for part in batch.split(cut):
        sample = LiveItems("vector", 24 * room, sample_seed=seed)
        sample.restore(unpack(pack(state)))
        assert sample.take(part).rows == len(part)
        state = sample.state()

    key = hashing.key(seed, "live-items")
    held, threshold = naive.sampled(
        rows_of([batch]), room, lambda item: hashing.pair(key, item, item) % 2**62
    )
    assert (set(sample.as_batch().index.tolist()), sample.rate) == (held, threshold / 2**62)
    everything = np.arange(-100, 100)
    assert set(everything[sample.holds(everything)].tolist()) == held
    assert sample.nbytes == sample._items.ids.nbytes + sample._items.table.nbytes <= 24 * room


def test_a_whole_set_stops_at_the_row_that_does_not_fit():
    live = LiveItems("graph", 3 * 32)
    changes, rows = live.take(Batch.edges([1, 2, 2, 3, 1, 4, 5, 6], [0] * 8, [1, 1, 1, 1, -1, 1, 1, 1]))
    assert (changes.u.tolist(), rows, len(live)) == ([1, 2, 3, 1, 4], 6, 3)


@given(set_streams(), st.integers(0, 100))
def test_changes_can_be_taken_back(stream, cut):
    live = LiveItems("graph")
    live.take(edges(stream[:cut]))
    before = items_in([live.as_batch()])
    live.undo(live.take(edges(stream[cut:])).changes)
    assert items_in([live.as_batch()]) == before


@pytest.mark.parametrize("damage", [{"room": 1}, {"room": 10**9}, {"threshold": 0}, {"items": np.arange(3)}])
def test_a_damaged_state_is_refused(damage):
    live = LiveItems("graph", 1000)
    live.take(Batch.edges([1, 2], [3, 4]))
    with pytest.raises(ValueError, match="damaged"):
        LiveItems("graph", 1000).restore(live.state() | damage)


@pytest.mark.parametrize("kind", ["graph", "vector"])
def test_a_producers_checkpoint_gives_its_live_items(kind):
    live, batch = LiveItems(kind), as_kind(kind, [(2, 1, 1), (3, 4, 1), (5, 6, 1), (3, 4, -1)])
    live.take(batch)
    checkpoint = checkpoints.checkpoint_of(live.as_batch())
    assert items_in(checkpoints.live_items(checkpoint, kind)) == items_in([batch[::2]])
