"""Commands that are given several files."""

import pytest

from tests.library.sources.packing import write, zipped
from turnsketch_services.web import bodies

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
