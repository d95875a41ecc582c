"""Chooses the exact window for a stream."""

from turnsketch.base.conditions import Condition, Kind
from turnsketch.base.spans import Span
from turnsketch.views.sums import SumWindow
from turnsketch.views.window import ExactWindow


def exact_window(kind: Kind, condition: Condition, span: Span, limit: int | None = None) -> ExactWindow:
    """A window that takes at most `limit` bytes."""
    if condition.adds_up:
        return SumWindow(kind, span.amount, limit)
    from turnsketch.views.sets import SetWindow  # Only a window that is used should import numba.

    return SetWindow(kind, span.amount, limit, come_late=span.timed)
