"""Kernels for the ends of edges that are items of a vector: spelling them out, and finding them from the hash."""

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper, kernel
from turnsketch.kernels.hashing import mix
from turnsketch.kernels.integers import top_bits
from turnsketch.kernels.names import NameRows, Text
from turnsketch.kernels.table import ABSENT

_TEXT_MARK, _INTEGER_MARK = 0xFF, 0xFE
"""As in `data/edge_name.py`, which draws the layout."""
_INTEGER_BYTES = 8


@kernel
def measure_ends(vertices: NameRows, rows: Column, offsets: Column) -> None:
    """Fill in where each edge's name starts. `rows` has the row in `vertices` of every first end, then every second."""
    edges = len(offsets) - 1
    for edge in range(edges):
        length = _end_bytes(vertices, rows[edge]) + _end_bytes(vertices, rows[edges + edge])
        offsets[edge + 1] = offsets[edge] + length


@kernel
def spell_ends(vertices: NameRows, rows: Column, u: Column, v: Column, text: Text) -> None:
    """Write the names that `measure_ends` measured. The lower id comes first, however the edge was given."""
    edges, place = len(u), 0
    for edge in range(edges):
        is_ascending = u[edge] <= v[edge]
        low, high = (edge, edges + edge) if is_ascending else (edges + edge, edge)
        place = _spell_end(vertices, rows[as_index(low)], min(u[edge], v[edge]), text, place)
        place = _spell_end(vertices, rows[as_index(high)], max(u[edge], v[edge]), text, place)


@kernel
def search_ends(key: int, span: int, sums: Column, starts: Column, bits: int, found: Column) -> None:
    """For each of `sums`, look for `low` ≤ `high` < `span` such that it is `mix(low ^ key) ^ high`.

    A small `high` leaves the top bits alone, so each `low` is tried only on the sums that share its top `bits`.
    Those are from `starts[top]` up to `starts[top + 1]`. `found` comes as ABSENT. It gets `low`, or `span` if
    there are several.
    """
    for low in range(span):
        mixed = mix(low ^ key)
        top = top_bits(mixed, bits)
        for place in range(starts[as_index(top)], starts[as_index(top + 1)]):
            if low <= sums[place] ^ mixed < span:
                found[place] = low if found[place] == ABSENT else span


@inline_helper
def _end_bytes(vertices: NameRows, row: int) -> int:
    if row == ABSENT:
        return 1 + _INTEGER_BYTES
    return 1 + int(vertices.offsets[as_index(row + 1)] - vertices.offsets[as_index(row)])


@inline_helper
def _spell_end(vertices: NameRows, row: int, vertex: int, text: Text, place: int) -> int:
    """Returns the place after it."""
    length = _end_bytes(vertices, row) - 1
    if row == ABSENT:
        text[as_index(place)] = _INTEGER_MARK
        for byte in range(_INTEGER_BYTES):
            text[as_index(place + 1 + byte)] = (vertex >> 8 * byte) & 0xFF
    else:
        text[as_index(place)] = _TEXT_MARK
        start = vertices.offsets[as_index(row)]
        for byte in range(length):
            text[as_index(place + 1 + byte)] = vertices.text[as_index(start + byte)]
    return place + 1 + length
