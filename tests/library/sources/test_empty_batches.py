"""A file that has rows gives no batch without any, which a program such as `batch.u.max()` relies on."""

import pytest

from turnsketch.data.batch import Batch
from turnsketch.sources.files import blocks
from turnsketch.sources.formats.common import head


@pytest.mark.parametrize(
    "options", [{}, {"window": 5}, {"window": "1d"}, {"times": True}, {"directed": True}]
)
def test_skipped_rows_travel_with_rows(read, monkeypatch, options):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 64)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    text = "u,v,op,time\n" + ("1,2,add,1700000000\n" * 50 + "1,,add,1700000000\n" * 2) * 3
    batches = list(read(text, skip_bad_rows=True, **options))
    assert all(map(len, batches))
    assert Batch.join(batches).facts.skipped_rows == 6
