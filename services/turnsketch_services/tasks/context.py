"""What a task's function is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from turnsketch_services.bus import Bus
from turnsketch_services.settings import Settings


@dataclass(frozen=True)
class Context:
    bus: Bus
    settings: Settings
    progress: Callable[[str, float | None], None]
    """Call it often: it also raises when the worker is asked to stop."""


@dataclass(frozen=True)
class Outcome:
    line: str
    result: dict[str, Any]
