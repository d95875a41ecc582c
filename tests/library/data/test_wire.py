import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.streams import rows_of
from turnsketch import Batch, InputError
from turnsketch.base.packing import pack, split_header
from turnsketch.data import wire

int64 = st.integers(-(2**63), 2**63 - 1)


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
        (pack({"version": 3}), "format version is 3"),
        (pack({"version": 1, "kind": "vector", "updates": 0, "types": ["O", "O"]}), "types"),
    ],
)
def test_a_damaged_batch_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        wire.decode(data)
