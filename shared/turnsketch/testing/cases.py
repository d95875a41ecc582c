"""The cases that the checks run on: an algorithm's examples, with seeds and streams."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np

from turnsketch.base.conditions import BINARY, Condition
from turnsketch.data.batch import Batch
from turnsketch.jobs import registry
from turnsketch.jobs.making import combine
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch.testing.skipping import CannotCheckError, skip_in_pytest
from turnsketch.testing.streams import random_stream

_log = logging.getLogger(__name__)

_SEEDS = (1, 2**63 + 5)
_SHARDS = 3


@dataclass(frozen=True)
class Case:
    """One example of an algorithm, with one seed and one stream."""

    recipe: Recipe
    condition: Condition
    stream: Batch
    capped: bool
    """A memory cap binds, so the answer may depend on the number of shards."""

    def run(self, batches: Iterable[Batch], held: Iterable[int] | None = None) -> Sketch:
        sketch = Sketch(self.recipe, self.condition, held)
        for batch in batches:
            sketch.update(batch)
        return sketch

    def with_recipe(self, **changes: Any) -> "Case":
        return replace(self, recipe=replace(self.recipe, **changes))

    def sharded(self) -> "Case":
        return self.with_recipe(shards=min(_SHARDS, self.recipe.plugin.max_shards or _SHARDS))

    def combined(self, batches: Sequence[Batch]) -> Sketch:
        """What the services would make of these batches: each shard runs alone, and is saved and loaded."""
        shards, takes_turns = self.recipe.shards, self.run([]).takes_turns
        parts = [self.run(batches[k::shards] if takes_turns else batches, [k]) for k in range(shards)]
        return combine([loads(dumps(part)) for part in parts])

    def resumed(self, batches: Iterable[Batch]) -> Sketch:
        """A sketch that is saved and loaded after each batch."""
        sketch = self.run([])
        for batch in batches:
            sketch.update(batch)
            sketch = loads(dumps(sketch))
        return sketch

    def pieces(self, count: int) -> list[Batch]:
        """The stream cut at random, with an empty batch and one of a single update."""
        cuts = np.random.default_rng(self.recipe.seed).integers(0, len(self.stream) + 1, count)
        starts = sorted([0, 0, 1, *cuts.tolist()])
        return [self.stream[a:b] for a, b in zip(starts, [*starts[1:], len(self.stream)], strict=True)]

    def require(self, holds: bool, rule: str) -> None:
        if not holds:
            raise AssertionError(
                f"{self.recipe.algorithm}: {rule} "
                f"({self.recipe.params!s:.200}; seed {self.recipe.seed}; {self.condition} stream)"
            )

    def require_same(self, one: Sketch, other: Sketch, rule: str) -> None:
        self.require(dumps(one) == dumps(other), f"{rule}, but the snapshots differ")
        self.require(one.answer() == other.answer(), f"{rule}, but the answers differ")

    def require_equivalent(self, one: Sketch, other: Sketch, rule: str) -> None:
        """As `require_same`, for two sketches that came to the same counts by different ways."""
        if not getattr(self.recipe.plugin, "state_depends_on_history", False):
            self.require_same(one, other, rule)
            return
        first, second = (sketch.answer().model_dump(exclude={"state_bytes"}) for sketch in (one, other))
        self.require(first == second, f"{rule}, but the answers differ")


def _cases(algorithm: str, seeds: Sequence[int]) -> Iterator[Case]:
    plugin = registry.load(algorithm)
    if not (examples := plugin.examples()):
        raise AssertionError(f"{algorithm}: examples() must give at least one case")
    for example in examples:
        for seed in seeds:
            recipe = Recipe.of(algorithm, example.params, seed, read_files=True)
            accepted = plugin.conditions(recipe.params)
            if example.stream is not None:
                yield Case(recipe, accepted[0], example.stream, example.capped)
                continue
            for condition in dict.fromkeys([*accepted, BINARY]):
                stream = random_stream(plugin.kind, condition, seed=seed)
                yield Case(recipe, condition, stream, example.capped)


def on_every_case(check: Callable[[Case], None], seeds: Sequence[int] = _SEEDS) -> Callable[[str], None]:
    """Run a check on all of an algorithm's cases. If it can learn from none of them, it is reported as skipped."""

    @wraps(check)
    def run(algorithm: str) -> None:
        cases, obstacles = list(_cases(algorithm, seeds)), []
        for case in cases:
            try:
                check(case)
            except CannotCheckError as obstacle:
                obstacles.append(obstacle)
        if len(obstacles) == len(cases):
            reason = f"{algorithm}: {check.__name__} was skipped, since {obstacles[0]}"
            skip_in_pytest(check, reason)
            _log.warning(reason)  # Not `warnings.warn`, which a plugin's tests may turn into a failure.

    return run


def with_one_seed(check: Callable[[Case], None]) -> Callable[[str], None]:
    """As `on_every_case`, for a check that takes longer."""
    return on_every_case(check, _SEEDS[:1])
