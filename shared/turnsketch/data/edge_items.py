"""Edges as the items of a vector: the hash that is the id of each, and the ways back from it to the ends.

Most graphs number their vertices. Given one end, the hash gives the other, so such edges are found by trying every
vertex when an answer is wanted, and cost an update nothing. Any other edge gets a name that spells out its ends.
"""

import numpy as np

from turnsketch.base.column import Column
from turnsketch.base.hashing import derive_key, hash_pairs, mix, unmix
from turnsketch.data.edge_name import SEARCHED_IDS, EdgeName
from turnsketch.data.names import Names

_KEY = derive_key(0, "edge-index")
_SPARSENESS_BITS = 7
"""A search has about 2⁷ buckets for each item, so nearly every vertex meets an empty one."""
_MOST_BUCKET_BITS = 18


def edge_ids(u: Column, v: Column) -> Column:
    """The item that each edge is, whichever way round it is given."""
    return hash_pairs(_KEY, np.minimum(u, v), np.maximum(u, v))


def edge_names(ids: Column, u: Column, v: Column, vertices: Names) -> Names:
    """What an answer needs to show the ends of these edges: names for some, and a span to search for the rest."""
    if not len(ids) or (vertices.are_withheld and not vertices):
        return Names()
    highest = np.maximum(u.view(np.uint64), v.view(np.uint64))
    if not vertices and (largest := int(highest.max())) < SEARCHED_IDS:
        return _with_span(Names(), largest + 1)
    is_searched = highest < SEARCHED_IDS
    if not is_searched.any():
        return _with_span(spelt_out(ids, u, v, vertices), 0)
    is_searched &= (vertices.rows_of(u) < 0) & (vertices.rows_of(v) < 0)
    spelt = np.flatnonzero(~is_searched)
    span = int(highest[is_searched].max()) + 1 if len(spelt) < len(ids) else 0
    return _with_span(spelt_out(ids[spelt], u[spelt], v[spelt], vertices), span)


def spelt_out(ids: Column, u: Column, v: Column, vertices: Names) -> Names:
    """A name for each of these edges."""
    from turnsketch.kernels.edge_ends import measure_ends, spell_ends

    rows, known = np.concatenate([vertices.rows_of(u), vertices.rows_of(v)]), vertices.unindexed_rows()
    offsets = np.zeros(len(ids) + 1, np.int64)
    measure_ends(known, rows, offsets)
    text = np.empty(offsets[-1], np.uint8)
    spell_ends(known, rows, np.array(u), np.array(v), text)
    return Names(ids, np.diff(offsets), text.data)


def searched(ids: Column, span: int) -> dict[int, EdgeName]:
    """The names of those ids that are the hash of just one edge between vertices from 0 to `span` − 1."""
    if not (span and len(ids)):
        return {}
    from turnsketch.kernels.edge_ends import search_ends

    ids = ids[np.argsort(unmix(ids).view(np.uint64))]
    sums, bits = unmix(ids), min(len(ids).bit_length() + _SPARSENESS_BITS, _MOST_BUCKET_BITS)
    tops = (sums.view(np.uint64) >> np.uint64(64 - bits)).view(np.int64)
    lows = np.full(len(ids), -1)
    search_ends(_KEY, span, sums, np.searchsorted(tops, np.arange(2**bits + 1)), bits, lows)
    edges = np.column_stack([ids, lows, sums ^ mix(lows ^ np.int64(_KEY))])[(lows >= 0) & (lows < span)]
    return {item: EdgeName.of(low, high) for item, low, high in edges.tolist()}


def _with_span(names: Names, span: int) -> Names:
    names.edge_span = span
    return names
