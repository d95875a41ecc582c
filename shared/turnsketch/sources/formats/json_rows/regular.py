"""The quick way to read JSON Lines: polars reads a whole block, to the same cells as `values` would give."""

import contextlib
import json
import re
from collections.abc import Collection, Iterable

import polars as pl

from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.json_rows.values import plain_number

_NESTED_OR_SPOILT = r"^[\[{]|\x00"
"""polars gives a NUL for half a surrogate pair."""
_PLAIN_KEY = re.compile(r"[\w .@$#:-]{0,50}")
_MOST_KEYS_IN_PATTERN = 300

_WITH_EXPONENT = r"[0-9]+(?:\.[0-9]+)?[eE][-+]?[0-9]+"
_LONG = r"[0-9]+\.[0-9]{7,}|(?:[0-9]{11,}|[4-9][0-9]{9})\.[0-9]+|[0-9]{21,}"
"""Below 4 billion, a float tells all numbers with six decimals apart."""
_DELICATE_NUMBER = rf"-?(?:{_WITH_EXPONENT}|{_LONG})|-0\.0+"
"""One that polars, which goes by way of a float, might round or spell in another way."""
_MARK, _ESCAPED_MARK = "\x01", "\\u0001"
"""Starts a string that was made of such a number."""
_RARE_NUMBER = r"[eE]|^-?[0-9]{16,}\.|^-?0\.0+$|\.0{40}"


def regular_rows(block: Block, keys: Collection[str]) -> pl.DataFrame | None:
    """The values of `keys`, if every line is an object with plain values for some of them. Otherwise None."""
    text = _with_delicate_numbers_quoted(block.text, keys)
    if text is not block.text and _ESCAPED_MARK.encode() in block.text:
        return None
    try:
        rows = pl.read_ndjson(text, schema=dict.fromkeys(keys, pl.String))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    if len(rows) != block.line_count or any(column.str.contains(_NESTED_OR_SPOILT).any() for column in rows):
        return None
    # From here on, polars must not take a key for a pattern.
    rows = pl.DataFrame([column.alias(str(place)) for place, column in enumerate(rows)])
    may_have_other_lines = all(column.null_count() for column in rows)
    if may_have_other_lines and rows.select(pl.all_horizontal(pl.all().is_null()).any()).item():
        return None
    return rows if text is block.text else pl.DataFrame([_with_plain_numbers(column) for column in rows])


def other_keys(block: Block, known: Iterable[str]) -> set[str]:
    """The keys in a block, at any depth, that are not `known`. A few more may come with them."""
    plain = [key for key in known if _PLAIN_KEY.fullmatch(key)][:_MOST_KEYS_IN_PATTERN]
    found = pl.Series([block.text.decode()]).str.extract_all(rf'[{{,]\s*"{_none_of(plain)}"\s*:')[0]
    keys = set()
    for spelt in found.unique():
        with contextlib.suppress(ValueError):
            keys.add(json.loads(spelt[1:-1]))
    return keys


def _none_of(words: Collection[str]) -> str:
    """A pattern for the inside of any string but these. It does without a lookahead, which polars lacks."""
    firsts = sorted({word[0] for word in words if word})
    choices = [
        _escaped(first) + _none_of([word[1:] for word in words if word[:1] == first]) for first in firsts
    ]
    choices.append(rf'[^"\n{_escaped("".join(firsts))}][^"\n]*')
    return f"(?:{'|'.join(choices)})" + ("" if "" in words else "?")


def _escaped(text: str) -> str:
    return "".join(rf"\x{{{ord(letter):x}}}" for letter in text)


def _with_delicate_numbers_quoted(text: bytes, keys: Collection[str]) -> bytes:
    """The same text if it has none. What looks like one inside a string makes its line invalid, and so slow."""
    any_key = (
        "" if b"\\" in text else f'"(?:{"|".join(map(_escaped, keys))})'
    )  # A key may be spelt with escapes.
    pattern = rf'({any_key}"[ \t]*:[ \t]*)({_DELICATE_NUMBER})([ \t]*[,}}])'
    whole = pl.Series([text.decode()])
    if not whole.str.contains(pattern)[0]:
        return text
    return str(whole.str.replace_all(pattern, f'${{1}}"{_ESCAPED_MARK}${{2}}"${{3}}')[0]).encode()


def _with_plain_numbers(cells: pl.Series) -> pl.Series:
    if not len(places := cells.str.starts_with(_MARK).arg_true()):
        return cells
    numbers = cells[places].str.slice(len(_MARK))
    trimmed = numbers.str.strip_chars_end("0").str.strip_chars_end(".")
    plain = trimmed.zip_with(numbers.str.contains(".", literal=True), numbers)
    if len(rare := numbers.str.contains(_RARE_NUMBER).arg_true()):
        plain = plain.scatter(rare, pl.Series(list(map(plain_number, numbers[rare]))))
    return cells.scatter(places, plain)
