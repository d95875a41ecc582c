"""A sketch: an algorithm at work on one stream."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from turnsketch.base.conditions import Condition, StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.data.names import Names
from turnsketch.jobs.recipe import Recipe
from turnsketch.plugin import Algorithm, Parameters, Prefix, Setup


class Sketch:
    """Takes batches and gives answers. Make one with `turnsketch.create` or `turnsketch.loads`."""

    def __init__(
        self, recipe: Recipe, condition: Condition | None = None, held: Iterable[int] | None = None
    ) -> None:
        """Make an empty sketch. Of an ordered algorithm it holds only the shards `held`, by default all."""
        if recipe.linear:
            # However its batches were shared out, and whatever their condition, the sum is one state.
            recipe, condition, held = replace(recipe, shards=1), None, None
        self.recipe = recipe
        self.condition = condition
        self.updates = 0
        """How many updates it has been given. Where it stands in a log is for the services to know."""
        self.names = Names()
        self._plugin = recipe.plugin
        self.parts: dict[int, Algorithm[Any]] = {
            shard: self._plugin(
                recipe.params,
                Setup(
                    recipe.seed,
                    shard,
                    recipe.shards,
                    condition,
                    recipe.memory and recipe.memory // recipe.shards,
                ),
            )
            for shard in (range(recipe.shards) if held is None else held)
        }

    def __repr__(self) -> str:
        return f"<Sketch {self.recipe.algorithm}, seed {self.recipe.seed}, {self.updates:,} updates>"

    def update(self, batch: Batch) -> None:
        """Apply the next updates of the stream."""
        if not isinstance(batch, Batch):
            raise InputError(
                f"update takes a Batch, not {type(batch).__name__}: use Batch.edges(...) or Batch.vector(...)"
            )
        self.recipe.require_kind(batch.kind)
        if self._plugin.kind == "vector":
            batch = batch.as_vector()
        for part in self.parts.values():
            part.update(batch)
        # The shards of an ordered job all see the same names, so one of them keeps them.
        if self._plugin.names_items and 0 in self.parts:
            batch.add_names_to(self.names)
        self.updates += len(batch)

    def answer(self, *, final: bool = True) -> Answer:
        """The answer for the updates so far. Pass `final=False` while the stream has not ended."""
        return self.respond(None, final=final)

    def query(self, query: str, /, *, final: bool = True, **arguments: object) -> Answer:
        """Ask a question that the algorithm offers, such as the count of one item."""
        return self.respond(self.recipe.question(query, arguments), final=final)

    def respond(self, question: Parameters | None, *, final: bool) -> Answer:
        """Answer a query that `Recipe.question` has checked, or with None give the usual answer."""
        if len(self.parts) < self.recipe.shards:
            raise InputError(f"this sketch holds only {len(self.parts)} of {self.recipe.shards} shards")
        parts: list[Any] = [self.parts[shard] for shard in range(self.recipe.shards)]
        first, prefix = parts[0], Prefix(self.updates, final, self.names)
        if self.recipe.linear:
            found = first.answer(prefix) if question is None else first.query(question, prefix)
        else:
            samples = [part.sample() for part in parts]
            found = (
                first.pool(samples, prefix) if question is None else first.query(question, samples, prefix)
            )
        state_bytes = sum(part.state_bytes() for part in parts)
        completed: Answer = found.model_copy(
            update={"final": final, "updates": self.updates, "state_bytes": state_bytes}
        )
        return completed

    def merge(self, other: "Sketch") -> None:
        """Make this linear sketch the sketch of both streams. `other` is unchanged."""
        self._linear_part(other).add(other.parts[0])
        self._note_merged(other)

    def subtract(self, other: "Sketch") -> None:
        """Make this linear sketch that of its own counts less those of `other`, which is unchanged."""
        try:
            self._linear_part(other).subtract(other.parts[0])
        except NotImplementedError:
            raise InputError(f"{self.recipe.algorithm} sketches cannot be subtracted") from None
        self._note_merged(other)

    def _note_merged(self, other: "Sketch") -> None:
        self.names.adopt(other.names)
        self.updates += other.updates

    def _linear_part(self, other: "Sketch") -> Any:
        """The one state of this sketch, once `other` is known to be fit to combine with it."""
        if not isinstance(other, Sketch):
            raise InputError(f"a sketch combines with a Sketch, not {type(other).__name__}")
        for sketch in (self, other):
            if not sketch.recipe.linear:
                raise InputError(
                    f"{sketch.recipe.algorithm} sketches cannot be merged: their state depends on the order "
                    "of updates, which is lost between two streams. Feed both streams to one sketch"
                )
        _require_same(self.recipe, other.recipe)
        return self.parts[0]


def create(
    algorithm: str,
    /,
    *,
    seed: int = 0,
    shards: int = 1,
    condition: str | None = None,
    memory: int | str | None = None,
    **params: object,
) -> Sketch:
    """An empty sketch of an installed algorithm.

    `shards` reproduces a job of the services in one process. `condition` declares what the stream meets;
    without it, the stream is taken to meet what the algorithm needs.
    """
    recipe = Recipe.of(algorithm, params, seed, shards, memory=memory, read_files=True)
    if condition is None:
        return Sketch(recipe)
    return Sketch(recipe, recipe.condition_on(StreamType.of(recipe.plugin.kind, condition)))


def combine(shards: Sequence[Sketch]) -> Sketch:
    """Combine the sketches of a job's shards, which must be at one prefix of the stream. This uses them up."""
    whole, *others = shards
    for other in others:
        if whole.recipe.linear:
            whole.merge(other)
            continue
        _require_same(whole.recipe, other.recipe)
        if other.updates != whole.updates:
            raise InputError(
                f"shards at different positions cannot be combined: {whole.updates:,} and {other.updates:,}"
            )
        if repeated := whole.parts.keys() & other.parts.keys():
            raise InputError(f"shard {min(repeated)} was given twice")
        whole.parts.update(other.parts)
        whole.names.adopt(other.names)
    return whole


def _require_same(mine: Recipe, theirs: Recipe) -> None:
    def settings(recipe: Recipe) -> dict[str, object]:
        return {"algorithm": recipe.algorithm, "seed": recipe.seed, "shards": recipe.shards}

    params = mine.params.model_dump(), theirs.params.model_dump()
    for ours, others in (settings(mine), settings(theirs)), params:
        for name, value in ours.items():
            if value != others[name]:
                values = f" ({value} and {others[name]})" if isinstance(value, str | int | float) else ""
                raise InputError(f"the sketches cannot be merged: they differ in {name}{values}")
