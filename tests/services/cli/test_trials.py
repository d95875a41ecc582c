"""`turnsketch trials`"""

import numpy as np
import pytest

TRIALS = "trials", "triangles", "mesh", "-p", "budget=300", "--seeds", 12, "--seed", 5


def test_the_verdict_follows_from_the_answers_that_run_gives(cli):
    cli.run("generate", "mesh", "--side", 30, "-o", "mesh")
    verdict = cli.json(*TRIALS, "--plot", "trials.png")
    answers = verdict["trials"]
    assert answers[2]["value"] == cli.json("run", *TRIALS[1:5], "--seed", 7)["value"]
    errors = np.array([answer["value"] for answer in answers]) / (truth := 2 * 29**2) - 1
    assert (verdict["truth"], verdict["peak_stored_edges"]) == (truth, 300)
    assert [verdict["bias"], verdict["error"]] == pytest.approx([errors.mean(), np.sqrt(np.mean(errors**2))])
    assert verdict["coverage"] == np.mean([answer["low"] <= truth <= answer["high"] for answer in answers])
    assert (cli.folder / "trials.png").read_bytes().startswith(b"\x89PNG")
    assert "coverage" in cli.run(*TRIALS, "--truth", 0).stdout
    assert "--truth" in cli.run("trials", "test-buckets", "-", stdin="1 2\n", status=2).stderr


def test_task_workers_give_the_same_trials(suite):
    suite.run("generate", "mesh", "--side", 30, "-o", "mesh")
    suite.start("task", "worker")
    assert suite.json(*TRIALS, "--queue") == suite.json(*TRIALS)
    assert suite.bus.streams.all() == []
