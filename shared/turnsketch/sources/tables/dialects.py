"""Works out the separator and the comment marks of delimited text."""

import re

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.tables.cells import share
from turnsketch.sources.tables.splitting import BLANKS, UNSPLIT, Dialect, data_lines
from turnsketch.sources.tables.table import lines_of

_SEPARATORS = "\t;|,"
"""Where two fit equally the earlier wins, since the later is more often part of a cell."""
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": BLANKS, "none": UNSPLIT}
_DESCRIPTIONS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", BLANKS: "spaces"}
_LINES_JUDGED = 2000


def dialect_of(sample: Block, options: ReadOptions) -> Dialect:
    comments = {None: "#%", "none": ""}.get(options.comments, options.comments or "")
    name_marks = "#" if options.comments is None and _has_hashtags(sample) else ""
    if options.separator is None:
        lines = data_lines(sample, Dialect(BLANKS, comments, name_marks))["text"].head(_LINES_JUDGED)
        return Dialect(_separator(lines), comments, name_marks)
    separator = _SEPARATOR_NAMES.get(options.separator, options.separator)
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise InputError(f"--separator must be one plain character, tab, space or none, not {separator!r}")
    return Dialect(separator, comments, name_marks)


def described(dialect: Dialect) -> str:
    if dialect.separator == UNSPLIT:
        return "one name on each line"
    return f"text separated by {_DESCRIPTIONS.get(dialect.separator, repr(dialect.separator))}"


def _has_hashtags(sample: Block) -> bool:
    """Whether names start with #: then some line has one as its second cell, after a first that is no number."""
    if not re.search(rb'[\s,;|]"?#\w', sample.text):
        return False
    lines = lines_of(sample.text, 1)["text"]
    return lines.str.contains(r'^"?#?\w*[^\W\d]\w*"?(\s+|\s*[,;|]\s*)"?#\w+"?(\s|[,;|]|$)').any()


def _separator(lines: pl.Series) -> str:
    """The one that gives the most lines the same number of cells."""
    lines = lines.str.replace_all(r'"[^"]*"', "q").str.replace(r"\s#\s.*|\s\{.*", "")
    by_blanks = _regularity(lines.str.count_matches(r"[^ \t]+") - 1)
    fits = {mark: _regularity(lines.str.count_matches(mark, literal=True)) for mark in _SEPARATORS}
    best = max(fits, key=lambda mark: round(fits[mark] * 10))
    if not lines.str.contains(best, literal=True).any():
        return BLANKS

    def most_match(pattern: str) -> bool:
        return share(lines.str.contains(pattern)) > 0.5

    mark = re.escape(best) if best != "\t" else r"\t"
    plain_pair = most_match(r"^\s*-?\d+[ \t]+[-+]?\d+([ \t]|$)")
    if (
        best == "\t"
        and plain_pair
        and (fits[best] < by_blanks or not most_match(r"^ *-?\d+ *\t *[-+]?\d+ *(\t|$)"))
    ):
        return BLANKS
    decimal_commas = best == "," and most_match(r"^[^,\s]+\s+[^,\s]+(\s+[-+]?\d+(,\d+)?)+\s*$")
    if best != "\t" and (decimal_commas or (plain_pair and not most_match(rf"^\d{{1,3}}( \d{{3}})+{mark}"))):
        return BLANKS
    holds_it = share(lines.str.contains(best, literal=True))
    return best if holds_it > 0.5 or fits[best] >= max(by_blanks, 0.3) else BLANKS


def _regularity(separators: pl.Series) -> float:
    """The share of lines that have the usual number of separators, if that is any."""
    counts = separators.filter(separators > 0).unique_counts()
    return max(counts, default=0) / max(len(separators), 1)
