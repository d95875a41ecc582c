import pytest

from tests.services.harness import Harness
from turnsketch_services.bus import Bus
from turnsketch_services.local.server import embedded_server


@pytest.fixture
def url():
    with embedded_server() as url:
        yield url


@pytest.fixture
def bus(url):
    return Bus(url)


@pytest.fixture
def cli(tmp_path):
    """Runs commands as a user would, with no server named."""
    with Harness(tmp_path) as harness:
        yield harness


@pytest.fixture
def suite(url, tmp_path):
    """Runs commands and services on a server of its own."""
    with Harness(tmp_path, url) as harness:
        yield harness
