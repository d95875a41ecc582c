"""The clock and the exact windows against their naive twins."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.logs import SEEDS, batch_of, batches_of, pieces_of, random_log
from tests.naive import windows as naive
from tests.paths import FIXTURES
from tests.streams import rows_of
from turnsketch import Batch
from turnsketch.base.conditions import GENERAL, SET
from turnsketch.base.packing import pack, unpack
from turnsketch.base.spans import Span
from turnsketch.views.checkpoints import window_rows
from turnsketch.views.clock import Clock
from turnsketch.views.exact_windows import exact_window
from turnsketch.views.window import WindowFullError

KINDS, CONDITIONS = st.sampled_from(["graph", "vector"]), st.sampled_from([SET, GENERAL])


@pytest.fixture(autouse=True, scope="module")
def _small_tables():
    """So that short streams fill, compact and grow them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("turnsketch.views.sets._FEWEST_ITEMS", 2)
        patch.setattr("turnsketch.views.sets.BATCH_UPDATES", 5)
        patch.setattr("turnsketch.views.sums._BLOCK_ROWS", 4)
        yield


def changes_from(clock, window, log):
    made = [made for batch in batches_of(log, window.kind) for made in window.feed(clock.stamp(batch))]
    return [(*row, at) for part in made for row, at in zip(rows_of([part]), part.times.tolist(), strict=True)]


@given(SEEDS, st.integers(1, 60), st.booleans(), CONDITIONS, KINDS)
def test_a_window_holds_what_the_naive_one_does(seed, width, timed, condition, kind):
    """Each piece goes to a new window, which has only the state of the one before."""
    log = random_log(seed, 150, kind=kind, ids=6, deltas=(1, 1, 2, 0, -1), width=width, timed=timed)
    span, counts, changes = Span(width, timed), Counter(), []
    clock, window = Clock(span), exact_window(kind, condition, span)
    for prefix, piece in pieces_of(log, seed, 25):
        for *ids, delta, at in changes_from(clock, window, piece):
            item = frozenset(ids) if kind == "graph" else ids[0]
            counts[item] += delta
            changes.append((frozenset(ids), delta, at))
            assert condition == GENERAL or counts[item] in (0, 1)
        expected = (naive.live_counts if condition == GENERAL else naive.live_set)(prefix, width)
        if (kind, condition) == ("graph", SET):
            expected = {edge: 1 for edge in expected if len(edge) == 2}
        assert {item: count for item, count in counts.items() if count} == expected
        assert clock.late_rows == naive.too_late(prefix, width)
        states, clock, window = (
            unpack(pack([clock.state(), window.state()])),
            Clock(span),
            exact_window(kind, condition, span),
        )
        clock.restore(states[0])
        window.restore(states[1])

    uncut = exact_window(kind, condition, span)
    assert [
        (frozenset(ids), delta, at) for *ids, delta, at in changes_from(Clock(span), uncut, log)
    ] == changes
    assert (pack(uncut.state()), uncut.nbytes) == (pack(window.state()), window.nbytes)
    assert [at for *_, at in changes] == sorted(at for *_, at in changes)


@given(SEEDS, CONDITIONS)
def test_a_window_stops_at_the_first_row_that_does_not_fit(seed, condition):
    log = [row for row in random_log(seed, 200, ids=500, width=40) if row[0] is not None]
    span, limit = Span(40, timed=True), 600
    stamped = Clock(span).stamp(batch_of(log, "vector"))
    with pytest.raises(WindowFullError) as full:
        list(exact_window("vector", condition, span, limit).feed(stamped))
    window = exact_window("vector", condition, span, limit)
    for row in stamped[: full.value.rows].split(1):
        list(window.feed(row))
        assert window.nbytes <= limit
    assert window.nbytes > 0.85 * limit
    with pytest.raises(WindowFullError):
        list(window.feed(stamped[full.value.rows :][:1]))


def test_a_window_on_a_set_takes_memory_for_its_items_and_not_their_repeats():
    span = Span(10**9, timed=False)
    clock, window = Clock(span), exact_window("graph", SET, span)
    for _ in range(50):
        list(window.feed(clock.stamp(Batch.edges(np.arange(100), np.arange(100) + 1))))
    assert len(window) == 100
    assert window.nbytes <= 100 * 102


def test_a_stored_checkpoint_gives_its_rows():
    """It was left by a window of 3 rows, after the edges 1 2, 2 3, 1 2."""
    rows = window_rows((FIXTURES / "checkpoint-1.bin").read_bytes(), "graph", SET, Span(3, timed=False))
    assert (rows_of([rows]), rows.times.tolist(), rows.tick) == ([(2, 3, 1), (1, 2, 1)], [2, 3], 3)
