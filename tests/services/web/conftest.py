import pytest

from tests.services.harness import Harness
from tests.services.servers import Server


@pytest.fixture
def live(tmp_path):
    """A suite with its aggregator, on a server that a test can stop."""
    with Server(tmp_path / "redis") as server, Harness(tmp_path, server.url) as suite:
        suite.server = server
        yield suite
