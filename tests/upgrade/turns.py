"""The automaton of the manual. A small-space module runs this file again whenever it is used."""


class Turns:
    """Where a robot faces after turns to the right (index 0) and about-turns (index 1)."""

    dimension = 2
    start = 0

    def step(self, state, index, delta):
        return (state + (index + 1) * delta) % 4

    def output(self, state):
        return "NESW"[state]
