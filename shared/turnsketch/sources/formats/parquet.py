"""Parquet, which is read a slice of rows at a time. Its index is at its end, so all of it must be on disk first."""

import base64
import re
from pathlib import Path

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.typed.opening import open_typed
from turnsketch.sources.formats.typed.stored import POLARS_ERRORS, StoredTable, scanned

_MAGIC = re.compile(rb"PAR[1E][\x00-\x08\x0e-\x1f]|PARE...\x00")
"""The control character tells Parquet from text that happens to start with PAR1. PARE is encrypted Parquet."""
_OFFSET_OR_EXTENSION = re.compile(rb"[-+]\d\d:?\d\d\x00|ARROW:extension:name")
"""What polars must not meet in the stored Arrow schema. At a zone such as +05:30 it prints a panic."""


def _recognises(head: FileHead) -> bool:
    return bool(_MAGIC.match(head.first_bytes))


def _read(head: FileHead) -> StoredTable:
    if head.first_bytes.startswith(b"PARE"):
        raise InputError(f"{head.name} is an encrypted Parquet file: save it without encryption")
    path = head.on_disk()
    if table := _read_by_polars(path, only_if_needed=head.is_upload):
        return table
    from turnsketch.sources.formats.typed.arrow_reading import parquet_file

    return parquet_file(path)


def _read_by_polars(path: Path, *, only_if_needed: bool) -> StoredTable | None:
    """The table, if polars knows all its types. It is twice as fast as pyarrow, but a damaged page can abort it."""
    try:
        with path.open("rb") as file:  # Unlike a path, a file is never taken for a pattern.
            metadata = pl.read_parquet_metadata(file)
        if _OFFSET_OR_EXTENSION.search(base64.b64decode(metadata.get("ARROW:schema", ""))):
            return None
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        dtypes = scan.collect_schema().dtypes()
        has_wide_integers = pl.Int128 in dtypes or pl.UInt128 in dtypes  # Only polars reads those.
        # To polars, a UUID is mere bytes.
        has_bytes = any(dtype == pl.Binary or dtype.is_extension() for dtype in dtypes)
        if not has_wide_integers and (has_bytes or only_if_needed):
            return None
        return scanned(scan, metadata.get("pandas"))
    except (*POLARS_ERRORS, OSError, ValueError):
        return None


FORMAT = FileFormat(name=None, recognises=_recognises, open=lambda head: open_typed(head, "Parquet", _read))
