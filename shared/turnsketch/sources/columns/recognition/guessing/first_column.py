"""Guesses what the first of three columns is, where the edges may be in the two after it."""

from collections.abc import Sequence

import polars as pl

from turnsketch.sources.columns.recognition import evidence
from turnsketch.sources.columns.recognition.guessing.guess import DoubtError, Reading, RoleGuess
from turnsketch.sources.columns.recognition.operations import usual_operations, words_in

_MOST = 0.5
_SOME = 0.1
_FEW = 0.2
_SIGNS = {"0", "1", "+1", "-1"}
_TELLING_LOOPS = 8
"""If chance alone would make this many rows loops, and none is one, the two columns are the ends of edges."""
_SUGGESTIVE_LOOPS = 3
"""Fewer do if the first two columns have loops, which then count too."""
_ONE_LETTER = "^[a-zA-Z]$"


def settle_first_column(guess: RoleGuess, places: Sequence[int]) -> RoleGuess:
    """Take the edges from the second and third of these columns if they are plainly there, or ask if they may be."""
    first, second, third = (guess.columns[place] for place in places[:3])
    if evidence.holds_signs(third) or len(first) < 2:
        return guess
    later_ends = guess.taking("u", places[1]).taking("v", places[2]).leaving_out(places[:1])
    if _holds_operations(first, second, third):
        likely = Reading(later_ends.taking("op", places[0]), "if it is an operation")
    elif _numbers_rows(first, second, third) or _holds_labels(first, second, third):
        likely = Reading(later_ends, "if it is not")
    elif _holds_times(first, second, third):
        likely = Reading(later_ends.taking("time", places[0]), "if it is a time")
        if _holds_times_surely(first, second, third):
            return likely.guess
    elif _are_the_likelier_ends(first, second, third):
        likely = Reading(later_ends, "if it is not")
        if evidence.could_be_times(first) and first.n_unique() < len(first):
            likely = Reading(later_ends.taking("time", places[0]), "if it is a time")
    else:
        return guess
    if guess.has_header and len(places) == 3 and not likely.guess.has("op"):
        return later_ends if guess.has("time") or not likely.guess.has("time") else likely.guess
    raise DoubtError(
        "its first column looks like a label, an operation, a row number or a time, rather than a vertex",
        likely,
        Reading(guess.taking("u", places[0]).taking("v", places[1]), "if it is a vertex"),
    )


def _holds_operations(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    words = words_in(first)
    if not evidence.overlap(second, third):
        return False
    if not words <= _SIGNS:
        return words <= {*usual_operations(words), "r", "u"} and not evidence.overlap(first, second)
    if len(words) > 1:
        return bool(evidence.undoing_words([second, third], first))
    # The first rows may only insert. The edges of one vertex would not repeat their other ends.
    return not evidence.overlap(first, second) or second.n_unique() < _MOST * len(second)


def _numbers_rows(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    is_long = len(first) >= evidence.TELLING_ROWS
    return is_long and evidence.counts_rows(first) and evidence.overlap(second, third) > _MOST


def _holds_labels(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    if evidence.has_numbers(first) or evidence.overlap(first, second) or not evidence.overlap(second, third):
        return False
    return first.n_unique() == 1 or first.str.contains(_ONE_LETTER).all()


def _holds_times(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    overlap = evidence.overlap(second, third)
    if _are_only_large_numbers(first, second, third):
        return overlap > 0 or evidence.is_in_order(first)
    if not evidence.is_in_order(first) or overlap <= _SOME:
        return False
    return evidence.share_within(first, [second]) < _FEW or _loops_avoided(second, third) >= _TELLING_LOOPS


def _holds_times_surely(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    overlap = evidence.overlap(second, third)
    if _are_only_large_numbers(first, second, third):
        return overlap > _SOME
    is_apart = evidence.share_within(first, [second, third]) <= _SOME
    return overlap >= _MOST and first.n_unique() > 1 and is_apart


def _are_the_likelier_ends(first: pl.Series, second: pl.Series, third: pl.Series) -> bool:
    if not evidence.join_other_vertices(second, third):
        return False
    if 2 * evidence.overlap(first, second) < evidence.overlap(second, third):
        return True
    loops = int((first == second).sum())
    return bool(loops) and loops + _loops_avoided(second, third) >= _SUGGESTIVE_LOOPS


def _are_only_large_numbers(first: pl.Series, *others: pl.Series) -> bool:
    """Whether the first column, and no other, has numbers of the size of times since 1970."""
    return evidence.holds_times(first) and not any(map(evidence.holds_times, others))


def _loops_avoided(first: pl.Series, second: pl.Series) -> float:
    """An end and a weight are now and then equal by chance, while the two ends of a contact never are."""
    counts = [cells.rename("cell").drop_nulls().value_counts() for cells in (first, second)]
    both = counts[0].join(counts[1], on="cell")
    by_chance = (both["count"].cast(pl.Float64) * both["count_right"]).sum() / len(first)
    return 0 if (first == second).any() else float(by_chance)
