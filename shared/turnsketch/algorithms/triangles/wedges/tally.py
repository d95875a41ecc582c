"""The triangles at each vertex, for as many of the leading vertices as there is room for.

A vertex's hash chooses a *shelf* of eight places. When a shelf is full, the lower half of its counts is forgotten,
which gives a newcomer time to rise.
"""

from typing import Annotated, NamedTuple, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel, subroutine
from turnsketch.kernels.hashing import bucket_for
from turnsketch.kernels.intrinsics import trailing_zeros
from turnsketch.kernels.records import Records, dtype_of

PLACES = 8

_ROWS_PER_SHELF = 80
_FEWEST_SHELVES = 8


class Shelf(TypedDict):
    vertices: Annotated[Column, f"{PLACES}i8"]
    counts: Annotated[NDArray[np.float64], f"{PLACES}f8"]
    """A place whose count is 0 is free."""


Tally = Records[Shelf]


class Counted(NamedTuple):
    """Some vertices' hashes, and the triangles at each."""

    vertices: Column
    counts: NDArray[np.float64]


def shelves_for(rows: int) -> int:
    return max(rows // _ROWS_PER_SHELF, _FEWEST_SHELVES)


def new_tally(rows: int) -> Tally:
    return cast(Tally, np.zeros(shelves_for(rows), dtype_of(Shelf)))


def counted_in(tally: Tally) -> Counted:
    is_taken = tally["counts"] > 0
    return Counted(tally["vertices"][is_taken], tally["counts"][is_taken])


@inline_helper
def shelf_of(tally: Tally, vertex: int) -> Shelf:
    return tally[as_index(bucket_for(vertex, len(tally)))]


@subroutine
def credit(shelf: Shelf, vertex: int, triangles: float) -> None:
    """Add to a vertex's count, which never falls below 0."""
    vertices, counts = shelf["vertices"], shelf["counts"]
    own_places = 0  # A bit for each place, since a loop that stops early would be mispredicted.
    for place in range(PLACES):
        own_places |= (vertices[place] == vertex) << place
    if own_places:
        own = as_index(trailing_zeros(own_places))
        counts[own] = max(counts[own] + triangles, 0.0)
    elif triangles > 0:
        free_places = _free_places(shelf)
        if not free_places:
            _forget_lower_half(shelf)
            free_places = _free_places(shelf)
        free = as_index(trailing_zeros(free_places))
        vertices[free], counts[free] = vertex, triangles


@inline_helper
def _free_places(shelf: Shelf) -> int:
    free_places = 0
    for place in range(PLACES):
        free_places |= (shelf["counts"][place] == 0) << place
    return free_places


@inline_helper
def _forget_lower_half(shelf: Shelf) -> None:
    """Counts that tie with one in the lower half go too."""
    counts, lower_places = shelf["counts"], 0
    for place in range(PLACES):
        as_high = 0
        for other in range(PLACES):
            as_high += counts[other] >= counts[place]
        lower_places |= (as_high > PLACES // 2) << place
    for place in range(PLACES):
        counts[place] *= not lower_places & (1 << place)


@inline_helper
def scale(tally: Tally, factor: float) -> None:
    for number in range(len(tally)):
        counts = tally[number]["counts"]
        for place in range(PLACES):
            counts[place] *= factor


@kernel
def keep_highest(tally: Tally, vertices: Column, counts: NDArray[np.float64]) -> None:
    """Fill an empty tally from the counts of distinct vertices."""
    for entry in range(len(vertices)):
        shelf, lowest = shelf_of(tally, vertices[entry]), 0
        for place in range(PLACES):
            lowest = place if shelf["counts"][place] < shelf["counts"][lowest] else lowest
        if counts[entry] > shelf["counts"][lowest]:
            shelf["vertices"][lowest], shelf["counts"][lowest] = vertices[entry], counts[entry]
