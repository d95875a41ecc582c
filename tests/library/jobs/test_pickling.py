import copy
import multiprocessing
import pickle

import pandas as pd
import pytest

import turnsketch

COPIERS = [copy.copy, copy.deepcopy, lambda sketch: pickle.loads(pickle.dumps(sketch))]


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("options", [{}, {"window": 3}, {"condition": "set", "shards": 2, "memory": "4MiB"}])
def test_a_copy_goes_on_by_itself(copier, options):
    sketch = turnsketch.create("distinct", seed=3, **options)
    sketch.update(["a", "b"])
    before, other = turnsketch.dumps(sketch), copier(sketch)
    other.update(["c", "d"])
    assert turnsketch.dumps(sketch) == before
    sketch.update(["c", "d"])
    assert turnsketch.dumps(sketch) == turnsketch.dumps(other)


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_keeps_a_declared_condition(copier):
    with pytest.raises(turnsketch.InputError, match="only whole numbers"):
        copier(turnsketch.create("count-sketch", condition="box:5")).update([("a", 0.5)])


@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_reads_tables_as_its_original_did(copier):
    sketch = turnsketch.create("components")
    sketch.update(pd.DataFrame({"customer_id": [1], "product_id": [1]}))
    other = copier(sketch)
    other.update(pd.DataFrame({"customer_id": ["1"], "product_id": ["x"]}))
    assert other.answer().value == 1


@pytest.mark.slow
def test_sketches_go_to_spawned_processes_and_back():
    sketch = turnsketch.create("distinct")
    sketch.update(pd.DataFrame({"item": ["a", "b"]}))
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(turnsketch.Sketch.answer, [sketch]) == sketch.answer()
        assert turnsketch.dumps(pool.apply(copy.copy, [sketch])) == turnsketch.dumps(sketch)
