"""How soon the dashboard is usable with thousands of jobs, and what it asks of the server. It needs Chromium."""

import os
import shutil
import time

import numpy as np
import typer
from playwright.sync_api import Browser, Response, sync_playwright

from scripts.bench.measuring import free_port
from turnsketch import Batch
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus import Bus
from turnsketch_services.cli.output.console import show_table
from turnsketch_services.client import Client
from turnsketch_services.local.server import embedded_server
from turnsketch_services.local.suite import Suite

ALGORITHM = "distinct"
WATCHED_SECONDS = 10


def fill(client: Client, bus: Bus, jobs: int, streams: int) -> None:
    """Add the jobs, and wait until all have answered. Each works out a history of five days."""
    recipe, rng = Recipe.of(ALGORITHM, {}, shards=1, memory="256KiB"), np.random.default_rng(0)
    days = 1_704_067_200 + 86_400 * (np.arange(300) // 60)
    for number in range(streams):
        client.publish(f"stream-{number:04}", Batch.vector(rng.integers(0, 500, len(days)), time=days))
    for number in range(jobs):
        bus.jobs.add(f"job-{number:04}", f"stream-{number % streams:04}", recipe)
    while not all(job["answer"] and job["answer"]["updates"] for job in client.jobs()):
        time.sleep(5)


def visit(browser: Browser, address: str, last_job: str) -> dict[str, float]:
    """One visit, with an empty cache."""
    with browser.new_page(viewport={"width": 1400, "height": 900}, bypass_csp=True) as page:
        responses: list[Response] = []
        page.on("response", lambda response: responses.append(response) if "/api/" in response.url else None)
        began = time.monotonic()
        page.goto(address, wait_until="commit")
        page.wait_for_function("document.querySelectorAll('.card .value').length === 12")
        found = {"seconds until the answers show": time.monotonic() - began}
        page.wait_for_function("document.querySelector('.chart .answer')")
        found["seconds until the first chart shows"] = time.monotonic() - began
        page.wait_for_timeout(1000 * (began + WATCHED_SECONDS - time.monotonic()))
        found[f"API requests in {WATCHED_SECONDS} seconds"] = len(responses)
        sizes = (int(response.headers["content-length"]) for response in responses)
        found["KiB in their responses"] = sum(sizes) / 1024

        began = time.monotonic()
        page.get_by_label("Search jobs").fill(last_job)
        page.wait_for_function("document.querySelectorAll('.card').length === 1")
        return found | {"seconds for a search": time.monotonic() - began}


def main(jobs: int = 2000, streams: int = 20, visits: int = 7) -> None:
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    os.environ["TURNSKETCH_LEASE_SECONDS"] = "60"  # One worker renews every lease in turn.
    commands = [
        ["worker", "--quiet", "--algorithm", ALGORITHM],
        ["aggregator", "--quiet", "--port", str(port)],
    ]
    with (
        embedded_server() as url,
        Suite(url, commands),
        Client(address) as client,
        sync_playwright() as driver,
    ):
        fill(client, Bus(url), jobs, streams)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        found = [visit(browser, address, f"job-{jobs - 1:04}") for _ in range(visits)]
        browser.close()
    figures = {name: [each[name] for each in found] for name in found[0]}
    rows = [[name, f"{np.median(own):.2f}", f"{max(own):.2f}"] for name, own in figures.items()]
    show_table(["", "median", "worst"], rows)


if __name__ == "__main__":
    typer.run(main)
