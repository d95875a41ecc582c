"""The files that the commands of a release wrote serve today's commands."""

import shutil
from pathlib import Path

import pytest

from tests.upgrade import judging, streams, truth
from tests.upgrade.processes import HANG_SECONDS
from tests.upgrade.streams import write_csv

pytestmark = [pytest.mark.upgrade, pytest.mark.timeout(HANG_SECONDS)]


@pytest.fixture
def automaton(tmp_path):
    return f"{shutil.copy(Path(__file__).with_name('turns.py'), tmp_path)}:Turns"


@pytest.mark.parametrize("flags", [[], ["--small-space"]], ids=["tables", "small space"])
def test_a_module_and_its_snapshot_carry_on(flags, old, today, automaton, tmp_path):
    module, snapshot, rows = tmp_path / "turns.phi", tmp_path / "monday", streams.turns()
    old.command("compile", automaton, "-o", module, *flags)
    monday = write_csv(tmp_path / "monday.csv", rows.before)
    released = old.json("run", "phi", monday, "-p", f"module={module}", "--save", snapshot)
    judging.assert_same_answer(today.json("run", "phi", monday, "-p", f"module={module}"), released)

    # A snapshot never runs code, so a small-space one answers only once it is merged into a new sketch.
    create = {"algorithm": "phi", "module": module}
    judging.assert_same_answer(today.sketch(create=create, merge=snapshot), released)
    judging.judge_facing(today.sketch(create=create, merge=snapshot, rows=rows.after), rows.whole)


def test_a_module_of_an_installed_automaton_by_the_general_method_carries_on(old, today, tmp_path):
    module = tmp_path / "sum.phi"
    old.command("compile", "rough-sum", "--method", "general", "-o", module)
    rows = [(0, 7), (1, 30), (2, -8), (0, 1)]
    answer = today.sketch(create={"algorithm": "phi", "module": module}, rows=rows)
    assert abs(answer["value"] - sum(delta for _, delta in rows) % 12) <= 1


def test_a_saved_run_merges_with_one_of_today(old, today, tmp_path):
    rows, monday, tuesday = streams.orders(300), tmp_path / "monday", tmp_path / "tuesday"
    released = old.json("run", "distinct", write_csv(tmp_path / "monday.csv", rows.before), "--save", monday)
    judging.assert_same_answer(today.json("merge", monday), released)
    today.command("run", "distinct", write_csv(tmp_path / "tuesday.csv", rows.after), "--save", tuesday)
    judging.judge_distinct(today.json("merge", monday, tuesday), rows.whole)


def test_a_saved_run_of_a_cleaned_set_takes_more_updates(old, today, tmp_path):
    before, after, snapshot = streams.clubs(40, "set").before, streams.clubs(40).after, tmp_path / "snapshot"
    file = write_csv(tmp_path / "friends.csv", before)
    released = old.json("run", "triangles", file, "--clean", "--save", snapshot)
    judging.assert_same_answer(today.sketch(load=snapshot), released)
    judging.judge_top_vertices(today.sketch(load=snapshot, rows=after), before + after, "set")


@pytest.mark.parametrize("name", ["mesh.txt", "mesh.txt.gz"])
def test_a_generated_graph_is_read_as_it_states(name, old, today, tmp_path):
    plain, file = tmp_path / "plain.txt", tmp_path / name
    for output in plain, file:
        old.command("generate", "mesh", "--side", 12, "-o", output)
    lines = [line for line in plain.read_text().splitlines() if not line.startswith("#")]
    rows = [tuple(map(int, line.split())) for line in lines]
    answer = today.json("run", "triangles-bounded-length", file)
    assert (answer["value"], answer["updates"]) == (truth.triangles(truth.graph(rows)), len(rows))
    judging.assert_same_answer(answer, old.json("run", "triangles-bounded-length", file))


def test_a_generated_vector_is_read_as_it_states(old, today, tmp_path):
    file = tmp_path / "box.txt"
    old.command("generate", "promise", "--n", 2, "--M", 9, "--tau", 1, "--order", "churn", "-o", file)
    assert today.json("run", "box-sampler", file, "-p", "n=2", "-p", "M=9")["value"] == 1
    # Only the first line says that this is a vector: its rows could also be edges.
    today.command("run", "triangles", file, status=2)
