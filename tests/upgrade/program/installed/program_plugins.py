"""Plugins as an outsider would write them. Together they use every member of the plugin interface."""

from collections import Counter
from pathlib import Path
from types import MappingProxyType

from pydantic import Field

from turnsketch import Answer, Batch, Condition, InputError
from turnsketch.plugin import (
    Example,
    FileContents,
    Item,
    LinearAlgorithm,
    OrderedAlgorithm,
    Parameters,
    Prefix,
    Setup,
    State,
)


class TotalsParams(Parameters):
    label: FileContents = Field(b"", description="A file whose text the answer repeats.")
    broken_while: str | None = Field(None, description="Updates fail while this file exists.")


class OfItem(Parameters):
    """What is known of one item."""

    item: Item


class Totals(LinearAlgorithm[TotalsParams]):
    """Adds up the count of every item."""

    Params = TotalsParams
    kind = "vector"
    counts_edges = False
    names_items = True
    measures = "units"
    state_version = 3
    queries = MappingProxyType({"count": OfItem})

    def __init__(self, params: TotalsParams, setup: Setup) -> None:
        super().__init__(params, setup)
        self.counts = Counter()

    @classmethod
    def conditions(cls, params):
        return (Condition("strict"),)

    @classmethod
    def promise(cls, params):
        return Condition("strict")

    @classmethod
    def examples(cls):
        return (Example(params={"label": b"shop"}, stream=Batch.vector([1, 2, 3] * 20, [5, 7, 1] * 20)),)

    @classmethod
    def truth(cls, stream, condition):
        return int(stream.delta.sum()) if condition == "strict" else None

    def update(self, batch: Batch) -> None:
        if len(batch) and self.params.broken_while and Path(self.params.broken_while).exists():
            raise InputError("the till is broken")
        for item, delta in zip(batch.index.tolist(), batch.delta.tolist(), strict=True):
            self.counts[item] += delta

    def state(self) -> State:
        return {"counts": sorted([item, count] for item, count in self.counts.items() if count)}

    def restore(self, state: State) -> None:
        self.counts = Counter(dict(state["counts"]))

    def state_bytes(self) -> int:
        return 16 * len(self.state()["counts"])

    def add(self, other) -> None:
        self.counts.update(other.counts)

    def subtract(self, other) -> None:
        self.counts.subtract(other.counts)

    def answer(self, prefix: Prefix) -> Answer:
        counts = {str(prefix.name(item)): count for item, count in self.state()["counts"]}
        total = sum(counts.values())
        details = {"counts": counts, "label": self.params.label.decode()}
        return Answer(value=total, low=total - 1, high=total + 1, confidence=0.5, details=details)

    def query(self, question: OfItem, prefix: Prefix) -> Answer:
        return Answer(value=self.counts[question.item], exact=True)


class Latest(OrderedAlgorithm):
    """Keeps the last delta of every item. Its shards share out the items."""

    kind = "vector"
    max_shards = 3
    usual_shards = 2
    queries = MappingProxyType({"delta": OfItem})

    def __init__(self, params, setup: Setup) -> None:
        super().__init__(params, setup)
        self.deltas = {}

    @classmethod
    def examples(cls):
        return (Example(), Example(capped=True))

    def update(self, batch: Batch) -> None:
        for item, delta in zip(batch.index.tolist(), batch.delta.tolist(), strict=True):
            if item % self.setup.shards == self.setup.shard:
                self.deltas[item] = delta

    def state(self) -> State:
        return {"deltas": sorted(map(list, self.deltas.items()))}

    def restore(self, state: State) -> None:
        self.deltas = dict(state["deltas"])

    def sample(self):
        return self.deltas

    def pool(self, samples, prefix: Prefix) -> Answer:
        details = {
            "held": [len(sample) for sample in samples],
            "seed": str(self.setup.seed),
            "condition": self.setup.condition and str(self.setup.condition),
            "prefix": [prefix.updates, prefix.final, len(prefix.names)],
        }
        total = sum(delta for sample in samples for delta in sample.values())
        return Answer(value=total, warnings=[] if prefix.final else ["more may come"], details=details)

    def query(self, question: OfItem, samples, prefix: Prefix) -> Answer:
        return Answer(value=samples[question.item % len(samples)].get(question.item))


class Parity:
    """An automaton that says whether the sum of all counts is odd."""

    dimension = 3
    start = 0

    def step(self, state, index, delta):
        return (state + delta) % 2

    def output(self, state):
        return "odd" if state else "even"
