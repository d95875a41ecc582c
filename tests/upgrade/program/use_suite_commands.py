"""The commands that use a running suite."""

from pathlib import Path

import pytest

from tests.upgrade.processes import WAIT_SECONDS, eventually
from tests.upgrade.program.tools import ORDERS, TRIANGLE_AND_TAIL, named, only, write


def test_a_stream_and_its_job_are_added_listed_and_removed(suite):
    report = suite.json("produce", "friends", write("edges.csv", TRIANGLE_AND_TAIL), "--condition", "binary")
    assert only(report, "stream", "kind", "condition") == ("friends", "graph", "binary")
    assert only(report, "updates", "resumed_at", "ended") == (4, 0, True)
    flags = "--stream", "friends", "--seed", 3, "--shards", 2, "--param", "budget=1000"
    added = suite.json("job", "add", "count", "triangles", *flags)
    assert only(added, "name", "algorithm", "stream", "seed", "shards") == (
        "count",
        "triangles",
        "friends",
        3,
        2,
    )
    assert only(suite.json("query", "count", "--wait"), "value", "exact", "final", "updates") == (
        1,
        True,
        True,
        4,
    )
    assert suite("query", "count").stdout.split()[0] == "1"

    job, stream = named(suite.json("job", "list"), "count"), named(suite.json("stream", "list"), "friends")
    assert (job["position"], job["lag"], job["answer"]["value"]) == (4, 0, 1)
    assert only(stream, "updates", "ended") == (4, True)
    status = suite.json("status")
    assert named(status["jobs"], "count")["shards"][0]["owner"] == status["workers"][0]["id"]
    assert "friends" in suite("status").stdout

    suite("stream", "remove", "friends", status=2)
    assert suite.json("job", "remove", "count")["removed"] == "count"
    suite("job", "add", "again", "triangles", "--stream", "friends")
    assert only(suite.json("stream", "remove", "friends", "--with-jobs"), "removed", "jobs") == (
        "friends",
        ["again"],
    )
    suite("query", "again", status=2)


@pytest.mark.parametrize("argument", ["-a", "--argument"])
def test_query_asks_a_question(argument, suite):
    name = f"asked{argument}"
    suite("produce", name, write("orders.csv", ORDERS), "--kind", "vector")
    suite("job", "add", name, "program-totals", "--stream", name)
    assert (
        suite.json("query", name, "--timeout", WAIT_SECONDS, "--ask", "count", argument, "item=tea")["value"]
        == 3
    )


def test_query_gives_up_on_a_job_with_no_worker(suite):
    suite("produce", "unserved", write("edges.csv", TRIANGLE_AND_TAIL))
    suite("job", "add", "unserved", "triangles-exact", "--stream", "unserved")
    assert "worker" in suite("query", "unserved", "--timeout", 0.1, status=1).stderr
    suite("stream", "remove", "unserved", "--with-jobs")


def test_produce_cleans_a_set_unless_told_not_to(suite, api):
    file = write("edges.csv", TRIANGLE_AND_TAIL + "bo,ann\ndee,dee\n")
    suite("produce", "cleaned", file, "--clean")
    api.add_job("cleaned", "count-sketch")
    assert api.answer("cleaned")["value"] == 2
    assert only(suite.json("produce", "raw", file, "--no-clean"), "condition", "updates") == ("set", 6)


def test_produce_resumes_or_appends_again(suite):
    produce = "produce", "resumed", write("orders.csv", ORDERS), "--kind", "vector"
    assert suite.json(*produce, "--keep-open")["ended"] is False
    write("orders.csv", ORDERS + "oat,1\n")
    assert only(suite.json(*produce, "--resume"), "resumed_at", "updates") == (3, 4)
    assert only(suite.json(*produce, "--no-resume"), "resumed_at", "updates") == (0, 4)
    assert named(suite.json("stream", "list"), "resumed")["updates"] == 8


def test_streams_are_recorded_and_replayed(cli, suite, api):
    suite("produce", "taped", write("orders.csv", ORDERS), "--kind", "vector", "--record", "first")
    assert only(suite.json("record", "taped", "second"), "stream", "recording", "updates") == (
        "taped",
        "second",
        3,
    )
    assert cli.json("run", "program-totals", "second")["value"] == 7

    replay = "replay", "first", "replayed"
    assert only(suite.json(*replay, "--speed", 100, "--keep-open"), "updates", "ended") == (3, False)
    assert suite.json(*replay, "--resume")["resumed_at"] == 3
    assert suite.json(*replay, "--no-resume")["resumed_at"] == 0
    api.add_job("replayed", "program-totals")
    assert api.answer("replayed")["value"] == 14

    task = suite.json("replay", "first", "replayed-later", "--queue")["task"]
    assert only(suite.json("task", "result", task), "stream", "updates") == ("replayed-later", 3)

    Path("cut").write_bytes(Path("first").read_bytes()[:-3])
    assert only(cli.json("run", "program-totals", "cut", status=2), "value", "final") == (7, False)


@pytest.mark.parametrize("output", ["-o", "--output"])
def test_a_compilation_runs_as_a_task(output, cli, suite):
    task = suite.json("compile", "program-parity", "--queue")["task"]
    assert suite.json("task", "result", task, output, "parity.phi")["bits"] == 1
    assert (
        cli.json("run", "phi", write("rows.csv", "index,delta\n2,3\n"), "-p", "module=parity.phi")["value"]
        == "odd"
    )
    assert named(suite.json("status")["tasks"], task, "id")["status"] == "done"


def test_trials_run_as_tasks(suite):
    before = len(suite.json("status")["tasks"])
    verdict = suite.json("trials", "program-totals", write("orders.csv", ORDERS), "--seeds", 2, "--queue")
    assert [trial["value"] for trial in verdict["trials"]] == [7, 7]
    assert len(suite.json("status")["tasks"]) > before


def test_a_failed_job_is_retried(suite, api):
    fault = Path(write("fault", "")).resolve()
    suite("produce", "till", write("orders.csv", ORDERS), "--kind", "vector")
    suite(
        "job",
        "add",
        "till",
        "program-totals",
        "--stream",
        "till",
        "--shards",
        1,
        "-p",
        f"broken_while={fault}",
    )
    eventually(lambda: api.send("GET", "jobs/till").json()["error"], "the job to fail")
    assert "the till is broken" in suite("query", "till", status=2).stderr
    fault.unlink()
    suite("job", "retry", "till")
    assert api.answer("till")["value"] == 7
