"""The paper's two counters, step by step. An edge is a frozenset of two vertices."""

import itertools
import math

from tests.naive import hashing


def sampler(seed, rate, copy=0):
    """The paper's h."""
    key = hashing.key(seed, "seed-edges", copy)
    return lambda edge: hashing.pair(key, min(edge), max(edge)) >> 11 < math.ceil(rate * 2**53)


def edge_updates(stream):
    return [(frozenset((u, v)), delta) for u, v, delta in stream if u != v and delta != 0]


def closed_by(seed_edge, edges):
    u, v = seed_edge
    return sum(frozenset((v, w)) in edges for edge in edges if u in edge for w in edge - {u})


def max_degree(stream, h, seed_cap=math.inf):
    """Each seed's set at the end, and the most distinct edges that the sets ever held together."""
    sets, peak = {}, 0
    for edge, delta in edge_updates(stream):
        sets.pop(edge, None)
        for neighbours in sets.values():
            neighbours.discard(edge)
        if delta > 0:
            for seed_edge, neighbours in sets.items():
                if seed_edge & edge:
                    neighbours.add(edge)
            if h(edge) and len(sets) < seed_cap:
                sets[edge] = set()
        peak = max(peak, len(held(sets)))
    return sets, peak


def bounded_length(stream, h, set_cap=math.inf):
    """The neighbours with count 1 of each seed with count 1, and whether the cap turned an edge away."""
    counts, sets, capped = {}, {}, False
    for edge, delta in edge_updates(stream):
        if h(edge):
            if edge not in counts:
                sets[edge] = {}
            counts[edge] = counts.get(edge, 0) + delta
            if counts[edge] == 0:
                del counts[edge], sets[edge]
        for seed_edge, neighbours in sets.items():
            if len(seed_edge & edge) != 1:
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
    return set(sets).union(*sets.values())


def found(sets):
    return sum(closed_by(seed_edge, neighbours) for seed_edge, neighbours in sets.items())


def final_edges(stream, as_set):
    counts = {}
    for edge, delta in edge_updates(stream):
        counts[edge] = int(delta > 0) if as_set else counts.get(edge, 0) + delta
    return {edge for edge, count in counts.items() if count > 0}


def count(edges):
    triples = itertools.combinations(set().union(*edges), 3)
    return sum(all(frozenset(pair) in edges for pair in itertools.combinations(t, 2)) for t in triples)
