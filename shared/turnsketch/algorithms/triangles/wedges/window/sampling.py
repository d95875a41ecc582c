"""Takes updates into a window whose graph has outgrown the budget."""

import numpy as np

from turnsketch.algorithms.triangles.wedges import edge_table, screening, store
from turnsketch.algorithms.triangles.wedges.screening import CHUNK, Chunk, Updates
from turnsketch.algorithms.triangles.wedges.store import Store
from turnsketch.algorithms.triangles.wedges.thinning import EdgeRates, present_rates, rates_at
from turnsketch.algorithms.triangles.wedges.updating import Screened, earns_a_role, is_full, screened
from turnsketch.algorithms.triangles.wedges.window import parts, sweeping
from turnsketch.algorithms.triangles.wedges.window.parts import (
    LONG_AGO,
    TimedUpdates,
    Update,
    Windowed,
    timed_edge_in,
)
from turnsketch.base.column import Column
from turnsketch.kernels import inline_helper, kernel, subroutine
from turnsketch.kernels.table import ABSENT

_INSERTIONS = np.ones(CHUNK, np.int64)
"""A deletion is stored just where an insertion would be, so every update is screened as one."""


@kernel
def update(windowed: Windowed, updates: TimedUpdates, start: int, chunk: Chunk) -> int:
    """Gives where it stopped: at the end, or where sampling ended."""
    sample, window = windowed.sample, windowed.window
    while start < len(updates.delta) and not sample.stream["is_whole"]:
        window["now"] = max(window["now"], updates.moments[start])
        if window["now"] >= windowed.reviews["due"]:
            sweeping.review(windowed)
            continue
        end = start + _count_before(updates.moments[start : start + CHUNK], windowed.reviews["due"])
        screening.screen(
            sample, Updates(updates.u[start:end], updates.v[start:end], _INSERTIONS[: end - start]), chunk
        )
        taken = _take(windowed, chunk, updates.delta[start:end], updates.moments[start:end])
        newest = _latest(updates.moments[start : start + taken])
        window["now"], window["newest"] = max(window["now"], newest), max(window["newest"], newest)
        start += taken
        if is_full(sample.store):
            sweeping.sweep(windowed)
    return start


@inline_helper
def _latest(moments: Column) -> int:
    latest = LONG_AGO
    for j in range(len(moments)):
        latest = max(latest, moments[j])
    return latest


@inline_helper
def _count_before(moments: Column, due: int) -> int:
    """How many come before the first that is due."""
    if _latest(moments) < due:
        return len(moments)
    count = 0
    while moments[count] < due:
        count += 1
    return count


@subroutine
def _take(windowed: Windowed, chunk: Chunk, deltas: Column, moments: Column) -> int:
    """Gives the number of updates taken. It stops after one that fills the store."""
    held = windowed.sample.store
    _prefetch_groups(held, chunk, len(deltas))
    for j in range(len(deltas)):
        if not (chunk["doubts"][j] and chunk["sign"][j] and deltas[j]):
            continue
        if _apply(windowed, screened(held, chunk, j), moments[j], deltas[j] > 0):
            if is_full(held):
                screening.give_back(held, chunk, j + 1, len(deltas))
                return j + 1
            screening.doubt_again(chunk, j)
    return len(deltas)


@inline_helper
def _prefetch_groups(held: Store, chunk: Chunk, length: int) -> None:
    """Screening has loaded the buckets, but an update that is stored needs the table too."""
    for j in range(length):
        pair, matters = screening.pair_at(chunk, j), chunk["doubts"][j] != 0
        edge_table.prefetch_home(held.table, pair.u * matters, pair.v * matters)


@inline_helper
def _apply(windowed: Windowed, update: Screened, moment: int, inserts: bool) -> bool:
    """Gives whether the update was stored."""
    held = windowed.sample.store
    row = store.find(held, update.pair) if update.may_be_stored else ABSENT
    if row != ABSENT:
        edge = timed_edge_in(windowed, row)
        if parts.overrules(edge, moment, inserts):
            return False
        # A repeat makes the edge the newest, as it would one that was not stored.
        moment = max(moment, edge["moment"])
        parts.remove(windowed, row)

    rates = rates_at(present_rates(windowed.sample.rates), update.lesser_load)
    closes = update.rank < rates.witness and store.finds_wedge(held, update.walk)
    rates = EdgeRates(rates.anchor, rates.arm, rates.witness * closes)
    if (update.may_be_arm | closes) and earns_a_role(held, update, rates):
        parts.add(windowed, Update(update.pair, update.rank, moment, inserts), rates)
        return True
    return False
