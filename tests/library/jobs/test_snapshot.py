import dataclasses
import pickle
from dataclasses import replace

import msgpack
import pytest

import turnsketch
from tests.paths import FIXTURES
from tests.streams import edges, rows_of, sketch_of
from turnsketch import SnapshotError, sources
from turnsketch.data import wire
from turnsketch.data.groups import label_of
from turnsketch.jobs.snapshot import ENVELOPE


@pytest.fixture
def snapshot():
    return turnsketch.dumps(sketch_of("triangles-max-degree", edges([(1, 2, 1), (2, 3, 1)]), seed=5, rate=1))


def resealed(snapshot, version=2, **changes):
    fields = {k: v for k, v in ENVELOPE.open(snapshot).items() if k not in ("format", "version", "checksum")}
    return dataclasses.replace(ENVELOPE, version=version).seal(fields | changes)


def test_it_is_plain_msgpack(snapshot):
    fields = msgpack.unpackb(snapshot, strict_map_key=False)
    assert (fields["algorithm"], fields["params"], fields["seed"]) == ("triangles-max-degree", {"rate": 1}, 5)
    assert (fields["version"], fields["state_version"], fields["updates"]) == (2, 1, 2)


def test_any_changed_or_missing_byte_is_noticed(snapshot):
    for at in range(len(snapshot)):
        for damaged in snapshot[:at], snapshot[:at] + bytes([snapshot[at] ^ 1]) + snapshot[at + 1 :]:
            with pytest.raises(SnapshotError, match=r"damaged|not a turnsketch snapshot"):
                turnsketch.loads(damaged)


@pytest.mark.parametrize("foreign", [b"", b"1 2\n", pickle.dumps({}), msgpack.packb({"format": "other"})])
def test_foreign_bytes_are_refused(foreign):
    with pytest.raises(SnapshotError, match="not a turnsketch snapshot"):
        turnsketch.loads(foreign)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 3}, "format version 3, newer"),
        ({"state_version": 2}, "state has version 2, newer"),
        ({"algorithm": "os:system"}, "no algorithm is called 'os:system'"),
        ({"params": {"rate": 7}}, "rate=7"),
        ({"state": {0: {}}}, "state lacks 'samples'"),
        ({"state": {3: {}}}, "number of shards"),
    ],
)
def test_a_snapshot_that_this_release_cannot_read_says_why(snapshot, changes, cause):
    with pytest.raises(SnapshotError, match=cause):
        turnsketch.loads(resealed(snapshot, **changes))


SAMPLED_IN_AN_OLD_STATE = FIXTURES / "snapshot-1/graph-triangles.snapshot"
"""Today's code would have stored other edges. The tests of `triangles` check how this one carries on."""


@pytest.mark.parametrize(
    "stored",
    sorted(set(FIXTURES.glob("snapshot-*/graph-*")) - {SAMPLED_IN_AN_OLD_STATE}),
    ids=lambda path: path.stem,
)
def test_stored_snapshots_carry_on(stored):
    """Each was taken after the first 300 updates of the stored stream."""
    stream = turnsketch.Batch.join(list(sources.read(FIXTURES / "stream-1.txt")))
    sketch = turnsketch.loads(stored.read_bytes())
    sketch.update(stream[300:])
    recipe = sketch.recipe.fields()
    fresh = sketch_of(
        recipe["algorithm"], stream, seed=recipe["seed"], shards=recipe["shards"], **recipe["params"]
    )
    free_to_differ = (
        {"state_bytes"} if getattr(sketch.recipe.plugin, "state_depends_on_history", False) else set()
    )
    assert sketch.answer().model_dump(exclude=free_to_differ) == fresh.answer().model_dump(
        exclude=free_to_differ
    )
    assert sketch.answer().value > 0


def test_a_stored_batch_opens():
    batch = wire.decode((FIXTURES / "batch-1.bin").read_bytes())
    assert (rows_of([batch]), batch.names) == ([(1, -(2**63), 1), (300, 7, -1)], {7: "sévèn"})


def test_a_stored_batch_with_times_opens():
    batch = wire.decode((FIXTURES / "batch-2.bin").read_bytes())
    assert (rows_of([batch]), batch.times.tolist(), batch.tick) == (
        [(1, 1), (2, -1)],
        [7 * 10**9, 5 * 10**9],
        9,
    )


def timed_rows():
    times = [row - 40 * (row % 7 == 0) for row in range(30_000)]
    return turnsketch.Batch.vector(
        [row * row % 19_997 for row in range(30_000)], [1, 1, 1, -1] * 7500, time=times
    )


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("snapshot-2/window-*")), ids=lambda path: path.stem)
def test_stored_jobs_with_a_window_carry_on(stored):
    """Each was taken after the first 20,000 rows."""
    sketch, rows = turnsketch.loads(stored.read_bytes()), timed_rows()
    sketch.update(rows[20_000:])
    fresh = turnsketch.Sketch(sketch.recipe, sketch.condition)
    fresh.update(rows)
    assert turnsketch.dumps(sketch) == turnsketch.dumps(fresh)


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("snapshot-2/groups-*")), ids=lambda path: path.stem)
def test_stored_grouped_jobs_carry_on(stored):
    """Each was taken after the first 20,000 rows."""
    sketch, rows = turnsketch.loads(stored.read_bytes()), timed_rows()
    rows = replace(rows, groups=rows.index % 7 // 3)
    sketch.update(rows[20_000:])
    fresh = turnsketch.Sketch(sketch.recipe, sketch.condition)
    fresh.update(rows)
    assert sketch.answer() == fresh.answer()


def test_a_stored_batch_with_groups_opens():
    batch = wire.decode((FIXTURES / "batch-2-groups.bin").read_bytes())
    assert [label_of(group, batch.group_names) for group in batch.groups.tolist()] == ["FR", None, 7]


@pytest.mark.parametrize(
    ("name", "rest", "value"),
    [("01-sampler", [], 1), ("box-sampler", [], 0), ("phi", [(0, 1)], "Friday")],
)
def test_stored_vector_snapshots_carry_on(name, rest, value):
    sketch = turnsketch.loads((FIXTURES / f"snapshot-1/vector-{name}.snapshot").read_bytes())
    for index, delta in rest:
        sketch.update(turnsketch.Batch.vector([index], delta))
    assert sketch.answer().value == value


@pytest.mark.parametrize("name", ["module-1.phi", "module-1-small-space.phi"])
def test_stored_modules_open(name):
    assert (
        sketch_of("phi", turnsketch.Batch.vector([0, 1], [9, 4]), module=FIXTURES / name).answer().value
        == "Wednesday"
    )


def test_stored_names_still_match_their_text():
    sketch = turnsketch.loads((FIXTURES / "snapshot-1/vector-names.snapshot").read_bytes())
    sketch.update(turnsketch.Batch.vector(["fig"]))
    assert sketch.answer().details["items"] == [{"item": "Zoë", "count": 3}]


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("snapshot-2/set-*")), ids=lambda path: path.stem)
def test_stored_jobs_that_clean_under_a_limit_carry_on(stored):
    """Each was taken after the first 6,000 of these rows, and has dropped some names."""
    rows = turnsketch.Batch.vector(
        [f"item {row * row % 19_997}" for row in range(8000)], [1, 1, 1, -1] * 2000
    )
    sketch = turnsketch.loads(stored.read_bytes())
    sketch.update(rows[6000:])
    recipe = sketch.recipe.fields()
    fresh = sketch_of(recipe.pop("algorithm"), rows, condition="set", **recipe.pop("params"), **recipe)
    assert turnsketch.dumps(sketch) == turnsketch.dumps(fresh)
    assert not any(shard.names.is_whole for shard in sketch.all_shards())
