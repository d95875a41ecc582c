"""JSON Lines, which has an object or an array on each line.

The columns are the keys of the first objects, or else the indices of the first array. polars reads a regular
block whole, and any other block is parsed line by line.
"""

import itertools
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from turnsketch.base.errors import InputError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.spelling import trimmed
from turnsketch.sources.formats.common.table import (
    SAMPLE_BYTES,
    CellTable,
    Chunk,
    OptionalPlaces,
    WantedColumns,
    with_line_numbers,
)

_Key = str | int
"""A key of an object, or an index into an array."""
_Record = dict[str, Any] | list[Any] | None
"""What a line holds. None stands for anything but an object or an array."""

_MAX_KEYS = 200
_OBJECT_START = rb'\{\s*["}]'
_ARRAY_START = rb'\[\s*([\[{]|("[^"\n]*"|-?\d+)\s*(,|\][ \t]*\n))'  # Unlike a title such as `[draft] edges`.
_JSON_START = re.compile(rb"\s*(" + _OBJECT_START + rb"|" + _ARRAY_START + rb")")
_NESTED_VALUE = r"^[\[{]"
_DELTA_OR_OP_KEY = r'"(?i:delta|change|diff|op|operation|action)"\s*:'


def _recognises(head: FileHead) -> bool:
    return bool(_JSON_START.match(head.first_block.text))


def _open(head: FileHead) -> CellTable:
    first, later = head.first_block, head.later_blocks
    sample_block = first.start(SAMPLE_BYTES)
    records = [record for _, record in _records(sample_block)]
    if records and not _is_row(records[0]):
        raise InputError(
            f"{head.name} is not JSON Lines, which has one whole row on each line. `jq -c '.[]'` converts a list"
        )
    all_keys = (key for record in records if isinstance(record, dict) for key in record)
    header = list(dict.fromkeys(all_keys))[:_MAX_KEYS]
    first_width = len(records[0] or ()) if records else 0
    keys: Sequence[_Key] = header or range(min(first_width, _MAX_KEYS))

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        chosen = {place: keys[place] for place in wanted}
        for block in itertools.chain([first], later):
            rows = _regular_rows(block, chosen) if header and not _may_have_late_key(block, header) else None
            if rows is None:
                rows = _rows_line_by_line(block, chosen, keys)
            yield Chunk(rows.with_columns(trimmed(pl.col(map(str, wanted)))))

    sample = _rows_line_by_line(sample_block, dict(enumerate(keys)), keys)
    return CellTable(
        name=head.name,
        description="JSON Lines",
        header=header or None,
        sample=sample.filter(pl.col("fault").is_null()).drop("fault"),
        chunks=chunks,
    )


def _is_row(record: _Record) -> bool:
    """Whether a line holds one row, rather than a whole list of rows or a piece of a longer document."""
    if isinstance(record, list) and record:
        return not isinstance(record[0], list | dict)
    return record is not None


def _regular_rows(block: Block, chosen: Mapping[int, _Key]) -> pl.DataFrame | None:
    """Read the block quickly, if every line is an object with a plain value for each chosen key. Else None."""
    try:
        rows = pl.read_ndjson(block.text, schema={str(key): pl.String for key in chosen.values()})
    except pl.exceptions.PolarsError:
        return None
    if len(rows) != block.line_count:
        return None
    if any(column.null_count() or column.str.contains(_NESTED_VALUE).any() for column in rows):
        return None
    by_place = rows.rename({str(key): str(place) for place, key in chosen.items()})
    return with_line_numbers(by_place, block.first_line)


def _rows_line_by_line(block: Block, chosen: Mapping[int, _Key], known: Sequence[_Key]) -> pl.DataFrame:
    """Read any block, slowly. `known` holds the keys of all the table's columns."""
    rows = []
    for line, record in _records(block):
        values: Mapping[Any, Any] = dict(enumerate(record)) if isinstance(record, list) else record or {}
        fault = "this is not a JSON object or array" if record is None else None
        # Other new keys are only left out, but these could change what the row means.
        late = [key for key in values if key not in known and (isinstance(key, int) or _is_delta_or_op(key))]
        if late:
            fault = f"the first rows have no column {late[0]!r}, but this one does"
        rows.append((line, fault, *(_as_cell(values.get(key)) for key in chosen.values())))
    schema = {"line": pl.Int64, "fault": pl.String} | {str(place): pl.String for place in chosen}
    return pl.DataFrame(rows, schema, orient="row")


def _as_cell(value: object) -> str | None:
    if isinstance(value, str):
        return value
    return str(value).lower() if isinstance(value, bool) else None


def _records(block: Block) -> Iterator[tuple[int, _Record]]:
    """The number and the record of each line that is not blank. Numbers stay the text they were written as."""
    for line, text in enumerate(block.text.split(b"\n"), block.first_line):
        if not text.strip():
            continue
        try:
            record = json.loads(text, parse_int=str, parse_float=str)
            if b"\\u" in text:
                json.dumps(record, ensure_ascii=False).encode()  # This refuses half a surrogate pair.
        except (ValueError, RecursionError):
            record = None
        yield line, record if isinstance(record, list | dict) else None


def _is_delta_or_op(key: str) -> bool:
    return vocabulary.meaning(key) in ("delta", "op")


def _may_have_late_key(block: Block, header: Sequence[str]) -> bool:
    """Whether the block seems to have a key for deltas or operations, although the header has none.

    A log may mark only its deletions, and have none of them among its first rows.
    """
    if any(map(_is_delta_or_op, header)):
        return False
    found = pl.Series([block.text.decode()]).str.extract_all(_DELTA_OR_OP_KEY)
    return len(found[0]) > 0


FORMAT = FileFormat(name="jsonl", recognises=_recognises, open=_open)
