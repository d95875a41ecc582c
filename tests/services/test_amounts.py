"""Amounts with decimals, and the facts of an input, through the services."""

import threading
from dataclasses import replace

import httpx
import pytest

import turnsketch
from tests.services.harness import VECTOR, load_keys, write_recording
from turnsketch import Batch, InputError
from turnsketch.data.facts import InputFacts
from turnsketch_services.aggregator.latest import LatestSketches
from turnsketch_services.aggregator.service import Aggregator
from turnsketch_services.client import Client
from turnsketch_services.producer.deliveries import Deliveries
from turnsketch_services.producer.digest import extended_digest
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.web.context import Context
from turnsketch_services.web.server import serving
from turnsketch_services.worker.runner import JobRunner

pytestmark = pytest.mark.slow

SALES = [Batch.vector(["fig"], 1), Batch.vector(["tea"], 2.5), Batch.vector(["tea"], 1232.06)]
NO_ROWS = Batch.empty("vector")
UPDATES = "streams/s/updates"


def skipping(rows, batch=NO_ROWS):
    return replace(batch, facts=InputFacts(rows))


def logged(bus):
    return Batch.join([entry.batch for entry in bus.streams.read("s", 0, bus.streams.get("s").end)])


def answer_of(suite, job):
    """Run a worker and the aggregator here, which is much quicker than starting them."""
    bus, settings = suite.bus, Settings(snapshot_seconds=0.01)
    runner = JobRunner(bus, job, "here", settings, threading.Event())
    runner.hold(set(range(job.shards)))
    while bus.jobs.state(job).position < bus.streams.get(job.stream).end:
        bus.jobs.state(job).require_not_failed()
        runner.advance()
    runner.hold(set())
    Aggregator(bus, settings, threading.Event())._store_answer(job)
    return suite.answer(job)


@pytest.fixture
def address(suite):
    bus, settings = suite.bus, Settings()
    with serving(
        Context(bus, settings, LatestSketches(bus), Deliveries(bus, settings)), "127.0.0.1", 0
    ) as address:
        yield address


@pytest.fixture
def post(address):
    with httpx.Client(base_url=f"{address}/api/v1/", trust_env=False) as api:
        yield lambda body, **params: api.post(
            UPDATES, content=body, params=params, headers={"Content-Type": "application/json"}
        )


def test_a_digest_does_not_depend_on_the_scale():
    batch = Batch.vector([1, 2, 3], [3, -2.5, 0.25])
    whole = extended_digest(0, 0, Batch.vector([1], 3))
    assert extended_digest(0, 0, batch[:1]) == whole
    assert extended_digest(whole, 1, batch[1:].with_decimals(7)) == extended_digest(0, 0, batch)
    assert extended_digest(0, 0, Batch.vector([1, 2, 3], [3, -2.5, 0.26])) != extended_digest(0, 0, batch)


def test_shards_at_different_scales_give_the_exact_sum(suite, address):
    job, _ = suite.add_job("count-sketch", shards=2, epsilon=0.2)
    with Client(address) as client:
        client.publish("s", [skipping(1), skipping(1), skipping(2, SALES[0]), *SALES[1:]])
        answer = answer_of(suite, job)
        assert answer.details["top"][0] == {"item": "tea", "count": 1234.56}
        assert (
            answer.warnings == client.query("job", "count", item="tea").warnings == InputFacts(4).warnings()
        )
        assert client.history("job")[-1]["value"] == answer.value
        assert client.streams()[0]["decimals"] == 2
        client.publish("s", skipping(1))
        assert suite.bus.jobs.state(job).lacks_facts_of(suite.bus.streams.get("s"))
        assert answer_of(suite, job).warnings == client.query("job", "count", item="tea").warnings
        assert client.snapshot("job").facts == (5, 0)
    assert "2 decimal(s)" in suite.run("stream", "list").stdout


def test_json_is_read_digit_for_digit(suite, post):
    assert post(
        '{"index": [1, 2, 3, 4.0e0], "delta": [1234567890123456.78, 0.30000000000000004, 25e-1, 1]}'
    ).is_success
    batch = logged(suite.bus)
    assert (batch.index[-1], batch.delta.tolist(), batch.decimals) == (
        4,
        [123456789012345678, 30, 250, 100],
        2,
    )
    for body, cause in [
        ('{"index": [1], "delta": [NaN]}', "delta[0] is NaN"),
        ('{"index": [1], "delta": [1e-400]}', "more than 9 decimals"),
        ('{"index": [1], "delta": [1e99999999999999999999999]}', "out of range"),
        ('{"index": [1], "timestamp": [5]}', "unknown key 'timestamp'"),
        ('[{"index": 1}, {"index": 1, "timestamp": 5}]', "row 1 has the unknown key 'timestamp'"),
    ]:
        assert cause in post(body).json()["detail"]
    with pytest.raises(InputError, match="only whole numbers"):
        suite.add_job("test-buckets")


def test_fractions_never_reach_a_log_that_cannot_take_them(suite, post):
    assert "a set stream has only whole" in post('{"u": [1], "v": [2], "delta": [0.5]}').text
    assert "a box:3 stream has only whole" in post('{"index": [1], "delta": [0.5]}', condition="box:3").text
    suite.add_job("test-buckets")
    assert post('{"index": [1], "delta": [0.5]}').status_code == 409
    assert suite.bus.streams.info("s") is None
    with pytest.raises(InputError, match="the job job reads s, but test-buckets takes only whole"):
        suite.produce([SALES[0].with_decimals(2), *SALES[1:]])
    assert (logged(suite.bus).delta.tolist(), suite.bus.streams.get("s").type.decimals) == ([1], 0)


def test_a_window_from_version_1_takes_no_fractions(suite):
    load_keys(suite.bus, "redis-1-window-killed.msgpack")
    with pytest.raises(InputError, match="begun by a release that had only whole numbers"):
        suite.produce(SALES[1:], stream="sums")


def test_skipped_rows_count_once_however_an_input_is_resumed(suite):
    suite.produce([skipping(1), SALES[0], skipping(2)], label="file")
    for _ in range(2):  # The input has grown, and is cut otherwise.
        suite.produce([skipping(7, Batch.join(SALES)), skipping(1)], label="file", resume=True)
    suite.run("record", "s", "r")
    recorded = turnsketch.read(suite.folder / "r")
    whole = Batch.join(list(recorded))
    assert (recorded.type, whole.delta.tolist(), whole.facts) == (
        replace(VECTOR, decimals=2),
        [100, 250, 123206],
        (8, 0),
    )


def test_commands_show_amounts_whole(cli):
    write_recording(cli.folder / "r", SALES)
    run = "run", "count-sketch", "r", "-p", "epsilon=0.2"
    assert "1,234.56" in cli.run(*run).stdout.partition("top")[2]
    ask = *run, "--ask", "count", "-a", "item=tea"
    assert cli.run(*ask).stdout.startswith("1,234.56  (95% interval: 1,234.56 to 1,234.56)")
    assert "1,234.56  1,234.56 to 1,234.56" in cli.run(*ask, "--every", "2").stdout
    assert "3,1234.56,1234.56,1234.56" in cli.run(*ask, "--csv").stdout


def test_workers_give_the_answer_of_one_process(cli):
    write_recording(cli.folder / "r", [skipping(1), *SALES, skipping(2)])
    alone, shared = (cli.json("run", "count-sketch", "r", *flags) for flags in ([], ["--workers", "1"]))
    assert (shared["details"], shared["warnings"]) == (alone["details"], InputFacts(3).warnings())


def test_an_amount_that_no_job_could_hold_stays_out_of_the_log(suite):
    job, _ = suite.add_job("count-sketch", epsilon=0.2)
    for name, row in ("large", "a,20000000000"), ("fine", "b,0.123456789"):
        (suite.folder / name).write_text(f"item,amount\n{row}\n")
    suite.run("produce", "s", "large", "--kind", "vector")
    assert "--decimals 8" in " ".join(suite.run("produce", "s", "fine", status=2).stderr.split())
    suite.run("produce", "s", "fine", "--decimals", 8)
    assert answer_of(suite, job).details["top"][0] == {"item": "a", "count": 20000000000}
    assert logged(suite.bus).delta.tolist() == [2 * 10**18, 12345679]
    suite.run("produce", "t", "fine", "--kind", "vector")
    assert "the 9 decimal(s)" in " ".join(suite.run("produce", "t", "large", status=2).stderr.split())
    assert suite.bus.streams.get("t").updates == 1


def test_a_job_whose_sums_outgrow_the_scale_says_what_can_still_be_done(suite):
    job, _ = suite.add_job("count-sketch", shards=1, epsilon=0.2)
    suite.produce([Batch.vector(["a"] * 4, 5 * 10**9), Batch.vector(["b"], 0.123456789)])
    with pytest.raises(InputError, match=r"the 9 decimal.* Produce its inputs to a new stream"):
        answer_of(suite, job)
