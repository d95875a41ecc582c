"""An answer with its long lists cut short, so that a page of jobs stays small whatever their answers hold."""

from typing import Self

from pydantic import BaseModel

from turnsketch.data.answer import Answer
from turnsketch.data.frames import groups_in, without_details

MOST_ENTRIES = 100


class Brief(BaseModel):
    answer: Answer
    lengths: dict[str, int]
    """The whole length of each list in the details that was cut, and of the groups."""

    @classmethod
    def of(cls, answer: Answer) -> Self:
        long = {
            name: entries
            for name, entries in answer.details.items()
            if isinstance(entries, list) and len(entries) > MOST_ENTRIES
        }
        cut = {name: entries[:MOST_ENTRIES] for name, entries in long.items()}
        if groups := groups_in(answer.details):
            long["groups"] = groups
            cut["groups"] = [without_details(group) for group in groups[:MOST_ENTRIES]]
        return cls(
            answer=answer.model_copy(update={"details": answer.details | cut}),
            lengths={name: len(entries) for name, entries in long.items()},
        )
