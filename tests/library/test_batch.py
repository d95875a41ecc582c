import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import hashing as naive
from tests.streams import rows_of
from turnsketch import Batch, InputError, hashing, wire
from turnsketch.kernels import kernel
from turnsketch.kernels.hashing import hash_pair
from turnsketch.packing import pack, split_header

int64 = st.integers(-(2**63), 2**63 - 1)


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


@given(
    st.lists(st.tuples(int64, st.integers(-300, 70_000), st.integers(-1, 1))),
    st.dictionaries(st.integers(-3, 3), st.text()),
)
def test_the_wire_keeps_everything(rows, names):
    batch = Batch.edges(*np.array(rows, np.int64).reshape(-1, 3).T, names=names)
    decoded = wire.decode(wire.encode(batch))
    used = {item: names[item] for row in rows for item in row[:2] if item in names}
    assert (rows_of([decoded]), decoded.names, decoded.kind) == (rows, used, "graph")


def test_the_wire_uses_the_narrowest_types():
    header, body = split_header(wire.encode(Batch.edges([255, 0], [2**32 - 1, 0], [1, -1])))
    assert (header["types"], len(body)) == (["u1", "u4", "i1"], 12)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "ends too soon"),
        (wire.encode(Batch.vector([1, 2]))[:-1], "3 bytes instead of 4"),
        (pack({"version": 2}), "format version is 2"),
        (pack({"version": 1, "kind": "vector", "updates": 0, "types": ["O", "O"]}), "types"),
    ],
)
def test_a_damaged_batch_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        wire.decode(data)


@kernel
def compiled_hash_pair(key, first, second):
    return hash_pair(key, first, second)


@given(st.integers(0, 2**64 - 1), int64, int64)
def test_the_hashes_are_the_documented_ones(seed, first, second):
    key = hashing.derive_key(seed, "use", 3)
    expected = naive.pair(naive.key(seed, "use", 3), first, second)
    assert int(hashing.hash_pairs(key, np.array([first]), np.array([second]))[0]) % 2**64 == expected
    assert compiled_hash_pair(key, first, second) % 2**64 == expected
