import pytest

from turnsketch.base.conditions import BINARY, GENERAL, SET, STRICT
from turnsketch.jobs.planning import Cleaning, plan_cleaning
from turnsketch.jobs.recipe import Recipe

TAKES_SETS, NEEDS_COUNTS = "triangles-exact", "test-buckets"


@pytest.mark.parametrize(
    ("given", "algorithms", "wishes", "plan"),
    [
        (SET, [], {}, Cleaning.NEVER),
        (SET, [TAKES_SETS], {}, Cleaning.NEVER),
        (SET, [TAKES_SETS], {"clean": True}, Cleaning.ALWAYS),
        (SET, [TAKES_SETS, NEEDS_COUNTS], {}, Cleaning.ALWAYS),
        (SET, [NEEDS_COUNTS], {"clean": False}, Cleaning.NEVER),
        (SET, [], {"onto": BINARY}, Cleaning.ALWAYS),
        (SET, [], {"onto": BINARY, "clean": False}, Cleaning.NEVER),
        (SET, [NEEDS_COUNTS], {"onto": SET, "clean": True}, Cleaning.NEVER),
        (BINARY, [], {}, Cleaning.IF_APPENDED),
        (BINARY, [], {"onto": BINARY, "clean": False}, Cleaning.IF_APPENDED),
        (BINARY, [], {"onto": BINARY, "trusted": True}, Cleaning.NEVER),
        (BINARY, [], {"onto": GENERAL}, Cleaning.NEVER),
        (STRICT, [NEEDS_COUNTS], {"clean": True}, Cleaning.NEVER),
    ],
)
def test_an_input_is_cleaned_when_a_job_the_stream_or_the_user_needs_it(given, algorithms, wishes, plan):
    assert plan_cleaning(given, [Recipe.of(name, {}) for name in algorithms], **wishes) is plan
