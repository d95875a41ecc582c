"""The update rates of the samplers and of phi on one core, and how compile time grows."""

import time

import numpy as np
import typer

import turnsketch
from scripts.bench.measuring import update_seconds
from turnsketch.base.hashing import mix
from turnsketch.compiler import compile_automaton
from turnsketch.sources.generators import promise
from turnsketch_services.cli.output.console import show_table


class Parities:
    """2^bits states and as many axes as there can be: the XOR of a random mask for each odd count."""

    start = 0

    def __init__(self, bits: int, dimension: int) -> None:
        self.dimension = dimension
        self.masks = (mix(np.arange(1, dimension + 1)) & (1 << bits) - 1).tolist()

    def step(self, state: int, index: int, delta: int) -> int:
        return state ^ self.masks[index] if delta & 1 else state

    def output(self, state: int) -> int:
        return state


def rate(algorithm: str, stream: turnsketch.Batch, **params: object) -> str:
    batches = list(stream.split())
    seconds = min(update_seconds(turnsketch.create(algorithm, **params), batches) for _ in range(5))
    return f"{len(stream) / seconds / 1e6:.0f}"


def main() -> None:
    rows = []
    for n in (100, 2000):
        for algorithm, box in ("01-sampler", None), ("box-sampler", 1000):
            stream = promise.stream(promise.instance(n), box=box, order="churn").updates
            sizes = {"n": n} if box is None else {"n": n, "M": box}
            rows.append([algorithm, f"n = {n:,}", len(stream), rate(algorithm, stream, **sizes)])
    rng = np.random.default_rng(0)
    stream = turnsketch.Batch.vector(rng.integers(0, 100_000, 10**7), rng.integers(-1000, 1000, 10**7))
    for name, automaton in ("checksum", "checksum"), ("16 parities", Parities(16, 100_000)):
        rows.append(["phi", name, len(stream), rate("phi", stream, module=compile_automaton(automaton).data)])
    show_table(["algorithm", "size", "updates", "M updates/s"], rows)

    rows = []
    for bits, dimension in (16, 100_000), (16, 200_000), (16, 400_000), (18, 1000), (19, 1000), (20, 1000):
        automaton = Parities(bits, dimension)
        began = time.perf_counter()
        compile_automaton(automaton).standard_form(columns=1)
        rows.append([f"2^{bits}", dimension, f"{time.perf_counter() - began:.1f}"])
    print()
    show_table(["states", "dimension", "seconds to compile"], rows)


if __name__ == "__main__":
    typer.run(main)
