"""Times that are only kept, in case a window should want them. A bad one must not stop the reading."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from turnsketch.data.batch import Batch
from turnsketch.data.times import NO_TIME, latest_allowed
from turnsketch.sources.report import Report


def with_usable_times(batches: Iterable[Batch], max_ahead: str, report: Report) -> Iterator[Batch]:
    """The same rows, with NO_TIME for times far in the future too. A note at the end counts all that have it."""
    unusable = 0
    for batch in batches:
        if batch.times is None:  # It has no rows.
            yield batch
            continue
        is_unusable = (batch.times == NO_TIME) | (batch.times > latest_allowed(max_ahead))
        if count := int(np.count_nonzero(is_unusable)):
            batch = replace(batch, times=np.where(is_unusable, NO_TIME, batch.times))
        unusable += count
        yield batch
    if unusable:
        report.note(
            f"{unusable:,} row(s) have a time that cannot be read, or is over {max_ahead} in the future. They count, "
            "but not in a window by time. See --time-format and --max-ahead"
        )
