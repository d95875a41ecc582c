"""Queued tasks, and their workers."""

import pytest

from tests.services.harness import until

pytestmark = pytest.mark.slow


def test_tasks_show_their_result_or_failure(suite):
    assert "only an installed automaton" in suite.run("compile", "x.py:X", "--queue", status=2).stderr
    wrong = suite.json("compile", "rough-sum", "--queue")["task"]
    assert "No task worker is running" in suite.run("status").stdout
    marker = suite.folder / "ran"
    suite.bus.tasks.add("os.mkdir", "foreign function", path=str(marker))
    suite.bus.tasks.add("compile", "foreign file", automaton="x.py:X", method="total", max_states=None)

    worker = suite.start("task", "worker")
    suite.run("compile", "weekday", "--queue", "-o", "queued.phi")
    suite.run("compile", "weekday", "-o", "direct.phi")
    assert (suite.folder / "queued.phi").read_bytes() == (suite.folder / "direct.phi").read_bytes()
    assert "Counterexample" in suite.run("task", "result", wrong, status=2).stderr
    status = suite.run("status").stdout
    for outcome in (
        "a sketch of 3 bits",
        "Counterexample",
        "is not a task of turnsketch",
        "only an installed",
    ):
        assert outcome in status
    assert not marker.exists()
    worker.terminate()
    assert worker.wait(30) == 0


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_task_shows_progress_and_outlives_its_worker(suite, ending):
    gate = suite.folder / "gate"
    suite.environment["GATE"] = str(gate)
    task = suite.json("compile", "test-gated", "--queue")["task"]
    first = suite.start("task", "worker")
    until(lambda: suite.bus.tasks.get(task).activity)
    assert "running  finding the moduli" in suite.run("status").stdout
    getattr(first, ending)()
    first.wait(30)
    gate.touch()
    suite.start("task", "worker")
    assert suite.json("task", "result", task)["q"] == [2]


def test_a_task_whose_worker_is_killed_runs_again_twice(suite):
    suite.environment["GATE"] = str(suite.folder / "gate")
    task = suite.json("compile", "test-gated", "--queue")["task"]
    for _ in range(3):
        worker = suite.start("task", "worker")
        until(lambda worker=worker: f"task {task}: compile" in suite.log(worker))
        worker.kill()
    suite.start("task", "worker")
    assert "its worker died every time" in suite.run("task", "result", task, status=1).stderr
