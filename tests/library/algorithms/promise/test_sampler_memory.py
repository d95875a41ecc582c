"""The two samplers under a limit on memory, which buys copies."""

import pytest

import turnsketch
from tests.library.algorithms.limits import needs_of
from tests.library.algorithms.promise.helpers import generated
from tests.streams import sketch_of
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import MIB

SAMPLERS = pytest.mark.parametrize(("algorithm", "box"), [("01-sampler", {}), ("box-sampler", {"M": 5})])


@SAMPLERS
@pytest.mark.parametrize("shards", [1, 3])
def test_more_memory_lowers_the_chance_of_failure(algorithm, box, shards):
    stream, limits = generated(200, box.get("M"), tau=1).updates, (MIB // 4, MIB, 64 * MIB)
    answers = [
        sketch_of(algorithm, stream, n=200, shards=shards, memory=memory, **box).answer() for memory in limits
    ]
    assert all(answer.state_bytes <= memory for answer, memory in zip(answers, limits, strict=True))
    assert answers[1].state_bytes > 0.9 * MIB
    small, middle, large = (answer.details["failure_probability"] for answer in answers)
    assert 0.5 >= small > middle > 1e-12 >= large
    assert answers[-1].value == 1


@SAMPLERS
@pytest.mark.parametrize("given", [{"copies": 300}, {"delta": 0.2}, {"n": 1, "copies": 5000}])
def test_given_copies_keep_their_meaning_and_say_what_they_need(algorithm, box, given):
    params = {"n": 200} | box | given
    free = turnsketch.create(algorithm, **params).answer()
    assert turnsketch.create(algorithm, memory=64 * MIB, **params).answer() == free
    assert needs_of(algorithm, **params) == (free.state_bytes, free.state_bytes)
    with pytest.raises(MemoryLimitError, match="needs at least"):
        turnsketch.create(algorithm, memory=free.state_bytes - 1, **params)
