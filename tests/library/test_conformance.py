import numpy as np
import pytest
from turnsketch_test_plugins import Buckets, History

from turnsketch import testing
from turnsketch.jobs import registry


@pytest.mark.parametrize("check", testing.CHECKS)
@pytest.mark.parametrize("algorithm", registry.names())
def test_every_installed_algorithm_conforms(algorithm, check):
    check(algorithm)


class CountsBatches(History):
    def update(self, batch):
        super().update(batch)
        self.checksum += 1


class ForgetsOnRestore(History):
    def restore(self, state):
        self.checksum = state["checksum"]


class AnswersDestructively(History):
    def sample(self):
        self.seen += 1
        return self.checksum


class DropsAShard(History):
    def pool(self, samples, prefix):
        return super().pool(samples[:1], prefix)


class Saturates(Buckets):
    def update(self, batch):
        self.sums[0] += np.abs(batch.delta).sum()


@pytest.mark.parametrize(
    ("plugin", "check", "rule"),
    [
        (CountsBatches, testing.batch_boundaries_do_not_matter, "batch boundaries"),
        (ForgetsOnRestore, testing.a_snapshot_resumes_exactly, "resume exactly"),
        (AnswersDestructively, testing.answering_changes_nothing, "must not change the state"),
        (DropsAShard, testing.shards_combine_to_the_one_process_answer, "number of shards"),
        (Saturates, testing.linear_where_claimed, "undoing every update"),
    ],
)
def test_each_check_catches_its_fault(monkeypatch, plugin, check, rule):
    monkeypatch.setattr(registry, "load", lambda name: plugin)
    with pytest.raises(AssertionError, match=rule):
        check("faulty")
    with pytest.raises(AssertionError):
        testing.check_all("faulty")


def test_the_linear_check_is_skipped_for_an_ordered_algorithm(pytester):
    pytester.makepyfile("""
        import pytest
        from turnsketch.testing import CHECKS

        @pytest.mark.parametrize("check", CHECKS)
        def test_one_by_one(check):
            check("test-history")

        def test_in_a_loop():
            for check in CHECKS:
                check("test-history")
    """)
    result = pytester.runpytest_inprocess("-p", "no:xdist", "-p", "no:timeout", "-rs")
    result.assert_outcomes(passed=len(testing.CHECKS), skipped=1)
    result.stdout.fnmatch_lines(["*test-history is an ordered algorithm*"])
