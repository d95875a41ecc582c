"""An answer with its long lists cut short, so that a page of jobs stays small whatever their answers hold."""

from typing import Any, Self

from pydantic import BaseModel

from turnsketch.data.answer import Answer

MOST_ENTRIES = 100

_GROUP_FIELDS = {"group", "value", "exact", "updates"}


def groups_in(answer: Answer) -> list[Any] | None:
    """The groups of a grouped answer. A plugin may have a detail of its own by that name, so their shape decides."""
    groups = answer.details.get("groups")
    if isinstance(groups, list) and groups and isinstance(groups[0], dict):
        return groups if groups[0].keys() >= _GROUP_FIELDS else None
    return None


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
        if groups := groups_in(answer):
            long["groups"] = groups
            cut["groups"] = [
                {name: value for name, value in group.items() if name != "details"}
                for group in groups[:MOST_ENTRIES]
            ]
        return cls(
            answer=answer.model_copy(update={"details": answer.details | cut}),
            lengths={name: len(entries) for name, entries in long.items()},
        )
