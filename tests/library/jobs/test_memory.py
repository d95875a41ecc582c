"""A job's limit in bytes: how it is given, divided and kept."""

import re
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from turnsketch_test_plugins import Buckets, History, Params

import turnsketch
from tests.streams import sketch_of
from turnsketch import Batch, InputError, dumps, loads
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import KIB, MIB, parse_size
from turnsketch.data.names import Names
from turnsketch.jobs import registry
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shares import divide_memory, least_memory
from turnsketch.jobs.sketch import Sketch
from turnsketch.sources.generators.graphs import mesh_edges

SIZED = ["triangles", "triangles-max-degree", "triangles-bounded-length", "distinct", "count-sketch"]


def skewed_names(rows, seed=0):
    """Ten heavy names among ones that come once."""
    rng = np.random.default_rng(seed)
    return [f"heavy {rng.integers(10)}" if rng.random() < 0.1 else f"light {row}" for row in range(rows)]


@pytest.mark.parametrize("given", [0, -1, "lots", "16 MiBs", 1.5, True, "", 2**60])
def test_a_size_that_makes_no_sense_is_refused(given):
    with pytest.raises(InputError, match="memory must be a size such as 16MiB"):
        turnsketch.create("distinct", memory=given)


@pytest.mark.parametrize("algorithm", [*SIZED, "components"])
@pytest.mark.parametrize("settings", [{}, {"shards": 3, "condition": "set"}])
def test_a_limit_that_is_too_small_is_refused_with_one_that_will_do(algorithm, settings):
    with pytest.raises(MemoryLimitError, match="100 B is too small") as refusal:
        turnsketch.create(algorithm, memory=100, **settings)
    least = parse_size("the least", re.search(r"at least (\S+)", str(refusal.value))[1])
    assert (
        sketch_of(algorithm, Batch.edges(["a"], ["b"]), memory=least, **settings).answer().state_bytes
        <= least
    )
    with pytest.raises(MemoryLimitError):
        turnsketch.create(algorithm, memory=least * 9 // 10, **settings)


@pytest.mark.parametrize("algorithm", [*SIZED, "components", "test-history"])
def test_the_shares_never_add_up_to_more_than_the_limit(algorithm):
    for condition in "set", "binary":
        least = least_memory(Recipe.of(algorithm, {}, shards=2, memory=1), condition)
        for memory in least, least + 1, least * 5 // 4, 3 * least, 1000 * least:
            for text_ids in True, False:
                recipe = Recipe.of(algorithm, {}, shards=2, memory=memory)
                assert (
                    2 * sum(share or 0 for share in divide_memory(recipe, condition, text_ids=text_ids))
                    <= memory
                )


@pytest.mark.parametrize("algorithm", SIZED)
def test_state_bytes_is_what_is_really_allocated(algorithm):
    u, v = ([f"vertex {end}" for end in ends] for ends in mesh_edges(150).T.tolist())
    batch = Batch.edges(u, v) if registry.load(algorithm).kind == "graph" else Batch.vector(u)
    condition = "binary" if batch.kind == "graph" else "general"
    sketch_of(algorithm, batch, memory=MIB, condition=condition).answer()  # Loads the kernels.
    tracemalloc.start()
    try:
        sketch = sketch_of(algorithm, batch, memory=MIB, condition=condition)
        sys._clear_type_cache()  # Python keeps the names of attributes that numba has looked up.
        allocated, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 0.7 * MIB < sketch.answer().state_bytes <= MIB
    assert allocated == pytest.approx(sketch.answer().state_bytes, abs=64 * KIB)


def test_integer_ids_leave_the_room_for_names_to_an_ordered_algorithm():
    numbered, named = (sketch_of("triangles", Batch.edges([u], [2]), memory=MIB) for u in (1, "ann"))
    assert [sketch.parts[0].setup.memory for sketch in (numbered, named)] == [MIB * 63 // 64, MIB * 3 // 4]


def test_the_top_items_keep_their_names_among_far_more_than_fit():
    sketch = sketch_of("count-sketch", Batch.vector(skewed_names(100_000)), memory="512KiB")
    answer = sketch.answer()
    assert {row["item"] for row in answer.details["top"]} == {f"heavy {number}" for number in range(10)}
    assert (answer.warnings, len(sketch.names) < 3000) == ([], True)


@pytest.mark.parametrize("condition", ["general", "set"])
def test_a_sample_keeps_its_names_among_far_more_than_fit(condition):
    names = [f"item {number}" for number in range(100_000)]
    sketch = sketch_of("distinct", Batch.vector(names), memory="512KiB", condition=condition)
    sketch.update(Batch.vector(names[:50_000], -1))
    sample = {row["item"] for row in sketch.answer().details["sample"]}
    assert len(sample) == 20
    assert sample <= set(names[50_000:])


@pytest.mark.parametrize("condition", ["general", "set"])
def test_items_that_come_after_a_mass_deletion_have_their_names(condition):
    names, late = [f"item {number}" for number in range(50_000)], [f"late {number}" for number in range(3000)]
    sketch = sketch_of("distinct", Batch.vector(names), memory="2MiB", condition=condition)
    sketch.update(Batch.vector(names, -1))
    sketch.update(Batch.vector(late))
    assert set(late[-10:]) <= set(sketch.names.values())
    assert {row["item"] for row in sketch.answer().details["sample"]} <= set(late)


def test_an_item_whose_name_is_gone_is_marked_and_can_still_be_asked_about():
    names = [f"item {number}" for number in range(20_000)]
    sketch = sketch_of("count-sketch", Batch.vector(names), memory="512KiB")
    gone = next(name for name in names if Batch.vector([name]).index[0] not in sketch.names)
    sketch.update(Batch.vector(Batch.vector([gone]).index, 10**6))
    answer = sketch.answer()
    digits = re.fullmatch(r"<hash (\d+)>", answer.details["top"][0]["item"])[1]
    assert "1 name is shown as <hash" in answer.warnings[-1]
    assert sketch.query("count", item=digits) == sketch.query("count", item=gone)


def test_without_a_limit_every_name_is_kept():
    assert len(sketch_of("distinct", Batch.vector([f"item {n}" for n in range(300_000)])).names) == 300_000


def test_sketches_under_one_limit_merge_within_it():
    monday, tuesday = (
        sketch_of("count-sketch", Batch.vector(skewed_names(30_000, seed)), memory="512KiB")
        for seed in (1, 2)
    )
    monday.merge(tuesday)
    answer = monday.answer()
    assert (answer.updates, answer.state_bytes <= 512 * KIB) == (60_000, True)
    assert {row["item"] for row in answer.details["top"]} == {f"heavy {number}" for number in range(10)}


@pytest.mark.parametrize(
    ("settings", "difference"),
    [
        ({}, "memory .* and no limit"),
        ({"memory": "8MiB"}, r"memory or shards \(4.0 MiB and 8.0 MiB for each shard\)"),
    ],
)
def test_sketches_under_different_limits_do_not_merge(settings, difference):
    with pytest.raises(InputError, match=f"differ in {difference}"):
        turnsketch.create("distinct", memory="4MiB").merge(turnsketch.create("distinct", **settings))


class Hoards(History):
    def state_bytes(self):
        return 8 * self.seen


def test_a_plugin_that_knows_no_limits_is_stopped_at_its_own(monkeypatch):
    monkeypatch.setattr(registry, "load", lambda name: Hoards)
    sketch = sketch_of("hoards", Batch.vector(range(128)), memory="1KiB")
    with pytest.raises(MemoryLimitError, match=r"hoards needs more than the limit of 1.0 KiB.*more memory"):
        sketch.update(Batch.vector([1]))
    for use in sketch.answer, lambda: turnsketch.dumps(sketch), lambda: sketch.update(Batch.vector([1])):
        with pytest.raises(MemoryLimitError, match="has stopped"):
            use()


def test_a_plugin_keeps_its_own_parameter_called_memory(monkeypatch):
    class Remembers(Buckets):
        class Params(Params):
            memory: float = 0.5

    monkeypatch.setattr(registry, "load", lambda name: Remembers)
    recipe = turnsketch.loads(turnsketch.dumps(turnsketch.create("remembers", memory=0.9))).recipe
    assert (recipe.params.memory, recipe.memory) == (0.9, None)


@pytest.mark.parametrize("shards", [1, 4, 5, 16, 256])
@pytest.mark.parametrize("text_ids", [True, False])
def test_with_no_limit_each_shard_of_triangles_is_exact_for_200_000_edges(shards, text_ids):
    recipe = Recipe.of("triangles", {}, shards=shards)
    assert divide_memory(recipe, "set", text_ids=text_ids).names >= 4 * MIB
    sketch = Sketch(recipe, "set", [shards - 1])
    sketch.update(Batch.edges(["ann" if text_ids else -1], [0]))
    sketch.update(Batch.edges(np.arange(199_999) * 2, np.arange(199_999) * 2 + 1))
    assert sketch.parts[shards - 1].sample().stream["is_whole"]


def test_with_no_limit_an_integer_first_row_costs_no_names():
    sketch = sketch_of("triangles", Batch.edges([1], [2]))
    sketch.update(Batch.edges([f"vertex {number}" for number in range(50_000)], ["hub"] * 50_000))
    assert len(sketch.names) == 50_001


def test_an_algorithm_that_does_not_size_itself_leaves_names_their_share(monkeypatch):
    class Naming(History):
        names_items = True

    monkeypatch.setattr(registry, "load", lambda name: Naming)
    recipe = Recipe.of("naming", {}, memory=MIB)
    assert divide_memory(recipe, "binary", text_ids=False).names == MIB // 4


def with_bare_integers(batch):
    """A column that holds any text has names for its integers too. This drops those."""
    names = {item: name for item, name in batch.names.items() if not name.isdigit()}
    return replace(batch, names=Names.of(names))


def path_after_integers(integers, names):
    vertices = [*range(integers + 1), *(f"vertex {number}" for number in range(names))]
    return with_bare_integers(Batch.edges(vertices[:-1], vertices[1:]))


def test_names_that_come_after_integers_get_their_share_back_from_the_cleaning():
    stream, settings = path_after_integers(100, 5000), {"memory": "2MiB", "condition": "set"}
    whole, cut = sketch_of("components", stream, **settings), turnsketch.create("components", **settings)
    for batch in stream.split(67):
        cut = loads(dumps(cut))
        cut.update(batch)
    assert (len(whole.names), whole.query("forest").warnings) == (5000, [])
    assert dumps(cut) == dumps(whole)


@pytest.mark.parametrize(("integers", "names"), [(1000, MIB // 4), (40_000, MIB // 64)])
def test_the_cleaning_keeps_the_room_that_it_has_used_by_the_first_name(integers, names):
    stream = with_bare_integers(Batch.vector([*range(integers), *(f"item {n}" for n in range(40_000))]))
    settings = {"memory": MIB, "condition": "set"}
    whole, cut = sketch_of("distinct", stream, **settings), turnsketch.create("distinct", **settings)
    for batch in stream.split(999):
        cut.update(batch)
    assert (whole.held[0].shares.names, whole.answer().state_bytes <= MIB) == (names, True)
    assert dumps(cut) == dumps(whole)


def test_a_merged_sketch_gives_names_the_room_that_cleaning_had():
    numbered, named = (
        sketch_of("count-sketch", Batch.vector(items), memory=MIB, condition="set")
        for items in ([1], [f"item {number}" for number in range(2000)])
    )
    numbered.merge(named)
    assert len(loads(dumps(numbered)).names) == 2000


@pytest.mark.parametrize(("first", "advice"), [(1, "began with integer ids"), ("ann", "Give the job more")])
def test_the_warning_says_whether_an_integer_first_row_cost_the_names(first, advice):
    a, b, c = (letter * 40_000 for letter in "abc")
    sketch = sketch_of("triangles", Batch.edges([first], [2]), memory=MIB)
    sketch.update(Batch.edges([a, b, c], [b, c, a]))
    assert advice in sketch.answer().warnings[-1]


def overflowing_batch():
    names = [f"item {number}" for number in range(20_000)]
    return Batch.vector([*names, "big", "big", "big"], [1] * 20_000 + [2**62] * 3)


def test_a_batch_that_is_refused_in_part_says_how_many_rows_went_in():
    sketch, batch = turnsketch.create("count-sketch", memory="512KiB"), overflowing_batch()
    with pytest.raises(InputError, match=r"only the first \S+ of a batch's 20,003 rows.*64 bits") as refusal:
        sketch.update(batch)
    taken = int(re.search(r"first (\S+)", str(refusal.value))[1].replace(",", ""))
    answer, expected = sketch.answer(), sketch_of("count-sketch", batch[:taken], memory="512KiB").answer()
    assert (answer.updates, answer.value) == (taken, expected.value)


def test_a_batch_that_is_refused_whole_leaves_the_sketch_as_it_was():
    sketch = turnsketch.create("count-sketch")
    with pytest.raises(InputError, match=r"^the counts would no longer fit"):
        sketch.update(overflowing_batch())
    assert sketch.answer().updates == 0


def test_a_parameter_that_is_given_its_default_makes_another_recipe_only_under_a_limit():
    def recipe(memory, **params):
        return Recipe.of("distinct", params, memory=memory)

    assert recipe(MIB) != recipe(MIB, epsilon=0.02) == Recipe.unpacked(recipe(MIB, epsilon=0.02).packed())
    assert len({recipe(None), recipe(None, epsilon=0.02)}) == 1
    assert Recipe.of("triangles", {"budget": None}) == Recipe.of("triangles", {})


@pytest.mark.parametrize(
    ("mine", "theirs", "difference"),
    [
        ({}, {"condition": "set"}, r"condition \(only one was made for a set"),
        ({}, {"shards": 2}, r"memory or shards \(1.0 MiB and 512.0 KiB for each shard\)"),
        ({"condition": "set"}, {"condition": "set", "shards": 2}, r"shards \(1 and 2\)"),
    ],
)
def test_sketches_under_one_limit_that_do_not_merge_are_told_why(mine, theirs, difference):
    first, second = (turnsketch.create("count-sketch", memory=MIB, **settings) for settings in (mine, theirs))
    with pytest.raises(InputError, match=f"differ in {difference}"):
        first.merge(second)


def test_a_parameter_called_memory_is_pointed_to_the_option():
    with pytest.raises(InputError, match=r"no parameter 'memory'.*--memory"):
        Recipe.of("distinct", {"memory": "1MiB"})


@pytest.mark.parametrize("algorithm", [*SIZED, "components"])
def test_the_least_that_is_named_for_an_unknown_condition_does_for_a_set(algorithm):
    with pytest.raises(MemoryLimitError) as refusal:
        turnsketch.create(algorithm, memory=100)
    turnsketch.create(algorithm, memory=re.search(r"at least (\S+)", str(refusal.value))[1], condition="set")


def test_answering_from_a_sample_takes_less_than_the_sample():
    sketch = sketch_of("distinct", Batch.vector(np.arange(170_000)), memory="4MiB", condition="set")
    sketch.answer()  # Loads the kernels.
    tracemalloc.start()
    try:
        sketch.answer()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 0.75 * 4 * MIB
