"""Quantiles of numbers that are inserted and deleted, such as the sizes of the files on a disk."""

import math
from collections.abc import Sequence
from types import MappingProxyType
from typing import Self

import numpy as np
from pydantic import Field

from turnsketch import Answer, Batch, Condition, InputError
from turnsketch.plugin import Example, LinearAlgorithm, Parameters, Prefix, Setup, State


class Accuracy(Parameters):
    epsilon: float = Field(0.01, ge=0.0001, lt=1, description="The relative error of a quantile.")


class Quantile(Parameters):
    """The number that this share of all numbers does not exceed."""

    share: float = Field(gt=0, le=1)


class Quantiles(LinearAlgorithm[Accuracy]):
    """The median of positive whole numbers, and any other quantile. Each index is a number, and its delta how often."""

    Params = Accuracy
    kind = "vector"
    counts_edges = False
    queries = MappingProxyType({"quantile": Quantile})

    def __init__(self, params: Accuracy, setup: Setup) -> None:
        super().__init__(params, setup)
        # Bucket i counts the numbers from ratio**i up to ratio**(i + 1).
        self.ratio = (1 + params.epsilon) ** 2
        self.counts = np.zeros(math.ceil(math.log(2**64, self.ratio)), np.int64)

    @classmethod
    def conditions(cls, params: Accuracy) -> Sequence[Condition]:
        return (Condition("strict"),)

    @classmethod
    def promise(cls, params: Accuracy) -> Condition:
        return Condition("strict")

    @classmethod
    def examples(cls) -> Sequence[Example]:
        return (Example(stream=Batch.vector([*range(1, 500), *range(1, 100)], [1] * 499 + [-1] * 99)),)

    def update(self, batch: Batch) -> None:
        if np.any(batch.index < 1):
            raise InputError(f"quantiles takes positive numbers, not {batch.index.min()}")
        np.add.at(self.counts, (np.log(batch.index) / math.log(self.ratio)).astype(int), batch.delta)

    def add(self, other: Self) -> None:
        self.counts += other.counts

    def state(self) -> State:
        return {"counts": self.counts}

    def restore(self, state: State) -> None:
        self.counts[:] = state["counts"]

    def answer(self, prefix: Prefix) -> Answer:
        return self.query(Quantile(share=0.5), prefix)

    def query(self, question: Quantile, prefix: Prefix) -> Answer:
        ranks = np.cumsum(self.counts)
        if ranks[-1] <= 0:
            return Answer(value=None)
        low = self.ratio ** int(np.argmax(ranks >= question.share * ranks[-1]))
        return Answer(value=low * math.sqrt(self.ratio), low=low, high=low * self.ratio, confidence=1)
