import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import hashing as naive
from turnsketch.base import hashing
from turnsketch.kernels import kernel
from turnsketch.kernels.hashing import hash_pair

int64 = st.integers(-(2**63), 2**63 - 1)


@kernel
def compiled_hash_pair(key, first, second):
    return hash_pair(key, first, second)


@given(st.integers(0, 2**64 - 1), int64, int64)
def test_the_hashes_are_the_documented_ones(seed, first, second):
    key = hashing.derive_key(seed, "use", 3)
    expected = naive.pair(naive.key(seed, "use", 3), first, second)
    assert int(hashing.hash_pairs(key, np.array([first]), np.array([second]))[0]) % 2**64 == expected
    assert compiled_hash_pair(key, first, second) % 2**64 == expected
