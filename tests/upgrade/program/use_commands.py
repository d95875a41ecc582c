"""The commands that need no running suite."""

import csv
import json
import shutil
import signal
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.upgrade import turns
from tests.upgrade.program.ledger import LEDGER
from tests.upgrade.program.tools import ORDERS, TRIANGLE_AND_TAIL, only, write
from turnsketch import loads

LOG = "from,to,time\n1,2,2024-01-01T10:00\n2,3,2024-01-01T11:00\n1,3,2024-01-02T10:00\n3,4,2024-01-03T10:00\n"


def test_the_version_and_the_algorithms_are_shown(cli):
    assert cli("--version").stdout.strip() == version("turnsketch")
    assert "budget" in cli("algorithms").stdout
    assert [only(one, "name", "kind") for one in cli.json("algorithms", "triangles")] == [
        ("triangles", "ordered")
    ]


def test_run_answers_on_standard_output_and_saves_its_sketch(cli):
    file = write("edges.csv", TRIANGLE_AND_TAIL)
    outcome = cli("run", "triangles", file, "--clean", "--param", "budget=1000")
    assert outcome.stdout.split()[0] == "1"
    assert "edges.csv" in outcome.stderr
    answer = cli.json(
        "run", "program-latest", write("o.csv", ORDERS), "--seed", 9, "--shards", 3, "--save", "saved"
    )
    assert (answer["value"], answer["details"]["seed"], len(answer["details"]["held"])) == (-2, "9", 3)
    assert loads(Path("saved").read_bytes()).answer().value == -2


@pytest.mark.parametrize(("param", "argument"), [("-p", "-a"), ("--param", "--argument")])
def test_run_takes_parameters_and_asks_queries(param, argument, cli):
    run = "run", "count-sketch", write("orders.csv", ORDERS)
    assert cli.json(*run, param, "top=1")["details"]["top"] == [{"item": "fig", "count": 4}]
    assert cli.json(*run, "--ask", "count", argument, "item=tea")["value"] == 3


def test_run_goes_through_workers_and_reads_standard_input(cli):
    with cli.start("run", "program-latest", "-", "--workers", 1, "--json") as run:
        run.send(ORDERS)
        outcome = run.finish()
    assert outcome.status == 0, outcome.stderr
    assert (outcome.json()["value"], len(outcome.json()["details"]["held"])) == (-2, 2)


def test_run_gives_the_answer_over_time(cli):
    run = "run", "triangles", write("log.csv", LOG), "--every"
    answer = cli.json(*run, "1d", "--plot", "plot.svg")
    assert [only(row, "updates", "value") for row in answer["series"]] == [(2, 0), (3, 1), (4, 1)]
    assert answer["series"][0]["time"] == "2024-01-02T00:00:00Z"
    assert "<svg" in Path("plot.svg").read_text()
    table = list(csv.DictReader(cli(*run, 2, "--csv").stdout.splitlines()))
    assert only(table[1], "updates", "value", "low", "high", "exact") == ("4", "1", "1", "1", "true")
    lines = [json.loads(line) for line in cli(*run, "1d", "--jsonl").stdout.splitlines()]
    LEDGER.note_fields("run --jsonl", lines)
    assert [only(line, "value", "final") for line in lines] == [(0, False), (1, False), (1, True)]


def test_exit_statuses_tell_bad_input_from_anything_else(cli):
    assert "missing.csv" in cli("run", "triangles", "missing.csv", status=2).stderr
    assert cli("run", "--no-such-flag", status=2).stdout == ""
    with cli.start("run", "distinct", "-", "--every", 1, "--csv") as run:
        run.send(ORDERS)
        run.until(lambda: run.stdout, "its first answer")
        assert run.stop(signal.SIGINT).status == 1


def test_trials_judges_many_seeds(cli):
    trials = "trials", "triangles", write("edges.csv", TRIANGLE_AND_TAIL), "--seeds", 3
    verdict = cli.json(
        *trials, "--seed", 5, "-p", "budget=1000", "--clean", "--cores", 1, "--plot", "plot.png"
    )
    assert only(verdict, "seeds", "truth", "mean", "bias", "error", "coverage", "unanswered") == (
        3,
        1,
        1,
        0,
        0,
        1,
        0,
    )
    assert [only(trial, "seed", "value", "stored_edges") for trial in verdict["trials"]] == [
        (s, 1, 4) for s in (5, 6, 7)
    ]
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    verdict = cli.json(*trials, "--truth", 2, "--shards", 2, "--param", "budget=1000")
    assert only(verdict, "bias", "coverage", "peak_stored_edges") == (-0.5, 0, 8)


@pytest.mark.parametrize(("output", "argument"), [("-o", "-a"), ("--output", "--argument"), ("--save", "-a")])
def test_merge_adds_and_subtracts_snapshots(output, argument, cli):
    cli("run", "program-totals", write("monday.csv", ORDERS), "--save", "monday")
    cli("run", "program-totals", write("tuesday.csv", "item,delta\ntea,2\n"), "--save", "tuesday")
    assert cli.json("merge", "monday", "tuesday", output, "both")["value"] == 9
    assert (
        cli.json("merge", "both", "monday", "--subtract", "--ask", "count", argument, "item=tea")["value"]
        == 2
    )


@pytest.mark.parametrize("output", ["-o", "--output"])
@pytest.mark.parametrize(
    ("shape", "truth"), [(["mesh", "--side", 4], 18), (["triangles", "--count", 7], 7)], ids=str
)
def test_generate_writes_graphs_whose_count_is_known(shape, truth, output, cli):
    report = cli.json("generate", *shape, "--churn", 1, "--seed", 3, output, "graph.txt")
    assert only(report, "file", "truth") == ("graph.txt", truth)
    assert only(cli.json("run", "triangles-exact", "graph.txt"), "value", "updates") == (
        truth,
        report["updates"],
    )
    same, other_seed, calm = (
        cli("generate", *shape, "--churn", churn, "--seed", seed).stdout
        for churn, seed in [(1, 3), (1, 4), (0, 3)]
    )
    assert Path("graph.txt").read_text() == same != other_seed
    assert len(calm) < len(same)


@pytest.mark.parametrize(
    ("n", "box", "output", "order", "tau"),
    [
        ("--n", "--M", "-o", "shuffled", 0),
        ("-n", "-M", "--output", "players", 1),
        ("-n", "--box", "-o", "churn", 0),
    ],
)
def test_generate_writes_an_instance_of_the_promise(n, box, output, order, tau, cli):
    flags = n, 2, box, 9, "--tau", tau, "--order", order, "--seed", 1, "--instance", "instance.json"
    assert cli.json("generate", "promise", *flags, output, "box.txt")["truth"] == tau
    assert cli.json("run", "box-sampler", "box.txt", "-p", "n=2", "-p", "M=9")["value"] == tau
    instance = json.loads(Path("instance.json").read_text())
    LEDGER.note_fields("--instance", instance)
    assert only(instance, "N", "B", "tau") == (60, 7, tau)
    assert [len(instance[field]) for field in ("players", "outer", "inner")] == [3, 6, 6]


@pytest.mark.parametrize("flags", [["-o"], ["--small-space", "--output"]], ids=str)
def test_compile_writes_a_module(flags, cli):
    summary = cli.json("compile", f"{shutil.copy(turns.__file__, 'turns.py')}:Turns", *flags, "turns.phi")
    assert only(summary, "automaton", "method", "dimension", "bits", "elements") == (
        "Turns",
        "total",
        2,
        2,
        4,
    )
    assert only(summary, "A", "q", "moduli", "checked_streams") == ([[1, 2]], [4], {"0": 4}, 2000)
    run = "run", "phi", write("turns.csv", "index,delta\n0,5\n1,1\n"), "-p", "module=turns.phi"
    assert cli.json(*run)["value"] == "W"
    # Only a module with tables can do without its automaton.
    Path("turns.py").unlink()
    cli(*run, status=2 if "--small-space" in flags else 0)


def test_compile_takes_a_method_and_a_limit(cli):
    assert cli.json("compile", "rough-sum", "--method", "general", "-o", "sum.phi")["method"] == "general"
    cli("compile", "weekday", "--max-states", 3, "-o", "weekday.phi", status=2)
    assert not Path("weekday.phi").exists()


def test_the_demo_prints_its_answers_beside_the_truth(cli):
    jobs = cli.json("demo", "--seed", 1)["jobs"]
    exact = [job for job in jobs if job["exact"]]
    assert "triangles-exact" in {job["algorithm"] for job in exact}
    assert all(only(job, "value", "check") == (job["truth"], "right") for job in exact)
