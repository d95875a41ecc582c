"""The paper's counters, the exact one and the linear one under a limit on memory."""

import numpy as np
import pytest

import turnsketch
from tests.library.algorithms.limits import answer_of, limited, needs_of, restored
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import KIB, MIB
from turnsketch.sources.generators.graphs import mesh

SAMPLING = "triangles-max-degree", "triangles-bounded-length", "triangles-linear"
MESH = mesh(80)
PROMISES = {"epsilon": 0.9, "max_degree": 6, "min_triangles": MESH.truth}


@pytest.mark.parametrize("algorithm", SAMPLING)
def test_a_limit_is_filled_and_never_passed(algorithm):
    for memory in needs_of(algorithm).least, 100 * KIB + 1, MIB:
        part = limited(algorithm, memory)
        for batch in MESH.updates.split(1000):
            part.update(batch)
            assert part.state_bytes() <= memory
        assert restored(part).state_bytes() == part.state_bytes() >= 0.98 * memory
        assert answer_of(restored(part)) == answer_of(part)


@pytest.mark.parametrize("algorithm", SAMPLING)
def test_more_memory_gives_less_error_and_intervals_still_cover(algorithm):
    errors = []
    for memory in 100 * KIB, 1200 * KIB:
        answers = [answer_of(limited(algorithm, memory, MESH.updates, seed=seed)) for seed in range(40)]
        assert np.mean([answer.low <= MESH.truth <= answer.high for answer in answers]) >= 0.85
        errors.append(np.std([answer.value for answer in answers]))
    assert 0 < errors[1] < errors[0] / 2
    answer = answer_of(limited(algorithm, 10 * MIB, MESH.updates))
    assert (answer.exact, answer.value) == (True, MESH.truth)


@pytest.mark.parametrize("algorithm", SAMPLING)
def test_a_budget_keeps_its_meaning_and_says_what_it_needs(algorithm):
    free, under_limit = (limited(algorithm, memory, MESH.updates, budget=3000) for memory in (None, 64 * MIB))
    assert answer_of(free) == answer_of(under_limit)
    assert needs_of(algorithm, budget=3000) == (free.state_bytes(), free.state_bytes())
    with pytest.raises(MemoryLimitError, match="given budget, it needs at least"):
        turnsketch.create(algorithm, budget=3000, memory=free.state_bytes() - 1)


def test_the_linear_counter_takes_no_more_than_max_edges_call_for():
    part = limited("triangles-linear", 64 * MIB, MESH.updates, max_edges=len(MESH.updates))
    assert (answer_of(part).exact, part.state_bytes() < 45 * len(MESH.updates)) == (True, True)


@pytest.mark.parametrize(
    ("algorithm", "params"),
    [
        ("triangles-exact", {}),
        ("triangles-max-degree", {"rate": 0.5}),
        ("triangles-max-degree", {**PROMISES, "max_edges": len(MESH.updates)}),
        ("triangles-bounded-length", {**PROMISES, "max_length": len(MESH.updates)}),
    ],
    ids=["exact", "rate", "shared copies", "capped copies"],
)
def test_what_cannot_give_way_uses_its_limit_and_stops_there(algorithm, params):
    free = limited(algorithm, None, MESH.updates, **params)
    # Without a limit the arrays double. This one makes them stop short of that.
    tight = limited(algorithm, free.state_bytes() - 1, MESH.updates, **params)
    assert answer_of(tight) == answer_of(free)
    assert restored(tight).state_bytes() == tight.state_bytes() <= tight.setup.memory

    least = needs_of(algorithm, **params).least
    for memory in least, least + (free.state_bytes() - least) // 3:
        short = limited(algorithm, memory, **params)
        with pytest.raises(MemoryLimitError):
            short.update(MESH.updates)
        assert short.state_bytes() <= memory
