"""The conformance suite: what the services rely on, checked on any installed algorithm.

```python
@pytest.mark.parametrize("check", turnsketch.testing.CHECKS)
def test_conformance(check):
    check("my-algorithm")
```

Each check runs on the algorithm's `examples()` and raises AssertionError naming the rule that was broken.
Run as above, a check that does not apply to the algorithm is reported as skipped.
"""

from turnsketch.testing.checks import CHECKS, check_all
from turnsketch.testing.streams import random_stream

__all__ = ["CHECKS", "check_all", "random_stream"]
