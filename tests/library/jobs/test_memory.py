"""A job's limit in bytes: how it is given, divided and kept."""

import re
import tracemalloc

import numpy as np
import pytest
from turnsketch_test_plugins import Buckets, History, Params

import turnsketch
from tests.streams import sketch_of
from turnsketch import Batch, InputError
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.sizes import KIB, MIB, parse_size
from turnsketch.jobs import registry
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.shares import divide_memory, least_memory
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
    [({}, "memory .* and no limit"), ({"memory": "8MiB"}, r"memory \(3.0 MiB .* and 6.0 MiB")],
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
