"""The commands, run as a user runs them."""

import subprocess
import sys

import pytest

import turnsketch
from tests.services.harness import COMMAND
from turnsketch.jobs import registry

pytestmark = pytest.mark.slow

TRIANGLE = "1 2\n2 3\n1 3\n"
SAME_FOR_ANY_SHARDS = ["value", "low", "high", "confidence", "exact", "final", "updates", "warnings"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "turnsketch_services.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "polars", "redis", "fastapi"}


def test_demo_puts_the_answers_beside_the_truth(cli):
    jobs = cli.json("demo")["jobs"]
    assert {job["algorithm"] for job in jobs} >= {
        "triangles-max-degree",
        "triangles-bounded-length",
        "01-sampler",
        "box-sampler",
        "phi",
    }
    for job in jobs:
        assert job["final"]
        assert job["value"] == pytest.approx(job["truth"], rel=0 if job["exact"] else 0.15)


def test_a_real_graph_through_the_services(cli, data):
    done = cli.run("run", "triangles-max-degree", data / "facebook_combined.txt", "--workers", 2)
    assert done.stdout.startswith("1,612,010  (exact)")


def test_workers_do_not_change_the_answer(cli):
    truth = cli.json("generate", "mesh", "--side", 100, "-o", "mesh.gz")["truth"]
    run = ["run", "triangles-max-degree", "mesh.gz", "-p", "rate=0.05", "--seed", 1]
    alone, one, three = (cli.json(*run, "--workers", n, "--save", f"{n}.snapshot") for n in (0, 1, 3))
    assert [alone[name] for name in SAME_FOR_ANY_SHARDS] == [one[name] for name in SAME_FOR_ANY_SHARDS]
    assert one == three == turnsketch.loads((cli.folder / "3.snapshot").read_bytes()).answer().model_dump()
    assert alone["value"] == pytest.approx(truth, rel=0.2)


def test_run_cleans_only_for_a_plugin_that_needs_it(cli):
    for algorithm, cleans in ("triangles-bounded-length", True), ("triangles-max-degree", False):
        done = cli.run("run", algorithm, "-", stdin=TRIANGLE * 2)
        assert done.stdout.startswith("1  (exact)")
        assert ("cleaning" in done.stderr) == cleans


def test_an_empty_input_through_the_services(cli):
    answer = cli.json("run", "test-history", "-", "--workers", 1)
    assert (answer["value"], answer["updates"], answer["final"]) == (0, 0, True)


@pytest.mark.parametrize(
    ("command", "stdin", "cause"),
    [
        ("run nope -", "", "no algorithm is called 'nope'"),
        ("run test-history - -p cells", "", "NAME=VALUE"),
        ("run test-history - -p cells=[red]x", "", "cells=[red]x: input should be a valid integer"),
        ("run test-history - --memory lots", "", "memory must be a size such as 16MiB"),
        ("run test-history missing.txt", "", "cannot read missing.txt"),
        ("run test-history - --condition loose", "", "unknown condition 'loose'"),
        ("run test-history - --save no/such/folder", "", "cannot write no/such/folder"),
        ("run test-history - --workers 1", "1 1\n2 \x1b[2J\n", "line 2: delta is '\\x1b[2J'"),
        ("generate mesh --side 1", "", "side must be at least 2"),
        ("generate mesh --side 1000000", "", "longer than the limit"),
        ("worker --algorithm nope", "", "no algorithm is called"),
        ("status", "", "start `turnsketch up`"),
        ("status --redis-url localhost", "", "must look like redis://"),
    ],
)
def test_a_mistake_gets_its_cause_and_status_2(cli, command, stdin, cause):
    done = cli.run(*command.split(), status=2, stdin=stdin)
    assert cause in done.stderr
    assert done.stdout == ""


def test_a_failed_run_leaves_an_earlier_snapshot_alone(cli):
    (cli.folder / "saved").write_text("earlier")
    cli.run("run", "test-history", "-", "--save", "saved", stdin="1 1\nx 1\n", status=2)
    assert {path.name: path.read_text() for path in cli.folder.iterdir()} == {"saved": "earlier"}


def test_algorithms_lists_every_plugin_with_its_parameters(cli):
    listed = {algorithm["name"]: algorithm for algorithm in cli.json("algorithms")}
    assert list(listed) == registry.names()
    assert (listed["test-buckets"]["kind"], listed["test-history"]["kind"]) == ("linear", "ordered")
    assert "max_length" in cli.run("algorithms", "triangles-bounded-length").stdout


def test_clients_say_what_a_job_is_waiting_for(suite):
    suite.run("job", "add", "j", "test-buckets", "--stream", "s")
    assert "nothing has been produced" in suite.run("query", "j", status=1).stderr
    assert (
        "turnsketch worker --algorithm test-buckets"
        in suite.run("query", "j", "--timeout", 0.1, status=1).stderr
    )
    assert "it has no aggregator" in suite.run("status").stdout
    assert "Jobs: j" in suite.run("query", "k", status=2).stderr
    suite.run("job", "remove", "j")
    assert suite.json("job", "list") == []


def test_subtracting_snapshots_shows_how_two_streams_differ(cli):
    common = "".join(f"file{number} 1\n" for number in range(5000))
    for name, rest in ("today", "new 1\nfile7 2\n"), ("yesterday", "old 1\n"):
        cli.run("run", "distinct", "-", "--save", name, stdin=common + rest)
    items = cli.json("merge", "today", "yesterday", "--subtract")["details"]["items"]
    assert {entry["item"]: entry["count"] for entry in items} == {"file7": 2, "new": 1, "old": -1}
    assert "file7" in cli.run("merge", "today", "yesterday", "--subtract").stdout
    cli.run("run", "test-buckets", "-", "--save", "other", stdin="1 1\n")
    assert "cannot be subtracted" in cli.run("merge", "other", "other", "--subtract", status=2).stderr


def test_a_job_keeps_its_limit_and_only_the_parameters_that_were_given(suite):
    add = "job", "add", "j", "test-buckets", "--stream", "s", "-p", "cells=16"
    added = suite.json(*add, "--memory", "2MiB", "--clean")
    assert (added["memory"], added["shards"]) == (2 << 20, 1)
    recipe = suite.bus.jobs.recipe(suite.bus.jobs.get("j"))
    assert (recipe.memory, recipe.clean, recipe.params.model_fields_set) == (2 << 20, True, {"cells"})
    assert "of 2.0 MiB" in suite.run("job", "list").stdout
    assert "a different job" in suite.run(*add, "--memory", "3MiB", "--clean", status=2).stderr


@pytest.mark.parametrize("workers", [0, 1])
def test_lost_names_are_read_again_and_a_snapshot_without_them_is_noted(cli, workers):
    rows = [f"item{number} 1\n" for number in range(20_000)]
    rows += [f"item{number} -1\n" for number in range(20_000) if number % 5000]
    (cli.folder / "input").write_text("".join(rows))
    run = "run", "distinct", "input", "--kind", "vector", "--workers", workers, "--save", "saved", "--json"
    done = cli.run(*run, "--memory", "1MiB")
    answer = turnsketch.Answer.model_validate_json(done.stdout)
    assert {row["item"] for row in answer.details["items"]} == {f"item{n}" for n in range(0, 20_000, 5000)}
    assert answer.warnings == []
    assert "not all names fitted in saved" in done.stderr
    assert "<hash" in cli.run("merge", "saved").stdout
    assert "not all names" not in cli.run(*run, "--memory", "16MiB").stderr


def test_a_run_that_outgrows_its_limit_names_no_job_to_remove(cli):
    run = "run", "test-history", "-", "--kind", "vector", "--condition", "set", "--memory", "64KiB"
    done = cli.run(*run, "--workers", 1, stdin="".join(f"{item} 1\n" for item in range(10_000)), status=2)
    assert "Give the job more memory" in done.stderr
    assert "remove the job" not in done.stderr


def test_what_the_terminal_cannot_show_is_escaped(cli):
    def in_ascii(*arguments):
        environment = cli.environment | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
        environment.pop("PYTHONIOENCODING", None)
        done = subprocess.run([*COMMAND, *arguments], env=environment, cwd=cli.folder, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode("ascii")

    (cli.folder / "input").write_text("café 1\ntea 2\n", encoding="utf-8")
    run = "run", "distinct", "input", "--kind", "vector"
    assert sorted(in_ascii(*run).splitlines()[-2:]) == ["caf\\xe9      1", "tea          2"]
    assert "café" in cli.run(*run).stdout
    assert "phi" in in_ascii("algorithms")
    assert "compile" in in_ascii("--help")
