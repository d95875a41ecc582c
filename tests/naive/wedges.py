"""What `triangles` must compute, worked out from its stored state by trying every pair of edges."""

import math
import struct
from collections import Counter
from functools import cache
from itertools import combinations, permutations
from statistics import fmean

from tests.naive import hashing

REPLICATES = range(64)
RATES = "anchor_rate", "arm_rate", "witness_rate"


def number(chance):
    """A rate is stored as the upper half of a float32."""
    return struct.unpack(">f", chance.to_bytes(2, "big") + bytes(2))[0]


@cache
def edge_hash(key, ends):
    return hashing.mix(sum(hashing.mix(vertex ^ key) for vertex in ends))


def rank(state, ends):
    return (edge_hash(state["stream"]["key"], ends) >> 11) / 2**53 * (1 - 2**-23)


@cache
def signs(key, ends):
    """An edge's part in each replicate: ±8 in one of them, and 0 in the rest."""
    bits = math.prod(hashing.mix(vertex ^ key) for vertex in ends) % 2**64 >> 57
    return [8 * (-1) ** bits * (k == bits // 2) for k in REPLICATES]


def stored_edges(state):
    """The stored edges from oldest to newest, each as a dict of its rates, its `rank` and its two `ends`."""
    columns = {name: column.tolist() for name, column in state["edges"].items()}
    edges = []
    for age, ends in enumerate(map(frozenset, zip(columns["u"], columns["v"], strict=True))):
        edges.append({"ends": ends, "rank": rank(state, ends)} | {r: number(columns[r][age]) for r in RATES})
    return edges


def is_anchor(edge):
    return edge["rank"] < edge["anchor_rate"]


def wedges_closed_by(ends, edges):
    """Each anchor and later arm among `edges` that make a triangle with the edge between `ends`."""
    return [
        (anchor, arm)
        for anchor, arm in combinations([edge for edge in edges if edge["ends"] & ends], 2)
        if anchor["ends"] ^ arm["ends"] == ends and is_anchor(anchor) and arm["rank"] < arm["arm_rate"]
    ]


def has_a_role(edge, older):
    """Whether an edge is an anchor, an arm or a witness."""
    beside_anchor = any(is_anchor(other) and other["ends"] & edge["ends"] for other in older)
    return (
        is_anchor(edge)
        or (edge["rank"] < edge["arm_rate"] and beside_anchor)
        or (edge["rank"] < edge["witness_rate"] and bool(wedges_closed_by(edge["ends"], older)))
    )


# Estimates and their variances. A ledger is a dict of a value and two lists of replicates.


def ledger(value=0.0, singly=(0.0,) * 64, jointly=(0.0,) * 64):
    return {"value": value, "singly": list(singly), "jointly": list(jointly)}


def combined(*terms):
    """The sum of some (factor, ledger)."""
    return ledger(
        sum(factor * book["value"] for factor, book in terms),
        *(
            [sum(factor * book[part][k] for factor, book in terms) for k in REPLICATES]
            for part in ("singly", "jointly")
        ),
    )


def noise(state, edge, rate):
    return [sign * math.sqrt(1 - edge[rate]) for sign in signs(state["stream"]["key"], edge["ends"])]


def edges_estimate(state, edges):
    anchors = [edge for edge in edges if is_anchor(edge)]
    return combined(
        *((1 / edge["anchor_rate"], ledger(1, noise(state, edge, "anchor_rate"))) for edge in anchors)
    )


def wedges_estimate(state, wedges, seen):
    """What some wedges stand for, given `seen`, the anchors' estimate of the edges."""
    steadying, regular = 20 / state["rates"]["anchor"], not state["stream"]["is_irregular"]
    ratio = (state["stream"]["edges"] + steadying) / (seen["value"] + steadying) if regular else 1
    terms = []
    for anchor, arm in wedges:
        overlap = arm["anchor_rate"] / arm["arm_rate"]
        weight = ratio * (1 + overlap * (ratio - 1)) / (anchor["anchor_rate"] * arm["arm_rate"])
        first, second = noise(state, anchor, "anchor_rate"), noise(state, arm, "arm_rate")
        singly = [a + b for a, b in zip(first, second, strict=True)]
        jointly = [sum(a * second[j ^ k] for j, a in enumerate(first) if a) / 8 for k in REPLICATES]
        terms.append((weight, ledger(1, singly, jointly)))
        if regular:
            terms.append((-weight * (1 + overlap) / (seen["value"] + steadying), ledger(0, seen["singly"])))
    return combined(*terms)


def running_step(state, ends, delta):
    """What inserting this edge adds to the running estimate, and deleting it takes away."""
    others = [edge for edge in stored_edges(state) if edge["ends"] != ends]
    without = state | {"stream": state["stream"] | {"edges": state["stream"]["edges"] - (delta < 0)}}
    return wedges_estimate(without, wedges_closed_by(ends, others), edges_estimate(state, others))


def census(state):
    """The census's ledger, and its estimate of the triangles at each vertex."""
    edges, terms, at_vertices = stored_edges(state), [], Counter()
    seen = edges_estimate(state, edges)
    for age, witness in enumerate(edges):
        rate, weights = witness["witness_rate"], []
        for anchor, arm in wedges_closed_by(witness["ends"], edges[:age]):
            wedge = wedges_estimate(state, [(anchor, arm)], seen)
            terms.append((1 / rate, wedge))
            weights.append(wedge["value"])
            at_vertices.update(dict.fromkeys(anchor["ends"] | arm["ends"], wedge["value"] / rate))
        if weights:
            # The square of its triangles: a pair of wedges is sampled with both chances, a wedge with its own.
            square = sum(a * b for a, b in permutations(weights, 2))
            square += sum(weight**2 * witness["anchor_rate"] * witness["arm_rate"] for weight in weights)
            terms.append((math.sqrt(square) / rate, ledger(0, noise(state, witness, "witness_rate"))))
    return combined(*terms), at_vertices


def variance(book):
    singly, jointly = (fmean(float(x) ** 2 for x in book[part]) for part in ("singly", "jointly"))
    return singly - min(jointly, singly / 2)


def best_share(running, census, grain, without=None):
    """The share of the census that gives the blend the least variance, found by cutting its range by thirds.

    The replicate `without` has no say.
    """
    expected = 0.75 * max(running["value"], 0) + 0.25 * census["value"]
    stretch = math.sqrt((expected + grain) / (census["value"] + grain))
    heard = [k for k in REPLICATES if k != without]

    def spread(share):
        replicates = [(float(running["singly"][k]), float(census["singly"][k])) for k in heard]
        blended = fmean(((1 - share) * a + share * stretch * b) ** 2 for a, b in replicates)
        return blended + (share * stretch * grain) ** 2

    low, high = 0, 1
    while high - low > 1e-5:
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (low, right) if spread(left) <= spread(right) else (left, high)
    return low


def best_blend(running, census, grain):
    """Each replicate is blended by the share that is best for the others."""
    share = best_share(running, census, grain)
    blend = combined((1 - share, running), (share, census))
    for k in REPLICATES:
        share = best_share(running, census, grain, without=k)
        blend["singly"][k] = (1 - share) * running["singly"][k] + share * census["singly"][k]
    return blend


# Edges, wedges, and the triangles at one vertex


def sizes(state):
    """The edges and their variance, and the wedges with their replicates and the noise that those have twice."""
    edges = stored_edges(state)
    rates = [edge["anchor_rate"] for edge in edges if is_anchor(edge)]
    pairs = [
        (anchor, arm)
        for anchor, arm in combinations(edges, 2)
        if anchor["ends"] & arm["ends"] and is_anchor(anchor) and arm["rank"] < arm["arm_rate"]
    ]
    wedges = wedges_estimate(state, pairs, edges_estimate(state, edges))
    chances = [(anchor["anchor_rate"], arm["arm_rate"]) for anchor, arm in pairs]
    scale = wedges["value"] / sum(1 / (r * q) for r, q in chances)
    return {
        "edges": sum(1 / rate for rate in rates),
        "edges_variance": sum((1 - rate) / rate**2 for rate in rates),
        "wedges": wedges["value"],
        "wedge_replicates": wedges["singly"],
        "counted_twice": sum((1 - r) * (1 - q) * (scale / (r * q)) ** 2 for r, q in chances),
    }


def census_at(state, vertex, grain):
    """The census of one vertex's triangles, its variance by trying every pair of them, and its grain."""
    edges, found = stored_edges(state), []
    seen = edges_estimate(state, edges)
    for age, witness in enumerate(edges):
        for anchor, arm in wedges_closed_by(witness["ends"], edges[:age]):
            if vertex in anchor["ends"] | arm["ends"] and witness["rank"] < witness["witness_rate"]:
                rates = {
                    edge["ends"]: edge[role] for edge, role in zip((anchor, arm, witness), RATES, strict=True)
                }
                found.append(
                    (wedges_estimate(state, [(anchor, arm)], seen)["value"] / witness["witness_rate"], rates)
                )
    spread = sum(
        a * b * (1 - math.prod(max(first[ends], second[ends]) for ends in first.keys() & second.keys()))
        for a, first in found
        for b, second in found
    )
    at_edges = Counter()
    for weight, rates in found:
        at_edges.update({ends: weight * (1 - rate) for ends, rate in rates.items()})
    return sum(weight for weight, _ in found), spread, grain + max(at_edges.values(), default=0)


# Planning


def planned_rates(demand, survey):
    """The anchor, arm and witness rates, with the first found by halving until the room is just filled."""
    churn = min(demand["deletions"] / demand["edges"], 1)
    for_witnesses = demand["room"] * (0.4 if demand["is_irregular"] else 0.02 + 0.13 * churn)
    room = demand["room"] - min(for_witnesses, survey["closing_edges"] * (1 - demand["arm_rate"]))
    wanted = 0
    if survey["wedges_per_anchor"]:
        wanted = min(2 / survey["wedges_per_anchor"] - room / demand["edges"] / survey["mean_boost"], 1)

    low, high = 0, demand["highest_anchor_rate"]
    for _ in range(80):
        rate = (low + high) / 2
        anchors = demand["edges"] * rate
        stored = anchors * survey["mean_boost"] + anchors * survey["arms_per_anchor"] * max(wanted - rate, 0)
        low, high = (rate, high) if stored <= room else (low, rate)
    arm_rate = max(wanted, low)
    return low, arm_rate, min(arm_rate + for_witnesses / max(survey["closing_edges"], 1), 1)


# The tally


def shelf_after(credits):
    """The counts that one shelf of the tally holds after some (vertex, triangles)."""
    counts = {}
    for vertex, triangles in credits:
        if vertex not in counts and triangles > 0 and len(counts) == 8:
            fifth = sorted(counts.values())[3]
            counts = {kept: count for kept, count in counts.items() if count > fifth}
        counts[vertex] = counts.get(vertex, 0) + triangles
        counts = {kept: count for kept, count in counts.items() if count > 0}
    return counts


# Windows. A stored row has a `moment` too, and is a deletion if its rates are 0.


def stored_rows(state):
    moments = state["edges"]["moment"].tolist()
    return [edge | {"moment": moment} for edge, moment in zip(stored_edges(state), moments, strict=True)]


def window_start(state):
    return state["window"]["now"] - state["window"]["width"]


def live_part(state):
    """The state with just its live edges, as one without a window would have them."""
    live = [row["anchor_rate"] > 0 and row["moment"] > window_start(state) for row in stored_rows(state)]
    return state | {"edges": {name: column[live] for name, column in state["edges"].items()}}


def rows_after(state, ends, delta, moment):
    """The stored rows after an update, with no sweep, if the update's edge has no boost."""
    rows = stored_rows(state)
    if len(ends) < 2 or not delta:
        return rows
    for row in rows:
        if row["ends"] == ends:
            if row["moment"] > moment and (delta < 0 or row["anchor_rate"] == 0):
                return rows
            moment = max(moment, row["moment"])
    others = [row for row in rows if row["ends"] != ends]
    new = {"ends": ends, "rank": rank(state, ends), "moment": moment}
    new |= {name: state["rates"][name.removesuffix("_rate")] for name in RATES}
    if not has_a_role(new, others):
        return others
    if new["rank"] >= new["witness_rate"] or not wedges_closed_by(ends, others):
        new["witness_rate"] = 0
    return [*others, new if delta > 0 else new | dict.fromkeys(RATES, 0)]


def faded_loads(loads, elapsed, width):
    """Before they are rounded."""
    return [load * max(1 - elapsed / width, 0) for load in loads]
