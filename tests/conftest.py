import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# A test with one of these markers runs only with the flag of the same name.
HEAVY = {
    "slow": ("start many processes or take long", "scripts/test --slow"),
    "web": ("need Chromium or schemathesis", "scripts/test-web"),
    "containers": ("need Docker", "scripts/test-containers"),
    "upgrade": ("install earlier releases", "scripts/test-upgrade"),
}


@pytest.fixture
def data():
    """The folder of real graphs, which are not part of the project."""
    if not (folder := os.environ.get("TURNSKETCH_DATA")):
        pytest.skip("TURNSKETCH_DATA does not name a folder of real graphs")
    return Path(folder)


def pytest_addoption(parser):
    for marker, (reason, _) in HEAVY.items():
        parser.addoption(f"--{marker}", action="store_true", help=f"also run the tests that {reason}")


def pytest_runtest_setup(item):
    for marker, (reason, command) in HEAVY.items():
        if item.get_closest_marker(marker) and not item.config.getoption(f"--{marker}"):
            pytest.skip(f"these tests {reason}: run {command}")
