"""Recording, replaying, resuming and removing."""

import pytest

from tests.services.harness import until, vector_batches, write_recording
from tests.streams import rows_of
from turnsketch import sources
from turnsketch_services.producer import producer as producer_module

pytestmark = pytest.mark.slow

BATCHES = vector_batches(6)


def logged(suite, stream):
    return rows_of(
        entry.batch for entry in suite.bus.streams.read(stream, 0, suite.bus.streams.get(stream).updates)
    )


def length(suite, stream):
    return (info := suite.bus.streams.info(stream)) and info.updates


def test_a_recording_replays_as_the_stream_it_was(suite):
    suite.run("produce", "a", "-", "--record", "r", stdin="1 2\n2 1\n2 3\n1 3\n")
    suite.run("replay", "r", "b")
    assert logged(suite, "b") == logged(suite, "a") == [(1, 2, 1), (2, 1, 1), (2, 3, 1), (1, 3, 1)]
    assert (suite.bus.streams.get("b").type.condition, suite.bus.streams.get("b").ended) == ("set", True)
    assert suite.json("replay", "r", "b")["updates"] == 4
    assert suite.json("run", "triangles-exact", "r")["value"] == 1
    assert "File exists" in suite.run("produce", "c", "-", "--record", "r", stdin="1 2\n", status=2).stderr
    assert (
        "turnsketch record" in suite.run("produce", "a", "-", "--record", "s", stdin="7 8\n", status=2).stderr
    )


def test_replay_keeps_a_multiple_of_the_pace(suite, monkeypatch):
    class Clock:
        now = 50.0
        monotonic = classmethod(lambda cls: cls.now)
        sleep = classmethod(lambda cls, seconds: setattr(cls, "now", cls.now + seconds + 1e-9))

    sent = []
    monkeypatch.setattr(producer_module, "time", Clock)
    monkeypatch.setattr(producer_module.Producer, "append", lambda self, batch: sent.append(Clock.now - 50))
    write_recording(suite.folder / "r", BATCHES[:4], times=[0, 1, 1, 8])
    suite.run("replay", "r", "s", "--speed", 4)
    assert sent == pytest.approx([0, 0.25, 0.25, 2])


def test_a_killed_replay_resumes_without_repeating_or_skipping(suite):
    write_recording(suite.folder / "r", BATCHES, times=[0, 0, 0, 999, 999, 999])
    first = suite.start("replay", "r", "s", "--speed", 1)
    until(lambda: length(suite, "s") == 150)
    first.kill()
    assert suite.json("replay", "r", "s")["resumed_at"] == 150
    assert logged(suite, "s") == rows_of(BATCHES)
    suite.run("replay", f"../{suite.folder.name}/r", "s", "--resume")
    assert length(suite, "s") == 300
    suite.run("replay", "r", "s")
    assert length(suite, "s") == 600


def test_a_file_resumes_once_its_bad_row_is_mended(suite, monkeypatch):
    monkeypatch.setattr("turnsketch.sources.files.blocks.BLOCK_BYTES", 32)
    rows = [f"{i % 7} {i % 5 + 10}" for i in range(60)]
    suite.run("produce", "s", "-", "--keep-open", stdin="0 10\n")
    file = suite.folder / "edges"
    file.write_text("\n".join([*rows[:30], "3 x", *rows[30:]]))
    assert "again with --resume" in suite.run("produce", "s", "edges", status=2).stderr
    held = length(suite, "s")
    assert 1 < held < 35

    file.write_text("\n".join(reversed(rows)))
    assert "cannot resume" in suite.run("produce", "s", "edges", status=2).stderr
    assert length(suite, "s") == held
    file.write_text("\n".join(rows))
    monkeypatch.undo()
    suite.run("produce", "s", "edges")
    assert logged(suite, "s") == [(0, 10, 1)] + [(i % 7, i % 5 + 10, 1) for i in range(60)]


def test_a_pipe_resumes_only_when_told(suite):
    for flags, stdin, total in ([], "1 2\n", 1), ([], "1 2\n", 2), (["--resume"], "1 2\n3 4\n", 3):
        suite.run("produce", "s", "-", "--kind", "vector", *flags, stdin=stdin)
        assert length(suite, "s") == total


def test_a_cut_off_recording_gives_its_prefix(suite):
    write_recording(suite.folder / "r", BATCHES)
    (suite.folder / "cut").write_bytes((suite.folder / "r").read_bytes()[:-100])
    assert "cut off at byte" in suite.run("replay", "cut", "s", status=2).stderr
    assert (logged(suite, "s"), suite.bus.streams.get("s").ended) == (rows_of(BATCHES[:5]), False)
    done = suite.run("run", "test-history", "cut", status=2)
    assert "250 so far" in done.stdout
    assert "The 250 updates before that are whole" in done.stderr


def test_a_live_stream_is_recorded_whole_while_its_log_is_trimmed(suite):
    batches = vector_batches(40)
    producer = suite.producer(backlog=1500)
    recorder = suite.start("record", "s", "r")
    for batch in batches:
        producer.append(batch)
    producer.finish()
    assert recorder.wait(60) == 0
    assert suite.bus.streams.get("s").trimmed > 0
    assert rows_of(sources.read(suite.folder / "r")) == rows_of(batches)
    assert "has been trimmed" in suite.run("record", "s", "again", status=2).stderr


def test_replay_as_a_task_carries_on_after_its_worker_is_killed(suite):
    write_recording(suite.folder / "r", BATCHES, times=[0, 0, 999, 999, 999, 999])
    task = suite.json("replay", "r", "s", "--speed", 1, "--queue")["task"]
    first = suite.start("task", "worker")
    until(lambda: length(suite, "s") == 100)
    first.kill()
    suite.start("task", "worker")
    assert suite.json("task", "result", task) == {"stream": "s", "updates": 300}
    suite.run("task", "result", suite.json("replay", "r", "s", "--queue", "--resume")["task"])
    assert logged(suite, "s") == rows_of(BATCHES)


def test_removing_a_stream_leaves_no_keys(suite):
    before = set(suite.bus.connection.call("KEYS", "*"))
    job, _ = suite.add_job("test-history")
    services = [suite.worker("test-history"), suite.aggregator()]
    suite.produce(BATCHES)
    suite.answer(job)
    assert "--with-jobs" in suite.run("stream", "remove", "s", status=2).stderr
    suite.run("stream", "remove", "s", "--with-jobs")
    for service in services:
        service.terminate()
    assert [service.wait(30) for service in services] == [0, 0]
    assert set(suite.bus.connection.call("KEYS", "*")) == before


def test_a_resumed_produce_completes_its_recording(suite, monkeypatch):
    monkeypatch.setattr("turnsketch.sources.files.blocks.BLOCK_BYTES", 16)
    command = ["produce", "s", "rows", "--kind", "vector", "--record", "r"]
    (suite.folder / "rows").write_text("1 5\n" * 8 + "x 1\n")
    suite.run(*command, status=2)
    (suite.folder / "rows").write_text("1 5\n" * 8 + "2 1\n")
    (suite.folder / "other").write_text("precious")
    assert "File exists" in suite.run(*command[:-1], "other", status=2).stderr
    assert suite.json(*command)["resumed_at"] == 8
    assert rows_of(sources.read(suite.folder / "r")) == logged(suite, "s") == [(1, 5)] * 8 + [(2, 1)]
