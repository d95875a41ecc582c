"""The sketches that a release stores: one for each way in which an algorithm keeps its state."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from tests.upgrade import judging, streams


@dataclass(frozen=True)
class Case:
    name: str
    algorithm: str
    options: dict
    """The keywords of `turnsketch.create`. A `module` of None stands for one that the release compiles."""
    stream: Callable[[], streams.Parts]
    judge: Callable[[dict, list[tuple]], None]
    exact: bool | None = None
    """Whether its answers are exact or sampled, both before and after. None if it has no such two states."""
    linear: bool = False
    queries: list[tuple[str, dict, object]] = field(default_factory=list)
    """Each has a name, its arguments, and its right value after the whole stream."""
    since: str = "0.1.0"
    """The first release that can store it."""
    corrected: tuple[str, ...] = ()
    """The details that 0.1.0 had wrong. Only the judge looks at those."""


def _triangle_case(name: str, algorithm: str, condition: str, exact: bool, **options) -> Case:
    """An exact case has a small graph. A sampled one has 84,000 edges, so that its error is small."""
    judge = judging.judge_top_vertices if algorithm == "triangles" else judging.judge_triangles
    return Case(
        f"{algorithm}, {name}",
        algorithm,
        {"condition": condition, **options},
        partial(streams.clubs, 40 if exact else 3000, condition),
        partial(judge, condition=condition),
        exact,
        linear=algorithm == "triangles-linear",
    )


_GUARANTEE = {"epsilon": 0.2, "delta": 0.2, "max_degree": 7, "min_triangles": 40_000}
_ORDERS = partial(streams.orders, 300)
_MANY_ORDERS = partial(streams.orders, 40_000)

CASES = [
    _triangle_case("exact", "triangles", "set", True),
    _triangle_case("sampling", "triangles", "binary", False, budget=30_000),
    _triangle_case("sampling a set", "triangles", "set", False, budget=45_000),
    # 0.1.0 left out of a vertex's count the shards in whose short list it was not.
    replace(
        _triangle_case("in shards", "triangles", "binary", False, budget=60_000, shards=3),
        corrected=("top_vertices",),
    ),
    _triangle_case("exact", "triangles-max-degree", "set", True),
    _triangle_case("in shards", "triangles-max-degree", "set", False, budget=45_000, shards=4),
    _triangle_case("at a rate", "triangles-max-degree", "set", False, rate=0.2),
    _triangle_case("guaranteed", "triangles-max-degree", "set", False, max_edges=84_000, **_GUARANTEE),
    _triangle_case("exact", "triangles-bounded-length", "strict", True),
    _triangle_case("sampling", "triangles-bounded-length", "strict", False, budget=40_000),
    _triangle_case("guaranteed", "triangles-bounded-length", "strict", False, max_length=10**6, **_GUARANTEE),
    _triangle_case("of a set", "triangles-exact", "set", True),
    _triangle_case("of counts", "triangles-exact", "strict", True),
    _triangle_case("exact", "triangles-linear", "strict", True, budget=20_000),
    _triangle_case("sampling", "triangles-linear", "strict", False, budget=45_000, max_edges=84_000),
    Case(
        "components",
        "components",
        {"delta": 1e-6},
        partial(streams.chains, 30),
        judging.judge_components,
        exact=True,
        linear=True,
        queries=[
            ("connected", {"u": "stop 2.0", "v": "stop 2.9"}, False),
            ("connected", {"u": "stop 1.9", "v": "stop 13.9"}, True),
            ("forest", {}, 30 * 9 - 15 + 8),
        ],
    ),
    Case(
        "count-sketch, few items",
        "count-sketch",
        {"top": 4},
        _ORDERS,
        judging.judge_heaviest,
        linear=True,
        queries=[("count", {"item": "café"}, 70_000), ("count", {"item": "tea"}, 0)],
    ),
    Case(
        "count-sketch, many items",
        "count-sketch",
        {"top": 4},
        _MANY_ORDERS,
        judging.judge_heaviest,
        linear=True,
    ),
    Case("distinct, exact", "distinct", {}, _ORDERS, judging.judge_distinct, exact=True, linear=True),
    Case(
        "distinct, sampling", "distinct", {}, _MANY_ORDERS, judging.judge_distinct, exact=False, linear=True
    ),
    Case("phi", "phi", {"module": None}, streams.turns, judging.judge_facing, linear=True),
    # With n=2 every possible copy runs. With n=30 a sample of them does, which fails once in a million.
    Case("01-sampler, all copies", "01-sampler", {"n": 2}, partial(streams.promise, 2), judging.judge_tau),
    Case(
        "01-sampler, sampling in shards",
        "01-sampler",
        {"n": 30, "delta": 1e-6, "shards": 2},
        partial(streams.promise, 30),
        judging.judge_tau,
    ),
    Case(
        "box-sampler, all copies",
        "box-sampler",
        {"n": 2, "M": 9},
        partial(streams.promise, 2, 9),
        judging.judge_tau,
    ),
    Case(
        "box-sampler, sampling",
        "box-sampler",
        {"n": 30, "M": 1000, "delta": 1e-6},
        partial(streams.promise, 30, 1000),
        judging.judge_tau,
    ),
    Case("an outside plugin", "quantiles", {}, streams.sizes, judging.judge_median, linear=True),
]
