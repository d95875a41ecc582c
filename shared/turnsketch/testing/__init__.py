"""The conformance suite: what the services rely on, checked on any installed algorithm.

```python
@pytest.mark.parametrize("check", turnsketch.testing.CHECKS)
def test_conformance(check):
    check("my-algorithm")
```

Each check runs on the algorithm's `examples()` and raises AssertionError naming the rule that was broken.
Run as above, a check that does not apply to the algorithm, or can use none of its examples, is reported as skipped.
"""

from turnsketch.testing.checks import (
    CHECKS,
    a_snapshot_resumes_exactly,
    answering_changes_nothing,
    batch_boundaries_do_not_matter,
    check_all,
    linear_where_claimed,
    shards_combine_to_the_one_process_answer,
)
from turnsketch.testing.cleaning_check import a_set_is_cleaned_in_the_job
from turnsketch.testing.fractions_check import fractions_are_exact_or_refused
from turnsketch.testing.memory_check import memory_is_a_limit
from turnsketch.testing.streams import random_stream
from turnsketch.testing.window_check import a_window_holds_its_rows

__all__ = [
    "CHECKS",
    "a_set_is_cleaned_in_the_job",
    "a_snapshot_resumes_exactly",
    "a_window_holds_its_rows",
    "answering_changes_nothing",
    "batch_boundaries_do_not_matter",
    "check_all",
    "fractions_are_exact_or_refused",
    "linear_where_claimed",
    "memory_is_a_limit",
    "random_stream",
    "shards_combine_to_the_one_process_answer",
]
