"""What a windowed sample says about its window. It works on a copy of the live edges, and changes nothing."""

from dataclasses import replace

import numpy as np

from turnsketch.algorithms.triangles.wedges import findings, store, tally, whole_graph
from turnsketch.algorithms.triangles.wedges.findings import Findings
from turnsketch.algorithms.triangles.wedges.sample import Rates, Sample, new_sample
from turnsketch.algorithms.triangles.wedges.store import VACANT
from turnsketch.algorithms.triangles.wedges.window.parts import LONG_AGO, Windowed
from turnsketch.kernels.records import fields_of, new_record

_SPARE_ROWS = 2
"""Even a store with no edges needs a bucket."""


def findings_of(windowed: Windowed, vertices: int) -> Findings:
    """With this many of the leading vertices."""
    found, doubtful_until = (
        findings.findings_of(live_sample(windowed), vertices),
        windowed.window["doubtful_until"],
    )
    if found.stream["is_whole"] and doubtful_until > _start_of(windowed):
        sure = whole_graph.count(_sample_after(windowed, doubtful_until).store).triangles
        return replace(found, doubtful=found.value - sure)
    return found


def live_sample(windowed: Windowed) -> Sample:
    """The window as an ordinary sample, which is whole if no live edge can be missing."""
    source, window, reviews, start = windowed.sample, windowed.window, windowed.reviews, _start_of(windowed)
    sample = _sample_after(windowed, start)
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


def _sample_after(windowed: Windowed, start: int) -> Sample:
    """The stored edges whose moments are later than `start`, in their order."""
    held = windowed.sample.store
    rows = np.asarray(held.rows)[: held.fill["used_rows"]]
    is_live = (rows["rank"] != VACANT) & (rows["anchor_rate"] != 0) & (rows["moment"] > start)
    count = int(np.count_nonzero(is_live))
    sample = new_sample(windowed.sample.stream["key"], held.fill["budget"], count + _SPARE_ROWS)
    for name in "vertices", "rank", "anchor_rate", "arm_rate", "witness_rate":
        sample.store.rows[name][:count] = rows[name][is_live]
    sample.store.fill["used_rows"] = count
    store.reindex(sample.store)
    return sample
