"""A graph's edges, wedges and global clustering coefficient, as an answer's details give them.

A wedge is a pair of edges that share a vertex. The coefficient is the share of them that a third edge closes.
"""

from typing import NamedTuple

import numpy as np
from pydantic import JsonValue

from turnsketch.algorithms.triangles.enumeration import renumbered
from turnsketch.base.column import Column

WEDGES_PER_TRIANGLE = 3


class Figure(NamedTuple):
    """A value and its interval."""

    value: float
    low: float
    high: float


class Totals(NamedTuple):
    """The exact counts of a graph."""

    triangles: int
    edges: int
    wedges: int


def totals_of(edges: Column, triangles: int) -> Totals:
    """For the rows (u, v) of a simple graph."""
    degrees = np.bincount(renumbered(edges).ravel())
    return Totals(triangles, len(edges), int(degrees @ (degrees - 1)) // 2)


def coefficient(triangles: float, wedges: float) -> float:
    """It is 0 for a graph with no triangles, and so for one with no wedges."""
    return (
        WEDGES_PER_TRIANGLE * triangles / max(wedges, WEDGES_PER_TRIANGLE * triangles) if triangles else 0.0
    )


def counted_details(graph: Totals, certain: Totals) -> dict[str, JsonValue]:
    """For a graph that is known but for some edges that may have been deleted. `certain` is without those."""
    return details_of(
        Figure(graph.edges, certain.edges, graph.edges),
        Figure(graph.wedges, certain.wedges, graph.wedges),
        Figure(
            coefficient(graph.triangles, graph.wedges),
            coefficient(certain.triangles, graph.wedges),
            coefficient(graph.triangles, certain.wedges),
        ),
    )


def details_of(edges: Figure, wedges: Figure, clustering: Figure) -> dict[str, JsonValue]:
    details: dict[str, JsonValue] = {}
    for name, figure in ("edges", edges), ("wedges", wedges), ("clustering", clustering):
        details |= {name: figure.value, f"{name}_low": figure.low, f"{name}_high": figure.high}
    return details
