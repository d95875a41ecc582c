"""Sketches, batches, answers, snapshots, sources, errors and the compiler."""

from typing import get_args

import numpy as np
import polars
import pytest

from tests.upgrade.program.tools import write
from tests.upgrade.turns import Turns
from turnsketch import (
    Answer,
    Batch,
    Condition,
    InputError,
    Sketch,
    SnapshotError,
    TurnsketchError,
    create,
    dumps,
    loads,
    read,
    sources,
)
from turnsketch.compiler import Compilation, Method, compile_automaton, installed


def test_a_sketch_answers_and_carries_on_from_its_snapshot():
    sketch = create("triangles", seed=1, shards=2, condition="binary", budget=10_000)
    assert isinstance(sketch, Sketch)
    sketch.update(Batch.edges(["ann", "bo", "ann", "bo", "cy"], ["bo", "cy", "cy", "dee", "dee"]))
    answer = sketch.answer(final=False)
    assert isinstance(answer, Answer)
    assert (answer.value, answer.low, answer.high, answer.confidence) == (2, 2, 2, 1)
    assert (answer.exact, answer.final, answer.updates, answer.warnings) == (True, False, 5, [])
    assert answer.state_bytes > 0
    assert {"vertex": "bo", "triangles": 2} in answer.details["top_vertices"]

    sketch = loads(dumps(sketch))
    sketch.update(Batch.edges(u=["bo"], v=["ann"], delta=-1))
    assert (sketch.answer().value, sketch.answer().final, sketch.answer().updates) == (1, True, 6)


def test_linear_sketches_merge_subtract_and_take_queries():
    monday, tuesday = (create("count-sketch", seed=7) for _ in range(2))
    monday.update(Batch.vector(["tea", "fig"], [9, 4]))
    tuesday.update(Batch.vector(index=["tea", "tea"], delta=3))
    monday.merge(tuesday)
    assert monday.query("count", item="tea").value == 15
    monday.subtract(tuesday)
    answer = monday.query("count", final=False, item="tea")
    assert (answer.value, answer.final) == (9, False)


@pytest.mark.parametrize("column", [list, np.array, polars.Series], ids=["list", "numpy", "polars"])
def test_a_batch_takes_columns_of_integers_or_text(column):
    edges = Batch.edges(column([1, 2]), column([3, 4]), column([1, -1]))
    assert (len(edges), edges.u.tolist(), edges.v.tolist(), edges.delta.tolist()) == (
        2,
        [1, 2],
        [3, 4],
        [1, -1],
    )
    items = Batch.vector(column(["tea", "17"]))
    assert (items.names[items.index[0]], items.index[1], items.delta.tolist()) == ("tea", 17, [1, 1])


def test_a_batch_takes_the_names_behind_its_ids():
    tea = int(Batch.vector(["tea"]).index[0])
    assert Batch.vector([tea], names={tea: "tea"}).names[tea] == "tea"
    assert Batch.edges([tea], [1], names={tea: "tea"}).names[tea] == "tea"


def test_a_file_is_read_and_cleaned():
    source = read(write("log.csv", "Action;From;To\nadd;1;2\nadd;2;1\nadd;3;3\nremove;1;2\nremove;1;2\n"))
    assert isinstance(source, sources.Source)
    cleaned = sources.cleaned(source)
    assert [delta for batch in cleaned for delta in batch.delta.tolist()] == [1, -1]
    assert "log.csv" in source.notes[0]
    assert source.warnings == []
    assert sum(len(batch) for batch in sources.read("log.csv")) == 5


def test_conditions_are_text_and_a_mismatch_is_refused():
    names = ["binary", "set", "strict", "box:5", "general"]
    assert [Condition(name) for name in names] == names
    with pytest.raises(InputError, match="general"):
        create("triangles-max-degree", condition="general")


def test_bad_input_raises_the_documented_errors():
    assert issubclass(SnapshotError, InputError)
    assert issubclass(InputError, ValueError)
    assert issubclass(InputError, TurnsketchError)
    with pytest.raises(SnapshotError):
        loads(dumps(create("distinct"))[:-1])
    with pytest.raises(InputError, match="budgte"):
        create("triangles", budgte=5)
    with pytest.raises(InputError, match="seed"):
        create("distinct", seed=1).merge(create("distinct", seed=2))


def test_an_automaton_compiles_to_a_module():
    activities = []
    compiled = compile_automaton(
        Turns, method="total", progress=lambda activity, share: activities.append(activity)
    )
    assert isinstance(compiled, Compilation)
    assert (compiled.bits, compiled.standard_form()) == (2, ([[1, 2]], [4]))
    assert compiled.standard_form(columns=1) == ([[1]], [4])
    assert (compiled.automaton, compiled.method, compiled.dimension) == ("Turns", "total", 2)
    assert (compiled.moduli, compiled.elements) == ({0: 4}, 4)
    assert activities
    sketch = create("phi", module=compiled.data)
    sketch.update(Batch.vector([0, 1], [4, 1]))
    assert sketch.answer().value == "S"


def test_the_compiler_has_methods_limits_and_installed_automata():
    assert {"total", "general"} <= set(get_args(Method))
    assert {"checksum", "single-item", "weekday", "rough-sum", "program-parity"} <= set(installed())
    with pytest.raises(InputError):
        compile_automaton(Turns, max_states=3)
    sketch = create("phi", module=compile_automaton(Turns, small_space=True).data, automaton=Turns)
    sketch.update(Batch.vector([0], 3))
    assert sketch.answer().value == "W"
