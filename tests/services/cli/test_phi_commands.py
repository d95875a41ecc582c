"""The commands for φ and the samplers."""

import json

import pytest

pytestmark = pytest.mark.slow

PARITY = """
class Parity:
    dimension, start = 4, 0
    def step(self, state, index, delta):
        print("chatter")
        return (state + index * delta) % 4
    def output(self, state):
        return {"sum": state}
"""


def test_compile_run_and_merge(cli):
    (cli.folder / "parity.py").write_text(PARITY)
    summary = cli.json("compile", "parity.py:Parity", "-o", "parity.phi")
    assert (summary["bits"], summary["A"], summary["q"]) == (2, [[0, 1, 2, 3]], [4])
    (cli.folder / "parity.py").unlink()

    run = ["run", "phi", "-", "-p", "module=parity.phi", "--save"]
    assert cli.json(*run, "a", stdin="1 1\n2 3\n")["value"] == {"sum": 3}
    cli.run(*run, "b", stdin="3 1\n")
    cli.run(*run, "both", "--workers", 1, stdin="3 1\n1 1\n2 3\n")
    assert cli.json("merge", "a", "b", "-o", "merged")["value"] == {"sum": 2}
    assert (cli.folder / "merged").read_bytes() == (cli.folder / "both").read_bytes()

    cli.run(*run, "seeded", "--seed", 1)
    cli.run("run", "test-history", "-", "--save", "ordered")
    for other, reason in (
        ("seeded", "differ in seed"),
        ("ordered", "depends on the order"),
        ("parity.phi", "not a"),
    ):
        assert reason in cli.run("merge", "a", other, status=2).stderr


def test_the_wrong_method_gets_a_counterexample_and_no_file(cli):
    assert (
        "Counterexample" in cli.run("compile", "rough-sum", "--method", "total", "-o", "x", status=2).stderr
    )
    assert list(cli.folder.iterdir()) == []
    assert "x mod 12" in cli.run("compile", "rough-sum", "--method", "general", "-o", "x").stdout


def test_small_space_serves_run_but_not_the_services(suite):
    suite.run("compile", "weekday", "--small-space", "-o", "small.phi")
    assert suite.json("run", "phi", "-", "-p", "module=small.phi", stdin="0 -2\n")["value"] == "Saturday"
    refusal = suite.run("job", "add", "j", "phi", "--stream", "s", "-p", "module=small.phi", status=2)
    assert "needs its automaton at hand" in refusal.stderr


def test_generate_promise_for_the_samplers(cli):
    cli.run(
        "generate",
        "promise",
        "--n",
        3,
        "--M",
        5,
        "--tau",
        1,
        "--order",
        "churn",
        "-o",
        "box",
        "--instance",
        "i",
    )
    assert cli.json("run", "box-sampler", "box", "-p", "n=3", "-p", "M=5")["value"] == 1
    assert (
        "needs a stream that is binary" in cli.run("run", "01-sampler", "box", "-p", "n=3", status=2).stderr
    )

    instance = json.loads((cli.folder / "i").read_text())
    u, v, z = instance["players"][0][0]
    assert instance["outer"][0][u - 1] == [v, z]
    assert int(instance["inner"][0][u - 1][::-1], 2) == v ^ z * (2 ** instance["B"] - 1)

    rows = "".join(cli.run("generate", "promise", "--n", 3, "--tau", 0).stdout.splitlines(keepends=True)[1:])
    undeclared = cli.run("run", "01-sampler", "-", "-p", "n=3", stdin=rows)
    assert undeclared.stdout.startswith("0  (exact)")
    assert "assuming that the stream is binary" in undeclared.stderr
