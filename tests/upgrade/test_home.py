"""Today's `up` carries on from the home in which a release was stopped."""

from functools import partial

import pytest

from tests.upgrade import judging, streams, truth
from tests.upgrade.home import CLICKS_WINDOW, JOBS, KEY, MAIL_HEADER, TILL_WINDOW, Home, fill, halves
from tests.upgrade.judging import assert_same_answer
from tests.upgrade.processes import HANG_SECONDS
from tests.upgrade.streams import as_csv, write_csv
from tests.upgrade.suite import running

pytestmark = [pytest.mark.upgrade, pytest.mark.timeout(HANG_SECONDS)]

MONTH = 30 * 86_400


@pytest.fixture(scope="module")
def left(old, folder):
    """The home as the release left it."""
    return fill(old, folder)


@pytest.fixture(scope="module")
def idle(left, today):
    """Today's suite on that home, before it has any worker."""
    with running(today) as suite:
        yield suite


@pytest.fixture(scope="module")
def found(idle, folder):
    """The home as today's suite found it, with each job's snapshot saved under the job's name."""
    home = Home(folder)
    home.look(idle)
    for job in JOBS:
        response = idle.api.get(f"jobs/{job}/snapshot")
        assert response.is_success, f"the snapshot of {job}: {response.text}"
        (folder / f"{job}.snapshot").write_bytes(response.content)
    return home


@pytest.fixture(scope="module")
def suite(idle, found):
    """Today's suite at work. Each test appends to streams of its own, so they may run in any order."""
    with idle.working():
        yield idle


def only(record, *fields):
    return {field: record[field] for field in fields}


def test_the_release_was_stopped_in_the_middle_of_its_work(left):
    lagging = {name for name, job in left.jobs.items() if job["position"] and job["lag"]}
    assert lagging >= {"friends-sampled", "friends-ordered", "friends-linear", "mail-pairs", "goods"}
    assert [len(left.jobs[name]["shards"]) for name in ("friends-ordered", "friends-linear")] == [4, 4]
    assert not any(
        left.jobs[f"friends-{name}"]["answer"]["exact"] for name in ("sampled", "ordered", "linear")
    )
    assert left.jobs["killed"]["position"] == 0
    assert left.streams["trimmed"]["trimmed"] > 0
    assert not any(left.streams[name]["ended"] for name in ("friends", "mended", "killed", "slow"))


def test_the_streams_are_as_they_were_left(left, found):
    for name, stream in left.streams.items():
        # The task that was running needs no worker, so it may be writing to its stream already.
        if name != "slow":
            fields = "kind", "condition", "window", "updates", "ended", "trimmed", "in_doubt"
            assert only(found.streams[name], *fields) == only(stream, *fields), name


def test_the_jobs_are_as_they_were_left(left, found):
    assert found.jobs.keys() == left.jobs.keys()
    for name, job in left.jobs.items():
        fields = "id", "algorithm", "stream", "position", "lag", "error", "answer"
        assert_same_answer(found.jobs[name], only(job, *fields), name)
        assert len(found.jobs[name]["shards"]) == len(job["shards"])


@pytest.mark.parametrize("job", JOBS)
def test_the_snapshots_of_a_job_give_the_answer_that_the_release_gave(job, left, found, today, folder):
    released = left.jobs[job]["answer"]
    answer = today.sketch(load=folder / f"{job}.snapshot")
    assert_same_answer(answer, only(released, "value", "low", "high", "exact", "updates", "details"))


def test_the_history_of_each_job_is_kept(left, found):
    for job in JOBS:
        *earlier, latest = left.histories[job]
        # The last moment is only the latest answer, whose time a new aggregator may renew.
        assert_same_answer(found.histories[job][: len(earlier)], earlier, job)
        assert_same_answer(
            found.histories[job][-1], only(latest, "updates", "value", "low", "high", "exact"), job
        )
    assert len(left.histories["uncleaned"]) > 1


def test_a_cleaned_stream_and_its_lagging_jobs_carry_on(suite, today, tmp_path):
    rows = streams.clubs(3000, "set")
    judging.judge_triangles(suite.answer("friends-exact"), rows.before, "set")
    today.command("produce", "friends", write_csv(tmp_path / "more.csv", rows.after))
    # A job that comes after the upgrade reads the release's log from its start, and needs it clean.
    today.command("job", "add", "friends-new", "triangles-bounded-length", "--stream", "friends")
    for name, exact in {
        "exact": True,
        "new": True,
        "sampled": False,
        "ordered": False,
        "linear": False,
    }.items():
        answer = suite.answer(f"friends-{name}")
        assert (answer["exact"], answer["final"], answer["warnings"]) == (exact, True, []), name
        judging.judge_triangles(answer, rows.whole, "set")
    judging.judge_top_vertices(suite.answer("friends-sampled"), rows.whole, "set")


@pytest.mark.parametrize(("stream", "flags"), [("trimmed", []), ("uncleaned", ["--no-clean"])])
def test_a_set_ignores_repeats_of_edges_from_before_the_upgrade(stream, flags, suite, today, tmp_path):
    rows = streams.clubs(40, "set")
    today.command("produce", stream, write_csv(tmp_path / "more.csv", rows.after), *flags)
    answer = suite.answer(stream)
    assert answer["exact"]
    judging.judge_triangles(answer, rows.whole, "set")


def test_a_window_by_time_expires_and_refreshes_edges_from_before_the_upgrade(suite, today, tmp_path):
    def assert_window_holds(rows):
        graph = truth.window(rows, MONTH)
        answers = [only(suite.answer(job), "value", "exact") for job in ("mail-triangles", "mail-pairs")]
        assert answers == [
            {"value": value, "exact": True} for value in (truth.triangles(graph), len(graph.edges))
        ]

    rows = streams.mail()
    by_file, by_request = halves(rows.after)
    assert_window_holds(rows.before)
    today.command("produce", "mail", write_csv(tmp_path / "more.csv", by_file, MAIL_HEADER))
    assert_window_holds(rows.before + by_file)
    suite.post("streams/mail/updates", content=as_csv(by_request, MAIL_HEADER))
    assert_window_holds(rows.whole)


def test_a_job_that_comes_late_to_a_window_finds_its_items_and_their_names(suite, today, tmp_path):
    before, after = streams.orders(60).before, [("tea", 5), ("salt", 1)]
    today.command("produce", "till", write_csv(tmp_path / "more.csv", after))
    today.command("job", "add", "till", "count-sketch", "--stream", "till", "-p", f"top={2 * TILL_WINDOW}")
    counts = {
        entry["item"]: entry["count"] for entry in suite.answer("till")["details"]["top"] if entry["count"]
    }
    assert counts == dict((before + after)[-TILL_WINDOW:])


def test_a_killed_producer_of_a_window_resumes(suite, today):
    rows = streams.mail()
    with today.start("produce", "letters", "-", "--resume") as producer:
        producer.send(as_csv(rows.whole, MAIL_HEADER))
        outcome = producer.finish()
    assert outcome.status == 0, outcome.stderr
    assert suite.answer("letters")["value"] == truth.triangles(truth.window(rows.whole, MONTH))


def test_a_window_of_counts_takes_back_rows_from_before_the_upgrade(suite, today, tmp_path):
    before, after = (
        streams.orders(600).before,
        [(f"page {number}", 2) for number in range(CLICKS_WINDOW // 2)],
    )
    today.command("produce", "clicks", write_csv(tmp_path / "more.csv", after))
    judging.judge_distinct(suite.answer("clicks"), (before + after)[-CLICKS_WINDOW:])


@pytest.mark.parametrize(
    ("job", "stream", "judge"),
    [
        ("lines", partial(streams.chains, 30), judging.judge_components),
        ("median", streams.sizes, judging.judge_median),
        ("facing", streams.turns, judging.judge_facing),
    ],
    ids=["components", "an outside plugin", "a module"],
)
def test_an_ended_stream_opens_again(job, stream, judge, suite, today, tmp_path):
    today.command("produce", JOBS[job][1], write_csv(tmp_path / "more.csv", stream().after))
    judge(suite.answer(job), stream().whole)


def test_requests_from_before_the_upgrade_still_count_once(suite, old, today):
    rows = streams.orders(300)
    first, second = halves(rows.before)
    receipt = suite.post("streams/orders/updates?kind=vector", json=first, headers={"Idempotency-Key": KEY})
    assert (receipt["repeated"], receipt["total"]) == (True, len(rows.before))
    other = suite.api.post("streams/orders/updates", json=second, headers={"Idempotency-Key": KEY})
    assert other.status_code == 409
    today.call("publish", url=suite.up.address(), stream="orders", rows=second, key="second load")
    # A program that has not been upgraded yet sends the rest.
    old.call("publish", url=suite.up.address(), stream="orders", rows=rows.after, key="third load")
    judging.judge_heaviest(suite.answer("best-sellers"), rows.whole)
    judging.judge_distinct(suite.answer("goods"), rows.whole)
    assert suite.get("jobs/best-sellers/queries/count", item="café")["value"] == 70_000


def test_a_file_that_a_bad_row_interrupted_resumes(suite, today, folder):
    rows = streams.orders(300)
    report = today.json(
        "produce", "mended", write_csv(folder / "mended.csv", rows.whole), "--columns", "index,delta"
    )
    assert (report["resumed_at"], report["updates"]) == (len(rows.before), len(rows.whole))
    judging.judge_distinct(suite.answer("mended"), rows.whole)


def test_a_killed_producer_of_a_cleaned_stream_resumes(suite, today):
    rows = streams.clubs(40)
    with today.start("produce", "killed", "-", "--resume", "--json") as producer:
        producer.send(as_csv(rows.whole))
        outcome = producer.finish()
    assert outcome.status == 0, outcome.stderr
    assert outcome.json()["resumed_at"] == len(rows.before)
    answer = suite.answer("killed")
    assert (answer["exact"], answer["updates"]) == (True, len(rows.whole))
    judging.judge_triangles(answer, rows.whole)


def test_a_finished_file_resumes_with_only_what_it_has_gained(suite, today, folder):
    rows = streams.clubs(40, "set")
    report = today.json("produce", "recorded", write_csv(folder / "recorded.csv", rows.whole), "--resume")
    assert 0 < report["resumed_at"] < report["updates"]
    today.command("job", "add", "recorded", "triangles-bounded-length", "--stream", "recorded")
    judging.judge_triangles(suite.answer("recorded"), rows.whole, "set")


def test_a_recording_is_replayed_to_a_job_that_was_waiting(suite, today, folder, tmp_path):
    rows = streams.orders(300)
    today.command("replay", folder / "orders.recording", "not-yet", "--keep-open")
    today.command("produce", "not-yet", write_csv(tmp_path / "more.csv", rows.after))
    judging.judge_distinct(suite.answer("waiting"), rows.whole)


def test_a_recording_is_read_like_any_file(left, old, today, folder):
    answer = today.json("run", "triangles", folder / "friends.recording")
    judging.judge_top_vertices(answer, streams.clubs(40, "set").before, "set")
    assert_same_answer(answer, old.json("run", "triangles", folder / "friends.recording"))


def test_a_replay_that_was_running_as_a_task_goes_on(left, suite, today):
    rows = streams.orders(300).before
    assert today.json("task", "result", left.tasks["running"])["updates"] == len(rows)
    today.command("job", "add", "slow", "distinct", "--stream", "slow")
    judging.judge_distinct(suite.answer("slow"), rows)


def test_a_queued_replay_runs_and_its_stream_takes_more(left, suite, today, tmp_path):
    rows = streams.clubs(40, "set")
    today.command("task", "result", left.tasks["replay"])
    today.command("produce", "queued", write_csv(tmp_path / "more.csv", rows.after))
    today.command("job", "add", "queued", "triangles-bounded-length", "--stream", "queued")
    judging.judge_triangles(suite.answer("queued"), rows.whole, "set")


@pytest.mark.parametrize("task", ["done", "compile"])
def test_a_finished_or_queued_compilation_gives_its_module(task, left, suite, today, tmp_path):
    today.command("task", "result", left.tasks[task], "-o", tmp_path / "weekday.phi")
    create = {"algorithm": "phi", "module": tmp_path / "weekday.phi"}
    assert today.sketch(create=create, rows=[(0, 11), (1, 3), (0, -1)])["value"] == "Thursday"


def test_queued_trials_run(left, suite, today):
    (trial,) = today.json("task", "result", left.tasks["trials"])["trials"]
    assert trial["value"] == truth.triangles(truth.graph(streams.clubs(40, "set").before, "set"))
