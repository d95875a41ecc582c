"""Counts the vertices of an adjacency list, of which some may have no edge."""

import polars as pl

MAX_COUNTED_VERTICES = 1 << 20
"""The vertices are counted only up to this many, since that takes memory for each."""


class VertexCount:
    def __init__(self, *, lists_each_once: bool) -> None:
        self._lists_each_once = lists_each_once
        self._lists = 0
        self._hashes = pl.Series(dtype=pl.UInt64)

    def add(self, names: pl.Series, lists: int) -> None:
        self._lists += lists
        if not self._lists_each_once and len(self._hashes) <= MAX_COUNTED_VERTICES:
            self._hashes = pl.concat([self._hashes, names.drop_nulls().hash().rename("")]).unique()

    def total(self) -> int:
        """The number of vertices, or 0 if it is not known."""
        if self._lists_each_once:
            return self._lists
        return len(self._hashes) if len(self._hashes) <= MAX_COUNTED_VERTICES else 0
