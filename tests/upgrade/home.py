"""Has a release fill the home of `up` with all that it can hold, and stop in the middle of its work."""

import base64
import signal
import time
from dataclasses import dataclass, field
from pathlib import Path

from tests.upgrade import streams
from tests.upgrade.remote import Remote
from tests.upgrade.streams import as_csv, write_csv
from tests.upgrade.suite import Suite, running

MAIL_HEADER = "from,to,time"
CLICKS_WINDOW = 200
TILL_WINDOW = 10
KEY = "first load"

JOBS = {
    "friends-exact": ("triangles-exact", "friends", {}),
    "friends-sampled": ("triangles", "friends", {"budget": 30_000}),
    "friends-ordered": ("triangles-max-degree", "friends", {"budget": 45_000}),
    "friends-linear": ("triangles-linear", "friends", {"budget": 45_000, "max_edges": 84_000}),
    "uncleaned": ("triangles", "uncleaned", {}),
    "trimmed": ("triangles-bounded-length", "trimmed", {}),
    "best-sellers": ("count-sketch", "orders", {"top": 4}),
    "goods": ("distinct", "orders", {}),
    "lines": ("components", "lines", {"delta": 1e-6}),
    "median": ("quantiles", "sizes", {}),
    "facing": ("phi", "turns", {"module": None}),
    "mail-triangles": ("triangles", "mail", {}),
    "mail-pairs": ("distinct", "mail", {}),
    "clicks": ("distinct", "clicks", {}),
}
"""The algorithm, stream and parameters of each job that has an answer when the release stops."""


@dataclass
class Home:
    """What the release left, and what it said of that just before it stopped."""

    folder: Path
    tasks: dict[str, str] = field(default_factory=dict)
    """The id of each task, by what the tests call it."""
    jobs: dict[str, dict] = field(default_factory=dict)
    streams: dict[str, dict] = field(default_factory=dict)
    histories: dict[str, list] = field(default_factory=dict)

    def look(self, suite: Suite) -> None:
        self.jobs = {job["name"]: job for job in suite.get("jobs")}
        self.streams = {stream["name"]: stream for stream in suite.get("streams")}
        self.histories = {name: suite.get(f"jobs/{name}/history") for name in self.jobs}


def fill(old: Remote, folder: Path) -> Home:
    home = Home(folder)
    with running(old) as suite:
        _add_jobs(suite, folder)
        with suite.working():
            _append_first_halves(suite, folder)
            for job in JOBS:
                suite.answer(job)
            # A second answer gives this job a history.
            suite.post("streams/uncleaned/updates", json=halves(streams.clubs(40, "set").before)[1])
            suite.answer("uncleaned")
        _append_second_halves(suite, folder)
        _interrupt_producers(suite, folder)
        _add_jobs_that_never_run(old)
        _record(suite, folder)
        home.tasks = _queue_tasks(suite, folder)
        home.look(suite)
    return home


def halves(rows: list[tuple]) -> tuple[list[tuple], list[tuple]]:
    return rows[: len(rows) // 2], rows[len(rows) // 2 :]


def _add_jobs(suite: Suite, folder: Path) -> None:
    module = folder / "turns.phi"
    suite.remote.command("compile", f"{Path(__file__).with_name('turns.py')}:Turns", "-o", module)
    for name, (algorithm, stream, params) in JOBS.items():
        if "module" in params:
            params = {"module": base64.b64encode(module.read_bytes()).decode()}
        job = {"name": name, "algorithm": algorithm, "stream": stream, "params": params, "seed": 1}
        suite.post("jobs", json=job)
    # The job holds its own copy.
    module.unlink()


def _produce(suite: Suite, file: Path, rows: list[tuple], *flags, header=None, **variables) -> None:
    """The stream has the name of the file's stem, up to any dash."""
    stream = file.stem.partition("-")[0]
    suite.remote.command("produce", stream, write_csv(file, rows, header), *flags, **variables)


def _append_first_halves(suite: Suite, folder: Path) -> None:
    _produce(suite, folder / "friends-1.csv", halves(streams.clubs(3000, "set").before)[0], "--keep-open")
    _produce(suite, folder / "trimmed-1.csv", streams.clubs(40, "set").before[:800], "--keep-open")
    _produce(suite, folder / "uncleaned.csv", halves(streams.clubs(40, "set").before)[0], "--no-clean")
    _produce(
        suite, folder / "mail-1.csv", halves(streams.mail().before)[0], "--window", "30d", header=MAIL_HEADER
    )
    clicks = streams.orders(600).before
    _produce(suite, folder / "clicks.csv", clicks, "--kind", "vector", "--window", CLICKS_WINDOW)
    _produce(
        suite, folder / "till.csv", streams.orders(60).before, "--kind", "vector", "--window", TILL_WINDOW
    )
    _produce(suite, folder / "lines.csv", streams.chains(30).before)
    _produce(suite, folder / "sizes.csv", streams.sizes().before, "--kind", "vector")
    _produce(suite, folder / "turns.csv", streams.turns().before, "--kind", "vector")
    orders = halves(streams.orders(300).before)[0]
    suite.post("streams/orders/updates?kind=vector", json=orders, headers={"Idempotency-Key": KEY})


def _append_second_halves(suite: Suite, folder: Path) -> None:
    """No worker is running, so the jobs of these streams fall behind."""
    _produce(suite, folder / "friends-2.csv", halves(streams.clubs(3000, "set").before)[1], "--keep-open")
    _produce(suite, folder / "mail-2.csv", halves(streams.mail().before)[1], header=MAIL_HEADER)
    # The small backlog trims what the job has read, so the log alone no longer says which edges are live.
    _produce(
        suite, folder / "trimmed-2.csv", streams.clubs(40, "set").before[800:], TURNSKETCH_BACKLOG="16KiB"
    )
    orders = halves(streams.orders(300).before)[1]
    suite.remote.call("publish", url=suite.up.address(), stream="orders", rows=orders, key="second load")


def _interrupt_producers(suite: Suite, folder: Path) -> None:
    # A bad row stops this one, which then leaves in good order.
    rows = streams.orders(300)
    file = write_csv(folder / "mended.csv", [*rows.before, ("rye", "lots"), *rows.after])
    suite.remote.command("produce", "mended", file, "--columns", "index,delta", status=2)

    # This one is killed while it waits for its pipe, so it leaves its claim and no checkpoint.
    edges = streams.clubs(40).before
    with suite.remote.start("produce", "killed", "-") as producer:
        producer.send(as_csv(edges))
        producer.until(lambda: suite.length("killed") == len(edges), "the rows arrived")
        producer.stop(signal.SIGKILL)

    # So is this one, and the log does not say when the edges of its window were last seen.
    with suite.remote.start("produce", "letters", "-", "--window", "30d") as producer:
        producer.send(as_csv(streams.mail().before, MAIL_HEADER))
        producer.until(lambda: suite.length("letters"), "some rows arrived")
        producer.stop(signal.SIGKILL)


def _add_jobs_that_never_run(old: Remote) -> None:
    old.command("job", "add", "mended", "distinct", "--stream", "mended")
    old.command("job", "add", "killed", "triangles-bounded-length", "--stream", "killed")
    old.command("job", "add", "letters", "triangles-exact", "--stream", "letters")
    old.command("job", "add", "waiting", "distinct", "--stream", "not-yet")


def _record(suite: Suite, folder: Path) -> None:
    file = write_csv(folder / "recorded.csv", streams.clubs(40, "set").before)
    suite.remote.command("produce", "recorded", file, "--record", folder / "friends.recording")
    # This recording has two batches, with a pause between them.
    first, second = halves(streams.orders(300).before)
    suite.post("streams/paced/updates?kind=vector", json=first)
    time.sleep(0.1)
    suite.post("streams/paced/updates?end=true", json=second)
    suite.remote.command("record", "paced", folder / "orders.recording")


def _queue_tasks(suite: Suite, folder: Path) -> dict[str, str]:
    old, orders = suite.remote, folder / "orders.recording"
    tasks = {"done": old.json("compile", "weekday", "--queue")["task"]}
    old.command("task", "result", tasks["done"])

    # At this speed the pause in the recording lasts for days, so the tasks after this one stay in the queue.
    tasks["running"] = old.json("replay", orders, "slow", "--queue", "--speed", 1e-7)["task"]
    suite.up.until(lambda: suite.length("slow"), "the slow replay began")
    tasks["replay"] = old.json("replay", folder / "friends.recording", "queued", "--queue")["task"]
    tasks["compile"] = old.json("compile", "weekday", "--queue")["task"]

    # Stopping `trials` gently would remove the stream that its task reads.
    with old.start("trials", "triangles", folder / "recorded.csv", "--seeds", 1, "--queue") as trials:
        new = trials.until(
            lambda: {task["id"] for task in suite.get("tasks")} - {*tasks.values()}, "it queued"
        )
        (tasks["trials"],) = new
        trials.stop(signal.SIGKILL)

    statuses = [suite.get(f"tasks/{task}")["status"] for task in tasks.values()]
    assert statuses == ["done", "running", "queued", "queued", "queued"]
    return tasks
