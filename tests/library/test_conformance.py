import numpy as np
import pytest
from turnsketch_test_plugins import Buckets, History

from turnsketch import Answer, Batch, Condition, testing
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.jobs import registry
from turnsketch.plugin import Example, MemoryNeeds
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


class OutgrowsSmallLimits(History):
    def state_bytes(self):
        return 16 + self.seen


class OutgrowsSmallLimitsAndLosesItsPlace(OutgrowsSmallLimits, LosesItsPlaceUnderALimit):
    pass


class StopsUnderAnyLimit(History):
    def update(self, batch):
        if self.setup.memory:
            raise MemoryLimitError("it is full")
        super().update(batch)


class RefusesEverySet(History):
    @classmethod
    def examples(cls):
        return (Example({}, Batch.vector([1, 2], 2)),)

    def update(self, batch):
        if np.any(batch.delta % 2):
            raise InputError("items come in pairs")
        super().update(batch)


class ClaimsToTakeSets(History):
    @classmethod
    def conditions(cls, params):
        return (Condition("set"),)

    def pool(self, samples, prefix):
        return Answer(value=sum(samples), exact=True)


class NeverExpires(History):
    @classmethod
    def expires_itself(cls, params):
        return True

    def pool(self, samples, prefix):
        return Answer(value=self.seen, exact=True)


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
        (OutgrowsSmallLimitsAndLosesItsPlace, checks.memory_is_a_limit, "resume exactly under a limit"),
        (StopsUnderAnyLimit, checks.memory_is_a_limit, "must get to the end"),
        (ClaimsToTakeSets, checks.a_set_is_cleaned_in_the_job, "exact answer on a set"),
        (NeverExpires, checks.a_window_holds_its_rows, "answer of the rows in it"),
    ],
)
def test_each_check_catches_its_fault(monkeypatch, plugin, check, rule):
    monkeypatch.setattr(registry, "load", lambda name: plugin)
    with pytest.raises(AssertionError, match=rule):
        check("faulty")
    with pytest.raises(AssertionError):
        testing.check_all("faulty")


def test_a_plugin_that_knows_nothing_of_limits_may_outgrow_the_small_ones(monkeypatch):
    monkeypatch.setattr(registry, "load", lambda name: OutgrowsSmallLimits)
    testing.check_all("growing")


@pytest.mark.parametrize("check", [testing.a_set_is_cleaned_in_the_job])
def test_a_check_that_can_use_no_example_is_skipped(monkeypatch, check):
    monkeypatch.setattr(registry, "load", lambda name: RefusesEverySet)
    with pytest.raises(pytest.skip.Exception, match="items come in pairs"):
        check("pairs")


def test_check_all_logs_a_check_that_can_use_no_example(monkeypatch, caplog):
    monkeypatch.setattr(registry, "load", lambda name: RefusesEverySet)
    testing.check_all("pairs")
    (message,) = caplog.messages
    assert "a_set_is_cleaned_in_the_job was skipped" in message


def test_every_check_can_be_imported_by_name():
    assert all(getattr(testing, check.__name__) is check for check in testing.CHECKS)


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
