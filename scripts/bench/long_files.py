"""Files of millions of rows for the benchmarks. Each is written a piece at a time, from a fixed seed."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

NAME_PREFIX = "user"
HEAVY_NAMES = 1000
ROWS_PER_SECOND = 100

_FIRST_SECOND = 1_700_000_000
_PIECE_ROWS = 1_000_000
_ITEMS_PER_ROW = 0.59
"""With this many items to draw from, 20 million rows of `counts` leave about 8.5 million of them live."""
_SHARE_OF_DELETIONS = 0.2
_ROWS_PER_HEAVY_ROW = 20

Piece = Callable[[np.random.Generator, range, int], pl.DataFrame]
"""Makes the rows with the given numbers, of a file that has the given length."""


def edges(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    """Half of the edges are in triangles around a few hubs, and the rest are disjoint: 4 vertices for 3 edges."""
    triangles = -(-len(rows) // 6)
    pairs = len(rows) - 2 * triangles
    u = HEAVY_NAMES + 2 * (rows.start + np.arange(pairs))
    hubs = _heavy(rng, triangles)
    corners = u[:triangles]
    frame = pl.DataFrame({"source": np.r_[u, hubs, hubs], "target": np.r_[u + 1, corners, corners + 1]})
    return frame[rng.permutation(len(frame))]


def named_edges(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    return edges(rng, rows, length).select(_named("source"), _named("target"))


def integer_counts(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    """Insertions and deletions of items that are drawn uniformly."""
    items = rng.integers(0, max(round(_ITEMS_PER_ROW * length), 1), len(rows))
    deltas = np.where(rng.random(len(rows)) < _SHARE_OF_DELETIONS, -1, 1)
    return pl.DataFrame({"item": items, "delta": deltas})


def counts(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    return integer_counts(rng, rows, length).with_columns(_named("item"))


def skewed(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    """A new name for each of `rows`, and a twentieth as many rows again that repeat a few heavy names."""
    rare = HEAVY_NAMES + np.arange(rows.start, rows.stop)
    items = rng.permutation(np.r_[rare, _heavy(rng, len(rows) // _ROWS_PER_HEAVY_ROW)])
    return pl.DataFrame({"item": items}).select(_named("item"), delta=1)


def timed_edges(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    return edges(rng, rows, length).with_columns(time=_seconds(np.arange(rows.start, rows.stop)))


def timed_named_edges(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    return named_edges(rng, rows, length).with_columns(time=_seconds(np.arange(rows.start, rows.stop)))


def timed_integer_counts(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    return integer_counts(rng, rows, length).with_columns(time=_seconds(np.arange(rows.start, rows.stop)))


def timed_counts(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    return counts(rng, rows, length).with_columns(time=_seconds(np.arange(rows.start, rows.stop)))


def shuffled_counts(rng: np.random.Generator, rows: range, length: int) -> pl.DataFrame:
    """Each row has a time from anywhere in the file's span."""
    return counts(rng, rows, length).with_columns(time=_seconds(rng.integers(0, length, len(rows))))


def written(folder: Path, piece: Piece, length: int) -> Path:
    """The file of `length` such rows in `folder`. It is written only if it is not there yet."""
    path = folder / f"{piece.__name__}-{length}.csv"
    if path.exists():
        return path
    rng, unfinished = np.random.default_rng(0), path.with_suffix(".part")
    with unfinished.open("wb") as file:
        for start in range(0, length, _PIECE_ROWS):
            rows = range(start, min(start + _PIECE_ROWS, length))
            piece(rng, rows, length).write_csv(file, include_header=not start)
    return unfinished.rename(path)


def _heavy(rng: np.random.Generator, count: int) -> np.ndarray:
    """Ids below HEAVY_NAMES, whose frequency falls as 1/rank."""
    weights = 1 / np.arange(1, HEAVY_NAMES + 1)
    return rng.choice(HEAVY_NAMES, count, p=weights / weights.sum())


def _seconds(rows: np.ndarray) -> np.ndarray:
    return _FIRST_SECOND + rows // ROWS_PER_SECOND


def _named(column: str) -> pl.Expr:
    return pl.format(NAME_PREFIX + "{}", column).alias(column)
