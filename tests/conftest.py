import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture
def data():
    """The folder of real graphs, which are not part of the project."""
    if not (folder := os.environ.get("TURNSKETCH_DATA")):
        pytest.skip("TURNSKETCH_DATA does not name a folder of real graphs")
    return Path(folder)


def pytest_addoption(parser):
    parser.addoption("--containers", action="store_true", help="also run the tests that need Docker")
    parser.addoption(
        "--web", action="store_true", help="also run the tests that need Chromium or schemathesis"
    )
    parser.addoption("--slow", action="store_true", help="also run the tests that start many processes")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not item.config.getoption("--slow"):
        pytest.skip("these start many processes: run scripts/test --slow")
    if item.get_closest_marker("web") and not item.config.getoption("--web"):
        pytest.skip("the dashboard's tests and schemathesis have needs of their own: run scripts/test-web")
    if item.get_closest_marker("containers") and not item.config.getoption("--containers"):
        pytest.skip("the Compose tests and the fault test need Docker: run scripts/test-containers")
