"""`triangles-linear`: its state against its naive twin, and its answers against the truth over many seeds."""

import pytest
from hypothesis import given

from tests.library.algorithms.linear.helpers import GRAPHS, cells_of, quick, verdict_of
from tests.naive import hashing
from tests.naive import linear as naive
from tests.streams import edges, sketch_of
from turnsketch.sources.generators import graphs


@quick
@given(GRAPHS)
def test_triangles_linear_has_the_state_of_its_twin(rows):
    part = sketch_of("triangles-linear", edges(rows), budget=1000, seed=5).parts[0]
    items = [
        (
            sum(max(naive.vertex_rank(5, u), naive.vertex_rank(5, v)) < 0.5**level for level in range(1, 10)),
            u,
            v,
            count,
        )
        for (u, v), count in naive.final_counts(rows).items()
    ]
    key = hashing.key(5, "triangles-linear", "edges")
    assert cells_of(part.state()) == naive.recovery_tables(key, part.state_bytes() // 32 // 10, items)


@pytest.mark.parametrize(
    "params",
    [
        {"budget": 10_000},
        {"budget": 1500, "max_edges": 7400},
        {"epsilon": 0.5, "min_triangles": 4800, "max_degree": 6, "max_edges": 7400},
    ],
)
def test_triangles_linear_is_unbiased_and_its_interval_is_honest(params):
    mesh = graphs.mesh(50, churn=0)
    verdict = verdict_of("triangles-linear", mesh.updates, 200, **params)
    assert (verdict.truth, verdict.unanswered <= 2) == (mesh.truth, True)
    assert abs(verdict.bias) <= 3 * verdict.bias_standard_error
    assert verdict.coverage >= 0.9
    assert 0 < verdict.error < params.get("epsilon", 1) / 2
