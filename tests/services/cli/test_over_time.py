"""The answers of `run --every`."""

import json

import pytest

from tests.services.harness import until

pytestmark = pytest.mark.slow

WEEKS = "from,to,date\nann,bo,2024-01-01\nbo,cy,2024-01-02\ncy,ann,2024-01-09\nann,dee,2024-01-20T12:00\n"


def write(suite, name, rows):
    (suite.folder / name).write_text("".join(rows))
    return name


def test_the_last_days_week_by_week(cli):
    command = "run", "triangles-exact", write(cli, "log", [WEEKS]), "--window", "15d", "--every", "1w"
    assert cli.run(*command, "--csv", "--plot", "chart.svg").stdout.splitlines() == [
        "time,updates,value,low,high,exact",
        "2024-01-08T00:00:00Z,2,0,0,0,true",
        "2024-01-15T00:00:00Z,3,1,1,1,true",
        "2024-01-20T12:00:00Z,4,0,0,0,true",
    ]
    assert "triangles-exact on log, window 15d" in (cli.folder / "chart.svg").read_text()
    assert cli.run(*command).stdout.splitlines()[2].split() == ["2024-01-15T00:00:00Z", "3", "1", "exact"]
    document = cli.json(*command)
    assert (document["final"], [row["value"] for row in document["series"]]) == (True, [0, 1, 0])
    assert "none of them" in cli.run(*command, "--plot", "chart.bmp", status=2).stderr


def test_answers_are_taken_back_when_a_file_turns_out_to_be_unsorted(cli):
    """The row that is out of order comes after the first block of the file, and so after the first answers."""
    rows = [f"{row % 97} {row % 89} {1_700_000_000 + row}\n" for row in range(150_000)]
    flags = "--window", "1h", "--every", "6h", "--csv"
    expected = cli.run("run", "triangles-exact", write(cli, "sorted", rows), *flags)
    found = cli.run("run", "triangles-exact", write(cli, "unsorted", [*rows[1:], rows[0]]), *flags)
    assert (found.stdout, "sorted first" in found.stderr) == (expected.stdout, True)


def test_times_in_the_future_stop_only_a_window(cli):
    command = "run", "triangles-exact", write(cli, "log", [WEEKS.replace("2024", "2100")]), "--every", "1w"
    assert cli.json(*command)["value"] == 1
    assert "in the future" in cli.run(*command, "--window", "1d", status=2).stderr


def test_the_answers_before_a_bad_row_are_written(cli):
    log = write(cli, "log", [WEEKS, "bo,dee,soon\n"])
    run = cli.run("run", "triangles-exact", log, "--every", "1w", "--csv", status=2)
    assert (len(run.stdout.splitlines()), "line 6" in run.stderr) == (3, True)


@pytest.mark.parametrize("workers", [0, 1])
def test_an_answer_after_every_few_updates(cli, workers):
    command = "run", "test-buckets", "-", "--kind", "vector", "--every", 2, "--jsonl", "--workers", workers
    answers = map(json.loads, cli.run(*command, stdin="1 5\n2 5\n3 5\n4 5\n5 5\n").stdout.splitlines())
    assert [(answer["updates"], answer["final"]) for answer in answers] == [(2, False), (4, False), (5, True)]


def test_run_answers_by_the_clock_while_a_pipe_stays_open(cli):
    run = cli.start("run", "triangles-exact", "-", "--every", "100ms", "--csv")
    for rows, line in (b"source,target\n", None), (b"1,2\n2,3\n", "Z,2,0,"), (b"1,3\n", "Z,3,1,"):
        run.stdin.write(rows)
        run.stdin.flush()
        until(lambda line=line: not line or line in cli.log(run))
    run.stdin.close()
    assert run.wait() == 0
