"""Getting lines of text out of a file, whatever its compression, encoding and line endings."""

import bz2
import gzip
import lzma
import os

import pytest
import zstandard

from tests.library.sources.samples import ROWS, TEXT, short
from tests.streams import rows_of
from turnsketch import InputError, sources
from turnsketch.sources.files import blocks
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats.common import head


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.rstrip(),
        *(TEXT.replace("\n", end) for end in ("\r\n", "\r", " # why\n# more\n")),
        *(TEXT.replace(" ", separator) for separator in ("\t", ", ", "|", "\t\t")),
        TEXT.replace(" ", ";").replace("\n", ";;\n"),
        TEXT.replace(" ", " \t ").replace("\n", " \n\n  "),
        TEXT.replace("1\n", "1.0\n").replace("-", "−"),
        "```text\n" + TEXT.replace("-1", "(1)").replace("+", "") + "```\n",
        '"1","2","1"\n"2","30","1"\n"1","2","-1"\n',
        "# one\n% two\n" * 9 + TEXT,
        "# café\n".encode("cp1252") + TEXT.encode(),
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(
            pack(TEXT[:9].encode()) + pack(TEXT[9:].encode())
            for pack in (gzip.compress, bz2.compress, lzma.compress, zstandard.compress)
        ),
        gzip.compress(TEXT.encode("utf-16")),
    ],
    ids=short,
)
def test_however_it_was_saved_and_cut_into_blocks(read, monkeypatch, content):
    assert rows_of(read(content)) == ROWS
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 16)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    assert rows_of(read(content)) == ROWS


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*nowhere: No such file"):
        sources.read(tmp_path / "nowhere")


def test_progress_is_whole_while_another_thread_is_closing_the_file(tmp_path):
    (tmp_path / "rows").write_bytes(b"1 2\n")
    file = InputFile(tmp_path / "rows")
    descriptor = file.bytes.fileno()
    spare = os.dup(descriptor)
    os.close(descriptor)  # The moment after the system has closed it, and before Python has noted that.
    try:
        assert file.progress() == 1
    finally:
        os.dup2(spare, descriptor)
        os.close(spare)
        file.bytes.close()
