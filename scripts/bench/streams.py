"""The streams on which the triangle counters are compared with the published ones."""

from pathlib import Path

import numpy as np
import polars as pl

from turnsketch import Batch
from turnsketch.batch import Column
from turnsketch.sources.graphs import mesh_edges

_ORDER_SEED = 7
"""With numpy's frozen generator it fixes the order of updates, which the peers' errors depend on."""


def churned(edges: Column, rounds: int) -> Batch:
    """All edges in random order. Then, in each round, a random tenth of them leaves and comes back."""
    shuffled = np.random.RandomState(_ORDER_SEED).permutation
    order = [shuffled(len(edges))]
    for _ in range(rounds):
        leaving = shuffled(len(edges))[: len(edges) // 10]
        order += [shuffled(leaving), shuffled(leaving)]
    signs = np.repeat(np.resize([1, -1], len(order)), [len(rows) for rows in order])
    return Batch.edges(*edges[np.concatenate(order)].T, signs)


def mesh(side: int, rounds: int = 10) -> tuple[Batch, int]:
    """The stream and its triangles. A side of 578 gives `mesh-1m`."""
    return churned(mesh_edges(side), rounds), 2 * (side - 1) ** 2


def delaunay(data: Path) -> tuple[Batch, int]:
    """DIMACS10's delaunay_n15, whose line i lists the neighbours of vertex i."""
    with (data / "delaunay_n15.graph").open() as lines:
        next(lines)
        edges = sorted((u, v) for u, line in enumerate(lines, 1) for v in map(int, line.split()) if u < v)
    return churned(np.array(edges), 10), 65_872


def write(path: Path, *columns: Column) -> None:
    pl.DataFrame({str(i): column for i, column in enumerate(columns)}).write_csv(
        path, separator=" ", include_header=False
    )
