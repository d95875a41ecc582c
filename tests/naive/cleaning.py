"""Cleaning, and a hash sample of a set, with Python's own sets."""


def cleaned(rows):
    """Rows are ids and then a delta. Gives those that change the set."""
    live, changes = set(), []
    for *ids, delta in rows:
        item = frozenset(ids)
        if len(item) == len(ids) and delta != 0 and (item in live) != (delta > 0):
            live ^= {item}
            changes.append((*ids, 1 if delta > 0 else -1))
    return changes


def sampled(rows, room, rank):
    """The items held after rows of (item, delta), and the bound on their ranks, as a whole number of 2⁻⁶²ths."""
    held, threshold = set(), 2**62
    for item, delta in rows:
        if delta < 0:
            held.discard(item)
        while delta > 0 and rank(item) < threshold and item not in held:
            if len(held) < room:
                held.add(item)
            else:
                threshold = threshold * 7 // 8
                held = {kept for kept in held if rank(kept) < threshold}
    return held, threshold
