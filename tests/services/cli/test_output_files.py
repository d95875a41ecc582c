"""Files that cannot be written, and recordings that were cut off."""

from pathlib import Path

import pytest

from tests.services.harness import vector_batches, write_recording
from turnsketch import InputError
from turnsketch.sources.files.recording import is_cut_off
from turnsketch_services.cli.output.recordings import creating

TRIANGLE = "1 2\n2 3\n1 3\n"
needs_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


@pytest.mark.parametrize(
    "path", ["absent/x.png", "folder.png", "file/x.png", "x" * 300 + ".png"], ids=lambda p: p[:12]
)
@pytest.mark.parametrize(
    "command",
    [
        "run triangles unread --save",
        "run triangles unread --every 1 --plot",
        "trials triangles unread --plot",
        "merge unread -o",
        "compile unread.py:Unread -o",
        "compile unread --queue -o",
        "generate promise --instance",
        "generate mesh -o",
    ],
)
def test_a_bad_path_is_named_before_anything_is_read(cli, command, path):
    (cli.folder / "folder.png").mkdir()
    (cli.folder / "file").touch()
    done = cli.run(*command.split(), path, status=2)
    assert (done.stdout, done.stderr.startswith(f"error: cannot write {path}: ")) == ("", True)
    assert sorted(left.name for left in cli.folder.iterdir()) == ["file", "folder.png"]


def test_two_outputs_cannot_share_a_path(cli):
    done = cli.run(
        "run", "triangles", "unread", "--every", 1, "--save", "x.png", "--plot", "./x.png", status=2
    )
    assert "two outputs" in done.stderr


def test_the_longest_name_can_be_written(cli):
    cli.run("run", "triangles-exact", "-", "--save", "x" * 255, stdin=TRIANGLE)
    assert [left.name for left in cli.folder.iterdir()] == ["x" * 255]


@needs_full_disk
def test_a_full_disk_loses_neither_the_answer_nor_the_other_file(cli):
    (cli.folder / "full.png").symlink_to("/dev/full")
    (cli.folder / "rows").write_text(TRIANGLE)
    run = ["run", "distinct", "rows", "--kind", "graph", "--every", 3]
    for command in (
        [*run, "--save", "full.png", "--plot", "plot.png"],
        [*run, "--save", "saved", "--plot", "full.png"],
        ["merge", "saved", "-o", "full.png"],
        ["trials", "distinct", "rows", "--kind", "graph", "--seeds", 3, "--cores", 1, "--plot", "full.png"],
    ):
        done = cli.run(*command, status=1)
        assert "3" in done.stdout
        assert "error: cannot write full.png: No space left" in done.stderr
    assert (cli.folder / "plot.png").stat().st_size


def test_a_recording_is_cut_off_unless_it_has_its_last_frame(tmp_path):
    write_recording(path := tmp_path / "r", vector_batches(2, length=3))
    whole = path.read_bytes()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        assert is_cut_off(path) == (length < len(whole))
    path.write_text("precious")
    assert not is_cut_off(path)


def test_a_recording_that_is_being_written_stays(tmp_path):
    with (
        creating(tmp_path / "r"),
        pytest.raises(InputError, match="another command"),
        creating(tmp_path / "r"),
    ):
        pass


def test_a_partial_recording_makes_way_for_the_retry(suite, monkeypatch):
    monkeypatch.setattr("turnsketch.sources.files.blocks.BLOCK_BYTES", 16)
    flags = ["rows", "--kind", "vector", "--record", "r"]
    (suite.folder / "rows").write_text("1 5\n" * 8 + "x 1\n")
    suite.run("produce", "a", *flags, status=2)
    partial = (suite.folder / "r").read_bytes()
    (suite.folder / "rows").write_text("1 5\n" * 9)
    assert "r.partial" in suite.run("produce", "b", *flags).stderr
    assert (suite.folder / "r.partial").read_bytes() == partial
    assert "File exists" in suite.run("record", "b", "r", status=2).stderr
    (suite.folder / "r").write_bytes(partial)
    assert "r.partial2" in suite.run("record", "b", "r").stderr
    assert suite.json("replay", "r", "c")["updates"] == 9


def test_a_bad_path_for_a_recording_makes_no_stream(suite):
    assert (
        "cannot write"
        in suite.run("produce", "s", "-", "--record", "absent/r", stdin=TRIANGLE, status=2).stderr
    )
    assert suite.bus.streams.info("s") is None
