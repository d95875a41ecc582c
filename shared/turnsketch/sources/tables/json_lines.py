"""Reads JSON Lines: an object or an array on each line."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.tables import vocabulary
from turnsketch.sources.tables.splitting import trimmed
from turnsketch.sources.tables.table import SAMPLE_BYTES, Table, Wanted, with_lines

_MAX_KEYS = 200


def is_json(first: Block) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([\[{]|("[^"\n]*"|-?\d+)\s*(,|\][ \t]*\n)))', first.text))


def read_json_lines(first: Block, later: Iterator[Block], name: str) -> Table:
    records = [record for _, record in _records(first.start(SAMPLE_BYTES))]
    nested = (
        records
        and isinstance(records[0], list)
        and any(isinstance(cell, list | dict) for cell in records[0][:1])
    )
    if nested or (records and records[0] is None):
        raise InputError(
            f"{name} is not JSON Lines, which has one whole row on each line. `jq -c '.[]'` converts a list"
        )
    header = list(dict.fromkeys(key for record in records if isinstance(record, dict) for key in record))[
        :_MAX_KEYS
    ]
    keys: Sequence[str | int] = header or range(min(len(records[0]), _MAX_KEYS) if records else 0)

    def chunks(wanted: Wanted) -> Iterator[pl.DataFrame]:
        chosen = {place: keys[place] for place in wanted}
        for block in itertools.chain([first], later):
            regular = _regular(block, chosen) if header and not _has_late_key(block, header) else None
            rows = _irregular(block, chosen, keys) if regular is None else regular
            yield rows.with_columns(trimmed(pl.col(map(str, wanted))))

    sample = _irregular(first.start(SAMPLE_BYTES), dict(enumerate(keys)), keys)
    return Table("JSON Lines", header or None, sample.filter(pl.col("fault").is_null()).drop("fault"), chunks)


def _regular(block: Block, keys: dict[int, str | int]) -> pl.DataFrame | None:
    try:
        rows = pl.read_ndjson(block.text, schema={str(key): pl.String for key in keys.values()})
    except pl.exceptions.PolarsError:
        return None
    if len(rows) != block.lines or any(
        column.null_count() or column.str.contains(r"^[\[{]").any() for column in rows
    ):
        return None
    return with_lines(rows.rename({str(key): str(place) for place, key in keys.items()}), block.first_line)


def _irregular(block: Block, keys: dict[int, str | int], known: Sequence[str | int]) -> pl.DataFrame:
    rows = []
    for line, record in _records(block):
        cells = dict(enumerate(record)) if isinstance(record, list) else record or {}
        values = [cells.get(key) for key in keys.values()]
        fault = "this is not a JSON object or array" if record is None else None
        if late := [
            key for key in cells if key not in known and (isinstance(key, int) or _changes_meaning(key))
        ]:
            fault = f"the first rows have no column {late[0]!r}, but this one does"
        rows.append(
            (
                line,
                fault,
                *(
                    str(value).lower()
                    if isinstance(value, bool)
                    else value
                    if isinstance(value, str)
                    else None
                    for value in values
                ),
            )
        )
    schema = {"line": pl.Int64, "fault": pl.String} | {str(place): pl.String for place in keys}
    return pl.DataFrame(rows, schema, orient="row")


def _records(block: Block) -> Iterator[tuple[int, Any]]:
    """Numbers stay the text that they were written as. A line that holds no row gives None."""
    for line, text in enumerate(block.text.split(b"\n"), block.first_line):
        if text.strip():
            try:
                record = json.loads(text, parse_int=str, parse_float=str)
                if b"\\u" in text:
                    json.dumps(record, ensure_ascii=False).encode()  # Refuses half a surrogate pair.
            except (ValueError, RecursionError):
                record = None
            yield line, record if isinstance(record, list | dict) else None


def _changes_meaning(key: str) -> bool:
    return vocabulary.meaning(key) in ("delta", "op")


def _has_late_key(block: Block, header: Sequence[str]) -> bool:
    """A log may mark only its deletions, and have none among its first rows."""
    if any(map(_changes_meaning, header)):
        return False
    keys = pl.Series([block.text.decode()]).str.extract_all(
        r'"(?i:delta|change|diff|op|operation|action)"\s*:'
    )
    return len(keys[0]) > 0
