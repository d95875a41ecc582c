"""The conformance suite: what the services rely on, checked on any installed algorithm.

```python
@pytest.mark.parametrize("check", turnsketch.testing.CHECKS)
def test_conformance(check):
    check("my-algorithm")
```

Each check runs on the algorithm's `examples()` and raises AssertionError naming the rule that was broken.
Run as above, a check that does not apply to the algorithm is reported as skipped.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import wraps

import numpy as np

from turnsketch.base.conditions import BINARY, SET, STRICT, Condition, Kind
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs import registry
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch, combine
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch.plugin import LinearAlgorithm

__all__ = ["CHECKS", "check_all", "random_stream"]

_SEEDS = (1, 2**63 + 5)
_SHARDS = 3


def random_stream(kind: Kind, condition: str, *, seed: int, length: int = 1500, ids: int = 24) -> Batch:
    """A stream that meets `condition` and uses the freedom it gives, over `ids` ids of all sizes."""
    condition = Condition(condition)
    rng = np.random.default_rng(seed)
    pool = np.concatenate([np.arange(ids // 2), rng.integers(-(2**63), 2**63 - 1, ids - ids // 2)])
    counts: dict[frozenset[int], int] = {}
    rows = []
    for _ in range(length):
        item = rng.choice(pool, 2 if kind == "graph" else 1, replace=False).tolist()
        count = counts.get(frozenset(item), 0)
        if condition == BINARY:
            delta = 1 - 2 * count
        elif condition == SET:
            delta = int(rng.choice([1, 1, -1]))
        elif condition == STRICT:
            delta = int(rng.choice([0, 1, 1, 1, 2, 3])) - count
        else:
            reach = min(condition.bound or 1000, 2**61)
            delta = int(rng.integers(-reach, reach + 1)) - count
        counts[frozenset(item)] = count + delta
        rows.append([*item, delta])
    return Batch(kind, tuple(np.array(rows, np.int64).reshape(length, 3 if kind == "graph" else 2).T))


@dataclass(frozen=True)
class _Case:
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


def _cases(algorithm: str) -> Iterator[_Case]:
    plugin = registry.load(algorithm)
    if not (examples := plugin.examples()):
        raise AssertionError(f"{algorithm}: examples() must give at least one case")
    for example in examples:
        for seed in _SEEDS:
            recipe = Recipe.of(algorithm, example.params, seed, read_files=True)
            accepted = plugin.conditions(recipe.params)
            if example.stream is not None:
                yield _Case(recipe, accepted[0], example.stream, example.capped)
                continue
            for condition in dict.fromkeys([*accepted, BINARY]):
                stream = random_stream(plugin.kind, condition, seed=seed)
                yield _Case(recipe, condition, stream, example.capped)


def _on_every_case(check: Callable[[_Case], None]) -> Callable[[str], None]:
    @wraps(check)
    def run(algorithm: str) -> None:
        for case in _cases(algorithm):
            check(case)

    return run


def _only_if_linear(check: Callable[[str], None]) -> Callable[[str], None]:
    @wraps(check)
    def run(algorithm: str) -> None:
        if issubclass(registry.load(algorithm), LinearAlgorithm):
            check(algorithm)
        elif _is_a_test_of_its_own(check):
            sys.modules["pytest"].skip(
                f"{algorithm} is an ordered algorithm, and this check is for linear ones"
            )

    return run


def _is_a_test_of_its_own(check: Callable[[str], None]) -> bool:
    """Whether pytest is running a test that has this check as a parameter.

    Only then may the check skip, which raises. In a loop over the checks, that would cut off what follows.
    """
    parameters = os.environ.get("PYTEST_CURRENT_TEST", "").partition("[")[2]
    return "pytest" in sys.modules and check.__name__ in parameters


@_on_every_case
def batch_boundaries_do_not_matter(case: _Case) -> None:
    case.require_same(case.run([case.stream]), case.run(case.pieces(30)), "batch boundaries must not matter")


@_on_every_case
def a_snapshot_resumes_exactly(case: _Case) -> None:
    resumed = case.run([])
    for piece in case.pieces(6):
        resumed.update(piece)
        resumed = loads(dumps(resumed))
    case.require_same(case.run(case.pieces(6)), resumed, "a snapshot must resume exactly")


@_on_every_case
def answering_changes_nothing(case: _Case) -> None:
    asked = case.run([])
    for piece in case.pieces(4):
        asked.update(piece)
        answer = asked.answer(final=False)
        case.require(Answer.model_validate_json(answer.model_dump_json()) == answer, "an answer must be JSON")
    case.require_same(case.run(case.pieces(4)), asked, "answering must not change the state")


@_on_every_case
def shards_combine_to_the_one_process_answer(case: _Case) -> None:
    shards = min(_SHARDS, case.recipe.plugin.max_shards or _SHARDS)
    sharded = replace(case, recipe=replace(case.recipe, shards=shards))
    pieces = case.pieces(10)
    parts = [sharded.run(pieces[k::shards] if case.recipe.linear else pieces, [k]) for k in range(shards)]
    combined = combine([loads(dumps(part)) for part in parts])
    case.require_equivalent(sharded.run(pieces), combined, "shards must combine to the one-process sketch")
    if not case.capped:
        one, many = case.run(pieces).answer(), combined.answer()
        case.require(
            (one.value, one.low, one.high, one.exact) == (many.value, many.low, many.high, many.exact),
            f"the number of shards must not change the answer, but {one.value} became {many.value}",
        )


@_only_if_linear
@_on_every_case
def linear_where_claimed(case: _Case) -> None:
    stream, whole = case.stream, case.run([case.stream])
    rng = np.random.default_rng(case.recipe.seed)
    case.require_equivalent(whole, case.run([stream[rng.permutation(len(stream))]]), "order must not matter")

    chosen = rng.random(len(stream)) < 0.5
    merged, other = case.run([stream[chosen]]), case.run([stream[~chosen]])
    before = dumps(other)
    merged.merge(other)
    case.require_equivalent(whole, merged, "merging two sketches must give the sketch of both streams")

    if getattr(case.recipe.plugin, "subtract", None) is not LinearAlgorithm.subtract:
        difference, rest = case.run([stream]), case.run([stream[chosen]])
        difference.subtract(other)
        rest.updates, rest.names = difference.updates, difference.names
        case.require_equivalent(rest, difference, "subtracting must undo merging")

    merged.update(Batch(stream.kind, (*stream.columns[:-1], -stream.delta)))
    case.require(dumps(other) == before, "merging must leave the other sketch unchanged")
    empty = case.run([])
    empty.updates, empty.names = merged.updates, merged.names
    case.require_equivalent(empty, merged, "undoing every update must give the empty sketch")


CHECKS: tuple[Callable[[str], None], ...] = (
    batch_boundaries_do_not_matter,
    a_snapshot_resumes_exactly,
    answering_changes_nothing,
    shards_combine_to_the_one_process_answer,
    linear_where_claimed,
)
"""Each takes the name of an installed algorithm."""


def check_all(algorithm: str) -> None:
    """Run every check that applies to an algorithm."""
    for check in CHECKS:
        check(algorithm)
