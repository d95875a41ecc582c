import shutil

import pytest

from tests.services.harness import Harness
from tests.services.servers import Server
from turnsketch_services.aggregator.latest import LatestSketches
from turnsketch_services.producer.deliveries import Deliveries
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.web.context import Context
from turnsketch_services.web.server import serving


@pytest.fixture
def live(tmp_path):
    """A suite with its aggregator, on a server that a test can stop."""
    with Server(tmp_path / "redis") as server, Harness(tmp_path, server.url) as suite:
        suite.server = server
        yield suite


@pytest.fixture
def address(bus):
    """The web application alone, in this process. With no aggregator, a job keeps the answers that a test stores."""
    settings = Settings()
    with serving(
        Context(bus, settings, LatestSketches(bus), Deliveries(bus, settings)), "127.0.0.1", 0
    ) as served:
        yield served


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert program, "these tests need Chromium on the PATH"
    playwright = pytest.importorskip("playwright.sync_api", reason="run scripts/test-web")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--no-proxy-server"])


@pytest.fixture
def page(browser):
    """It fails the test on an error in a script, and on any request that leaves loopback, which is not let through."""
    page, faults = browser.new_page(), []

    def only_loopback(route):
        faults.append(route.request.url)
        route.abort()

    page.on("pageerror", faults.append)
    page.on(
        "console", lambda message: "Content Security Policy" in message.text and faults.append(message.text)
    )
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), only_loopback)
    yield page
    page.close()
    assert faults == []
