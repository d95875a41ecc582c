"""The plugin `triangles`."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from turnsketch.algorithms.triangles.exact import CountsTriangles
from turnsketch.algorithms.triangles.questions import QUERIES, Listing, Vertex
from turnsketch.algorithms.triangles.sizing import MIN_SHARD_BUDGET, shard_budget
from turnsketch.algorithms.triangles.wedges import answers, first_version
from turnsketch.algorithms.triangles.wedges.findings import Evidence
from turnsketch.algorithms.triangles.wedges.lasting import LastingSample
from turnsketch.algorithms.triangles.wedges.sample import MAX_BUDGET, bytes_for, capacities
from turnsketch.algorithms.triangles.wedges.window import parts
from turnsketch.algorithms.triangles.wedges.window.sliding import SlidingSample
from turnsketch.base.column import Column
from turnsketch.base.conditions import BINARY, SET, Condition
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.hashing import derive_key
from turnsketch.base.sizes import MIB, show_size
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.plugin import Example, MemoryNeeds, OrderedAlgorithm, Prefix, Setup, State

_USUAL_MEMORY = 64 * MIB


class Budget(Listing):
    budget: int | None = Field(
        None,
        ge=1,
        le=MAX_BUDGET,
        description="The most edges stored, at 61 bytes each, or 68 in a window. By default as many as fit in "
        "`memory`, or in 64 MiB with their names.",
    )


class Triangles(CountsTriangles, OrderedAlgorithm[Budget, Evidence]):
    """Counts the triangles of any graph within a memory budget, and finds the vertices that are in the most.

    The count is exact until the graph first outgrows the budget. After that it is an estimate with a 95% interval.
    In a window it expires its own sample, so its memory does not depend on what the window holds.

    >>> import turnsketch
    >>> sketch = turnsketch.create("triangles", budget=1000)
    >>> sketch.update(turnsketch.Batch.edges(["ann", "bo", "cy", "dee", "dee"], ["bo", "cy", "ann", "ann", "bo"]))
    >>> answer = sketch.answer()
    >>> answer.value, answer.details["top_vertices"][0]["triangles"]
    (2, 2)
    >>> answer.details["clustering"], sketch.query("vertex", id="cy").value
    (0.75, 1)
    """

    Params = Budget
    kind = "graph"
    names_items = True
    queries = QUERIES
    state_version = 2
    usual_shards = 1
    """Each shard is a whole copy with part of the budget, which is less accurate and no faster."""

    def __init__(self, params: Budget, setup: Setup) -> None:
        super().__init__(params, setup)
        self._key, self._budget = derive_key(setup.seed, "wedges", setup.shard), _budget_of(params, setup)
        self._sample = (
            LastingSample(self._key, self._budget)
            if setup.window is None
            else SlidingSample(self._key, self._budget, setup.window)
        )

    @classmethod
    def conditions(cls, params: Budget) -> Sequence[Condition]:
        return (SET,)

    @classmethod
    def expires_itself(cls, params: Budget) -> bool:
        return True

    @classmethod
    def memory_needs(cls, params: Budget, setup: Setup) -> MemoryNeeds:
        if params.budget is None:
            return MemoryNeeds(_most_bytes(MIN_SHARD_BUDGET, setup), _most_bytes(MAX_BUDGET, setup))
        # The last shard has the largest part of the budget.
        needed = _most_bytes(shard_budget(params.budget, replace(setup, shard=setup.shards - 1)), setup)
        return MemoryNeeds(needed, needed)

    @classmethod
    def usual_memory(cls, params: Budget) -> int | None:
        return _USUAL_MEMORY if params.budget is None else None

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return Example(), Example({"budget": 60}, capped=True)

    def update(self, batch: Batch) -> None:
        self._sample.update(batch)

    def sample(self) -> Evidence:
        return self._sample.evidence()

    def pool(self, samples: Sequence[Evidence], prefix: Prefix) -> Answer:
        found = answers.of_graph(
            samples, self.params.listed, prefix, is_binary=self.setup.condition == BINARY
        )
        fills = [shard.sample.store.fill for shard in samples]
        details = {
            "stored_edges": sum(int(fill["stored"]) for fill in fills),
            "peak_stored_edges": sum(int(fill["peak"]) for fill in fills),
            **found.details,
        }
        if self.setup.window is not None:  # A window takes the census whether or not there are repeats.
            details.pop("hint", None)
        return found.model_copy(
            update={"details": details, "warnings": self._warnings(samples) + found.warnings}
        )

    def query(self, question: Vertex, samples: Sequence[Evidence], prefix: Prefix) -> Answer:
        found = answers.of_vertex(samples, question.id)
        return found.model_copy(update={"warnings": self._warnings(samples) + found.warnings})

    def _warnings(self, samples: Sequence[Evidence]) -> list[str]:
        if self.setup.condition == BINARY and any(shard.stream["faults"] for shard in samples):
            return ["the stream is not binary as declared. It was read as a set"]
        return []

    def worth_of_names(self, ids: Column) -> NDArray[np.float64]:
        return self._sample.worth_of_names(ids)

    def state(self) -> State:
        return self._sample.state()

    def restore(self, state: State) -> None:
        self._sample.restore(state)

    def upgrade_state(self, state: State, version: int) -> State:
        return first_version.upgraded(state, self._key, self._budget)

    def state_bytes(self) -> int:
        return self._sample.nbytes


def _budget_of(params: Budget, setup: Setup) -> int:
    if params.budget is not None or setup.memory is None:
        return shard_budget(params.budget, setup)
    if setup.memory < (least := _most_bytes(MIN_SHARD_BUDGET, setup)):
        raise MemoryLimitError(f"triangles needs at least {show_size(least, at_least=True)} for each shard")
    return bisect_right(range(1, MAX_BUDGET + 1), setup.memory, key=lambda budget: _most_bytes(budget, setup))


def _most_bytes(budget: int, setup: Setup) -> int:
    rows = capacities(budget)[-1]
    return bytes_for(rows) if setup.window is None else parts.bytes_for(rows)
