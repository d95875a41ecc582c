"""Plugins for testing the services. They need no numba, and any lost or repeated update shows."""

import os
import time
from pathlib import Path
from types import MappingProxyType

import numpy as np

from turnsketch import Answer
from turnsketch.base.hashing import derive_key, mix
from turnsketch.plugin import Item, LinearAlgorithm, OrderedAlgorithm, Parameters

PRIME = 2**31 - 1


class Params(Parameters):
    cells: int = 8
    pause: float = 0.0
    poison: int | None = None
    fatal: bool = False
    rounds: int = 1
    """Of hashing, to make the work heavy."""

    def misbehave(self, batch):
        time.sleep(self.pause)
        if self.poison in batch.index:
            if self.fatal:
                os._exit(9)
            raise RuntimeError("poisoned")


class Bucket(Parameters):
    """The sum in an item's bucket."""

    item: Item


class Buckets(LinearAlgorithm):
    """Adds up the deltas in each bucket."""

    Params = Params
    kind = "vector"
    names_items = True
    queries = MappingProxyType({"bucket": Bucket})

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.sums = np.zeros(params.cells, np.int64)

    def update(self, batch):
        self.params.misbehave(batch)
        hashed = batch.index ^ np.int64(derive_key(self.setup.seed))
        for _ in range(self.params.rounds):
            hashed = mix(hashed)
        np.add.at(self.sums, hashed % len(self.sums), batch.delta * (hashed >> 24))

    def state(self):
        return {"sums": self.sums}

    def restore(self, state):
        self.sums = state["sums"]

    def add(self, other):
        self.sums += other.sums

    def answer(self, prefix):
        return Answer(value=int(mix(self.sums).sum()))

    def query(self, question, prefix):
        hashed = mix(np.array([question.item]) ^ np.int64(derive_key(self.setup.seed)))
        return Answer(value=int(self.sums[hashed[0] % len(self.sums)]))


class History(OrderedAlgorithm):
    """A checksum of the updates and their order. Each shard checks a share of the items."""

    Params = Params
    kind = "vector"

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.seen = self.checksum = 0

    def update(self, batch):
        self.params.misbehave(batch)
        terms = mix(mix(np.arange(self.seen, self.seen + len(batch)) ^ batch.index) ^ batch.delta) % PRIME
        self.checksum += int(terms[batch.index % self.setup.shards == self.setup.shard].sum())
        self.seen += len(batch)

    def state(self):
        return {"seen": self.seen, "checksum": self.checksum}

    def restore(self, state):
        self.seen, self.checksum = state["seen"], state["checksum"]

    def sample(self):
        return self.checksum

    def pool(self, samples, prefix):
        return Answer(value=sum(samples))


class Gated:
    """An automaton that compiles slowly until the file named by GATE exists."""

    dimension, start = 50_000, 0

    def __init__(self):
        self.gate = Path(os.environ["GATE"])

    def step(self, state, index, delta):
        if index % 16 == 0 and not self.gate.exists():
            time.sleep(0.01)
        return (state + delta) % 2

    def output(self, state):
        return state
