"""Judges an answer by what the manual promises, never by how the state is laid out.

Each `judge_` function takes an answer and all the rows that it covers.
"""

import math

import networkx
import pytest

from tests.upgrade import truth

_HALF_WIDTHS = 3
"""A 95% interval reaches two standard errors each way, so this many half-widths are six standard errors."""
_LARGEST_ERROR = 0.15
"""A wide interval must not excuse a lost state. The sampled cases have standard errors under a fifth of this."""


def assert_same_answer(today: object, released: object, field: str = "answer") -> None:
    """Today's answer says all that the release's said. It may add fields, reword warnings and take other memory."""
    if isinstance(released, dict):
        for name in released.keys() - {"state_bytes", "warnings"}:
            assert name in today, f"{field}.{name} is gone"
            assert_same_answer(today[name], released[name], f"{field}.{name}")
        assert len(today.get("warnings", [])) <= len(released.get("warnings", [])), today["warnings"]
    elif isinstance(released, list):
        assert len(today) == len(released), f"{field} had {len(released)} entries, and has {len(today)}"
        for place, pair in enumerate(zip(today, released, strict=True)):
            assert_same_answer(*pair, f"{field}[{place}]")
    else:
        expected = pytest.approx(released, rel=1e-9) if isinstance(released, float) else released
        assert today == expected, f"{field} was {released!r}, and is {today!r}"


def assert_value(answer: dict, right: float) -> None:
    """An exact answer is the truth, and any other is close to it."""
    if answer["exact"]:
        assert answer["value"] == right
        return
    margin = min(_HALF_WIDTHS * (answer["high"] - answer["low"]) / 2, _LARGEST_ERROR * right)
    assert abs(answer["value"] - right) <= margin


def judge_triangles(answer: dict, rows: list[tuple], condition: str = "general") -> None:
    assert_value(answer, sum(truth.triangles_at_vertices(rows, condition).values()) // 3)


def judge_top_vertices(answer: dict, rows: list[tuple], condition: str = "general") -> None:
    """For `triangles`, which also names the vertices that are in the most triangles."""
    judge_triangles(answer, rows, condition)
    at_vertex = truth.triangles_at_vertices(rows, condition)
    top = {entry["vertex"]: entry["triangles"] for entry in answer["details"]["top_vertices"]}
    assert top
    assert top.keys() <= at_vertex.keys()
    if answer["exact"]:
        assert top == {vertex: at_vertex[vertex] for vertex in top}
        assert list(top.values()) == sorted(at_vertex.values(), reverse=True)[:10]


def judge_components(answer: dict, rows: list[tuple]) -> None:
    graph = truth.graph(rows)
    assert answer["value"] == networkx.number_connected_components(graph)
    largest = {entry["of"]: entry["vertices"] for entry in answer["details"]["largest_components"]}
    assert largest == {vertex: len(networkx.node_connected_component(graph, vertex)) for vertex in largest}
    assert max(largest.values()) == max(map(len, networkx.connected_components(graph)))


def judge_heaviest(answer: dict, rows: list[tuple]) -> None:
    """For `count-sketch` with `top=4`, whose counts are within 1% of the norm by default."""
    counts = truth.counts(rows)
    norm = math.hypot(*counts.values())
    assert answer["value"] == pytest.approx(norm, rel=0.01)
    heaviest = sorted(counts, key=lambda item: -abs(counts[item]))[:4]
    top = {entry["item"]: entry["count"] for entry in answer["details"]["top"]}
    assert top == pytest.approx({item: counts[item] for item in heaviest}, abs=0.01 * norm)


def judge_distinct(answer: dict, rows: list[tuple]) -> None:
    counts = truth.counts(rows)
    assert_value(answer, len(counts))
    listed = answer["details"]["items" if answer["exact"] else "sample"]
    assert len(listed) == (len(counts) if answer["exact"] else 20)
    assert {entry["item"]: entry["count"] for entry in listed}.items() <= counts.items()


def judge_median(answer: dict, rows: list[tuple]) -> None:
    """For the example plugin, whose interval is a bucket that spans 2%."""
    assert answer["low"] <= truth.median(rows) <= answer["high"] <= 1.03 * answer["low"]


def judge_facing(answer: dict, rows: list[tuple]) -> None:
    assert answer["value"] == truth.facing(rows)


def judge_tau(answer: dict, rows: list[tuple]) -> None:
    """For the samplers, at the end of `streams.promise`."""
    assert (answer["value"], answer["details"]["promise_broken"]) == (1, False)
