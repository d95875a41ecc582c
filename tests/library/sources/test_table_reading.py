"""The pass from a file of rows to batches, as a whole."""

import signal
import subprocess
import sys
import time

import pytest

from tests.paths import FIXTURES
from turnsketch.sources.files import blocks
from turnsketch.sources.formats.common import head


def test_the_notes_open_with_how_the_file_is_read(read):
    notes = read("u,v,op,date\nZoë,bo,add,01/02/2024\n".encode("cp1252")).notes
    expected = ["as a set graph stream", "read as names", "Windows-1252", "in the order of the file"]
    assert all(words in note for words, note in zip(expected, notes, strict=True))


def test_an_encoding_that_shows_late_is_noted_once(read, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 16)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    source = read(b"1 2 1700000000\n" * 4 + b"# caf\xe9 au lait\n" * 4, window="1d")
    assert not any("Windows-1252" in note for note in source.notes)
    list(source)
    assert sum("Windows-1252" in note for note in source.notes) == 1


def test_progress_follows_the_reading_that_comes_after_the_survey(read, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 64)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    source = read("".join(f"{row} {row + 1} {1_700_000_000 + row}\n" for row in range(100)), window="1d")
    shares = [source.progress() for _ in source]
    assert shares[0] < 0.5
    assert source.progress() == 1


def test_a_recording_is_read_without_polars():
    program = "import sys, turnsketch; turnsketch.read(sys.argv[1]); sys.exit('polars' in sys.modules)"
    subprocess.run([sys.executable, "-c", program, FIXTURES / "recording-1.bin"], check=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_ends_the_wait_for_a_pipe():
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "import turnsketch, turnsketch.sources.table_reading; print(flush=True); turnsketch.read('-')"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as reader:
        # A header alone makes the reader wait for a first row.
        reader.stdin.write(b"source,target\n")
        reader.stdin.flush()
        reader.stdout.readline()
        time.sleep(1)
        reader.send_signal(signal.SIGINT)
        assert reader.wait(20) == -signal.SIGINT
