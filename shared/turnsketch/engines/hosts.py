"""A host holds the state of a job while it runs. The services offer another one, with worker processes."""

from typing import Protocol

from turnsketch.base.conditions import StreamType
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps
from turnsketch.plugin import Parameters


class Host(Protocol):
    def update(self, batch: Batch) -> None: ...

    def respond(self, question: Parameters | None, *, final: bool) -> Answer:
        """Answer a query, or with None give the usual answer, for all the updates so far."""

    def snapshot(self) -> bytes: ...


class InProcess(Sketch):
    """The host that is simply a sketch in this process."""

    def __init__(self, recipe: Recipe, stream: StreamType) -> None:
        super().__init__(recipe, recipe.condition_on(stream))

    def snapshot(self) -> bytes:
        return dumps(self)
