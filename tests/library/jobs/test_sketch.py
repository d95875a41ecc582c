import itertools

import pytest

import turnsketch
from tests.streams import sketch_of
from turnsketch import Batch, Condition, InputError
from turnsketch.jobs.making import combine
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch

CONDITIONS = ["binary", "set", "strict", "box:2", "box:10", "general"]


def test_which_conditions_satisfy_which():
    implied = {
        (a, b) for a, b in itertools.permutations(CONDITIONS, 2) if Condition(a).satisfies(Condition(b))
    }
    assert implied == {
        *(("binary", other) for other in CONDITIONS[1:]),
        ("strict", "general"),
        ("box:2", "box:10"),
        ("box:2", "general"),
        ("box:10", "general"),
    }


@pytest.mark.parametrize("text", ["box", "box:0", "box:-1", "Binary", "set\n", ""])
def test_unknown_conditions_are_refused(text):
    with pytest.raises(InputError, match="unknown condition"):
        Condition(text)


def test_a_mismatch_is_refused_with_the_way_out():
    with pytest.raises(InputError, match="--condition set"):
        turnsketch.create("triangles-max-degree", condition="strict")


def test_a_misspelt_algorithm_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean triangles-exact"):
        turnsketch.create("triangles-exakt")


def test_a_graph_algorithm_refuses_a_vector():
    with pytest.raises(InputError, match="needs a graph stream"):
        sketch_of("triangles-exact", Batch.vector([1]))


def test_an_algorithm_with_a_range_of_indices_refuses_a_graph():
    with pytest.raises(InputError, match="needs a vector stream"):
        sketch_of("01-sampler", Batch.edges([1], [2]), n=1)


def test_a_vector_algorithm_counts_edges():
    cancelled = sketch_of("test-buckets", Batch.edges([1, 2], [2, 1], [1, -1]))
    assert cancelled.answer().value == turnsketch.create("test-buckets").answer().value


def test_names_are_kept_only_where_answers_name_items():
    batch = Batch.vector([5], names={5: "five"})
    assert turnsketch.loads(turnsketch.dumps(sketch_of("test-buckets", batch))).names == {5: "five"}
    assert sketch_of("test-history", batch).names == {}


@pytest.mark.parametrize(
    ("algorithm", "settings", "reason"),
    [
        ("test-buckets", {"seed": 2}, r"differ in seed \(0 and 2\)"),
        ("test-buckets", {"cells": 9}, r"differ in cells \(8 and 9\)"),
        ("triangles-max-degree", {}, "depends on the order"),
    ],
)
def test_a_merge_that_would_be_wrong_is_refused(algorithm, settings, reason):
    with pytest.raises(InputError, match=reason):
        turnsketch.create("test-buckets").merge(turnsketch.create(algorithm, **settings))


def test_shards_combine_only_when_whole_and_at_one_position():
    recipe = Recipe.of("test-history", {}, shards=2)
    ahead, behind = Sketch(recipe, held=[0]), Sketch(recipe, held=[1])
    with pytest.raises(InputError, match="only 1 of 2 shards"):
        behind.answer()
    with pytest.raises(InputError, match="shard 1 was given twice"):
        combine([behind, Sketch(recipe, held=[1])])
    ahead.update(Batch.vector([1]))
    with pytest.raises(InputError, match="different positions"):
        combine([ahead, behind])
