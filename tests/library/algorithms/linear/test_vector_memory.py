"""`distinct` and `count-sketch` under a limit on memory: their sizes, their errors, and the names that they ask for."""

import numpy as np
import pytest

from tests.library.algorithms.limits import answer_of, limited, needs_of, restored
from tests.library.algorithms.linear.helpers import counts_in
from turnsketch import Batch
from turnsketch.algorithms.linear.distinct import Distinct, DistinctParams
from turnsketch.base.sizes import KIB, MIB
from turnsketch.plugin import ItemSample, Prefix

BOTH = "distinct", "count-sketch"


@pytest.mark.parametrize("algorithm", BOTH)
def test_a_limit_is_used_and_never_passed(algorithm):
    least = needs_of(algorithm).least
    for memory in least, least + 5000, MIB + 1, 12 * MIB:
        part = limited(algorithm, memory, Batch.vector(range(1000)))
        assert 0.98 * memory <= part.state_bytes() <= memory
        assert restored(part).state_bytes() == part.state_bytes()
        assert answer_of(restored(part)) == answer_of(part)


@pytest.mark.parametrize(
    ("algorithm", "params"),
    [("distinct", {"epsilon": 0.02, "exact_up_to": 50}), ("count-sketch", {"epsilon": 0.01})],
)
def test_given_parameters_keep_their_meaning(algorithm, params):
    stream = Batch.vector(range(5000))
    free, under_limit = (limited(algorithm, memory, stream, **params) for memory in (None, 64 * MIB))
    assert answer_of(free) == answer_of(under_limit)
    assert needs_of(algorithm, **params) == (free.state_bytes(), free.state_bytes())


def test_the_levels_that_a_limit_leaves_out_are_never_needed_for_the_sample():
    """The sample reaches highest when the items are just too many to list."""
    stream = Batch.vector(range(2000))
    for seed in range(30):
        free, under_limit = (
            answer_of(limited("distinct", memory, stream, seed=seed, epsilon=0.2, exact_up_to=1536))
            for memory in (None, MIB)
        )
        assert (free.exact, free) == (False, under_limit)


def test_distinct_spends_on_exactness_what_epsilon_leaves():
    stream = Batch.vector(range(50_000))
    answer = answer_of(limited("distinct", 4 * MIB, stream, epsilon=0.02))
    assert (answer.value, answer.exact, "items" in answer.details) == (50_000, True, False)
    assert len(answer_of(limited("distinct", 4 * MIB, stream, exact_up_to=50_000)).details["items"]) == 50_000


@pytest.mark.parametrize(("algorithm", "truth"), [("distinct", 40_000), ("count-sketch", 200)])
def test_more_memory_gives_less_error_and_intervals_still_cover(algorithm, truth):
    stream, errors = Batch.vector(range(40_000)), []
    for memory in 300 * KIB, 3 * MIB:
        answers = [answer_of(limited(algorithm, memory, stream, seed=seed)) for seed in range(40)]
        assert np.mean([answer.low <= truth <= answer.high for answer in answers]) >= 0.85
        errors.append(np.std([answer.value for answer in answers]))
    assert 0 < errors[1] < errors[0] / 2


def names_kept(part, stream, room):
    """The ids whose names are left, if the worthier half stays whenever `room` is exceeded."""
    kept = np.zeros(0, np.int64)
    for batch in stream.split(room // 4):
        part.update(batch)
        kept = np.union1d(kept, batch.index)
        if len(kept) > room:
            kept = kept[np.argsort(-part.worth_of_names(kept))[: room // 2]]
    return set(kept.tolist())


@pytest.mark.parametrize("survivors", [200_000, 20_000])
def test_the_sample_keeps_its_names_among_many_and_after_deletions(survivors):
    part = limited("distinct", MIB)
    kept = names_kept(part, Batch.vector(range(200_000)), room=2000)
    part.update(Batch.vector(np.arange(survivors, 200_000), -1))
    sample = counts_in(answer_of(part).details["sample"])
    assert len(sample) == 20
    assert sample.keys() <= kept


def test_items_that_came_and_went_do_not_crowd_out_the_names_of_the_live():
    passing = [
        Batch.vector(np.arange(start, start + 100), sign)
        for start in range(100, 50_000, 100)
        for sign in (1, -1)
    ]
    part = limited("distinct", MIB)
    kept = names_kept(part, Batch.join([Batch.vector(range(100)), *passing]), room=2000)
    assert counts_in(answer_of(part).details["items"]).keys() == set(range(100)) <= kept


def test_the_top_keeps_its_names_among_many_and_after_the_heaviest_are_deleted():
    heavy = Batch.vector(range(20), 1000 * np.arange(1, 21) * np.resize([1, -1], 20))
    part = limited("count-sketch", MIB)
    kept = names_kept(part, Batch.join([heavy, Batch.vector(range(20, 200_000))]), room=2000)
    part.update(Batch.vector(heavy.index[10:], -heavy.delta[10:]))
    assert counts_in(answer_of(part).details["top"]).keys() == set(range(10)) <= kept


def from_sample(found, rate, **params):
    sample = ItemSample(np.arange(found)[::-1], rate)
    return Distinct.answer_from_sample(DistinctParams(**params), sample, Prefix(0, True, {2: "fig"}))


def test_a_whole_set_gives_the_exact_answer():
    answer = from_sample(3, 1, sample=2)
    assert (answer.value, answer.exact, answer.warnings) == (3, True, [])
    assert list(counts_in(answer.details["sample"])) == ["fig", 1]
    assert counts_in(answer.details["items"]) == {0: 1, 1: 1, "fig": 1}
    assert "items" not in from_sample(3, 1, exact_up_to=2).details


@pytest.mark.parametrize("rate", [0.001, 0.1, 0.9])
@pytest.mark.parametrize("live", [0, 1, 30, 2500, 100_000])
def test_the_interval_from_a_sample_covers_however_few_are_left(live, rate):
    sizes, times = np.unique(np.random.default_rng(0).binomial(live, rate, 1000), return_counts=True)
    answers = [from_sample(found, rate) for found in sizes.tolist()]
    assert np.average([answer.low <= live <= answer.high for answer in answers], weights=times) >= 0.93
    assert not any(answer.exact for answer in answers)


def test_a_thin_sample_is_warned_of():
    assert "only 0 of the live items" in from_sample(0, 0.01).warnings[0]
    assert from_sample(1000, 0.01, epsilon=0.02).warnings
    answer = from_sample(40_000, 0.01)
    assert (answer.warnings, answer.high - answer.low < 0.02 * answer.value) == ([], True)
