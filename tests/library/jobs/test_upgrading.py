"""Opening a snapshot whose state is of an older version."""

import pytest
from turnsketch_test_plugins import History

import turnsketch
from turnsketch import Batch, SnapshotError
from turnsketch.jobs import registry

FIRST, REST = Batch.vector([1, 2, 3, 4], [5, 6, 7, 8]), Batch.vector([2, 9], [-1, 3])


class Second(History):
    """Keeps its two numbers in one list."""

    state_version = 2

    def state(self):
        return {"numbers": [self.seen, self.checksum]}

    def restore(self, state):
        self.seen, self.checksum = state["numbers"]

    def upgrade_state(self, state, version):
        return {"numbers": [state["seen"], state["checksum"]]}


class Third(Second):
    """Also stores its shard, which an upgrade learns from the instance."""

    state_version = 3

    def state(self):
        return {**super().state(), "shard": self.setup.shard}

    def restore(self, state):
        assert state["shard"] == self.setup.shard
        super().restore(state)

    def upgrade_state(self, state, version):
        return super().upgrade_state(state, version) if version == 1 else {**state, "shard": self.setup.shard}


class WithoutUpgrade(History):
    state_version = 2


class WithoutTheOldest(Third):
    def upgrade_state(self, state, version):
        if version == 1:
            raise NotImplementedError
        return super().upgrade_state(state, version)


@pytest.fixture
def install(monkeypatch):
    return lambda plugin: monkeypatch.setattr(registry, "load", lambda name: plugin)


def snapshot_of(*batches):
    sketch = turnsketch.create("changing", shards=2)
    for batch in batches:
        sketch.update(batch)
    return turnsketch.dumps(sketch)


@pytest.mark.parametrize(("old", "new"), [(History, Second), (History, Third), (Second, WithoutTheOldest)])
def test_an_old_state_is_upgraded_step_by_step_and_carries_on(install, old, new):
    install(old)
    stored = snapshot_of(FIRST)
    install(new)
    sketch = turnsketch.loads(stored)
    sketch.update(REST)
    assert turnsketch.dumps(sketch) == snapshot_of(FIRST, REST)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (History, WithoutUpgrade, "version 1, older than the 2"),
        (History, WithoutTheOldest, "version 1, older than the 3"),
        (Third, Second, "version 3, newer than the 2"),
        (WithoutUpgrade, Third, "its state lacks 'numbers'"),
    ],
)
def test_a_state_that_cannot_be_upgraded_is_refused_with_the_cause(install, old, new, cause):
    install(old)
    stored = snapshot_of(FIRST)
    install(new)
    with pytest.raises(SnapshotError, match=cause):
        turnsketch.loads(stored)
