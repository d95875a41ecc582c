import numpy as np
import pytest

from turnsketch import Batch, InputError


@pytest.mark.parametrize(
    ("values", "held"),
    [
        ([], []),
        (range(3), [0, 1, 2]),
        ([2**53 + 1, 1.0], [2**53 + 1, 1]),
        ([2**64 - 1, -5], [-1, -5]),
        (np.array([2**63], np.uint64), [-(2**63)]),
        (np.array([3.0, -4.0], np.float32), [3, -4]),
        (np.arange(6, dtype=">i2")[::2], [0, 2, 4]),
    ],
)
def test_array_likes_keep_their_values(values, held):
    assert Batch.vector(values).index.tolist() == held


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2], [3]), "u has 2, v has 1"),
        (([1.5], [2]), r"u\[0\] is 1.5"),
        (([1, 2], [3, None]), r"v\[1\] is missing"),
        (([1], np.array([np.nan])), r"v\[0\] is missing"),
        ((np.array([2.0**60]), [1]), "too large to be exact"),
        (([2**64], [1]), "does not fit in 64 bits"),
        (([1], [2], [2**63]), r"delta\[0\] .* does not fit"),
        (([1], [2], [True]), r"delta\[0\] is True"),
        (([[1, 2]], [[3, 4]]), "one-dimensional"),
    ],
)
def test_bad_columns_are_refused_by_name(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Batch.edges(*arguments)


def test_a_batch_does_not_lock_the_callers_array():
    mine = np.arange(3)
    assert not Batch.vector(mine).index.flags.writeable
    assert mine.flags.writeable


def test_as_a_vector_an_edge_is_one_item_whichever_way_round():
    index = Batch.edges([1, 2, 1, 2**32 + 1], [2, 1, 3, 2]).as_vector().index
    assert index[0] == index[1]
    assert len(set(index.tolist())) == 3


def test_joining_keeps_the_names():
    batch = Batch.edges([1, 2], [2, 3], names={1: "ann", 2: "bo", 3: "cy"})
    assert Batch.join(list(batch.split(1))).names == batch.names
