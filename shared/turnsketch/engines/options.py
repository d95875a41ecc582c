"""What a user can ask of a run, besides its recipe."""

from dataclasses import dataclass, field

from turnsketch.base.spans import Span
from turnsketch.plugin import Parameters
from turnsketch.sources.options import ReadOptions


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    reading: ReadOptions = field(default_factory=ReadOptions)
    every: Span | None = None
    """The step at which answers are wanted on the way."""
    question: Parameters | None = None
    """A query, from `Recipe.question`, to ask in place of the usual answer."""
    snapshot: bool = False
    """The result should hold the final snapshot."""
