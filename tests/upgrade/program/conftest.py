import os
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.upgrade.program.tools")

import turnsketch  # noqa: E402
import turnsketch_services  # noqa: E402
from tests.upgrade.program.ledger import LEDGER  # noqa: E402
from tests.upgrade.program.tools import Api, Command, own_server  # noqa: E402

HOSTED = ["triangles", "distinct", "count-sketch", "program-totals", "program-latest"]


def pytest_addoption(parser):
    parser.addoption("--known", action="append", help="a release whose names the program may use")
    parser.addoption("--ledger", type=Path, help="where to write what the program used and was given")


def pytest_configure(config):
    # If the run is stopped, the fixtures must still end the services that they started.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    LEDGER.offered["imported"] = [turnsketch.__file__, turnsketch_services.__file__]


def pytest_runtest_setup(item):
    LEDGER.test = f"{item.path.name}::{item.name}"
    for marker in item.iter_markers("since"):
        if marker.args[0] not in item.config.getoption("--known"):
            pytest.skip(f"this came with the release {marker.args[0]}")


def pytest_unconfigure(config):
    LEDGER.save(config.getoption("--ledger"))


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder. Its home is there too, so no command finds a developer's suite."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(os.environ, "TURNSKETCH_HOME", str(tmp_path / "home"))


@pytest.fixture(scope="session")
def cli():
    return Command()


@pytest.fixture(scope="session")
def redis_url():
    with own_server() as (_, url):
        yield url


@pytest.fixture(scope="session")
def suite(redis_url, api):
    """The command, aimed at the suite that most tests share."""
    return Command("--redis-url", redis_url)


@pytest.fixture(scope="session")
def api(redis_url):
    """Starts the services of the shared suite, and gives its API."""
    command = Command("--redis-url", redis_url)
    with ExitStack() as services:
        hosted = [word for algorithm in HOSTED for word in ("--algorithm", algorithm)]
        services.enter_context(command.start("worker", *hosted, "--quiet", TURNSKETCH_SNAPSHOT_SECONDS=0.02))
        services.enter_context(command.start("task", "worker", "--quiet"))
        aggregator = services.enter_context(command.start("aggregator", "--port", 0, "--http"))
        api = Api(aggregator.address())

        def all_running():
            overview = api.send("GET", "overview").json()
            return all(overview[role] for role in ("workers", "task_workers", "aggregators"))

        aggregator.until(all_running, "all the services ran")
        yield api
