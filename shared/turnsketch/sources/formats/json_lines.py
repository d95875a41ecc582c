"""JSON Lines, which has an object or an array on each line, and JSON documents that hold rows.

The columns are the keys of the first objects, or else the indices of the first array. polars reads a regular
block whole, and any other block is parsed line by line.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files.blocks import Block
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
from turnsketch.sources.formats.json_rows import documents, regular
from turnsketch.sources.formats.json_rows.change_logs import ChangeLog, is_event
from turnsketch.sources.formats.json_rows.late_keys import LateKeys
from turnsketch.sources.formats.json_rows.mappings import Document
from turnsketch.sources.formats.json_rows.nesting import column_names, flattened
from turnsketch.sources.formats.json_rows.values import DECODER, Fault, as_cell, require_whole_characters
from turnsketch.sources.options import ReadOptions

_Key = str | int
"""A key of an object, or an index into an array."""
_Records = Iterable[tuple[int, Any]]
"""What each line holds, with its number. None stands for a line that is no JSON."""

_MAX_KEYS = 200
_RECORDS_GLANCED = 100
_DOCUMENT_CHUNK_ROWS = 20_000
_COMMENT = rb"[ \t]*+(?:#|//|%|```)[^\n]*+"
"""Backticks start the lines above and below text that was pasted from Markdown."""
_COMMENT_LINE = re.compile(rb"(?m)^" + _COMMENT)
_OBJECT_START = rb'\{\s*["}]'
# Unlike a title such as `[draft] edges`.
_ARRAY_START = rb'\[\s*([\[{]|("[^"\n]*"|-?\d+(\.\d+)?)\s*(,|\][ \t]*\n)|\]\s*\Z)'
_JSON_START = re.compile(
    rb"(?:\s*+null\n|\s*+" + _COMMENT + rb")*+\s*+(" + _OBJECT_START + rb"|" + _ARRAY_START + rb")"
)


def _recognises(head: FileHead) -> bool:
    return bool(_JSON_START.match(head.first_block.text))


def _open(head: FileHead) -> CellTable:
    first = _without_comments(head.first_block)
    blocks = itertools.chain([first], head.later_blocks)
    records = list(_records(first.start(len(first.text) - len(first.text.lstrip()) + SAMPLE_BYTES)))
    if records and _is_document(records, first):
        return _open_document(head, documents.document_in(map(_without_comments, blocks), head.name))
    log = ChangeLog(head.name, "line") if _is_change_log(record for _, record in records) else None
    records = list(log.rows(records)) if log else records
    keys = _keys(records, head.options)
    header = [key for key in keys if isinstance(key, str)]
    late_keys = LateKeys(header, head.options, head.note)
    outer_keys = dict.fromkeys(key for _, record in records if isinstance(record, dict) for key in record)
    paths = set(header) - outer_keys.keys()
    late_keys.harmless.update(
        {key: None for key in outer_keys if any(path.startswith(f"{key}.") for path in paths)}
    )

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        chosen = {place: keys[place] for place in wanted}
        is_flat = header and not log and paths.isdisjoint(chosen.values())
        for block in blocks:
            rows, refusal = _regular_rows(block, chosen, late_keys) if is_flat else None, None
            if rows is None:
                records: _Records = _records(_without_comments(block))
                records, refusal = _until_late_key(log.rows(records) if log else records, late_keys)
                rows = _rows_of(records, chosen, keys, wanted.keys() - optional)
            yield Chunk(rows.with_columns(trimmed(pl.col(map(str, wanted)))))
            if refusal:  # This is no bad row: to skip it would be to lose a deletion.
                raise InputError(f"{head.name}, {refusal}")

    return CellTable(
        name=head.name,
        description="a change log in JSON" if log else "JSON Lines",
        header=header or None,
        sample=_sample(records, keys),
        chunks=chunks,
        has_typed_numbers=True,
    )


def _open_document(head: FileHead, document: Document) -> CellTable:
    rows = document.rows
    if rows and not any(isinstance(row, list | dict) for row in rows):  # A list of items.
        rows = [[row] for row in rows]
    numbered = list(enumerate(rows, 1))
    description = "a graph in JSON" if document.is_graph else "a list in JSON"
    if _is_change_log(rows):
        events = [(number, row) for number, row in numbered if row is not None]
        numbered, description = list(ChangeLog(head.name, "row").rows(events)), "a change log in JSON"
    keys = _keys(numbered, head.options, limit=_MAX_KEYS + 1)
    if len(keys) > _MAX_KEYS:
        raise TooLargeError(f"{head.name} has more than the limit of {_MAX_KEYS} columns")

    def chunks(wanted: WantedColumns, optional: OptionalPlaces) -> Iterator[Chunk]:
        records = iter(numbered)
        while some := list(itertools.islice(records, _DOCUMENT_CHUNK_ROWS)):
            frame = _rows_of(some, {place: keys[place] for place in wanted}, keys, wanted.keys() - optional)
            yield Chunk(frame.with_columns(trimmed(pl.col(map(str, wanted)))))

    return CellTable(
        name=head.name,
        description=description,
        header=[key for key in keys if isinstance(key, str)] or None,
        sample=_sample(numbered[:_DOCUMENT_CHUNK_ROWS], keys),
        chunks=chunks,
        line_word="link" if document.is_graph else "row",
        directed=document.is_directed,
        declared_vertices=lambda: document.vertex_count,
        has_typed_numbers=True,
    )


def _is_change_log(records: Iterable[Any]) -> bool:
    return any(map(is_event, itertools.islice(records, _RECORDS_GLANCED)))


def _is_document(records: Sequence[tuple[int, Any]], first: Block) -> bool:
    line, record = records[0]
    if record is None:  # It is the start of a longer value, unless rows follow it and nothing encloses them.
        is_in_list = first.text.lstrip().startswith(b"[")
        return is_in_list or not all(isinstance(later, dict) for _, later in records[1:3]) or len(records) < 2
    is_alone = not first.from_line(line + 1).text.strip()
    return documents.is_document(record, is_alone=is_alone)


def _keys(records: _Records, options: ReadOptions, limit: int = _MAX_KEYS) -> Sequence[_Key]:
    rows = [record for _, record in records if isinstance(record, list | dict)]
    header = column_names(
        (row for row in rows if isinstance(row, dict)), _MAX_KEYS, keeps_all=bool(options.columns)
    )
    return header[:limit] or range(min(len(rows[0]) if rows else 0, limit))


def _sample(records: _Records, keys: Sequence[_Key]) -> pl.DataFrame:
    rows = _rows_of(records, dict(enumerate(keys)), keys)
    good = rows.filter(pl.col("fault").is_null())
    return (rows if good.is_empty() else good).drop("fault")  # With no row, the file would count as empty.


def _regular_rows(block: Block, chosen: Mapping[int, _Key], late_keys: LateKeys) -> pl.DataFrame | None:
    """Read the block quickly, if it is regular and no row has a value for a late key that matters."""
    suspects = late_keys.telling(regular.other_keys(block, late_keys.harmless))
    rows = regular.regular_rows(block, [*map(str, chosen.values()), *suspects])
    if rows is None or any(column.count() for column in rows.get_columns()[len(chosen) :]):
        return None
    by_place = [column.alias(str(place)) for place, column in zip(chosen, rows, strict=False)]
    return with_line_numbers(pl.DataFrame(by_place), block.first_line)


def _until_late_key(records: _Records, late_keys: LateKeys) -> tuple[_Records, str | None]:
    """The records before any at which a late key stops the reading, and then where and why it does."""
    before: list[tuple[int, Any]] = []
    for line, record in records:
        if isinstance(record, dict) and not record.keys() <= late_keys.harmless.keys():
            filled = (key for key, value in record.items() if value is not None)
            if cause := late_keys.refusal(filled, line):
                return before, f"line {line}: {cause}"
        before.append((line, record))
    return before, None


def _rows_of(
    records: _Records, chosen: Mapping[int, _Key], keys: Sequence[_Key], required: Iterable[int] = ()
) -> pl.DataFrame:
    """Read any records, slowly. `keys` are those of all the table's columns, and `required` are places."""
    plain_keys = [chosen[place] for place in required]
    rows = []
    for line, record in records:
        values: Mapping[Any, Any] = {}
        fault = None
        if isinstance(record, dict):
            values = flattened(record)
        elif isinstance(record, list):
            values = dict(enumerate(record))
            if late := [index for index in values if index not in keys]:
                fault = f"the first rows have no column {late[0]}, but this one does"
        else:
            fault = record.cause if isinstance(record, Fault) else "this is not a JSON object or array"
        for key in plain_keys:
            if isinstance(values.get(key), list | dict):
                fault = f"the value of {key!r:.60} is nested, and a number or a text is expected"
        rows.append((line, fault, *(as_cell(values.get(key)) for key in chosen.values())))
    schema = {"line": pl.Int64, "fault": pl.String} | {str(place): pl.String for place in chosen}
    return pl.DataFrame(rows, schema, orient="row")


def _without_comments(block: Block) -> Block:
    """The block with blank lines in their place."""
    return Block(_COMMENT_LINE.sub(b"", block.text), block.first_line)


def _records(block: Block) -> Iterator[tuple[int, Any]]:
    """The number and the record of each line that is neither blank nor `null`, which is a tombstone in a log."""
    for line, text in enumerate(block.text.decode().split("\n"), block.first_line):
        if (text := text.strip(" \t\0\x1a")) in ("", "null"):  # \x1a is the end-of-file mark of DOS.
            continue
        try:
            record = DECODER.decode(text)
            if "\\u" in text:
                require_whole_characters(record)
        except (ValueError, RecursionError):
            record = None
        yield line, record


FORMAT = FileFormat(name="jsonl", recognises=_recognises, open=_open)
