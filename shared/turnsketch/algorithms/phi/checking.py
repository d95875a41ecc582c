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
"""The most entries built over all trials. `accepts` takes whole vectors, so a large dimension gets fewer trials."""
_USUAL_LENGTH = 12
_LONG_LENGTH = 2000
_LONG_SHARE = 0.015
"""This share of the streams is long, for automata that go wrong only after many updates."""
_NOTABLE_SHARE = 0.3
"""This share of the streams keeps to the notable coordinates: the first, the last, and the axes."""


def check(derivation: Derivation) -> int:
    """Try the sketch, and raise an error with a counterexample if it is wrong.

    Returns the number of streams that were tried. That is 0 under the general method if there is no `accepts`.
    """
    automaton, is_total = derivation.automaton, derivation.construction.method == "total"
    if not is_total and not automaton.accepts:
        return 0
    trials = _TRIALS if is_total else max(_MIN_TRIALS, min(_TRIALS, _DENSE_ENTRIES // automaton.dimension))
    checker = _Checker(derivation)
    is_wrong = checker.disagrees if is_total else checker.is_rejected
    explain = checker.explain_disagreement if is_total else checker.explain_rejection
    for number in range(trials):
        derivation.construction.progress("trying the sketch on random streams", number / trials)
        if is_wrong(stream := checker.random_stream()):
            raise InputError(explain(_shortened(stream, is_wrong)))
    return trials


class _Checker:
    """Makes random streams, and runs both the sketch and the automaton on them."""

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
        longest = _LONG_LENGTH if rng.random() < _LONG_SHARE else _USUAL_LENGTH
        length = rng.integers(1, longest + 1)
        candidates = self._notable if rng.random() < _NOTABLE_SHARE else self._coordinates
        # Few coordinates and small deltas make updates meet and cancel. Large deltas reach every overflow.
        pool = rng.choice(candidates, rng.choice([2, 4, 30]))
        largest_delta = rng.choice([1, 3, 20, 2 * self._derivation.module.order + 100])
        deltas = rng.integers(1, largest_delta + 1, length) * rng.choice([-1, 1], length)
        return list(zip(rng.choice(pool, length).tolist(), deltas.tolist(), strict=True))

    def disagrees(self, stream: list[Update]) -> bool:
        """The test of the total method: whether the sketch's output differs from the automaton's."""
        of_sketch = self._output(self._sketch_state(stream))
        of_automaton = self._output(self._direct_state(stream))
        return bool(json.loads(of_sketch) != json.loads(of_automaton))

    def is_rejected(self, stream: list[Update]) -> bool:
        """The test of the general method: whether `accepts` rejects the sketch's output."""
        return not self._accepts(stream, self._sketch_state(stream))

    def explain_disagreement(self, stream: list[Update]) -> str:
        return (
            f"the total method is wrong for {self._automaton.name}. Counterexample: on the updates (index, delta) "
            f"{_brief(stream)} the automaton gives {self._output(self._direct_state(stream))}, and the sketch gives "
            f"{self._output(self._sketch_state(stream))}. This method needs an output that depends on the final "
            "vector alone. Use --method general if several outputs can be right for one vector, as with an "
            "approximation, and the automaton gives a right one on every stream, however long"
        )

    def explain_rejection(self, stream: list[Update]) -> str:
        automaton_is_right = self._accepts(stream, self._direct_state(stream))
        where = "some longer stream" if automaton_is_right else "this very stream"
        return (
            f"the sketch of {self._automaton.name} is wrong. Counterexample: on the updates (index, delta) "
            f"{_brief(stream)} it gives {self._output(self._sketch_state(stream))}, which `accepts` rejects. "
            f"The general method needs an automaton that is right on every stream, and this one is wrong on {where}"
        )

    def _direct_state(self, stream: list[Update]) -> Hashable:
        """The state that the automaton reaches on the stream itself."""
        return self._automaton.run(self._automaton.start, stream)

    def _sketch_state(self, stream: list[Update]) -> Hashable:
        """The state from which the sketch of the stream answers."""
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
    """A counterexample without the updates that it can spare. It tries cutting ever shorter runs of them."""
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
