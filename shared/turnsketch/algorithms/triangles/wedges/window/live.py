"""What a windowed sample says about its window. An answer works on a copy of the live edges. Nothing is changed."""

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.wedges import degrees, names, store, tally
from turnsketch.algorithms.triangles.wedges.findings import Evidence
from turnsketch.algorithms.triangles.wedges.ranks import weight_at
from turnsketch.algorithms.triangles.wedges.sample import Rates, Sample, new_sample
from turnsketch.algorithms.triangles.wedges.store import VACANT, Store, edge_in
from turnsketch.algorithms.triangles.wedges.tally import Tally
from turnsketch.algorithms.triangles.wedges.window.parts import LONG_AGO, Windowed, timed_edge_in
from turnsketch.base.column import Column
from turnsketch.kernels import kernel
from turnsketch.kernels.records import fields_of, new_record
from turnsketch.kernels.table import ABSENT

_SPARE_ROWS = 2
"""Even a store with no edges needs a bucket."""


def evidence_of(windowed: Windowed) -> Evidence:
    sample, doubtful_until = live_sample(windowed), windowed.window["doubtful_until"]
    if sample.stream["is_whole"] and doubtful_until > _start_of(windowed):
        return Evidence(sample, _copy_of(windowed, _rows_after(windowed, doubtful_until)))
    return Evidence(sample)


def worth_of_names(windowed: Windowed, ids: Column) -> NDArray[np.float64]:
    sample, is_live = windowed.sample, _rows_after(windowed, _start_of(windowed))
    if sample.stream["is_whole"]:  # It has no buckets to search, so it takes a copy.
        counted = names.counted_for(_as_sample(windowed, degrees.without_leaves(sample.store, is_live)))
    else:
        counts = tally.new_tally(len(sample.store.rows))
        _tally_census(sample.store, is_live, counts)
        counted = tally.counted_in(counts)
    return names.worth_given(sample, is_live, counted, ids)


@kernel
def _tally_census(held: Store, is_live: NDArray[np.bool_], counts: Tally) -> None:
    """What a census of the live rows finds at each vertex. Witnesses are few, so this is far quicker than a copy."""
    for row in range(len(is_live)):
        edge = edge_in(held, row)
        if not is_live[row] & (edge["rank"] < edge["witness_rate"]):
            continue
        pair, weight = store.pair_of(edge), weight_at(edge["witness_rate"])
        walk = store.whole_walk(held, pair)
        end, total = walk.start, 0.0
        while end != walk.stop:
            wedge, end = store.next_wedge(held, walk, end)
            anchor, arm = wedge.anchor_row, wedge.arm_row
            if anchor != ABSENT and arm < row and is_live[anchor] and is_live[arm]:
                wedges = weight_at(edge_in(held, anchor)["anchor_rate"]) * weight_at(
                    edge_in(held, arm)["arm_rate"]
                )
                middle = store.vertex_at(held, wedge.middle_end)
                tally.credit(tally.shelf_of(counts, middle), middle, weight * wedges)
                total += wedges
        if total:
            for vertex in pair:
                tally.credit(tally.shelf_of(counts, vertex), vertex, weight * total)


def live_sample(windowed: Windowed) -> Sample:
    """The window as an ordinary sample, which is whole if no live edge can be missing."""
    return _as_sample(windowed, _rows_after(windowed, _start_of(windowed)))


def _as_sample(windowed: Windowed, is_live: NDArray[np.bool_]) -> Sample:
    source, window, reviews, start = windowed.sample, windowed.window, windowed.reviews, _start_of(windowed)
    sample = _copy_of(windowed, is_live)
    sample.store.fill["peak"] = window["peak"]
    if window["sampled_until" if source.stream["is_whole"] else "newest"] <= start:
        return sample
    sample.stream["is_whole"], sample.stream["is_irregular"] = False, True
    sample.stream["position"] = 1  # It has had no census yet.
    sample.estimates.blending["grain"] = reviews["grains"][reviews["grains_until"] > start].max(initial=1)
    return sample._replace(
        rates=new_record(Rates, **fields_of(source.rates)),
        estimates=sample.estimates._replace(tally=tally.new_tally(len(source.store.rows))),
    )


def _start_of(windowed: Windowed) -> int:
    """It is never before LONG_AGO, which marks what has not happened."""
    return max(int(windowed.window["now"]) - int(windowed.window["width"]), LONG_AGO)


def _copy_of(windowed: Windowed, is_live: NDArray[np.bool_]) -> Sample:
    """The edges of these rows, in their order."""
    held = windowed.sample.store
    count = int(np.count_nonzero(is_live))
    sample = new_sample(windowed.sample.stream["key"], held.fill["budget"], count + _SPARE_ROWS)
    _copy_rows(held, is_live, sample.store)
    store.reindex(sample.store)
    return sample


def _rows_after(windowed: Windowed, start: int) -> NDArray[np.bool_]:
    """Which rows hold an edge whose moment is later than `start`."""
    is_live = np.empty(windowed.sample.store.fill["used_rows"], bool)
    _find_rows_after(windowed, start, is_live)
    return is_live


@kernel
def _find_rows_after(windowed: Windowed, start: int, is_live: NDArray[np.bool_]) -> None:
    for row in range(len(is_live)):
        edge = timed_edge_in(windowed, row)
        is_live[row] = (edge["rank"] != VACANT) & (edge["anchor_rate"] != 0) & (edge["moment"] > start)


@kernel
def _copy_rows(held: Store, is_live: NDArray[np.bool_], target: Store) -> None:
    for row in range(len(is_live)):
        edge = edge_in(held, row)
        copy = store.draft(target, store.pair_of(edge), edge["rank"])
        copy["anchor_rate"], copy["arm_rate"] = edge["anchor_rate"], edge["arm_rate"]
        copy["witness_rate"] = edge["witness_rate"]
        target.fill["used_rows"] += is_live[row]
