"""Writes a stream as text that states its own kind and condition."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from turnsketch.data.batch import COLUMN_NAMES
from turnsketch.sources.formats.generated import banner
from turnsketch.sources.source import Source


def as_text(source: Source) -> Iterator[bytes]:
    """The stream in the format of `formats.generated`: its banner, and then the lines of each batch."""
    yield banner(source.type)
    for batch in source:
        frame = pl.DataFrame(dict(zip(COLUMN_NAMES[batch.kind], batch.columns, strict=True)))
        if batch.decimals:
            amounts = [f"{Decimal(f'{count}e-{batch.decimals}'):f}" for count in batch.delta.tolist()]
            frame = frame.with_columns(delta=pl.Series(amounts, dtype=pl.String))
        yield frame.write_csv(separator=" ", include_header=False).encode()
