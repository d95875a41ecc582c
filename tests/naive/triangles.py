"""The paper's two counters, step by step. An edge is a frozenset, and `sets` has each anchor's later neighbours."""

import itertools
import math

from tests.naive import hashing


def sampler(seed, rate, copy=0):
    """Whether an edge is an anchor, which the paper calls a seed. This is the paper's h."""
    key = hashing.key(seed, "seed-edges", copy)
    return lambda edge: hashing.pair(key, min(edge), max(edge)) >> 11 < math.ceil(rate * 2**53)


def edge_updates(stream):
    return [(frozenset((u, v)), delta) for u, v, delta in stream if u != v and delta != 0]


def closed_by(anchor, edges):
    """The triangles that an anchor makes with two of these edges."""
    u, v = anchor
    return sum(frozenset((v, w)) in edges for edge in edges if u in edge for w in edge - {u})


def max_degree(stream, is_anchor, anchor_cap=math.inf):
    """Each anchor's set at the end, and the most distinct edges that the sets ever held together."""
    sets, peak = {}, 0
    for edge, delta in edge_updates(stream):
        sets.pop(edge, None)
        for neighbours in sets.values():
            neighbours.discard(edge)
        if delta > 0:
            for anchor, neighbours in sets.items():
                if anchor & edge:
                    neighbours.add(edge)
            if is_anchor(edge) and len(sets) < anchor_cap:
                sets[edge] = set()
        peak = max(peak, len(held(sets)))
    return sets, peak


def bounded_length(stream, is_anchor, set_cap=math.inf):
    """The neighbours with count 1 of each anchor with count 1, and whether the cap turned an edge away."""
    counts, sets, capped = {}, {}, False
    for edge, delta in edge_updates(stream):
        if is_anchor(edge):
            if edge not in counts:
                sets[edge] = {}
            counts[edge] = counts.get(edge, 0) + delta
            if counts[edge] == 0:
                del counts[edge], sets[edge]
        for anchor, neighbours in sets.items():
            if len(anchor & edge) != 1:
                continue
            if edge in neighbours:
                neighbours[edge] = max(neighbours[edge] + delta, 0)
                if neighbours[edge] == 0:
                    del neighbours[edge]
            elif delta > 0 and len(neighbours) < set_cap:
                neighbours[edge] = delta
            elif delta > 0:
                capped = True
    simple = {e: {f for f, count in sets[e].items() if count == 1} for e in sets if counts[e] == 1}
    return simple, capped


def held(sets):
    """The anchors, and all the edges in their sets."""
    return set(sets).union(*sets.values())


def found(sets):
    """The triangles that the anchors make with their own sets."""
    return sum(closed_by(anchor, neighbours) for anchor, neighbours in sets.items())


def final_edges(stream, as_set):
    counts = {}
    for edge, delta in edge_updates(stream):
        counts[edge] = int(delta > 0) if as_set else counts.get(edge, 0) + delta
    return {edge for edge, count in counts.items() if count > 0}


def count(edges):
    """The triangles of a graph, by trying every three vertices."""
    triples = itertools.combinations(set().union(*edges), 3)
    return sum(all(frozenset(pair) in edges for pair in itertools.combinations(t, 2)) for t in triples)
