"""A bounded table of names, as a dict."""

import math

from tests.naive.hashing import key, mix, pair


class KeptNames:
    """`worth(id, rows_done)` says what a name is worth, and `ceiling(id)`, if given, the most that it can be."""

    def __init__(self, most_rows, most_text, worth, ceiling=None):
        self.most_rows, self.most_text, self.worth, self.ceiling = most_rows, most_text, worth, ceiling
        self.table, self.done, self.bar, self.deletions_left = {}, 0, None, math.inf

    def take(self, named_ids, delta):
        while not all(self.add(item, name) for item, name in named_ids if self.passes(item)):
            self.prune()
        self.deletions_left -= sum(self.passes(item) for item, _ in named_ids if delta < 0)
        self.bar = self.bar if self.deletions_left > 0 else None
        self.done += 1

    def passes(self, item):
        return self.bar is None or self.ceiling(item) > self.bar

    def text_of(self, items):
        return sum(len(self.table[item].encode()) for item in items)

    def add(self, item, name):
        if item not in self.table and len(name.encode()) <= self.most_text // 4:
            if (
                len(self.table) == self.most_rows
                or self.text_of(self.table) + len(name.encode()) > self.most_text
            ):
                return False
            self.table[item] = name
        return True

    def prune(self):
        best_first = sorted(self.table, key=lambda item: (-self.worth(item, self.done), mix(item) ^ 2**63))
        staying = len(best_first) // 4
        while self.text_of(best_first[:staying]) > self.most_text // 2:
            staying = staying * 3 // 4
        if self.ceiling:
            self.bar, self.deletions_left = self.worth(best_first[staying], self.done), staying // 2 + 1
        self.table = {item: self.table[item] for item in best_first[:staying]}


def spelt_edge(u, v, names):
    """The bytes that a table holds for an edge."""
    return b"".join(
        b"\xff" + names[end].encode() if end in names else b"\xfe" + end.to_bytes(8, "little", signed=True)
        for end in sorted([u, v])
    )


def edge_id(u, v):
    return (pair(key(0, "edge-index"), min(u, v), max(u, v)) + 2**63) % 2**64 - 2**63


def searched_edges(ids, span):
    """The ends of those ids that are edges between vertices below `span`."""
    every = {edge_id(u, v): (u, v) for v in range(span) for u in range(v + 1)}
    return {item: every[item] for item in ids if item in every}
