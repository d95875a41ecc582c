"""The commands that run until they are stopped, their settings, and access to the API."""

import json
import signal
from pathlib import Path

import pytest

from tests.upgrade.program.ledger import LEDGER
from tests.upgrade.program.tools import ORDERS, Api, Command, named, only, own_server, write
from turnsketch import InputError, TurnsketchError
from turnsketch_services.client import Client

LOCAL = "--port", 0, "--host", "127.0.0.1", "--no-token"


def test_commands_find_the_home_of_up(cli, tmp_path):
    state = tmp_path / ".local/state"
    with cli.start("up", *LOCAL, "--workers", 0, TURNSKETCH_HOME=state / "turnsketch") as up:
        assert Api(up.address())("GET", "workers") == []
        cli(
            "produce",
            "kept",
            write("orders.csv", ORDERS),
            "--kind",
            "vector",
            TURNSKETCH_HOME=state / "turnsketch",
        )
        # HOME always points into the test's folder, so that no fault can lead to a developer's own suite.
        by_state = cli.json(
            "stream", "list", TURNSKETCH_HOME="", XDG_STATE_HOME=state, HOME=tmp_path / "other"
        )
        by_default = cli.json("stream", "list", TURNSKETCH_HOME="", XDG_STATE_HOME="", HOME=tmp_path)
        assert named(by_state, "kept")["updates"] == named(by_default, "kept")["updates"] == 3
        assert up.stop(signal.SIGINT).status == 0
    cli("status", status=2, TURNSKETCH_HOME=state / "turnsketch")


def test_the_token_guards_the_data(suite, monkeypatch):
    with suite.start("aggregator", "--port", 0, TURNSKETCH_TOKEN="sesame") as aggregator:
        api = Api(aggregator.address())
        assert "token" in api("GET", "algorithms", 401)["detail"]
        assert api("GET", "algorithms", headers={"Authorization": "Bearer sesame", "Host": "any.example"})
        assert api("GET", "/healthz")["status"] == "ok"
        with Client(api.url) as client, pytest.raises(InputError, match="token"):
            client.algorithms()
        with Client(api.url, token="sesame") as client:
            assert client.algorithms()
        monkeypatch.setenv("TURNSKETCH_TOKEN", "sesame")
        with Client(api.url) as client:
            assert client.algorithms()


def test_an_aggregator_keeps_its_limits_and_outlasts_its_server():
    limits = {
        "TURNSKETCH_HOSTS": "a.example,b.example",
        "TURNSKETCH_MAX_REQUEST": "2KiB",
        "TURNSKETCH_BACKLOG": 200,
    }
    with own_server() as (server, url):
        cli = Command("--redis-url", url)
        with cli.start("aggregator", *LOCAL, **limits) as aggregator:
            api = Api(aggregator.address())
            assert api("GET", "streams", headers={"Host": "b.example"}) == []
            assert "c.example" in api("GET", "streams", 400, headers={"Host": "c.example"})["detail"]
            assert api("POST", "streams/full/updates", 413, content=b"1 2\n" * 1000)["detail"]
            api.add_job("full", "distinct")
            rows = {"index": list(range(300))}
            assert api("POST", "streams/full/updates", json=rows)["total"] == 300
            assert "full" in api("POST", "streams/full/updates", 429, json=rows)["detail"]

            server.stop()
            assert api("GET", "/healthz", 503)["detail"]
            assert "turnsketch_redis_up 0" in api("GET", "/metrics").text
            with Client(api.url, patience=0) as client, pytest.raises(TurnsketchError):
                client.jobs()
            cli("status", status=1)
            assert aggregator.stop().status == 0


def test_a_restart_of_a_weak_server_is_in_doubt_until_trusted(cli):
    with own_server() as (server, url):
        cli("produce", "doubted", write("orders.csv", ORDERS), "--kind", "vector", TURNSKETCH_REDIS_URL=url)
        assert cli.json("status", "--redis-url", url)["warnings"]
        server.stop()
        server.start(timeout=120)
        assert named(cli.json("stream", "list", "--redis-url", url), "doubted")["in_doubt"] is True
        cli("stream", "trust", "doubted", "--redis-url", url)
        assert named(cli.json("stream", "list", "--redis-url", url), "doubted")["in_doubt"] is False


def test_tasks_may_have_a_server_of_their_own(suite):
    with own_server() as (_, url):
        task = suite.json("compile", "weekday", "--queue", TURNSKETCH_TASKS_URL=url)["task"]
        queued = named(suite.json("status", TURNSKETCH_TASKS_URL=url)["tasks"], task, "id")
    assert queued["status"] == "queued"
    assert task not in suite("status").stdout


@pytest.mark.parametrize(("name", "value"), [("LEASE", 30), ("SNAPSHOT", 0.5), ("PATIENCE", 5)])
def test_a_setting_in_seconds_is_read(name, value, suite):
    """Their effects are a matter of timing, so the proof that each is read is that a bad value is refused."""
    produce = "produce", f"seconds-{name}", write("orders.csv", ORDERS), "--kind", "vector"
    variable = f"TURNSKETCH_{name}_SECONDS"
    assert suite.json(*produce, **{variable: value})["updates"] == 3
    assert name in suite(*produce, status=2, **{variable: "soon"}).stderr.upper()


def test_the_live_demo_plays_into_a_suite_without_a_dashboard():
    with own_server() as (_, url):
        cli, health = Command("--redis-url", url), Path("health").resolve()
        hosted = "triangles", "triangles-max-degree", "triangles-bounded-length", "triangles-exact"
        hosted += "01-sampler", "box-sampler", "phi"
        with (
            cli.start("aggregator", "--no-http", "--quiet", TURNSKETCH_HEALTH_FILE=health) as aggregator,
            cli.start("worker", *(f"--algorithm={name}" for name in hosted)),
            cli.start("demo", "--live", "--json") as demo,
        ):
            aggregator.until(health.exists, "it touched its health file")
            demo.until(lambda: demo.stdout.endswith("\n}\n"), "it printed its answers")
            report = json.loads(demo.stdout)
            LEDGER.note_fields("demo --live", report)
            exact = named(report["jobs"], "triangles-exact", "algorithm")
            assert only(exact, "value", "check") == (exact["truth"], "right")
            assert demo.stop().status == 0
            assert "http://" not in aggregator.stop().stderr
