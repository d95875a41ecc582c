"""A job on a `set` stream, which it cleans itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from turnsketch_test_plugins import History

import turnsketch
from tests.naive import cleaning as naive
from tests.streams import edges, set_streams, sketch_of
from turnsketch import Batch, InputError, dumps, loads
from turnsketch.base.conditions import BINARY, SET
from turnsketch.base.errors import MemoryLimitError
from turnsketch.jobs import registry
from turnsketch.jobs.becoming_set import become_set
from turnsketch.jobs.making import combine
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch


@given(set_streams(), st.sampled_from(["test-buckets", "test-history"]), st.integers(1, 3))
def test_a_vector_algorithm_gets_the_clean_edges_and_the_job_counts_the_rows(stream, algorithm, shards):
    answer = sketch_of(algorithm, edges(stream), condition="set", shards=shards).answer()
    expected = sketch_of(algorithm, edges(naive.cleaned(stream))).answer()
    assert (answer.value, answer.updates) == (expected.value, len(stream))


def test_the_live_items_are_counted_in_state_bytes_and_shared_out_among_linear_shards():
    sketch = sketch_of("test-buckets", Batch.vector(range(4000)), condition="set", shards=4)
    assert [len(shard.live) for shard in sketch.all_shards()] == pytest.approx([1000] * 4, rel=0.1)
    assert 24 * 4000 < sketch.answer().state_bytes < 1.6 * 24 * 4000


def test_cleaning_stops_at_its_limit_with_the_way_out_and_the_rows_so_far():
    sketch = turnsketch.create("test-history", condition="set", memory="48KiB")
    with pytest.raises(
        MemoryLimitError, match=r"1,024 of them fill .* of the job's 48.0 KiB.*--condition binary"
    ):
        sketch.update(Batch.vector(range(5000)))
    answer, expected = (
        loads(dumps(sketch)).answer(),
        sketch_of("test-history", Batch.vector(range(1024))).answer(),
    )
    assert (answer.value, answer.updates) == (expected.value, 1024)


class RefusesThirteen(History):
    def update(self, batch):
        if 13 in batch.index:
            raise InputError("unlucky")
        super().update(batch)


def test_rows_that_the_algorithm_refuses_are_not_taken_as_live(monkeypatch):
    monkeypatch.setattr(registry, "load", lambda name: RefusesThirteen)
    sketch = turnsketch.create("refuses", condition="set")
    with pytest.raises(InputError, match="unlucky"):
        sketch.update(Batch.vector([1, 13]))
    sketch.update(Batch.vector([1]))
    assert sketch.answer().value == sketch_of("refuses", Batch.vector([1])).answer().value != 0


@pytest.mark.parametrize("shards", [1, 3])
def test_the_intervals_of_a_sampled_set_hold_before_and_after_mass_deletion(shards):
    items, held, widths = np.arange(40_000), [0, 0], [0, 0]
    for seed in range(100):
        sketch = turnsketch.create(
            "distinct", seed=seed, condition="set", memory=shards * 200_000, shards=shards
        )
        for stage, (batch, live) in enumerate(
            [(Batch.vector(items), 40_000), (Batch.vector(items[100:], -1), 100)]
        ):
            sketch.update(batch)
            answer = sketch.answer()
            held[stage] += answer.low <= live <= answer.high and not answer.exact
            widths[stage] += (answer.high - answer.low) / live
    assert min(held) >= 88
    assert widths[1] > 10 * widths[0]


def test_a_set_that_fits_its_limit_is_counted_exactly():
    answer = sketch_of("distinct", Batch.vector([*range(5000)] * 2), condition="set", memory="1MiB").answer()
    assert (answer.value, answer.exact) == (5000, True)


def test_samples_of_two_sets_merge_to_one_of_their_union():
    first, second, both = (
        sketch_of("distinct", Batch.vector(items), condition="set", memory=200_000)
        for items in (range(30_000), range(20_000, 60_000), range(60_000))
    )
    with pytest.raises(InputError, match="cannot be subtracted: make them with no memory limit"):
        first.subtract(second)
    with pytest.raises(InputError, match="one keeps only a sample"):
        first.merge(turnsketch.create("distinct", memory=200_000))
    first.merge(second)
    assert (first.answer().value, first.updates) == (both.answer().value, 70_000)


def test_merging_sets_adds_up_their_counts():
    first, second = (
        sketch_of("distinct", Batch.vector(items), condition="set", shards=2) for items in ([1, 1, 2], [2])
    )
    first.merge(second)
    first = loads(dumps(first))
    first.update(Batch.vector([1]))
    assert first.answer().details["items"] == [{"item": 1, "count": 2}, {"item": 2, "count": 2}]


@given(
    set_streams(),
    st.integers(0, 100),
    st.sampled_from(
        [
            ("test-buckets", None),
            ("test-buckets", "1MB"),
            ("test-history", None),
            ("triangles-max-degree", "3MB"),
        ]
    ),
)
def test_a_binary_stream_can_become_a_set(stream, cut, job):
    algorithm, memory = job
    recipe = Recipe.of(algorithm, {}, shards=3, memory=memory)
    before, after = edges(naive.cleaned(stream[:cut])), edges(stream[cut:])
    shards = []
    for number in range(3):
        sketch = Sketch(recipe, BINARY, [number])
        sketch.update(before[number::3] if sketch.takes_turns else before)
        become_set(sketch, before.split(7), shard=number, shards=3)
        sketch = loads(dumps(sketch))
        sketch.update(after)
        shards.append(sketch)
    expected = Sketch(recipe, SET)
    expected.update(edges(stream))
    answer = combine(shards).answer()
    assert (answer.value, answer.updates) == (expected.answer().value, len(before) + len(after))


def test_a_job_that_has_no_room_left_for_cleaning_says_so():
    sketch = sketch_of("test-history", Batch.vector([1]), condition="binary", memory="1MB")
    with pytest.raises(MemoryLimitError, match="Add the job again"):
        become_set(sketch, [Batch.vector([1])])


@given(set_streams(), st.integers(0, 100), st.sampled_from(["test-history", "triangles-bounded-length"]))
def test_a_job_with_a_limit_is_sized_afresh_from_the_start_of_its_stream(stream, cut, algorithm):
    before, after = edges(naive.cleaned(stream[:cut])), edges(stream[cut:])
    sketch, late = (
        sketch_of(algorithm, before, condition=given, memory="4MiB") for given in ("binary", "set")
    )
    become_set(sketch, before.split(7), from_start=True)
    for each in sketch, late:
        each.update(after)
    assert dumps(sketch) == dumps(late)


def test_a_batch_that_only_some_shards_take_stops_the_sketch(monkeypatch):
    class SecondRefuses(History):
        def update(self, batch):
            if self.setup.shard == 1:
                raise InputError("unlucky")
            super().update(batch)

    monkeypatch.setattr(registry, "load", lambda name: SecondRefuses)
    sketch = turnsketch.create("refuses", shards=2)
    for use in lambda: sketch.update(Batch.vector([1])), sketch.answer, lambda: dumps(sketch):
        with pytest.raises(InputError, match=r"has stopped: its shards took only part of a batch.*unlucky"):
            use()
