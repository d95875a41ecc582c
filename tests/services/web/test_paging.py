"""The routes that give a page of jobs or of groups, and the CSV files."""

import csv
import io
from dataclasses import replace
from unittest import mock

import httpx
import pytest

from tests.services.harness import until
from tests.services.web.stored import answered, groups, store
from turnsketch import Batch, InputError
from turnsketch_services.bus.history import Moment
from turnsketch_services.client import Client
from turnsketch_services.web.tables import history_file

pytestmark = pytest.mark.slow


@pytest.fixture
def api(address):
    with httpx.Client(base_url=f"{address}/api/v1/", trust_env=False, timeout=90) as client:
        yield client


def page(api, **choice):
    return api.get("overview/page", params=choice).raise_for_status().json()


def names(documents):
    return [document["name"] for document in documents]


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_jobs_are_searched_and_paged_with_those_on_ended_streams_last(api, bus):
    for stream, end in ("Archive", True), ("mail", False), ("unread", False):
        api.post(f"streams/{stream}/updates", params={"end": end}, json={"u": [1, 2], "v": [2, 3]})
    for name, stream in ("old", "Archive"), ("b", "mail"), ("a", "mail"), ("early", "none-yet"):
        answered(bus, name, stream)
    bus.jobs.fail(bus.jobs.get("b"), InputError("no good"))

    whole = page(api)
    assert names(whole["jobs"]) == ["a", "b", "early", "old"]
    assert whole["totals"] | {"rate": 0} == {
        "jobs": 4,
        "failed": 1,
        "streams": 3,
        "rate": 0,
        "waiting_shards": 3,
        "found_jobs": 4,
        "found_streams": 3,
    }
    assert [(each["jobs"], each["unread"]) for each in whole["streams"]] == [(1, 2), (2, 2), (0, None)]
    assert whole["jobs"][0].items() >= api.get("jobs/a").json().items()

    second = page(api, offset=2, stream_offset=2, limit=1)
    assert (names(second["jobs"]), names(second["streams"])) == (["early"], ["unread"])
    for choice, jobs, streams in [
        ({"search": "EXACT arch"}, ["old"], ["Archive"]),
        ({"search": "unr"}, [], ["unread"]),
        ({"failed": True}, ["b"], ["mail"]),
        ({"job": "a"}, ["a"], ["mail"]),
        ({"job": "no such job"}, [], []),
    ]:
        found = page(api, **choice)
        assert (names(found["jobs"]), names(found["streams"])) == (jobs, streams)
    assert api.get("overview/page?limit=101").status_code == 422


def test_a_page_takes_no_more_round_trips_or_bytes_for_more_jobs(api, bus):
    def cost():
        page(api)  # Redis learns the scripts.
        with (
            mock.patch.object(bus.connection, "call", wraps=bus.connection.call) as calls,
            mock.patch.object(bus.connection, "pipeline", wraps=bus.connection.pipeline) as pipelines,
        ):
            size = len(api.get("overview/page").content)
        return calls.call_count + pipelines.call_count, size

    def add(numbers):
        for number in numbers:
            stream = f"s{number:03}" if number < 50 else "s999"
            if number <= 50:
                api.post(f"streams/{stream}/updates", json={"u": [1], "v": [2]})
            answered(bus, f"job-{number:03}", stream)

    add(range(12))
    round_trips, size = cost()
    add(range(12, 500))
    assert cost() == (round_trips, pytest.approx(size, rel=0.05))
    assert page(api)["totals"]["waiting_shards"] == len(api.get("jobs").json()) == 500


def test_an_estimate_comes_with_its_exact_job_from_another_page(api, bus):
    answered(bus, "a", algorithm="triangles", exact=False)
    answered(bus, "b-windowed", window=5)
    answered(bus, "c-other-measure", algorithm="components")
    answered(bus, "d-other-stream", "t")
    assert page(api, limit=1)["jobs"][0]["exact_job"] is None
    truth = answered(bus, "truth")
    assert page(api, limit=1)["jobs"][0]["exact_job"]["name"] == "truth"
    bus.jobs.fail(truth, InputError("no good"))
    assert page(api, limit=1)["jobs"][0]["exact_job"] is None


def test_workers_count_the_shards_of_jobs_on_other_pages(live):
    live.worker("test-buckets")
    live.produce([Batch.vector([1])], end=False)
    for name in "a", "b":
        live.add_job("test-buckets", name)
    with httpx.Client(base_url=f"{live.web()}/api/v1/", trust_env=False, timeout=90) as api:
        until(lambda: [worker["shards"] for worker in page(api, limit=1)["workers"]] == [8])
        until(lambda: page(api, limit=1)["streams"][0]["unread"] == 0)


def test_lists_of_jobs_carry_no_long_lists_of_groups(api, bus):
    details = {"groups": groups(5000), "edges": list(range(300)), "few": [1, 2]}
    job = answered(bus, "job", details=details)
    (listed,) = page(api)["jobs"]
    assert listed["lengths"] == {"groups": 5002, "edges": 300}
    assert [len(entries) for entries in listed["answer"]["details"].values()] == [100, 100, 2]
    assert "best of" not in str(listed)
    for jobs in api.get("jobs").json(), api.get("overview").json()["jobs"]:
        assert jobs[0]["answer"]["details"] == {"edges": details["edges"], "few": [1, 2]}
    assert api.get("jobs/job/answer").json()["details"] == details

    # A plugin's own detail of that name is left alone, and a short answer leaves no brief of the last.
    store(bus, job, 1, details=(own := {"groups": [{"group": 1, "size": 2}]}))
    assert api.get("jobs").json()[0]["answer"]["details"] == page(api)["jobs"][0]["answer"]["details"] == own
    assert api.get("jobs/job/groups").json() == {"total": 0, "found": 0, "groups": []}


def test_groups_are_searched_and_paged(api, address, bus):
    answered(bus, "job", details={"groups": (stored := groups(2000, "Straße", 7))})
    assert api.get("jobs/job/groups?offset=1&limit=2").json() == {
        "total": 2004,
        "found": 2004,
        "groups": stored[1:3],
    }
    with Client(address) as client:
        assert client.groups("job", search="STRASSE") == stored[:1]
        assert [each["group"] for each in client.groups("job", search="7", limit=3)] == [
            7,
            "shop-7",
            "shop-17",
        ]
        assert client.groups("job", search="none") == client.groups("job", offset=2004) == []
    assert api.get("jobs/nothing/groups").status_code == 404


def test_the_history_is_a_csv_file(api, bus):
    answered(bus, "job", days=2, value=-2.5, low=-3, high=None, exact=False)
    response = api.get("jobs/job/history.csv")
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    assert response.headers["content-disposition"] == 'attachment; filename="job-history.csv"'
    first, second = rows(response.text)
    assert first.pop("time").endswith("Z")
    assert first == {
        "job": "job",
        "algorithm": "triangles-exact",
        "stream": "s",
        "stream_time": "2024-01-01T00:00:00.000Z",
        "updates": "1",
        "value": "-2.5",
        "low": "-3",
        "high": "",
        "exact": "false",
        "state_bytes": "0",
    }
    assert second["stream_time"].startswith("2024-01-02")


def test_a_name_in_a_csv_file_never_becomes_a_formula(api, bus):
    formulas = ["=1+1", "+1", "-1+2", "@SUM(A1)", "\t=1", "\r=1", "\n=1", " =1", '=A1&","']
    job = answered(bus, "job", details={"groups": groups(0, *formulas, 'a,"b"\n=c', -7)})
    saved = rows(api.get("jobs/job/groups.csv").text)
    assert [row["group"] for row in saved] == [
        *(f"'{name}" for name in formulas),
        'a,"b"\n=c',
        "-7",
        "",
        "other",
    ]
    assert [row["pooled"] for row in saved[-2:]] == ["false", "true"]

    # Only a plugin's name can start like one.
    moment = Moment(stream_time=90, updates=1, value=1, low=None, high=None, exact=True, state_bytes=0)
    (row,) = rows(history_file(replace(job, algorithm="@plugin"), [moment]).body.decode())
    assert (row["algorithm"], row["stream_time"]) == ("'@plugin", "90.0")
