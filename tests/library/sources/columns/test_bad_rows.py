"""Stopping at a row that cannot be converted, or counting it."""

import pytest

from tests.streams import rows_of
from turnsketch import InputError
from turnsketch.sources.files.blocks import BLOCK_BYTES


def test_the_rows_before_a_bad_one_are_given_and_it_can_be_skipped(read):
    content, given = "1 2\n3 x\n4\n5 6\n", []
    with pytest.raises(InputError, match=r"line 2.*--skip-bad-rows"):
        given.extend(read(content))
    assert rows_of(given) == [(1, 2, 1)]
    source = read(content, skip_bad_rows=True)
    assert rows_of(source) == [(1, 2, 1), (5, 6, 1)]
    assert "skipped 2 bad row(s)" in source.notes[-1]
    assert "line 2: v is 'x'" in source.notes[-1]
    assert source.warnings == ["2 bad row(s) of the input were skipped, and are not in the answer"]


@pytest.mark.parametrize("content", ["1 2\n3 x\n4\n5\n", "1 2\n" * 80 + "3\n" * 20])
def test_skipping_is_not_suggested_where_many_rows_are_bad(read, content):
    with pytest.raises(InputError, match="rows are bad, so the file may be in another format") as refusal:
        list(read(content, columns="u,v", ids="integer"))
    assert "--skip-bad-rows" not in str(refusal.value)


def test_a_file_of_mostly_bad_rows_is_refused_before_any_is_given(read):
    given = []
    with pytest.raises(InputError, match="3 of the first 4 rows are bad, which is too many to skip"):
        given.extend(read("1 2\n3 x\n4\n5\n", columns="u,v", skip_bad_rows=True))
    assert not given


@pytest.mark.parametrize("times", [False, True])
def test_batches_carry_the_count_of_skipped_rows_even_from_the_end_of_a_file(read, times):
    content = "1 2 9\n1 x 8\n1 2 7\n" + "1 2 6\n" * (BLOCK_BYTES // 6 - 3) + "1 oops 5\n"
    batches = list(read(content, columns="u,v,time", skip_bad_rows=True, times=times))
    assert all(map(len, batches))
    assert sum(batch.facts.skipped_rows for batch in batches) == 2
