"""Stopping at a row that cannot be converted, or counting it."""

import pytest

from tests.streams import rows_of
from turnsketch import InputError


def test_the_rows_before_a_bad_one_are_given_and_it_can_be_skipped(read):
    content, given = "1 2\n3 x\n4\n5 6\n", []
    with pytest.raises(InputError, match=r"line 2.*--skip-bad-rows"):
        given.extend(read(content))
    assert rows_of(given) == [(1, 2, 1)]
    source = read(content, skip_bad_rows=True)
    assert rows_of(source) == [(1, 2, 1), (5, 6, 1)]
    assert "skipped 2 bad row(s)" in source.notes[-1]
    assert "line 2: v is 'x'" in source.notes[-1]
