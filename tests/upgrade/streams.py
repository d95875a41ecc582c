"""Streams in two parts: the rows that a release takes, and those that today's code takes after it.

A row is `(u, v, delta)` or `(index, delta)`. The second part always deletes items of the first.
"""

import itertools
import random
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Parts(NamedTuple):
    before: list[tuple]
    after: list[tuple]

    @property
    def whole(self) -> list[tuple]:
        return self.before + self.after


def as_csv(rows: list[tuple], header: str | None = None) -> str:
    header = header or ("source,target,delta" if len(rows[0]) == 3 else "item,delta")
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


def write_csv(path: Path, rows: list[tuple], header: str | None = None) -> Path:
    path.write_text(as_csv(rows, header), "utf-8")
    return path


@cache
def clubs(count: int, condition: str = "binary") -> Parts:
    """Friendships in clubs of eight people. Degrees stay low and triangles are many, which suits every counter."""
    rng = random.Random(count)
    edges = [
        (f"zoë {club}.{one}", f"zoë {club}.{other}")
        for club in range(count)
        for one, other in itertools.combinations(range(8), 2)
    ]
    rng.shuffle(edges)
    early, late = edges[: len(edges) * 3 // 4], edges[len(edges) * 3 // 4 :]
    gone_early, gone_late, kept = early[0::8], early[1::8], early[2::8]
    before = [(u, v, 1) for u, v in early] + [(v, u, -1) for u, v in gone_early]
    after = [(u, v, 1) for u, v in late + gone_early] + [(v, u, -1) for u, v in gone_late]
    rng.shuffle(after)
    if condition == "set":
        # Both parts repeat edges that are present, and delete edges that are absent.
        before += [(v, u, 1) for u, v in gone_late] + [(u, v, -1) for u, v in late[::8]]
        after += [(v, u, 1) for u, v in kept] + [(u, v, -1) for u, v in gone_late[::2]]
    if condition == "strict":
        # These edges pass through a count of 3 in each part.
        detour = [(u, v, delta) for delta in (2, -2) for u, v in kept]
        before, after = before + detour, detour + after
    return Parts(before, after)


@cache
def chains(count: int) -> Parts:
    """Paths of ten vertices. The second part cuts some of them, and links others to new vertices."""
    before = [(f"stop {line}.{i}", f"stop {line}.{i + 1}", 1) for line in range(count) for i in range(9)]
    cuts = [(f"stop {line}.4", f"stop {line}.3", -1) for line in range(0, count, 2)]
    links = [(f"stop {line}.0", f"hub {line % 3}", 1) for line in range(1, count, 4)]
    return Parts(before, cuts + links)


@cache
def orders(count: int) -> Parts:
    """Sales and returns of `count` minor goods, and of a few that sell far more than all the others."""
    rng = random.Random(count)
    minor = [(f"good {number}", rng.randint(1, 5)) for number in range(count)]
    half = count // 2
    before = [("tea", 90_000), ("café", 70_000), *minor[:half], ("figs", 50_000), ("oats", 30_000)]
    returns = [(item, -sold) for item, sold in minor[:half:3]]
    # The second part does not mention "café" or "figs", so their names can come only from what was stored.
    return Parts(before, [("tea", -90_000), *minor[half:], *returns, ("rye", 60_000), ("oats", 10_000)])


@cache
def sizes() -> Parts:
    """Positive numbers. The second part deletes most of the small ones, which moves the median."""
    before = [(size, 1 + size % 3) for size in range(1, 2000)]
    after = [(size, -count) for size, count in before[:900]] + [(size, 1) for size in range(5000, 5400)]
    return Parts(before, after)


def turns() -> Parts:
    """Right turns (index 0) and about-turns (index 1) of a robot. Neither part alone ends facing as both do."""
    return Parts([(0, 5), (1, 3), (0, -2)], [(1, -1), (0, 7), (0, -3), (1, 2)])


@cache
def promise(n: int, magnitude: int | None = None) -> Parts:
    """An instance of TrianglePromise whose τ is 1, encoded as docs/promise.md says, in bits or as ±`magnitude`."""
    rng, vertices = random.Random(n), 30 * n
    width = 1 + vertices.bit_length()
    blocks = list(itertools.permutations(range(3), 2))
    labels = [rng.sample(range(1, vertices + 1), vertices) for _ in range(3)]
    ones = set()

    def add_edge(part, u, v, bit):
        following = (part + 1) % 3
        for block, own, other in ((part, following), u, v), ((following, part), v, u):
            word = (blocks.index(block) * vertices + own - 1) * width
            ones.update(word + i for i in range(width) if (other >> i & 1) ^ bit)

    for _ in range(n):
        corners, bits = [labels[part].pop() for part in range(3)], [rng.randrange(2), rng.randrange(2)]
        for part, bit in enumerate([*bits, 1 ^ bits[0] ^ bits[1]]):
            add_edge(part, corners[part], corners[(part + 1) % 3], bit)
    for part in [0, 1, 2] * 9 * n:
        add_edge(part, labels[part].pop(), labels[(part + 1) % 3].pop(), rng.randrange(2))

    indices = range(6 * vertices * width)
    if magnitude:
        rows = [(index, magnitude if index in ones else -magnitude) for index in indices]
    else:
        rows = [(index, 1) for index in sorted(ones)]
    rng.shuffle(rows)
    decoys = [index for index in indices[::7] if index not in ones]
    before = rows[: len(rows) // 2] + [(index, 1) for index in decoys]
    return Parts(before, [(index, -1) for index in decoys] + rows[len(rows) // 2 :])


@cache
def mail() -> Parts:
    """Rows `(u, v, seconds)` among 40 people, 40 a day: for 50 days, and then for 12 more."""
    rng, start = random.Random(0), 1_700_000_000
    people = [f"person {number}" for number in range(40)]
    rows = [(*rng.sample(people, 2), start + 2160 * number) for number in range(62 * 40)]
    return Parts(rows[: 50 * 40], rows[50 * 40 :])
