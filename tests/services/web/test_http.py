"""The HTTP API and its client, on a real server."""

import datetime
import gzip
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import httpx
import msgpack
import pytest
from prometheus_client.parser import text_string_to_metric_families

import turnsketch
from tests.services.harness import Harness, library_answer, load_keys, until, vector_batches
from tests.services.servers import Server
from tests.streams import named_rows
from turnsketch import Answer, Batch, InputError, TurnsketchError
from turnsketch.compiler import compile_automaton
from turnsketch.data import wire
from turnsketch.data.times import NO_TIME, one_time
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.aggregator.latest import LatestSketches
from turnsketch_services.bus import Bus, history
from turnsketch_services.client import Client
from turnsketch_services.producer.deliveries import Deliveries
from turnsketch_services.runtime.recalling import recalled_window
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.web import bodies
from turnsketch_services.web.context import Context
from turnsketch_services.web.server import serving

pytestmark = pytest.mark.slow

EDGES = {"u": ["ann", "bo"], "v": ["bo", 7], "delta": [1, -1]}
ROWS = [("ann", "bo", 1), ("bo", "7", -1)]
UPDATES = "streams/s/updates"
FUTURE = "2140-01-01T00:00:00Z"


@pytest.fixture
def serve():
    """The API alone, in this process."""
    with ExitStack() as stack:

        def serve(bus, **given):
            settings = Settings(**given)
            context = Context(bus, settings, LatestSketches(bus), Deliveries(bus, settings))
            address = stack.enter_context(serving(context, "127.0.0.1", 0))
            return stack.enter_context(
                httpx.Client(base_url=f"{address}/api/v1/", trust_env=False, timeout=90)
            )

        yield serve


@pytest.fixture
def api(serve, bus):
    return serve(bus)


def logged(bus, stream="s"):
    entries = bus.streams.read(stream, 0, bus.streams.get(stream).updates)
    return [row for entry in entries for row in named_rows(entry.batch)]


def timing(bus, stream="s"):
    """The times of each batch in the log, or its tick."""
    batches = [entry.batch for entry in bus.streams.read(stream, 0, bus.streams.get(stream).end)]
    return [batch.times.tolist() if len(batch) else batch.tick for batch in batches]


def client_of(api):
    return Client(str(api.base_url).removesuffix("/api/v1/"))


def typed(media_type, content):
    return {"content": content, "headers": {"Content-Type": media_type}}


def test_a_program_publishes_and_queries(suite):
    suite.worker("test-buckets")
    batches, recipe = (
        [*vector_batches(3), Batch.vector(["<b>&/?"], 5)],
        Recipe.of("test-buckets", {"cells": 64}, 3, 4),
    )
    with Client(suite.web()) as client:
        client.add_job("job.1", "test-buckets", "s", seed=3, cells=64)
        with pytest.raises(InputError, match="no answer yet; nothing has been produced"):
            client.answer("job.1")
        assert client.publish("s", batches[0]) == 50
        assert client.answer("job.1", wait=True) == library_answer(recipe, batches[:1], final=False)
        for _ in range(2):
            client.publish("s", batches[1:], end=True, key="mine")
        assert client.answer("job.1", wait=True) == library_answer(recipe, batches)
        assert client.history("job.1")[-1]["value"] == client.answer("job.1").value

        sketch = client.snapshot("job.1")
        # The snapshot is one merged state, and the job's answers count those of all four shards.
        in_workers = {"state_bytes": library_answer(recipe, batches).state_bytes}
        assert sketch.answer() == library_answer(Recipe.of("test-buckets", {"cells": 64}, 3), batches)
        assert sketch.answer().model_copy(update=in_workers) == client.answer("job.1")
        assert list(sketch.names.values()) == ["<b>&/?"]
        asked = client.query("job.1", "bucket", item="<b>&/?")
        assert asked == sketch.query("bucket", item="<b>&/?").model_copy(update=in_workers)
        assert asked.value != sketch.query("bucket", item=1).value
        assert Answer(**suite.json("query", "job.1", "--ask", "bucket", "-a", "item=<b>&/?")) == asked
        for query, arguments, cause in ("nope", {}, "offers bucket"), ("bucket", {}, "item: field required"):
            with pytest.raises(InputError, match=cause):
                client.query("job.1", query, **arguments)

        assert [
            len(found) for found in (client.jobs(), client.streams(), client.workers(), client.tasks())
        ] == [1, 1, 1, 0]
        assert (
            "bucket"
            in next(each for each in client.algorithms() if each["name"] == "test-buckets")["queries"]
        )
        with pytest.raises(InputError, match=r"s is read by job\.1"):
            client.remove_stream("s")
        client.remove_job("job.1")
        client.remove_stream("s")
        assert suite.bus.connection.call("KEYS", "turnsketch:{*") == []


def test_every_form_of_body_gives_the_same_updates(api, bus):
    csv = b"source,target,delta\nann,bo,1\nbo,7,-1\n"
    forms = [
        {"json": EDGES},
        {"json": [["ann", "bo"], ["bo", 7, -1]]},
        {"json": [{"u": "ann", "v": "bo"}, {"v": 7, "u": "bo", "delta": -1}]},
        typed("text/csv; charset=utf-8", csv),
        typed("application/octet-stream", gzip.compress(csv)),
        typed("application/msgpack", msgpack.packb(EDGES)),
        typed("application/msgpack", wire.encode(Batch.edges(**EDGES))),
    ]
    assert [api.post(UPDATES, **form).json()["total"] for form in forms] == [2, 4, 6, 8, 10, 12, 14]
    assert logged(bus) == ROWS * len(forms)


def test_every_form_of_body_gives_the_same_times_however_late(api, bus):
    times = ["2024-05-01T12:00:00Z", 1_714_564_860]
    rows = [{"u": 1, "v": 2, "time": times[0]}, {"u": 2, "v": 3, "time": times[1]}]
    columns = {"u": [1, 2], "v": [2, 3], "time": times}
    forms = [
        {"json": columns},
        {"json": rows},
        typed("text/csv", "u,v,time\n1,2,2024-05-01T12:00:00Z\n2,3,2024-05-01T12:01:00Z\n"),
        typed("application/msgpack", msgpack.packb(columns)),
        typed("application/msgpack", wire.encode(Batch.edges(**columns))),
    ]
    for stream, params in ("plain", {}), ("windowed", {"window": "1s"}):
        for form in forms:
            assert api.post(f"streams/{stream}/updates", params=params, **form).json()["updates"] == 2
        assert timing(bus, stream) == [[*map(one_time, times)]] * len(forms)


def test_a_time_far_ahead_is_refused_where_a_window_needs_it(api, bus):
    far = replace(Batch.edges([1, 2], [2, 3]), times=[5, one_time("2100-01-01", "30000d")])
    csv = typed("text/csv", "u,v,time\n1,2,2024-05-01\n2,3,2100-01-01\n")
    with client_of(api) as client:
        client.publish("plain", far)
        assert api.post("streams/plain/updates", **csv).status_code == 200
        assert [times[1] for times in timing(bus, "plain")] == [NO_TIME] * 2

        client.add_job("job", "triangles-exact", "s", window=datetime.timedelta(hours=1))
        for updates in far, replace(far[:0], tick=far.latest_time):
            with pytest.raises(InputError, match="2100-01-01T00:00:00Z, which is over 1d in the future"):
                client.publish("s", updates)
        assert api.post(UPDATES, **csv).status_code == 422
        assert bus.streams.info("s") is None
        client.publish("s", far, max_ahead="30000d")
        assert api.post("streams/s/advance", json={"time": FUTURE}).status_code == 422
    assert timing(bus) == [far.times.tolist()]


def test_a_row_that_could_never_leave_the_window_of_its_stream_is_refused(api, bus):
    response = api.post(UPDATES, params={"window": 5}, json={"index": [1], "delta": [-(2**63)]})
    assert (response.status_code, bus.streams.get("s").updates) == (422, 0)


def test_the_client_sends_ticks_and_makes_a_stream_live(api, bus):
    noon = one_time("2024-05-01T12:00")
    ticks = [replace(Batch.empty("vector"), tick=tick) for tick in (1, 2)]
    with client_of(api) as client:
        with pytest.raises(InputError, match="no stream called s"):
            client.advance("s", 1)
        for _ in range(2):
            assert client.publish("s", [*ticks, Batch.vector([7], time=1)], key="once", end=True) == 1
        for time in 1.5, noon + 1, datetime.datetime(2020, 1, 1):
            client.advance("s", time)
        assert timing(bus) == [2, [10**9], noon + 1]
        client.publish("live", Batch.vector([7]), window=datetime.timedelta(minutes=90), live=True)
        client.publish("live", Batch.vector([8]))
        assert [(each["live"], each["window"], each["ended"]) for each in client.streams()] == [
            (True, "90m", False),
            (False, None, False),
        ]
    assert [times[0] > noon for times in timing(bus, "live")] == [True, True]


def test_a_key_from_before_times_were_kept_still_counts_once(api, bus):
    key = {"Idempotency-Key": "first"}
    api.post(UPDATES, json=[[1, 2]], headers=key)
    assert api.post(UPDATES, content="u,v,time\n1,2,2024-05-01\n", headers=key).json()["repeated"]


def test_a_bad_request_names_its_cause_and_changes_nothing(api, bus, monkeypatch):
    monkeypatch.setattr(bodies, "MAX_UPDATES", 100)
    monkeypatch.setattr(bodies, "MAX_DECOMPRESSED_BYTES", 10_000)
    cases = [
        ({"json": {"u": [1], "v": [2, 3]}}, 422, "u has 1, v has 2"),
        ({"json": {"u": [1.5], "v": [2]}}, 422, "u[0] is 1.5"),
        ({"json": {"u": [1], "v": [2], "delta": True}}, 422, "delta[0] is True"),
        ({"json": {"u": [1], "v": [2], "weight": [3]}}, 422, "give the columns"),
        ({"json": [[1, 2], [3]]}, 422, "row 1"),
        (typed("application/json", b'{"u": ["\\ud800"], "v": [1]}'), 422, "not valid Unicode"),
        (typed("application/json", b"[" * 100_000), 422, "not application/json"),
        (typed("application/msgpack", wire.encode(Batch.vector([1, 2]))[:-1]), 422, "its columns take"),
        (typed("text/csv", b"1,2\n3,4\n5\n"), 422, "the body, line 3"),
        (typed("text/csv", b"1,2\n" * 101), 413, "100 updates"),
        (typed("text/csv", gzip.compress(b"\n" * 20_000)), 413, "decompressed"),
        ({"files": {"file": b"1,2\n"}}, 415, "the file itself"),
        ({"json": EDGES, "params": {"condition": "tidy"}}, 422, "unknown condition"),
        ({"json": EDGES, "params": {"window": "1d"}}, 422, "needs a column of times"),
        ({"json": EDGES, "params": {"window": "soon"}}, 422, "window must be"),
        ({"json": EDGES | {"time": [1, "noon"]}}, 422, "time[1] is 'noon'"),
        ({"json": EDGES | {"time": [1, 2, 3]}}, 422, "time has 3"),
        ({"json": EDGES | {"time": FUTURE}, "params": {"window": "1d"}}, 422, "raise max_ahead"),
        ({"json": EDGES, "params": {"max_ahead": "7"}}, 422, "max_ahead must be a duration"),
        ({"json": EDGES, "params": {"ned": "true"}}, 422, "ned"),
    ]
    for request, status, cause in cases:
        response = api.post(UPDATES, **request)
        assert (response.status_code, cause in response.json()["detail"]) == (status, True), response.text
    assert bus.streams.all() == []
    api.post(UPDATES, json=EDGES)
    assert api.post(UPDATES, json={"index": [1]}).status_code == 409
    assert logged(bus) == ROWS


@pytest.mark.parametrize(
    "framing",
    [
        b"Content-Length: 999999999\r\n\r\n",
        b"Transfer-Encoding: chunked\r\n\r\n800\r\n" + b"1" * 2048 + b"\r\n",
    ],
)
def test_too_large_a_request_is_refused_before_its_end(serve, bus, framing):
    with socket.create_connection(
        ("127.0.0.1", serve(bus, max_request=1000).base_url.port), timeout=30
    ) as connection:
        connection.sendall(b"POST /api/v1/streams/s/updates HTTP/1.1\r\nHost: localhost\r\n" + framing)
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize("options", [{}, {"clean": True}, {"window": "1000"}])
def test_a_retry_counts_once(api, bus, options):
    def post(key, delta=1):
        return api.post(UPDATES, json=[[1, 2, delta]], params=options, headers={"Idempotency-Key": key})

    with ThreadPoolExecutor(4) as pool:
        assert {response.status_code for response in pool.map(post, "aaaa")} == {200}
    post("b")
    post("c", -1)
    before = logged(bus)
    assert before == [(1, 2, 1), (1, 2, 1), (1, 2, -1)]
    assert [post(key).json()["repeated"] for key in "ab"] == [True, True]
    assert post("a", -1).status_code == 409
    assert logged(bus) == before


def test_a_key_outlasts_many_other_requests(api, bus):
    for key in [*range(120), 0]:
        api.post(UPDATES, json=[[1, 2]], headers={"Idempotency-Key": str(key)})
    assert bus.streams.get("s").updates == 120


def test_a_full_backlog_gets_429_and_the_client_waits(serve, bus):
    api = serve(bus, backlog=150)
    statuses = [api.post(UPDATES, json={"index": list(range(30))}).status_code for _ in range(3)]
    assert (statuses, bus.streams.get("s").updates) == ([200, 429, 429], 30)
    address = str(api.base_url).removesuffix("/api/v1/")
    with pytest.raises(TurnsketchError, match="is full"), Client(address, patience=0.1) as client:
        client.publish("s", Batch.vector(range(30)))
    room = threading.Timer(0.2, bus.streams.hold, ["s", "reader", 30, 60])
    room.start()
    with Client(address) as client:
        assert client.publish("s", Batch.vector(range(30))) == 30


def test_jobs_are_checked_as_they_are_added(api, tmp_path):
    module = tmp_path / "module"
    module.write_bytes(compile_automaton("weekday").data)
    job = {"name": "j", "algorithm": "test-buckets", "stream": "s"}
    for changes, status, cause in [
        ({"algorithm": "os:system"}, 422, "no algorithm is called"),
        ({"params": {"cells": "many"}}, 422, "cells=many"),
        ({"name": "a b"}, 422, "name"),
        ({"memory": "lots"}, 422, "a size such as 16MiB"),
        ({"memory": True}, 422, "memory"),
        ({"window": True}, 422, "window must be"),
        ({"algorithm": "phi", "params": {"module": f"{module}!"}}, 422, "base64"),
        ({}, 201, '"shards"'),
        ({}, 201, '"shards"'),
        ({"seed": 1}, 409, "a different job"),
    ]:
        response = api.post("jobs", json=job | changes)
        assert (response.status_code, cause in response.text) == (status, True), response.text
    with Client(str(api.base_url).removesuffix("/api/v1/")) as client:
        client.add_job("days", "phi", "t", module=module)
    assert [
        api.get(path).status_code for path in ("jobs/days", "jobs/k/answer", "streams/s", "tasks/t.1")
    ] == [
        200,
        404,
        404,
        404,
    ]
    assert "no worker" in api.get("jobs/j/answer", params={"wait": True, "timeout": 0}).json()["detail"]


def test_memory_is_accepted_and_refused_as_in_the_library(api):
    job = {"name": "j", "algorithm": "test-buckets", "stream": "s"}
    for memory in 1e6, 10**6, "1MB", "1000000":
        response = api.post("jobs", json=job | {"memory": memory})
        assert (response.status_code, response.json()["memory"]) == (201, 10**6)
    for memory in 1.5, 0, -1, 1e30, True, "", [1], {"MiB": 1}:
        with pytest.raises(InputError, match="memory must be a size") as refusal:
            turnsketch.create("test-buckets", memory=memory)
        response = api.post("jobs", json=job | {"memory": memory})
        assert (response.status_code, response.json()) == (422, {"detail": str(refusal.value)})


def test_the_client_gives_a_job_its_limit(api, bus):
    with Client(str(api.base_url).removesuffix("/api/v1/")) as client:
        client.add_job("free", "test-buckets", "s")
        client.add_job("limited", "test-buckets", "s", memory="2MiB", clean=True, cells=16)
        assert [(job["memory"], len(job["shards"])) for job in client.jobs()] == [(None, 4), (2 << 20, 1)]
    recipe = bus.jobs.recipe(bus.jobs.get("limited"))
    assert (recipe.memory, recipe.clean, recipe.params.model_fields_set) == (2 << 20, True, {"cells"})


def test_history_is_bounded_and_keeps_both_ends(bus, monkeypatch):
    monkeypatch.setattr(history, "MAX_MOMENTS", 20)
    job = bus.jobs.add("j", "s", Recipe.of("test-buckets", {}))
    for spacing, numbers in (0, range(200)), (60_000, range(200, 230)):
        monkeypatch.setattr(history, "_SPACING_MILLISECONDS", spacing)
        for number in numbers:
            bus.history.store(job, number, Answer(value=number, updates=number))
        values = [moment.value for moment in bus.history.of(job)]
        assert (values[0], values[-1], values) == (0, numbers[-1], sorted(set(values)))
        assert 10 <= len(values) <= 20
    assert values[-2] < 200


def test_other_pages_and_strangers_are_kept_out(serve, bus):
    api, own = serve(bus, hosts="aggregator"), lambda client: f"http://{client.base_url.netloc.decode()}"
    for headers, status in [
        ({"Host": "rebound.invalid"}, 400),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": own(api)}, 200),
        ({"Host": "aggregator:8642"}, 200),
    ]:
        assert api.post(UPDATES, json=[[1, 2]], headers=headers).status_code == status
    assert bus.streams.get("s").updates == 2

    locked = serve(bus, token="secret")
    paths = "/api/v1/jobs", "/metrics", "/static/../api/v1/jobs", "/healthz", "/", "/docs"
    assert [locked.get(own(locked) + path).status_code for path in paths] == [401, 401, 401, 200, 200, 200]
    assert [
        locked.get("jobs", headers={"Authorization": f"Bearer {token}"}).status_code
        for token in ("secre", "secret")
    ] == [401, 200]
    with Client(own(locked), token="secret") as client:
        assert client.jobs() == []


def test_it_does_not_listen_widely_without_a_token(suite):
    assert "TURNSKETCH_TOKEN" in suite.run("aggregator", "--host", "0.0.0.0", status=2).stderr


def test_metrics_and_a_server_that_is_down(serve, tmp_path):
    def metrics():
        families = text_string_to_metric_families(api.get(api.base_url.join("/metrics")).text)
        return {
            (sample.name, *sample.labels.values()): sample.value
            for family in families
            for sample in family.samples
        }

    with Server(tmp_path / "redis") as server, Harness(tmp_path, server.url) as suite:
        api = serve(Bus(server.url))
        job, _ = suite.add_job("test-buckets", shards=1, poison=13)
        api.post(UPDATES, json={"index": [1, 2, 3]})
        assert metrics()["turnsketch_job_lag_updates", "test-buckets", "job", "s"] == 3
        assert metrics()["turnsketch_stream_updates_per_second", "s"] > 0
        suite.worker("test-buckets")
        until(lambda: suite.bus.jobs.state(job).position == 3)
        found, owner = metrics(), suite.bus.jobs.state(job).shards[0].owner
        assert found["turnsketch_shard_owner", "job", "0", owner] == 1
        assert found["turnsketch_shard_snapshot_bytes", "job", "0"] > 0
        assert found["turnsketch_stream_updates_total", "s"] == 3
        api.post(UPDATES, json={"index": [13]})
        until(lambda: metrics()["turnsketch_job_failed", "test-buckets", "job", "s"])
        assert "poisoned" in api.get("jobs/job/answer").json()["detail"]

    spec, statuses = api.get(api.base_url.join("/openapi.json")).json(), {}
    for path, methods in spec["paths"].items():
        valid = {"jobs": {"name": "j", "algorithm": "test-buckets", "stream": "s"}, "advance": {"time": 1}}
        body = valid.get(path.rpartition("/")[2], EDGES)
        for method in methods:
            url = api.base_url.join(path.replace("{", "").replace("}", ""))
            statuses[method, path] = api.request(method, url, json=body).status_code
    assert {route for route, status in statuses.items() if status != 503} == {
        ("get", "/metrics"),
        ("get", "/api/v1/algorithms"),
    }
    assert metrics()[("turnsketch_redis_up",)] == 0
    assert metrics()["turnsketch_http_responses_total", "503"] == len(statuses) - 2


def test_queries_work_on_files_too(cli):
    command = (
        "run",
        "test-buckets",
        "-",
        "--kind",
        "vector",
        "--ask",
        "bucket",
        "-a",
        "item=fig",
        "--save",
        "saved",
    )
    asked = cli.json(*command, stdin="fig 2\ntea 3\n")
    assert asked == cli.json("merge", "saved", "--ask", "bucket", "-a", "item=fig")
    assert asked == json.loads(
        turnsketch.loads((cli.folder / "saved").read_bytes()).query("bucket", item="fig").model_dump_json()
    )


def test_a_stored_window_its_keys_and_its_history_carry_on(api, bus):
    """The fixture has a window of 3 rows, after `ann bo / bo cy` under the key first, and `ann bo` under second."""
    load_keys(bus, "redis-1-window.msgpack")
    assert api.post(UPDATES, json=[["ann", "bo"]], headers={"Idempotency-Key": "second"}).json()["repeated"]
    api.post(UPDATES, json=[["ann", "bo"], ["cy", "dee"]])
    assert logged(bus) == [("ann", "bo", 1), ("bo", "cy", 1), ("ann", "bo", 1), ("cy", "dee", 1)]
    assert (bus.streams.get("s").windowed_until, bus.streams.get("s").type.condition) == (2, "set")
    assert [moment["updates"] for moment in api.get("jobs/job/history").json()] == [2]


def test_a_request_to_a_stored_window_that_left_no_checkpoint_finishes_when_it_is_sent_again(api, bus):
    load_keys(bus, "redis-1-window.msgpack")
    producers, meta = "turnsketch:{s}:producers", "turnsketch:{s}:meta"
    first, second = "request-a7937b64b8caa58f03721bb6", "request-16367aacb67a4a017c8da8ab"
    bookmark = bus.connection.call("HGET", producers, first)
    bus.connection.call("HSET", producers, first, bookmark.replace(b" 1 input", b" 0 input"))
    bus.connection.call("HDEL", producers, second)
    bus.connection.call("HDEL", meta, "checkpoint_by", "checkpoint_at", "previous_at")
    assert api.post(UPDATES, json=[[1, 2]]).status_code == 409
    again = api.post(UPDATES, json=[["ann", "bo"], ["bo", "cy"]], headers={"Idempotency-Key": "first"})
    assert (again.json()["repeated"], api.post(UPDATES, json=[[1, 2]]).json()["total"]) == (True, 3)
    assert len(recalled_window(bus, bus.streams.get("s"))) == 2


def test_a_stream_takes_rows_as_they_came_and_suits_the_jobs_that_wait(api, bus, tmp_path):
    (file := tmp_path / "edges").write_text("# turnsketch stream 1 kind=graph condition=binary\n1 2\n2 3\n")
    with Client(str(api.base_url).removesuffix("/api/v1/")) as client:
        assert [client.publish("s", turnsketch.read(file)) for _ in range(2)] == [2, 2]
        client.add_job("needs-counts", "test-buckets", "items")
        client.add_job("needs-binary", "triangles-bounded-length", "links")
    assert api.post(UPDATES, content=file.read_bytes()).json()["updates"] == 2
    for stream, params in (
        ("items", {}),
        ("links", {}),
        ("tags", {"kind": "vector", "condition": "set"}),
        ("tags", {}),
    ):
        assert api.post(f"streams/{stream}/updates", json=[[7, 3]], params=params).status_code == 200
    assert [str(stream.type) for stream in bus.streams.all()] == [
        "general vector",
        "set graph",
        "set graph",
        "set vector",
    ]
    assert api.post(UPDATES, content="1,2", params={"encoding": "\0"}).status_code == 422


def test_a_retry_is_known_though_a_new_window_would_have_sorted_it(api, bus):
    def post():
        headers = {"Idempotency-Key": "a", "Content-Type": "text/csv"}
        return api.post(UPDATES, content="u,v,time\n1,2,9\n2,3,5\n", headers=headers)

    post()
    bus.jobs.add("recent", "s", Recipe.of("triangles-exact", {}, window="1h"))
    assert post().json()["repeated"]
    assert logged(bus) == [(1, 2, 1), (2, 3, 1)]
