"""φ and the two constructions, as the paper words them, on whole vectors and whole streams."""

import itertools


def phi(x, moduli, overflows):
    """The element that the vector x stands for, by carrying from its highest coordinate down."""
    if not any(x):
        return [0] * len(x)
    i = max(j for j, value in enumerate(x) if value)
    carry, digit = divmod(x[i], moduli[i])
    lower = phi([x[j] + carry * overflows[i][j] if j < i else 0 for j in range(len(x))], moduli, overflows)
    return [digit if j == i else value for j, value in enumerate(lower)]


def kappa(x):
    """The canonical stream of x, which sets one coordinate at a time."""
    return [(index, value) for index, value in enumerate(x) if value]


def run(automaton, stream, state=...):
    state = automaton.start if state is ... else state
    for index, delta in stream:
        state = automaton.step(state, index, delta)
    return state


def minus(x, y):
    return [a - b for a, b in zip(x, y, strict=True)]


def little_endian(moduli, n):
    """The vectors of the box in order, with the next coordinate as an unbounded highest digit."""
    for top in itertools.count():
        for high_first in itertools.product(*map(range, reversed(moduli))):
            yield [*reversed(high_first), top] + [0] * (n - len(moduli) - 1)


def construct(automaton, method):
    """The moduli, the raw overflow vectors, the prefix π, and the number of backtracks."""
    n = automaton.dimension
    moduli, overflows, prefix, backtracks = [], [], [], 0
    while len(moduli) < n:
        seen, stream, previous = {}, prefix, [0] * n
        for x in little_endian(moduli, n):
            stream = kappa(x) if method == "total" else stream + kappa(minus(x, previous))
            if (state := run(automaton, stream)) in seen:
                break
            seen[state], previous = (x, stream), x
        earlier, prefix = seen[state]
        difference = minus(x, earlier)
        i = max(j for j in range(n) if difference[j] > 0)
        backtracks += i < len(moduli)
        moduli = [*moduli[:i], difference[i]]
        overflows = [*overflows[:i], [-value if j < i else 0 for j, value in enumerate(difference)]]
    return moduli, overflows, prefix, backtracks


def recovery_state(automaton, moduli, overflows, prefix):
    """The state after the prefix, its negation, and each relation backwards until the state recurs."""
    state = run(automaton, prefix + [(index, -delta) for index, delta in prefix])
    for i, overflow in enumerate(overflows):
        seen = []
        while state not in seen:
            seen.append(state)
            state = run(automaton, [*kappa(overflow), (i, -moduli[i])], state)
    return state
