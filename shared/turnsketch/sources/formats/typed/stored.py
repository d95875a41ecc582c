"""A table as its file stores it, whichever library reads that."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from turnsketch.base.errors import InputError

SAMPLE_ROWS = 20_000
CHUNK_ROWS = 1 << 16
POLARS_ERRORS = pl.exceptions.PolarsError, pl.exceptions.PanicException

_SLICE_ROWS = 1 << 20
"""How many rows polars reads at once. Each slice reads whole row groups, so a short one would repeat that work."""


@dataclass(frozen=True)
class StoredTable:
    """In its frames, a column is named after its place in the file."""

    names: Sequence[str]
    sample: pl.DataFrame
    frames: Callable[[Sequence[int]], Iterator[pl.DataFrame]]
    """Reads all rows of the columns at some places, at most `CHUNK_ROWS` at a time."""
    pandas_metadata: str | bytes | None = None


def scanned(scan: pl.LazyFrame, pandas_metadata: str | None = None) -> StoredTable:
    """The table that polars reads."""

    def columns_at(places: Sequence[int]) -> pl.LazyFrame:
        return scan.select(pl.nth(place).alias(str(place)) for place in places)

    def frames(places: Sequence[int]) -> Iterator[pl.DataFrame]:
        start = 0
        while len(rows := columns_at(places).slice(start, _SLICE_ROWS).collect()):
            start += len(rows)
            yield from rows.iter_slices(CHUNK_ROWS)
            del rows  # Or it would be held while the next slice is read.

    names = scan.collect_schema().names()
    return StoredTable(
        names, columns_at(range(len(names))).head(SAMPLE_ROWS).collect(), frames, pandas_metadata
    )


@contextmanager
def refusing_damage(name: str, description: str) -> Iterator[None]:
    """Turn what either library raises into a refusal. The errors of pyarrow derive from the built-in ones."""
    article = "an" if description.startswith("A") else "a"
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"{name} uses a part of {description} that cannot be read: {error!s:.200}"
        ) from error
    except (
        *POLARS_ERRORS,
        OSError,
        ValueError,
        TypeError,
        LookupError,
        ArithmeticError,
        MemoryError,
    ) as error:
        raise InputError(
            f"{name} is {article} {description} file that is damaged or cut off: {error!s:.200}"
        ) from error
