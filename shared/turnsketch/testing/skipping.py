"""How a check says that it has checked nothing."""

import os
import sys
from collections.abc import Callable


class CannotCheckError(Exception):
    """A check can learn nothing from one case. That is no fault of the algorithm."""


def skip_in_pytest(check: Callable[..., None], reason: str) -> None:
    """Skip, if pytest is running a test that has this check as a parameter. Otherwise just return.

    Skipping raises. In a loop over the checks, that would cut off what follows.
    """
    parameters = os.environ.get("PYTEST_CURRENT_TEST", "").partition("[")[2]
    if "pytest" in sys.modules and check.__name__ in parameters:
        sys.modules["pytest"].skip(reason)
