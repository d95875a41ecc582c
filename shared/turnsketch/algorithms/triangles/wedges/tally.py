"""The triangles at each vertex, for as many of the leading vertices as there is room for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, subroutine
from turnsketch.kernels.table import ABSENT, find_id, id_tag, new_table, place_at, point_slot


class Tally(NamedTuple):
    ids: Column
    counts: NDArray[np.float64]
    table: Column


def new_tally(capacity: int) -> Tally:
    return Tally(np.zeros(capacity, np.int64), np.zeros(capacity), new_table(capacity))


@subroutine
def credit(tally: Tally, gauges: Any, vertex: int, triangles: float) -> None:
    slot = find_id(tally.table, tally.ids, vertex)
    if place_at(tally.table, slot) != ABSENT:
        tally.counts[as_index(place_at(tally.table, slot))] += triangles
    elif triangles > 0:
        place = gauges["tallied"]
        tally.ids[place], tally.counts[place] = vertex, triangles
        point_slot(tally.table, slot, id_tag(vertex), place)
        gauges["tallied"] += 1
        while gauges["tallied"] > len(tally.ids) - 1:
            _drop_the_least(tally, gauges)


@inline_helper
def _drop_the_least(tally: Tally, gauges: Any) -> None:
    """Keep those above the mean, again and again until a quarter of the room is free."""
    while 4 * gauges["tallied"] > 3 * len(tally.ids):
        total, lowest, kept = 0.0, np.inf, 0
        for place in range(gauges["tallied"]):
            total, lowest = total + tally.counts[place], min(lowest, tally.counts[place])
        bar = max(total / gauges["tallied"], lowest)
        for place in range(gauges["tallied"]):
            tally.ids[kept], tally.counts[kept] = tally.ids[place], tally.counts[place]
            kept += tally.counts[place] > bar
        gauges["tallied"] = kept
    index(tally, gauges["tallied"])


@inline_helper
def index(tally: Tally, count: int) -> None:
    for slot in range(len(tally.table)):
        tally.table[slot] = 0
    for place in range(count):
        point_slot(
            tally.table, find_id(tally.table, tally.ids, tally.ids[place]), id_tag(tally.ids[place]), place
        )
