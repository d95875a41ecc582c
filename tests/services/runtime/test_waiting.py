"""How far an answer has got goes by its position in the log, whatever number of updates it counted."""

import pytest

from tests.services.harness import vector_batches
from turnsketch import Answer
from turnsketch_services.runtime.waiting import AwaitedAnswer


@pytest.mark.parametrize(("position", "updates", "covers"), [(100, 7, True), (50, 1000, False)])
def test_an_answer_covers_the_stream_by_its_position(suite, position, updates, covers):
    suite.produce(vector_batches(2), end=False)
    job, _ = suite.add_job("test-history")
    answer = Answer(value=1, updates=updates, final=False)
    suite.bus.history.store(job, position, answer)
    assert AwaitedAnswer(suite.bus, job).look() == (answer if covers else None)


def test_the_answer_for_the_later_position_stays(suite):
    job, _ = suite.add_job("test-history")
    for position, updates in (50, 40), (100, 30), (50, 99):
        suite.bus.history.store(job, position, Answer(value=0, updates=updates))
    state = suite.bus.jobs.state(job)
    assert (state.answered_at, state.answer.updates) == (100, 30)
