"""How the lines of an adjacency list are written, and the means to split them."""

import re
from dataclasses import dataclass

import polars as pl

from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common.spelling import share_matching, trimmed
from turnsketch.sources.formats.common.table import lines_of
from turnsketch.sources.formats.delimited.dialect import BLANKS, Dialect
from turnsketch.sources.formats.delimited.sniffing import dialect_of
from turnsketch.sources.options import ReadOptions

_VERTEX_THEN_MARK = r"^(\d+\s*(:|->)|[^:,;\t]+?\s*(:\s|:$|->))"
_AROUND_MARK = r"^(.*?)\s*(?::|->)\s*[\[{]?(.*?)[\]}]?,?$"
_QUOTED_OR_TUPLE = r"""\"[^"]{0,200}"|'[^'\s][^']{0,200}'\B|\([^()]{0,200}\)"""
_COMMENT_AFTER_ROW = r"\s#(\s.*)?$"
_ATTRIBUTES = r"\{.*"
_WEIGHTED_NUMBERS = r"^\d+(\s+\d+[,:]-?[\d.]+)*$"  # 1  80,982  163,8164
_WEIGHT = r"[,:]-?[\d.]+"
_SPACED_NUMBERS = r"^[-\d\s:>]*$"


@dataclass(frozen=True, kw_only=True)
class ListStyle:
    dialect: Dialect
    has_mark: bool
    """Whether a colon or an arrow follows each vertex."""
    has_weights: bool
    """Whether a comma or a colon joins a weight to each neighbour."""
    has_attributes: bool
    """Whether each neighbour has a line of its own, with a dict, as in networkx's multiline form."""

    def split(self, block: Block) -> pl.DataFrame:
        """The `line` and the `names` of each line that has any."""
        text, separator = pl.col("text"), self.dialect.separator
        if self.has_attributes:
            text = text.str.replace(_ATTRIBUTES, "")
        if self.has_weights:
            text = text.str.replace_all(_WEIGHT, "")
        if self.has_mark:
            text = text.str.replace(_AROUND_MARK, "${1}" + separator.replace("$", "$$") + "${2}")
        between = r"\s" if separator == BLANKS else rf"\x{ord(separator):02x}"
        names = text.str.extract_all(rf" *({_QUOTED_OR_TUPLE})|[^{between}]+")
        unquoted = trimmed(pl.element()).str.replace("""^"(.*)"$|^'(.*)'$""", "${1}${2}")
        lines = _filled_lines(block, self.dialect).select(
            "line", names=names.list.eval(trimmed(unquoted)).list.drop_nulls()
        )
        return lines.filter(pl.col("names").list.len() > 0)


def style_of(sample: Block, options: ReadOptions) -> ListStyle:
    guessed = dialect_of(sample, options)
    lines = _filled_lines(sample, guessed)["text"]
    has_mark = share_matching(lines, _VERTEX_THEN_MARK) > 0.5 and not _has_attributes(lines)
    has_weights = bool(lines.str.contains(_WEIGHTED_NUMBERS).all() and lines.str.contains("[,:]").any())
    separator = guessed.separator if options.separator else BLANKS if has_weights else _separator(lines)
    return ListStyle(
        dialect=Dialect(separator, guessed.comment_marks, guessed.name_marks),
        has_mark=has_mark,
        has_weights=has_weights,
        has_attributes=not has_mark and _has_attributes(lines),
    )


def _has_attributes(lines: pl.Series) -> bool:
    return bool(lines.str.contains(r"^[^:{]*\{(\}|'.*:.*\})$").any())


def _separator(lines: pl.Series) -> str:
    """Many lines may have one name only, so the separator is the one that most of the others have."""
    lines = lines.str.replace(r"\{'.*:.*", "").str.replace_all(_QUOTED_OR_TUPLE, "q")
    if lines.str.contains(_SPACED_NUMBERS).all():
        return BLANKS
    lines = lines.str.replace(_VERTEX_THEN_MARK, "").str.strip_chars()
    several = lines.filter(lines.str.contains(r"[\s,;|]"))
    return next((mark for mark in "\t;|," if share_matching(several, re.escape(mark)) >= 0.5), BLANKS)


def _filled_lines(block: Block, dialect: Dialect) -> pl.DataFrame:
    text = pl.col("text")
    if "#" in dialect.comment_marks:
        text = text.str.replace(_COMMENT_AFTER_ROW, "")
    lines = lines_of(block).filter(~dialect.is_blank() & ~dialect.is_comment())
    return lines.with_columns(text.str.strip_chars())
