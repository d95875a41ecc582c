"""Turns a block of delimited text into integer columns. polars does the parsing."""

import signal
from dataclasses import dataclass

import numpy as np
import polars as pl

from turnsketch.batch import Column
from turnsketch.errors import InputError
from turnsketch.sources.blocks import Block

# Importing polars makes system calls restart after Ctrl-C, so that a wait for input could not be interrupted.
if hasattr(signal, "siginterrupt"):
    signal.siginterrupt(signal.SIGINT, True)

SIGN = "sign"
"""The role of a column that is taken for deltas because it holds only +1 and −1."""
UNUSED = "_"

_BLANKS = " \t\u00a0\ufeff"


@dataclass(frozen=True)
class Layout:
    separator: str
    """A space or a tab stands for any run of either."""
    roles: tuple[str, ...]


def data_lines(block: Block) -> pl.DataFrame:
    """The `line` number and `text` of each line that is neither blank nor a comment."""
    lines = pl.Series("text", [block.text.decode(errors="replace")]).str.split("\n").explode()
    text = pl.col("text").str.replace(r"\s#.*", "").str.strip_chars(_BLANKS)
    return (
        lines.to_frame()
        .with_row_index("line")
        .select(pl.col("line").cast(pl.Int64) + block.first_line, text)
        .filter(~pl.col("text").str.contains(r'^"?[#%]|^[\s,;"\x1a]*$'))
    )


def with_fields(lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    text = pl.col("text")
    if separator.isspace():
        return lines.with_columns(fields=text.str.extract_all(r"\S+"))
    return lines.with_columns(fields=text.str.strip_chars_end(separator + _BLANKS).str.split(separator))


def field(position: int) -> pl.Expr:
    return pl.col("fields").list.get(position, null_on_oob=True).str.strip_chars(_BLANKS + '"')


def as_integer(text: pl.Expr) -> pl.Expr:
    """Null where the text is no whole number. Spreadsheets write 7 as 7.0, and word processors - as −."""
    # 7.000 may be seven thousand, so it is left to be refused.
    plain = text.str.replace(r"\.(0{1,2}|0{4,})$", "").str.replace("−", "-", literal=True)
    return plain.cast(pl.Int128, strict=False)


def parse(block: Block, layout: Layout, name: str) -> list[Column]:
    """A column for each role that is used. The first bad row is refused, with its line."""
    return _parse_regular(block, layout) or _parse_any(block, layout, name)


def _parse_regular(block: Block, layout: Layout) -> list[Column] | None:
    """The quick way, for single separators and plain integers. Returns None on anything else."""
    schema = {str(i): pl.String if role == UNUSED else pl.Int64 for i, role in enumerate(layout.roles)}
    try:
        frame = pl.read_csv(
            block.text, has_header=False, separator=layout.separator, schema=schema, quote_char=None
        )
    except pl.exceptions.PolarsError:
        return None
    columns = []
    for role, series in zip(layout.roles, frame, strict=True):
        if series.null_count() or (role == SIGN and not (series.abs() == 1).all()):
            return None
        if role != UNUSED:
            columns.append(series.to_numpy())
    return columns


def _parse_any(block: Block, layout: Layout, name: str) -> list[Column]:
    used = {role: position for position, role in enumerate(layout.roles) if role != UNUSED}
    rows = with_fields(data_lines(block), layout.separator)
    rows = rows.with_columns(**{role: as_integer(field(position)) for role, position in used.items()})

    count = pl.col("fields").list.len()
    expected = f"expected {len(layout.roles)} columns as in the first row, found {{}}"
    faults = [pl.when(count != len(layout.roles)).then(pl.format(expected, count))]
    for role, position in used.items():
        value, shown = pl.col(role), field(position).str.head(40)
        label = "delta" if role == SIGN else role
        highest = 2**63 - 1 if label == "delta" else 2**64 - 1
        faults += [
            pl.when(value.is_null()).then(
                pl.format(f"{label} is '{{}}', which is not a whole number", shown)
            ),
            pl.when((value < -(2**63)) | (value > highest)).then(
                pl.format(f"{label} is {{}}, which does not fit in 64 bits", shown)
            ),
        ]
        if role == SIGN:
            contradiction = (
                "the third column was taken for deltas since it held only +1 and -1, but here it is {}. "
                "If counts add up, declare that with --condition strict"
            )
            faults.append(pl.when(value.abs() != 1).then(pl.format(contradiction, shown)))
    bad = rows.select("line", fault=pl.coalesce(faults)).drop_nulls()
    if len(bad):
        raise InputError(f"{name}, line {bad['line'][0]}: {bad['fault'][0]}")
    return [np.asarray(rows[role].cast(pl.Int64, wrap_numerical=True)) for role in used]
