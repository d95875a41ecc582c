"""Guesses which column holds the times of the rows."""

from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.guessing.guess import RoleGuess
from turnsketch.sources.formats.common import vocabulary


def find_time(guess: RoleGuess, *, timed: bool) -> RoleGuess:
    """Take the one column that is named as a time, or else holds dates, or else holds times since 1970.

    With `timed` the caller needs times, so any numbers will do, and two candidates are a doubt. Without it, two
    candidates are both left out, so that neither is taken for deltas.
    """
    if guess.has("time"):
        return guess
    guess = guess.leaving_out(
        {place for place in guess.free if evidence.holds_time_parts(guess.columns[place])}
    )
    named = guess.free_meaning("time")
    dates = [place for place in guess.free if evidence.holds_dates(guess.columns[place])]
    named, dates = _without_endings(guess, named), _without_endings(guess, dates)
    numbers = _numbers_that_could_be_times(guess, needed=timed and not dates)
    likely = named or dates or [place for place in numbers if evidence.holds_times(guess.columns[place])]
    if timed:
        likely = likely or (numbers if guess.has_header else numbers[-1:])
        guess.require_at_most_one(likely, "time")
    if len(likely) == 1:
        return guess.taking("time", likely[0], time_is_certain=bool(named or dates))
    return guess.leaving_out(likely)


def _without_endings(guess: RoleGuess, places: list[int]) -> list[int]:
    """When a row was cancelled or archived is its time only if every row has that, and no other."""
    others = [place for place in places if not vocabulary.possible_mark(guess.names[place])]
    return others or [place for place in places if not guess.columns[place].null_count()]


def _numbers_that_could_be_times(guess: RoleGuess, *, needed: bool) -> list[int]:
    numbers = [place for place in guess.free_meaning(None) if evidence.could_be_times(guess.columns[place])]
    still_lacks_deltas = not guess.is_graph and not guess.has("delta") and "amount" not in guess.meanings
    if not still_lacks_deltas:
        return numbers
    # A vector's first numbers are its deltas, however large, unless they are all that could be its times.
    if len(numbers) == 1 and needed and not guess.has_header:
        return numbers
    return numbers[1:]
