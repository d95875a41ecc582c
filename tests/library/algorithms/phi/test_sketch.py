"""The plugin `phi`: merging, the installed automata, and the modules that it takes."""

import numpy as np
import pytest

import turnsketch
from tests.library.algorithms.phi.helpers import module_of
from tests.streams import sketch_of
from turnsketch import Batch, InputError
from turnsketch.algorithms.phi import compiled
from turnsketch.compiler import compile_automaton, installed
from turnsketch.jobs.recipe import Recipe


def test_a_stream_split_at_random_merges_to_the_same_bytes():
    rng = np.random.default_rng(1)
    stream = Batch.vector(rng.integers(0, 1000, 5000), rng.integers(-(2**63), 2**63 - 1, 5000))
    shard = rng.integers(0, 3, len(stream))
    merged, *others = (
        sketch_of("phi", stream[shard == k], module=module_of("single-item")) for k in range(3)
    )
    for other in others:
        merged.merge(other)
    assert turnsketch.dumps(merged) == turnsketch.dumps(
        sketch_of("phi", stream, module=module_of("single-item"))
    )
    with pytest.raises(InputError, match="differ in module"):
        merged.merge(turnsketch.create("phi", module=module_of("weekday")))


def test_the_installed_automata_do_what_they_say():
    def value(name, index, delta):
        return sketch_of("phi", Batch.vector(index, delta), module=module_of(name)).answer().value

    assert set(installed()) >= {"checksum", "rough-sum", "single-item", "weekday"}
    assert value("checksum", [7, 99_999, 7], 1) == value("checksum", [99_999, 7], [1, 2])
    assert value("checksum", [7, 99_999, 7], 1) != value("checksum", [99_999, 7], [2, 1])
    assert [value("single-item", [5, item, 5], [9, 1, -9]) for item in (0, 999)] == [0, 999]
    assert value("single-item", [5, 6], 1) is None
    assert value("weekday", [0, 1], [-1, 3]) == "Sunday"
    assert compile_automaton("weekday").backtracks == 1


def test_a_bad_module_or_index_is_refused():
    with pytest.raises(InputError, match="not a turnsketch module"):
        turnsketch.create("phi", module=b"1 2\n")
    with pytest.raises(InputError, match="damaged"):
        turnsketch.create("phi", module=module_of("weekday")[:-1])
    fields = compiled.ENVELOPE.open(module_of("weekday"))
    del fields["checksum"]
    with pytest.raises(InputError, match="tables do not fit"):
        turnsketch.create("phi", module=compiled.ENVELOPE.seal(fields | {"dimension": 3}))
    with pytest.raises(InputError, match="index 2 is out of range: for Weekday"):
        sketch_of("phi", Batch.vector([2]), module=module_of("weekday"))


def test_only_the_users_own_side_reads_files_or_runs_code(tmp_path):
    source, ran = tmp_path / "parity.py", tmp_path / "ran"
    source.write_text(
        f"open({str(ran)!r}, 'w').close()\n"
        "class Parity:\n"
        "    dimension, start = 2, 0\n"
        "    def step(self, state, index, delta): return (state + delta) % 2\n"
        "    def output(self, state): return state\n"
    )
    module = tmp_path / "parity.phi"
    module.write_bytes(compile_automaton(f"{source}:Parity", small_space=True).data)
    sketch = sketch_of("phi", Batch.vector([1], 3), module=module)
    assert sketch.answer().value == 1

    ran.unlink()
    restored = turnsketch.loads(turnsketch.dumps(sketch))
    assert restored.answer().value is None
    with pytest.raises(InputError, match="needs its automaton at hand"):
        restored.update(Batch.vector([0]))
    with pytest.raises(InputError, match="valid bytes"):
        Recipe.of("phi", {"module": str(module)})
    sketch.merge(restored)
    assert sketch.answer().value == 0

    source.write_text(source.read_text() + "# edited\n")
    with pytest.raises(InputError, match="has changed since it was compiled"):
        turnsketch.create("phi", module=module)
    assert not ran.exists()
