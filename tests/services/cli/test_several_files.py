"""Commands that are given several files."""

import pytest

from tests.library.sources.packing import write, zipped
from turnsketch_services.web import bodies

pytestmark = pytest.mark.slow

DAYS = {"in/day1.csv": "u,v\n1,2\n", "in/day2.csv": "u,v\n2,3\n"}
LATER = {"in/day10.csv": "u,v\n3,1\n"}


def test_run_and_trials_read_all_files(cli):
    write(cli.folder, DAYS | LATER)
    assert cli.json("run", "triangles-exact", *DAYS, *LATER)["value"] == 1
    assert cli.json("trials", "triangles-exact", "in/*.csv", "--seeds", 1, "--cores", 1)["truth"] == 1


@pytest.mark.parametrize(("output", "cause"), [("in/day2.csv", "overwrite"), ("in/state", "read as one")])
def test_an_output_is_no_input(cli, output, cause):
    write(cli.folder, DAYS)
    assert cause in cli.run("run", "triangles-exact", "in", "--save", output, status=2).stderr
    assert (cli.folder / "in/day2.csv").read_text() == DAYS["in/day2.csv"]


def test_produce_resumes_when_there_are_later_files(suite):
    write(suite.folder, DAYS)
    inputs = {"folder": ["in"], "pattern": ["in/*"], "list": list(DAYS)}
    for stream, files in inputs.items():
        suite.run("produce", stream, *files, "--keep-open")
    write(suite.folder, LATER)
    inputs["list"] += LATER
    for stream, files in inputs.items():
        written = suite.json("produce", stream, *files, "--resume")
        assert (written["resumed_at"], written["updates"]) == (2, 3)
    assert "read as one" in suite.run("produce", "s", "in", "--record", "in/r", status=2).stderr


def test_an_upload_may_be_an_archive(tmp_path):
    write(tmp_path, {"body": zipped(DAYS | {"nodes.csv": "id\n1\n"})})
    options = bodies.UpdateOptions(files="day*")
    source = bodies.read(str(tmp_path / "body"), "application/zip", options, None, lambda: False)
    assert [batch.u.tolist() for batch in source] == [[1], [2]]


@pytest.mark.parametrize(("first", "second"), [("in", "in/*.csv"), ("in/*.csv", "in"), ("in/day1.csv", "in")])
def test_files_that_are_resumed_under_another_name_are_refused(suite, first, second):
    write(suite.folder, DAYS)
    held = suite.json("produce", "s", first)["updates"]
    write(suite.folder, LATER)
    assert "got under another name" in suite.run("produce", "s", second, "--resume", status=2).stderr
    assert suite.bus.streams.get("s").updates == held
    assert suite.json("produce", "s", first, "--resume")["resumed_at"] == held
    assert suite.json("produce", "s", second, "--no-resume")["updates"] == 3


def test_any_other_unknown_input_is_appended_on_resuming(suite):
    write(suite.folder, DAYS | LATER | {"again.csv": DAYS["in/day1.csv"]})
    said = [
        " ".join(suite.run("produce", "s", name, "--resume").stderr.split())
        for name in ("in/day1.csv", "in/day2.csv", "again.csv", "in/*10.csv")
    ]
    assert ["warning" in text for text in said] == [False, False, True, True]
    assert "appended again" in said[2]
    assert "no input of this name" in said[3]
    assert suite.bus.streams.get("s").updates == 4


def test_a_long_archive_is_appended_whole_after_it_was_compared(suite):
    write(suite.folder, DAYS | {"long.zip": zipped({f"{day}.txt": "7 8\n" * 300_000 for day in range(3)})})
    suite.run("produce", "s", "in")
    assert suite.json("produce", "s", "long.zip", "--resume")["updates"] == 900_000
