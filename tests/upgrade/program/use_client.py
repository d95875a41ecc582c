"""The Python client."""

from pathlib import Path

import pytest

from tests.upgrade.processes import WAIT_SECONDS
from tests.upgrade.program.tools import TRIANGLE_AND_TAIL, named, write
from turnsketch import Batch, InputError, read
from turnsketch_services.client import Client


@pytest.fixture
def client(api):
    with Client(url=api.url, patience=WAIT_SECONDS) as client:
        yield client


def test_a_job_is_added_fed_asked_and_removed(client):
    client.add_job("till-roll", "program-totals", "receipts", label=Path(write("label.txt", "shop")))
    batch = Batch.vector(["tea", "fig", "tea"], [9, 4, -6])
    for _ in range(2):
        client.publish("receipts", batch, condition="strict", key="monday")
    answer = client.answer("till-roll", wait=True, timeout=WAIT_SECONDS)
    assert (answer.details, answer.final) == ({"counts": {"tea": 3, "fig": 4}, "label": "shop"}, False)
    assert client.answer("till-roll") == answer
    assert client.query("till-roll", "count", item="tea").value == 3
    assert client.snapshot("till-roll").answer().value == client.history("till-roll")[-1]["value"] == 7
    assert named(client.jobs(), "till-roll")["stream"] == "receipts"
    assert named(client.streams(), "receipts")["condition"] == "strict"

    client.remove_job("till-roll")
    client.remove_stream("receipts")
    with pytest.raises(InputError, match="till-roll"):
        client.answer("till-roll")
    assert "receipts" not in [stream["name"] for stream in client.streams()]


def test_a_file_is_published_cleaned_and_ended(client):
    assert client.publish("links", read(write("edges.csv", TRIANGLE_AND_TAIL)), clean=True, end=True) == 4
    client.add_job("links", "program-latest", "links", seed=8, shards=3)
    answer = client.answer("links", wait=True, timeout=WAIT_SECONDS)
    assert (answer.value, answer.final, answer.details["seed"], len(answer.details["held"])) == (
        4,
        True,
        "8",
        3,
    )


def test_the_parts_of_the_suite_are_listed(api, suite):
    task = suite.json("compile", "program-parity", "--queue")["task"]
    suite("task", "result", task)
    client = Client(api.url)
    assert named(client.algorithms(), "distinct")["kind"] == "linear"
    assert "distinct" in client.workers()[0]["algorithms"]
    assert named(client.tasks(), task, "id")["status"] == "done"
    client.close()
