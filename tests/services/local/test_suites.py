"""The suites that `up` and `run --workers` start."""

import os
import signal

import psutil
import pytest

from tests.services.harness import until

pytestmark = pytest.mark.slow


def gone(processes):
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def test_up_keeps_its_data_and_restarts_what_dies(cli):
    def up(workers):
        process = cli.start("up", "--port", 0, "--workers", workers)
        until(lambda: "turnsketch is up" in cli.log(process))
        return process

    first = up(workers=0)
    cli.run("produce", "g", "-", "--keep-open", stdin="1 2\n2 3\n")
    cli.run("job", "add", "count", "triangles-exact", "--stream", "g")
    assert "already running" in cli.run("up", status=2).stderr
    children = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    until(lambda: gone(children))

    second = up(workers=1)
    os.kill(cli.json("status")["aggregators"][0]["pid"], signal.SIGKILL)
    cli.run("produce", "g", "-", stdin="1 3\n")
    answer = cli.json("query", "count", "--wait")
    assert (answer["value"], answer["updates"], answer["final"]) == (1, 3, True)
    children = psutil.Process(second.pid).children(recursive=True)
    os.killpg(second.pid, signal.SIGINT)
    assert second.wait() == 0
    assert gone(children)
    assert "Traceback" not in cli.log(second)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_private_suite_ends_with_its_command(cli, ending):
    run = cli.start("run", "test-history", "-", "--workers", 2, "-p", "pause=0.05")
    run.stdin.write(b"1 1\n" * 1_200_000)
    run.stdin.flush()
    until(lambda: "reading standard input" in cli.log(run))
    children = psutil.Process(run.pid).children(recursive=True)
    (server,) = (child for child in children if "valkey" in child.name())
    folder = server.cwd()
    os.killpg(run.pid, ending)
    assert run.wait(30) == (-signal.SIGKILL if ending == signal.SIGKILL else 1)
    until(lambda: gone(children))
    assert not os.access(folder, os.F_OK)
    assert "Traceback" not in cli.log(run)
