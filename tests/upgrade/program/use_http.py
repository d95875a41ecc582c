"""The routes of the API, the pages, and the metrics."""

import base64
from pathlib import Path

import msgpack
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.upgrade.processes import eventually
from tests.upgrade.program.ledger import LEDGER
from tests.upgrade.program.tools import ORDERS, TRIANGLE_AND_TAIL, named, only, write
from turnsketch import loads

SALES = {"index": ["tea", "fig", "tea"], "delta": [9, 4, -6]}


def test_the_pages_are_served(api):
    assert "<html" in api("GET", "/").text
    assert "openapi.json" in api("GET", "/docs").text
    assert api("GET", "/healthz")["status"] == "ok"
    LEDGER.offered["openapi"] = api("GET", "/openapi.json")
    assert "/api/v1/jobs" in LEDGER.offered["openapi"]["paths"]


def test_a_job_from_its_start_to_its_removal(api):
    params = {"label": base64.b64encode(b"shop").decode()}
    new = {
        "name": "shop",
        "algorithm": "program-totals",
        "stream": "sales",
        "params": params,
        "seed": 3,
        "shards": 2,
    }
    added = api("POST", "jobs", 201, json=new)
    assert only(added, "name", "algorithm", "stream") == ("shop", "program-totals", "sales")
    assert only(added, "position", "lag", "error", "answer") == (0, 0, None, None)
    assert "sales" in added["obstacles"][0]
    assert api("GET", "jobs/shop/answer", 409)["detail"]

    api("POST", "streams/sales/updates", json=SALES)
    answer = api.answer("shop")
    assert only(answer, "value", "low", "high", "confidence", "exact") == (7, 6, 8, 0.5, False)
    assert only(answer, "final", "updates", "warnings") == (False, 3, [])
    assert answer["details"] == {"counts": {"tea": 3, "fig": 4}, "label": "shop"}
    assert api("GET", "jobs/shop/answer") == answer
    assert api("GET", "jobs/shop/queries/count", params={"item": "tea"})["value"] == 3
    assert loads(api("GET", "jobs/shop/snapshot").content).answer().value == 7

    job = api("GET", "jobs/shop")
    assert only(job, "id", "position", "lag", "obstacles", "answer") == (added["id"], 3, 0, [], answer)
    assert [only(shard, "shard", "position", "lag") for shard in job["shards"]] == [(0, 3, 0), (1, 3, 0)]
    assert all(shard["snapshot_bytes"] > 0 and shard["snapshot_age"] >= 0 for shard in job["shards"])
    assert named(api("GET", "jobs"), "shop")["id"] == job["id"]

    latest = api("GET", "jobs/shop/history")[-1]
    assert only(latest, "updates", "value", "low", "high", "exact") == (3, 7, 6, 8, False)
    assert latest["state_bytes"] == answer["state_bytes"]
    assert api("GET", "jobs/shop/history", params={"since": latest["time"] + 86_400}) == []

    api("POST", "streams/sales/end", 204)
    assert api.answer("shop")["final"] is True
    assert "shop" in api("DELETE", "streams/sales", 409)["detail"]
    api("DELETE", "jobs/shop", 204)
    api("DELETE", "streams/sales", 204)
    assert api("GET", "jobs/shop", 404)["detail"]
    assert api("GET", "streams/sales", 404)["detail"]


def test_a_failed_job_is_retried(api):
    fault = Path(write("fault", "")).resolve()
    api.add_job("kiosk", "program-totals", params={"broken_while": str(fault)})
    api("POST", "streams/kiosk/updates", json=SALES)
    eventually(lambda: api.send("GET", "jobs/kiosk").json()["error"], "the job to fail")
    assert "the till is broken" in api("GET", "jobs/kiosk/answer", 409)["detail"]
    fault.unlink()
    api("POST", "jobs/kiosk/retry", 204)
    assert api.answer("kiosk")["value"] == 7


COLUMNS = {"u": ["ann", "bo", "cy", "cy"], "v": ["bo", "cy", "ann", "dee"], "delta": [1, 1, 1, 1]}
MSGPACK = {"Content-Type": "application/msgpack"}
# This is a batch as docs/formats.md lays it out: a map, and then the columns u, v and delta.
BATCH = msgpack.packb({"version": 1, "kind": "graph", "updates": 4, "types": ["i1"] * 3, "names": {}})
BODIES = {
    "columns": {"json": COLUMNS},
    "lists": {"json": [[1, 2], [2, 3], [3, 1, 1], [3, 4]]},
    "objects": {"json": [{"u": u, "v": v} for u, v in zip(COLUMNS["u"], COLUMNS["v"], strict=True)]},
    "msgpack": {"content": msgpack.packb(COLUMNS), "headers": MSGPACK},
    "batch": {"content": BATCH + bytes([1, 2, 3, 3, 2, 3, 1, 4, 1, 1, 1, 1]), "headers": MSGPACK},
    "csv": {"content": TRIANGLE_AND_TAIL, "headers": {"Content-Type": "text/csv"}},
}


@pytest.mark.parametrize("form", BODIES)
def test_updates_come_in_many_forms(form, api):
    assert only(api("POST", f"streams/{form}/updates", **BODIES[form]), "updates", "total") == (4, 4)
    assert only(api("GET", f"streams/{form}"), "kind", "condition", "ended") == ("graph", "set", False)
    api.add_job(form, "triangles")
    assert api.answer(form)["value"] == 1


def test_a_request_with_a_key_counts_once(api):
    request = {"params": {"kind": "vector", "end": True}, "headers": {"Idempotency-Key": "first-load"}}
    receipt = api("POST", "streams/once/updates", content=ORDERS, **request)
    assert only(receipt, "stream", "updates", "total", "repeated", "warnings") == ("once", 3, 3, False, [])
    assert "vector" in receipt["notes"][0]
    assert only(api("POST", "streams/once/updates", content=ORDERS, **request), "total", "repeated") == (
        3,
        True,
    )
    assert api("POST", "streams/once/updates", 409, content=ORDERS + "oat,1\n", **request)["detail"]

    stream = api("GET", "streams/once")
    assert only(stream, "name", "kind", "condition", "window") == ("once", "vector", "general", None)
    assert only(stream, "updates", "ended", "trimmed", "in_doubt") == (3, True, 0, False)
    assert stream["log_bytes"] > 0
    assert stream["rate"] >= 0
    assert named(api("GET", "streams"), "once")["log_bytes"] == stream["log_bytes"]


@pytest.mark.parametrize(
    ("params", "edges"), [({"clean": True}, 3), ({"window": "2"}, 2)], ids=["clean", "window"]
)
def test_a_new_set_is_cleaned_or_windowed_so_that_any_job_can_read_it(params, edges, api):
    (name,) = params
    api("POST", f"streams/{name}/updates", params=params, json=[[1, 2], [2, 1], [2, 3], [3, 4]])
    api.add_job(name, "distinct")
    assert [entry["count"] for entry in api.answer(name)["details"]["items"]] == [1] * edges
    assert api("GET", f"streams/{name}")["window"] == params.get("window")


def test_bad_requests_are_refused_with_their_cause(api):
    assert (
        "lots" in api("POST", "streams/bad/updates?kind=vector", 422, content=ORDERS + "oat,lots\n")["detail"]
    )
    assert api("GET", "streams/bad", 404)["detail"]
    assert (
        "nope"
        in api("POST", "jobs", 422, json={"name": "bad", "algorithm": "nope", "stream": "bad"})["detail"]
    )
    assert api("GET", "jobs", 403, headers={"Origin": "http://other.example"})["detail"]


def test_the_suite_says_what_it_consists_of(api, cli, suite):
    task = suite.json("compile", "program-parity", "--queue")["task"]
    suite("task", "result", task)
    described = api("GET", f"tasks/{task}")
    assert only(described, "id", "status", "bad_input") == (task, "done", False)
    assert "program-parity" in described["description"]
    assert "1 bit" in described["outcome"]
    assert named(api("GET", "tasks"), task, "id") == described

    assert api("GET", "algorithms") == cli.json("algorithms")
    (worker,) = api("GET", "workers")
    assert "program-totals" in worker["algorithms"]
    assert worker["spare"] == (worker["shards"] == 0)
    overview = api("GET", "overview")
    services = [overview[role][0] for role in ("workers", "task_workers", "aggregators")]
    assert services[0]["id"] == worker["id"]
    assert len({service["pid"] for service in services}) == 3
    assert {service["host"] for service in services} == {worker["host"]}


def test_the_metrics_show_the_suite(api, suite):
    api.add_job("measured", "program-totals")
    api("POST", "streams/measured/updates?end=true", json=SALES)
    answer, (shard,) = api.answer("measured"), api("GET", "jobs/measured")["shards"]
    suite("task", "result", suite.json("compile", "program-parity", "--queue")["task"])
    families = text_string_to_metric_families(api("GET", "/metrics").text)
    samples = [
        sample for family in families for sample in family.samples if not sample.name.endswith("_created")
    ]
    LEDGER.offered["metrics"] = [" ".join([sample.name, *sorted(sample.labels)]) for sample in samples]

    def metrics(*names, **labels):
        """The values of these metrics, in samples that have at least these labels."""
        LEDGER.metrics += [" ".join([f"turnsketch_{name}", *sorted(labels)]) for name in names]
        values = {sample.name: sample.value for sample in samples if labels.items() <= sample.labels.items()}
        return [values[f"turnsketch_{name}"] for name in names]

    assert metrics("redis_up") == metrics("workers", algorithm="program-totals") == [1]
    assert min(metrics("http_responses_total", status="200") + metrics("tasks", status="done")) >= 1
    assert metrics("stream_updates_total", "stream_ended", "stream_in_doubt", stream="measured") == [3, 1, 0]
    assert metrics("stream_log_bytes", stream="measured") == [api("GET", "streams/measured")["log_bytes"]]
    assert metrics("stream_updates_per_second", stream="measured")[0] >= 0
    job = {"job_name": "measured", "algorithm": "program-totals", "stream": "measured"}
    assert metrics("job_lag_updates", "job_failed", "job_warnings", **job) == [0, 0, 0]
    assert metrics("job_value", "job_low", "job_high", "job_state_bytes", **job) == [
        7,
        6,
        8,
        answer["state_bytes"],
    ]
    first = {"job_name": "measured", "shard": "0"}
    assert metrics("shard_lag_updates", "shard_snapshot_bytes", **first) == [0, shard["snapshot_bytes"]]
    assert metrics("shard_snapshot_age_seconds", **first)[0] >= 0
    assert metrics("shard_owner", worker=shard["owner"], **first) == [1]
