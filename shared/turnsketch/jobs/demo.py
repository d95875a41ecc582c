"""What `turnsketch demo` plays. It lives in the library because no service names an algorithm."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from turnsketch.algorithms.phi.compiler import compile_automaton
from turnsketch.base.conditions import SET, StreamType
from turnsketch.data.batch import Batch
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.generators import graphs, promise
from turnsketch.sources.generators.generated import Generated
from turnsketch.sources.generators.survivor import lone_survivor
from turnsketch.sources.source import Source

_GOODS = "tea", "rye", "figs", "oats", "rice", "salt", "plums", "beans", "limes", "honey", "cocoa", "dates"


@dataclass(frozen=True)
class Scene:
    """A generated stream, and the jobs that run on it."""

    stream: str
    generated: Generated
    jobs: dict[str, Recipe]


def scenes(seed: int) -> list[Scene]:
    def job(algorithm: str, own_seed: int = seed, **params: object) -> Recipe:
        return Recipe.of(algorithm, params, own_seed, shards=4)

    triangles = {
        "estimate": Recipe.of("triangles", {"budget": 20_000}, seed),
        "max-degree": job("triangles-max-degree", budget=20_000),
        # With the same seed the two counters would sample the same edges.
        "bounded-length": job("triangles-bounded-length", seed ^ 1, budget=20_000),
        "exact": Recipe.of("triangles-exact", {}),
    }
    bits = promise.stream(promise.instance(300, tau=1, seed=seed), order="churn", seed=seed)
    box = promise.stream(promise.instance(100, tau=0, seed=seed), box=1000, order="churn", seed=seed)
    single_item = compile_automaton("single-item")
    items = lone_survivor(single_item.dimension, 500_000, seed=seed)
    return [
        Scene("demo-graph", graphs.mesh(400, churn=0.5, seed=seed), triangles),
        Scene("demo-bits", bits, {"tau-from-bits": job("01-sampler", n=300)}),
        Scene("demo-box", box, {"tau-from-box": job("box-sampler", n=100, M=1000)}),
        Scene("demo-items", items, {"survivor": job("phi", module=single_item.data)}),
    ]


@dataclass(frozen=True)
class EndlessScene:
    """A stream that never ends, and its jobs. Its source can start again without knowing what it gave before."""

    stream: str
    source: Source
    jobs: dict[str, Recipe]


def endless_scenes(seed: int) -> list[EndlessScene]:
    graph_jobs = {
        "live-estimate": Recipe.of("triangles", {"budget": 4000}, seed),
        "live-max-degree": Recipe.of("triangles-max-degree", {"budget": 4000}, seed, shards=4),
        "live-exact": Recipe.of("triangles-exact", {}),
    }
    order_jobs = {
        "best-sellers": Recipe.of("count-sketch", {"epsilon": 0.03, "top": 6}, seed, shards=2),
        "goods-sold": Recipe.of("distinct", {"sample": 6, "exact_up_to": 100}, seed, shards=2),
    }
    return [
        EndlessScene("demo-live", _changing_mesh(), graph_jobs),
        EndlessScene("demo-orders", _orders(), order_jobs),
    ]


def _orders() -> Source:
    """Sales of goods, a few of them popular, and returns."""

    def batches() -> Iterator[Batch]:
        rng = np.random.default_rng()
        while True:
            ranks = (30_000 ** rng.random(300)).astype(int).tolist()
            names = [f"{_GOODS[rank % len(_GOODS)]} {100 + rank // len(_GOODS) * 5} g" for rank in ranks]
            yield Batch.vector(names + names[:60], [1] * 300 + [-1] * 60)

    return Source(StreamType.of("vector", "strict"), batches())


def _changing_mesh() -> Source:
    """Edges that come and go, as a set."""

    def batches() -> Iterator[Batch]:
        rng, edges = np.random.default_rng(), graphs.mesh_edges(100)
        for number in itertools.count():
            share_inserted = 0.7 + 0.25 * np.cos(number / 50)
            u, v = rng.choice(edges, 1000).T
            yield Batch.edges(u, v, np.where(rng.random(1000) < share_inserted, 1, -1))

    return Source(StreamType("graph", SET), batches())
