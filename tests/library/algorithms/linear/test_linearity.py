"""What holds for all linear sketches: deletions leave no trace, merges keep names, and overflows are seen."""

import numpy as np
import pytest

import turnsketch
from tests.library.algorithms.linear.helpers import counts_in, mostly_deleted
from tests.streams import sketch_of
from turnsketch import Batch, InputError
from turnsketch.base.packing import pack
from turnsketch.sources.generators import graphs


def test_graph_sketches_forget_what_was_deleted():
    def ghosts(count):
        return Batch.edges(*np.random.default_rng(0).integers(0, 3000, (2, count)))

    mesh = graphs.mesh(20, churn=0)
    for algorithm, truth in ("components", 1), ("triangles-linear", mesh.truth):
        plain, churned = (
            sketch_of(algorithm, stream) for stream in (mesh.updates, mostly_deleted(mesh.updates, ghosts))
        )
        if plain.recipe.plugin.state_depends_on_history:
            assert churned.query("forest").details == plain.query("forest").details
        else:
            assert pack(churned.parts[0].state()) == pack(plain.parts[0].state())
        assert (churned.answer().value, churned.answer().exact) == (truth, True)


def test_counts_beyond_64_bits_are_never_silent():
    huge = Batch.vector([7], 2**62)
    sketch = sketch_of("count-sketch", huge, epsilon=0.3)
    before = turnsketch.dumps(sketch)
    for overflow in (lambda: sketch.update(huge), lambda: sketch.merge(turnsketch.loads(before))):
        with pytest.raises(InputError, match="no longer fit in 64 bits"):
            overflow()
    assert turnsketch.dumps(sketch) == before
    sketch.update(Batch.vector([7, 7], [2**62, -(2**62) - 1]))
    assert sketch.query("count", item=7).value == 2**62 - 1

    answer = sketch_of("distinct", Batch.vector([7] * 4 + [8], 2**62)).answer()
    assert (answer.value, answer.exact, "outgrown 64 bits" in answer.warnings[0]) == (2, False, True)
    for algorithm in "components", "triangles-linear":
        answer = sketch_of(algorithm, Batch.edges([1] * 4, [2] * 4, 2**62)).answer()
        assert (answer.exact, bool(answer.warnings)) == (False, True)


def test_answers_use_the_names_of_both_merged_streams():
    for algorithm, field in ("count-sketch", "top"), ("distinct", "items"):
        first, second = (
            sketch_of(algorithm, Batch.vector(["tea", name], [5, count]))
            for name, count in (("fig", 3), ("oat", 2))
        )
        first.subtract(second)
        assert counts_in(first.answer().details[field]) == {"fig": 3, "oat": -2}
    sketch = sketch_of("components", Batch.edges(["ann"], ["bo"]))
    sketch.merge(sketch_of("components", Batch.edges(["bo", "bo"], ["ann", "cy"])))
    assert sorted(map(sorted, sketch.query("forest").details["forest"])) == [["ann", "bo"], ["bo", "cy"]]
    assert [sketch.query("connected", u="ann", v=v).value for v in ("cy", "dee")] == [True, False]
