"""`--window` for the commands that run a job in their own process."""

import os

LOG = "1 2 20\n2 3 30\n1 3 19\n4 5 10\n"


def test_the_answer_shows_its_span_and_the_rows_that_were_too_late(cli):
    output, entry = os.pipe()
    os.write(entry, LOG.encode())
    os.close(entry)
    with os.fdopen(output):
        lines = cli.run("run", "triangles-exact", f"/dev/fd/{output}", "--window", "20s").stdout.splitlines()
    lines = [" ".join(line.split()) for line in lines]
    assert lines[:3] == ["1 (exact)", "updates 4", "window 20s, after 10 s and up to 30 s"]
    assert lines[3].startswith("too late 1 row(s)")


def test_saved_windows_merge(cli):
    flags = "--kind", "vector", "--window", 2, "--save"
    assert "from row 2 to row 3" in cli.run("run", "distinct", "-", *flags, "a", stdin="1\n2\n3\n").stdout
    cli.run("run", "distinct", "-", *flags, "b", stdin="9\n3\n4\n")
    assert cli.json("merge", "a", "b")["value"] == 3


def test_trials_are_judged_against_the_window(cli):
    (cli.folder / "log").write_text(LOG)
    verdict = cli.json("trials", "distinct", "log", "--kind", "graph", "--window", "11s", "--seeds", 2)
    assert (verdict["truth"], verdict["error"]) == (2, 0)
