"""Estimates the edges and the wedges of a sampled graph. It needs no state beside the sample.

The anchors stand for the edges. Each anchor and later arm that share a vertex stand for 1 / (r·q) wedges.
"""

from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from turnsketch.algorithms.triangles.enumeration import renumbered
from turnsketch.algorithms.triangles.wedges import ledger
from turnsketch.algorithms.triangles.wedges.estimates import correction_of, steadied
from turnsketch.algorithms.triangles.wedges.ledger import Ledger, noise_of
from turnsketch.algorithms.triangles.wedges.ranks import as_number, weight_at
from turnsketch.algorithms.triangles.wedges.sample import Sample
from turnsketch.algorithms.triangles.wedges.store import Edge, is_anchor, pair_of
from turnsketch.base.column import Column
from turnsketch.kernels import inline_helper, kernel
from turnsketch.kernels.records import Records, dtype_of, new_record


class Sizes(NamedTuple):
    edges: float
    edges_variance: float
    wedges: float
    wedge_replicates: NDArray[np.float64]
    """They line up with those of the triangles, so noise that the two share cancels in their ratio."""
    counted_twice: float
    """The variance of wedges alone, which the replicates have once for each of their edges."""


class _Seen(TypedDict):
    """Sums over the edges at one vertex that a pass has met so far."""

    anchors: float
    """Their weights."""
    anchor_variances: float
    arms: float
    """Their weights, for the pass that goes backwards."""


class _Sums(TypedDict):
    edges: float
    edges_variance: float
    overlap: float
    """The weight of the wedges, each times the chance that its arm is an anchor too."""
    counted_twice: float


def sizes_of(sample: Sample) -> Sizes:
    rows = np.asarray(sample.store.rows)[: sample.store.fill["used_rows"]]
    arms = rows.take(np.flatnonzero(rows["rank"] < rows["arm_rate"]))
    numbers, wedges, sums = renumbered(arms["vertices"]), new_record(Ledger), new_record(_Sums)
    seen = np.zeros(numbers.max(initial=0) + 1, dtype_of(_Seen))
    _add_up(arms, numbers, seen, wedges, sums)  # type: ignore[arg-type]
    if not sample.stream["is_irregular"]:
        _correct(sample, wedges, sums)
    return Sizes(
        float(sums["edges"]),
        float(sums["edges_variance"]),
        float(wedges["value"]),
        wedges["singly"].astype(float),
        float(sums["counted_twice"]),
    )


@kernel
def _add_up(arms: Records[Edge], numbers: Column, seen: Records[_Seen], wedges: Ledger, sums: _Sums) -> None:
    """One pass meets each arm after the older anchors, and another each anchor after the later arms."""
    for row in range(len(arms)):
        edge, at_u, at_v = arms[row], seen[numbers[row, 0]], seen[numbers[row, 1]]
        (u, v), as_arm, as_anchor = pair_of(edge), weight_at(edge["arm_rate"]), _anchor_weight(edge)
        weight = as_arm * (at_u["anchors"] + at_v["anchors"])
        wedges["value"] += weight
        ledger.note_edge(wedges, noise_of(u, v, edge["arm_rate"]), weight)
        sums["overlap"] += weight * as_number(edge["anchor_rate"]) * as_arm
        sums["counted_twice"] += _variance(as_arm) * (at_u["anchor_variances"] + at_v["anchor_variances"])
        sums["edges"] += as_anchor
        sums["edges_variance"] += _variance(as_anchor)
        for at_end in at_u, at_v:
            at_end["anchors"] += as_anchor
            at_end["anchor_variances"] += _variance(as_anchor)
    for row in range(len(arms) - 1, -1, -1):
        edge, at_u, at_v = arms[row], seen[numbers[row, 0]], seen[numbers[row, 1]]
        (u, v), weight = pair_of(edge), _anchor_weight(edge) * (at_u["arms"] + at_v["arms"])
        ledger.note_edge(wedges, noise_of(u, v, edge["anchor_rate"]), weight)
        for at_end in at_u, at_v:
            at_end["arms"] += weight_at(edge["arm_rate"])


@inline_helper
def _anchor_weight(edge: Edge) -> float:
    return is_anchor(edge) * weight_at(edge["anchor_rate"])


@inline_helper
def _variance(weight: float) -> float:
    return weight * (weight - 1)


@kernel
def _correct(sample: Sample, wedges: Ledger, sums: _Sums) -> None:
    """Scale by how far the anchors miss the true number of edges, just as `post_wedges` does for triangles."""
    correction, edges = correction_of(sample), sample.estimates.edges
    factor = correction * (1 + sums["overlap"] / max(wedges["value"], 1) * (correction - 1))
    ledger.add_noise(wedges, edges, -(wedges["value"] + sums["overlap"]) / steadied(sample, edges["value"]))
    ledger.add_noise(wedges, wedges, factor - 1)
    wedges["value"] *= factor
    sums["counted_twice"] *= factor * factor
