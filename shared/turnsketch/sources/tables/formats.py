"""Tells a file's format from its contents."""

import itertools
import re
from pathlib import Path

from turnsketch.sources.files import blocks
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.report import Report
from turnsketch.sources.tables import json_lines, metis, parquet
from turnsketch.sources.tables.banners import read_banner
from turnsketch.sources.tables.delimited import read_delimited
from turnsketch.sources.tables.table import SAMPLE_BYTES, Table


def open_table(file: InputFile, options: ReadOptions, report: Report) -> Table:
    """`report` gets what the user should know about the encoding, now or later."""
    in_place = file.starts_with(b"PAR1") and file.has_path
    rest = file.chunks(blocks.BLOCK_BYTES)
    start = next(rest, b"")
    chunks = itertools.chain([start], rest)
    if re.match(parquet.MAGIC, start):
        return parquet.read_parquet(chunks, Path(file.path) if in_place else None, file.name)

    later = blocks.text_blocks(chunks, file.name, options.encoding, report)
    first = next(later, Block(b"", 1))
    # The sample that settles the layout should be a full one, but a slow pipe must not be waited for.
    while (first.text.isspace() or (len(first.text) < SAMPLE_BYTES and file.is_at_hand)) and (
        more := next(later, None)
    ):
        first = more if first.text.isspace() else first + more
    if options.format == "jsonl" or (not options.format and json_lines.is_json(first)):
        return json_lines.read_json_lines(first, later, file.name)
    guessing = not (
        options.format or options.columns or options.kind == "vector" or read_banner(first, file.name).format
    )
    if options.format == "metis" or (guessing and metis.is_metis(first, file.name)):
        return metis.read_metis(first, later, file.name)
    return read_delimited(first, later, file.name, options)
