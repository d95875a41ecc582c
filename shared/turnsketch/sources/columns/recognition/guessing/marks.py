"""Guesses which column marks a row as deleted, by a flag, a time or a state."""

from turnsketch.sources.columns import operations
from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.guessing.guess import DoubtError, Reading, RoleGuess
from turnsketch.sources.columns.recognition.operations import deletions_by_mark
from turnsketch.sources.formats.common import vocabulary

_CHANGE_LOG_MARK = "__deleted"
"""Debezium's mark is on a second copy of the row, while a table's is on the row itself."""


def find_marks(guess: RoleGuess) -> RoleGuess:
    """Take the column that is named as a mark of deletion, or else one of states that include `deleted`."""
    if guess.roles.has_marks or not guess.has_header:
        return guess
    named = guess.free_meaning("deleted")
    marking = [place for place in named if evidence.holds_marks(guess.columns[place])]
    if not named:
        marking = [
            place
            for place in guess.free
            if vocabulary.names_state(guess.names[place]) and evidence.holds_states(guess.columns[place])
        ]
    if not marking:
        return guess
    # A table may have both a flag and a time, and have been given one of them later than the other.
    place = max(marking, key=lambda place: operations.marks(guess.columns[place]).sum())
    undoes = guess.names[place].lower() == _CHANGE_LOG_MARK
    return guess.taking("deleted", place, marks_undo=undoes).leaving_out(marking)


def require_plain_marks(guess: RoleGuess) -> None:
    """Ask about a mark that could mean two things, and about a flag that could be one."""
    roles = guess.roles
    if not roles.stream.condition.adds_up:
        if not roles.has_deletions_besides_amounts:
            _ask_about_activity(guess)
    elif guess.has("deleted") and not guess.has("op") and not roles.marks_undo and _marks_only_repeats(guess):
        place = roles.places["deleted"]
        raise DoubtError(
            f"each row that {guess.names[place]} marks repeats an earlier row",
            Reading(guess.withdrawing("deleted").taking("op", place), "if it takes that row back"),
            Reading(guess, "if it is a row of its own that no longer counts"),
        )


def _ask_about_activity(guess: RoleGuess) -> None:
    for place in guess.free:
        name = guess.names[place]
        role = vocabulary.possible_mark(name)
        if role and vocabulary.names_activity(name) and evidence.marks_some_rows(guess.columns[place], role):
            raise DoubtError(
                f"{name} may mark rows as deleted",
                Reading(guess.taking(role, place), "if it does"),
                Reading(guess.leaving_out([place]), "if every row counts"),
            )


def _marks_only_repeats(guess: RoleGuess) -> bool:
    """Whether there are marked rows, and each is a copy of an unmarked one above it, apart from its times."""
    place = guess.roles.places["deleted"]
    compared = [
        cells
        for other, cells in enumerate(guess.columns)
        if other != place and guess.meanings[other] not in ("time", "deleted")
    ]
    is_marked = deletions_by_mark(guess.table, guess.roles)
    unmarked: set[tuple[str, ...]] = set()
    for row, marked in zip(zip(*compared, strict=True), is_marked, strict=True):
        if not marked:
            unmarked.add(row)
        elif row not in unmarked:
            return False
    return is_marked.any()
