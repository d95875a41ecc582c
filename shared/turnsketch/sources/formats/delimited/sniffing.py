"""Works out the dialect of delimited text, from the options and from the first lines."""

import re

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.spelling import share, share_matching
from turnsketch.sources.formats.common.table import lines_of
from turnsketch.sources.formats.delimited.dialect import BLANKS, UNSPLIT, Dialect
from turnsketch.sources.options import ReadOptions

_USUAL_COMMENT_MARKS = "#%"
_SEPARATORS = "\t;|,"
"""Where two fit equally well the earlier wins, since the later is more often part of a cell."""
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": BLANKS, "none": UNSPLIT}
_LINES_JUDGED = 2000
_LEAST_FIT = 0.3
"""A separator that most lines lack must still split this share of them alike."""

_HASHTAG = rb'[\s,;|]"?#\w'
_NAME_THEN_HASHTAG = r'^"?#?\w*[^\W\d]\w*"?(\s+|\s*[,;|]\s*)"?#\w+"?(\s|[,;|]|$)'  # ann #rust
_QUOTED_CELL = r'"[^"]*"'
_COMMENT_OR_ATTRIBUTES = r"\s#\s.*|\s\{.*"  # What may follow the cells: `# why` or `{'weight': 2}`.
_INTEGERS_BETWEEN_BLANKS = r"^\s*-?\d+[ \t]+[-+]?\d+([ \t]|$)"
_INTEGERS_BETWEEN_TABS = r"^ *-?\d+ *\t *[-+]?\d+ *(\t|$)"
_EDGE_WITH_DECIMAL_COMMAS = r"^[^,\s]+\s+[^,\s]+(\s+[-+]?\d+(,\d+)?)+\s*$"  # 1 2 0,5
_ITEM_THEN_AMOUNT = r"^[^,\s]+ +[-+]?\d+(,\d+)?\s*$"  # tea 2,50
_NO_SECOND_CELL = r"^[^,]*$|,0\d"  # `item amount`, `fig 1` or `tea 2,05`
_DIGITS_GROUPED_BY_SPACES = r"^\d{1,3}( \d{3})+"  # 1 200


def dialect_of(sample: Block, options: ReadOptions) -> Dialect:
    if options.comments is None:
        comment_marks, name_marks = _USUAL_COMMENT_MARKS, "#" if _has_hashtags(sample) else ""
    else:
        comment_marks, name_marks = "" if options.comments == "none" else options.comments, ""
    if options.separator is not None:
        return Dialect(_given_separator(options.separator), comment_marks, name_marks)
    by_blanks = Dialect(BLANKS, comment_marks, name_marks)
    lines = lines_of(sample).filter(~by_blanks.is_blank() & ~by_blanks.is_comment())
    return Dialect(_likely_separator(lines["text"].head(_LINES_JUDGED)), comment_marks, name_marks)


def _has_hashtags(sample: Block) -> bool:
    """Whether names start with #. Some line then has one as its second cell, after a first that is no number."""
    if not re.search(_HASHTAG, sample.text):
        return False
    return lines_of(sample)["text"].str.contains(_NAME_THEN_HASHTAG).any()


def _given_separator(option: str) -> str:
    separator = _SEPARATOR_NAMES.get(option, option)
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise InputError(f"--separator must be one plain character, tab, space or none, not {separator!r}")
    return separator


def _likely_separator(lines: pl.Series) -> str:
    """The separator that gives the most lines the same number of cells."""
    lines = lines.str.replace_all(_QUOTED_CELL, "q").str.replace(_COMMENT_OR_ATTRIBUTES, "")
    fit_of_blanks = _fit(lines.str.count_matches(r"[^ \t]+") - 1)
    fits = {mark: _fit(lines.str.count_matches(mark, literal=True)) for mark in _SEPARATORS}
    best = max(fits, key=lambda mark: round(fits[mark] * 10))  # Fits count as equal to the nearest tenth.
    has_best = lines.str.contains(best, literal=True)
    if not has_best.any():
        return BLANKS
    if best == "\t":
        if _mixes_tabs_and_spaces(lines, blanks_fit_better=fits[best] < fit_of_blanks):
            return BLANKS
    elif _is_within_cells(best, lines):
        return BLANKS
    return best if share(has_best) > 0.5 or fits[best] >= max(fit_of_blanks, _LEAST_FIT) else BLANKS


def _fit(separator_counts: pl.Series) -> float:
    """The share of the lines that have the usual number of separators, among numbers other than zero."""
    lines_by_count = separator_counts.filter(separator_counts > 0).unique_counts()
    return max(lines_by_count, default=0) / max(len(separator_counts), 1)


def _mixes_tabs_and_spaces(lines: pl.Series, *, blanks_fit_better: bool) -> bool:
    """Whether these are rows of integers in which spaces separate cells just as tabs do."""
    return _most_match(lines, _INTEGERS_BETWEEN_BLANKS) and (
        blanks_fit_better or not _most_match(lines, _INTEGERS_BETWEEN_TABS)
    )


def _is_within_cells(mark: str, lines: pl.Series) -> bool:
    """Whether blanks separate the cells, and `mark` is only a part of some."""
    if mark == "," and (_most_match(lines, _EDGE_WITH_DECIMAL_COMMAS) or _has_amounts_with_commas(lines)):
        return True
    return _most_match(lines, _INTEGERS_BETWEEN_BLANKS) and not _most_match(
        lines, _DIGITS_GROUPED_BY_SPACES + re.escape(mark)
    )


def _has_amounts_with_commas(lines: pl.Series) -> bool:
    """`tea 2,50` reads as well as `Store 2,50`, a name and its count, so some line must tell the two apart."""
    return (
        len(lines) > 1
        and lines[1:].str.contains(_ITEM_THEN_AMOUNT).all()
        and ("," not in lines[0] or lines[:1].str.contains(_ITEM_THEN_AMOUNT).all())
        and lines.str.contains(_NO_SECOND_CELL).any()
    )


def _most_match(lines: pl.Series, pattern: str) -> bool:
    return share_matching(lines, pattern) > 0.5
