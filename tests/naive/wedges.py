"""What the estimates of `triangles` must be, worked out from a list of its stored edges by trying every pair."""

from collections import Counter
from itertools import combinations


def stored_edges(state):
    """The stored edges from oldest to newest, each as a dict of its fields, with its two vertices as `ends`."""
    columns = {name: column.tolist() for name, column in state["edges"].items()}
    edges = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [edge | {"ends": frozenset((edge["u"], edge["v"]))} for edge in edges]


def wedges_closed_by(ends, edges):
    """Each anchor and later arm among `edges` that make a triangle with the edge between `ends`."""
    return [
        (anchor, arm)
        for anchor, arm in combinations([edge for edge in edges if edge["ends"] & ends], 2)
        if anchor["ends"] ^ arm["ends"] == ends
        and anchor["rank"] < anchor["seed_rate"]
        and arm["rank"] < arm["arm_rate"]
    ]


def running_step(ends, edges, gauges):
    """By how much inserting this edge raises the running estimate, and deleting it lowers it."""
    others = [edge for edge in edges if edge["ends"] != ends]
    seen = sum(1 / edge["seed_rate"] for edge in others if edge["rank"] < edge["seed_rate"])
    steadying = 20 / gauges["seed_rate"]
    ratio = (gauges["edges"] + steadying) / (seen + steadying)
    return sum(
        ratio
        * (1 + arm["seed_rate"] / arm["arm_rate"] * (ratio - 1))
        / (anchor["seed_rate"] * arm["arm_rate"])
        for anchor, arm in wedges_closed_by(ends, others)
    )


def census(edges):
    """The estimate of the triangles at each vertex. Their total is a third of the sum."""
    counts = Counter()
    for age, witness in enumerate(edges):
        for anchor, arm in wedges_closed_by(witness["ends"], edges[:age]):
            for vertex in anchor["ends"] | arm["ends"]:
                counts[vertex] += 1 / (anchor["seed_rate"] * arm["arm_rate"] * witness["witness_rate"])
    return counts


def has_a_role(age, edges):
    """Whether the edge at this place is an anchor, an arm or a witness."""
    edge, older = edges[age], edges[:age]
    beside_anchor = any(
        other["rank"] < other["seed_rate"] and other["ends"] & edge["ends"] for other in older
    )
    return (
        edge["rank"] < edge["seed_rate"]
        or (edge["rank"] < edge["arm_rate"] and beside_anchor)
        or (edge["rank"] < edge["witness_rate"] and bool(wedges_closed_by(edge["ends"], older)))
    )
