"""What `turnsketch demo` plays. It lives in the library because no service names an algorithm."""

from dataclasses import dataclass

from turnsketch.recipe import Recipe
from turnsketch.sources.graphs import Generated, mesh


@dataclass(frozen=True)
class Scene:
    """A generated stream, and the jobs that run on it."""

    stream: str
    generated: Generated
    jobs: dict[str, Recipe]


def scenes(seed: int) -> list[Scene]:
    budget = {"budget": 20_000}
    triangles = {
        "max-degree": Recipe.of("triangles-max-degree", budget, seed, shards=4),
        "bounded-length": Recipe.of("triangles-bounded-length", budget, (seed + 1) % 2**64, shards=4),
        "exact": Recipe.of("triangles-exact", {}),
    }
    return [Scene("demo-graph", mesh(400, churn=0.5, seed=seed), triangles)]
