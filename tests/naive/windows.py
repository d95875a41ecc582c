"""Windows, worked out afresh from the whole log at each moment."""

from collections import Counter


def live_set(rows, width, now):
    """Rows are (item, delta, moment), in order. An item is live if its last word was a recent insertion."""
    last = {item: (delta, moment) for item, delta, moment in rows if delta and moment <= now}
    return {item: 1 for item, (delta, moment) in last.items() if delta > 0 and moment > now - width}


def live_counts(rows, width, now):
    counts = Counter()
    for item, delta, moment in rows:
        if now - width < moment <= now:
            counts[item] += delta
    return {item: count for item, count in counts.items() if count}
