import numpy as np
import pytest
from turnsketch_test_plugins import Buckets, History

from turnsketch import Answer, Condition, testing
from turnsketch.jobs import registry
from turnsketch.plugin import MemoryNeeds
from turnsketch.testing import checks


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


class PassesItsLimit(History):
    @classmethod
    def memory_needs(cls, params, setup):
        return MemoryNeeds(16)

    def state_bytes(self):
        return 16 + self.seen


class LosesItsPlaceUnderALimit(History):
    def restore(self, state):
        super().restore(state | ({"seen": 0} if self.setup.memory else {}))

    def state_bytes(self):
        return 16


class ClaimsToTakeSets(History):
    @classmethod
    def conditions(cls, params):
        return (Condition("set"),)

    def pool(self, samples, prefix):
        return Answer(value=sum(samples), exact=True)


@pytest.mark.parametrize(
    ("plugin", "check", "rule"),
    [
        (CountsBatches, checks.batch_boundaries_do_not_matter, "batch boundaries"),
        (ForgetsOnRestore, checks.a_snapshot_resumes_exactly, "resume exactly"),
        (AnswersDestructively, checks.answering_changes_nothing, "must not change the state"),
        (DropsAShard, checks.shards_combine_to_the_one_process_answer, "number of shards"),
        (Saturates, checks.linear_where_claimed, "undoing every update"),
        (PassesItsLimit, checks.memory_is_a_limit, "before it passes setup.memory"),
        (LosesItsPlaceUnderALimit, checks.memory_is_a_limit, "resume exactly under a limit"),
        (ClaimsToTakeSets, checks.a_set_is_cleaned_in_the_job, "exact answer on a set"),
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
