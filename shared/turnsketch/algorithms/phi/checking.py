"""Tries a compiled sketch against its automaton on random streams."""

import json
from collections.abc import Callable, Hashable

import numpy as np

from turnsketch.algorithms.phi.automaton import Update
from turnsketch.algorithms.phi.derivation import Derivation
from turnsketch.base.errors import InputError

_TRIALS = 2000
_MIN_TRIALS = 100
_COORDINATES_TRIED = 1000
_DENSE_ENTRIES = 10**7
"""`accepts` takes whole vectors, so a large dimension gets fewer trials."""
_USUAL_LENGTH = 12
_LONG_LENGTH = 2000
_LONG_SHARE = 0.015
"""A few streams are long, for automata that go wrong only after many updates."""


def check(derivation: Derivation) -> int:
    """The number of streams on which the sketch was right, or 0 if nothing can tell. Raises if it is wrong."""
    automaton, total = derivation.automaton, derivation.construction.method == "total"
    if not total and not automaton.accepts:
        return 0
    trials = _TRIALS if total else max(_MIN_TRIALS, min(_TRIALS, _DENSE_ENTRIES // automaton.dimension))
    trial = _Trial(derivation)
    is_wrong = trial.disagrees if total else trial.is_rejected
    for number in range(trials):
        derivation.construction.progress("trying the sketch on random streams", number / trials)
        if is_wrong(stream := trial.random_stream()):
            stream = _shortened(stream, is_wrong)
            raise InputError(trial.not_total(stream) if total else trial.not_right(stream))
    return trials


class _Trial:
    def __init__(self, derivation: Derivation) -> None:
        self._derivation = derivation
        self._automaton = derivation.automaton
        self._rng = np.random.default_rng(0)
        dimension = self._automaton.dimension
        spread = self._rng.choice(dimension, min(dimension, _COORDINATES_TRIED), replace=False)
        self._notable = np.array([0, dimension - 1, *derivation.module.axes])
        self._coordinates = np.union1d(spread, self._notable)
        self._images = derivation.images(self._coordinates)

    def random_stream(self) -> list[Update]:
        rng = self._rng
        length = rng.integers(1, 1 + (_LONG_LENGTH if rng.random() < _LONG_SHARE else _USUAL_LENGTH))
        # Few coordinates and small deltas make updates meet and cancel. Large deltas reach every overflow.
        pool = rng.choice(self._notable if rng.random() < 0.3 else self._coordinates, rng.choice([2, 4, 30]))
        reach = rng.choice([1, 3, 20, 2 * self._derivation.module.order + 100])
        deltas = rng.integers(1, reach + 1, length) * rng.choice([-1, 1], length)
        return list(zip(rng.choice(pool, length).tolist(), deltas.tolist(), strict=True))

    def disagrees(self, stream: list[Update]) -> bool:
        sketched, fed = self._output(self._sketched(stream)), self._output(self._fed(stream))
        return bool(json.loads(sketched) != json.loads(fed))

    def is_rejected(self, stream: list[Update]) -> bool:
        return not self._accepts(stream, self._sketched(stream))

    def not_total(self, stream: list[Update]) -> str:
        return (
            f"the total method is wrong for {self._automaton.name}. Counterexample: on the updates (index, delta) "
            f"{_brief(stream)} the automaton gives {self._output(self._fed(stream))}, and the sketch gives "
            f"{self._output(self._sketched(stream))}. This method needs an output that depends on the final "
            "vector alone. Use --method general if several outputs can be right for one vector, as with an "
            "approximation, and the automaton gives a right one on every stream, however long"
        )

    def not_right(self, stream: list[Update]) -> str:
        where = "some longer stream" if self._accepts(stream, self._fed(stream)) else "this very stream"
        return (
            f"the sketch of {self._automaton.name} is wrong. Counterexample: on the updates (index, delta) "
            f"{_brief(stream)} it gives {self._output(self._sketched(stream))}, which `accepts` rejects. "
            f"The general method needs an automaton that is right on every stream, and this one is wrong on {where}"
        )

    def _fed(self, stream: list[Update]) -> Hashable:
        return self._automaton.run(self._automaton.start, stream)

    def _sketched(self, stream: list[Update]) -> Hashable:
        index, delta = np.array(stream, np.int64).reshape(-1, 2).T
        images = self._images[np.searchsorted(self._coordinates, index)]
        return self._derivation.state_of(self._derivation.module.combination(images, delta))

    def _output(self, state: Hashable) -> str:
        return self._automaton.output_json(state)

    def _accepts(self, stream: list[Update], state: Hashable) -> bool:
        assert self._automaton.accepts
        vector = [0] * self._automaton.dimension
        for index, delta in stream:
            vector[index] += delta
        return self._automaton.accepts(vector, self._automaton.output(state))


def _shortened(stream: list[Update], is_wrong: Callable[[list[Update]], bool]) -> list[Update]:
    cut = len(stream)
    while cut:
        for start in reversed(range(0, len(stream), cut)):
            if is_wrong(shorter := stream[:start] + stream[start + cut :]):
                stream = shorter
        cut //= 2
    return stream


def _brief(stream: list[Update]) -> str:
    shown = 2 * _USUAL_LENGTH
    return str(stream) if len(stream) <= shown else f"{stream[:shown]} and {len(stream) - shown:,} more"
