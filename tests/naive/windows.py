"""Windows, worked out afresh from the whole log. A log has (item, delta, moment), and the item of a tick is None."""

from collections import Counter


def clock(log):
    return max((moment for _, _, moment in log), default=None)


def in_window(log, width):
    """The rows that count at the end of the log, in the order of their moments."""
    start = (clock(log) or 0) - width
    return sorted((row for row in log if row[0] is not None and row[2] > start), key=lambda row: row[2])


def too_late(log, width):
    return sum(row[0] is not None and row[2] <= clock(log[: at + 1]) - width for at, row in enumerate(log))


def live_set(log, width):
    """An item is live if its last word in the window is an insertion."""
    last = {item: delta for item, delta, _ in in_window(log, width) if delta}
    return {item: 1 for item, delta in last.items() if delta > 0}


def live_counts(log, width):
    counts = Counter()
    for item, delta, _ in in_window(log, width):
        counts[item] += delta
    return {item: count for item, count in counts.items() if count}
