"""Whether the ends of a graph's edges are from one set of ids or from two. All inputs of a stream must agree."""

from typing import Literal, NamedTuple

import numpy as np

from turnsketch.data.batch import Batch

_TELLING_ROWS = 100
_LEAST_HASH = 2**40
"""The hash of a name is hardly ever nearer to 0 than this."""


class IdSets(NamedTuple):
    form: Literal["one", "numbered", "named"]
    """Of two sets, `numbered` ones are kept apart by reading v as −v, and `named` ones as in `customer:1`."""
    sides: frozenset[str] = frozenset()
    """The names of named sets. An edge has no direction, so they have no order."""

    def __str__(self) -> str:
        if self.form == "named":
            return f"two sets of ids ({' and '.join(sorted(self.sides))})"
        return "one set of ids" if self.form == "one" else "two sets of ids (with v read as -v)"


ONE_SET = IdSets("one")
NUMBERED_SETS = IdSets("numbered")


def named_sets(first: str, second: str) -> IdSets:
    return IdSets("named", frozenset({first, second}))


def apparent_sets(batch: Batch) -> IdSets | None:
    """What the first edges of a batch look like. None if it has none, or if its ids may be hashes without names.

    >>> print(apparent_sets(Batch.edges(["shop:1"], ["town:1"])), "/", apparent_sets(Batch.edges([1], [2])))
    two sets of ids (shop and town) / one set of ids
    """
    if batch.kind != "graph" or not len(batch):
        return None
    u, v = batch.u[:_TELLING_ROWS], batch.v[:_TELLING_ROWS]
    if not batch.names:
        if np.all(np.abs(u) >= _LEAST_HASH):
            return None
        return NUMBERED_SETS if np.all((u < 0) != (v < 0)) else ONE_SET
    pairs = {
        frozenset(_side_of(batch.names.get(end, "")) for end in edge)
        for edge in zip(u.tolist(), v.tolist(), strict=True)
    }
    sides = pairs.pop()
    return named_sets(*sides) if not pairs and len(sides) == 2 and all(sides) else ONE_SET


def _side_of(name: str) -> str:
    side, colon, _ = name.partition(":")
    return side if colon else ""
