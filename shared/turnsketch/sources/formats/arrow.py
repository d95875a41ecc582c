"""Arrow: its file format, which is also called Feather, and its stream format, which is read as it comes."""

import re

from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.typed.opening import open_typed
from turnsketch.sources.formats.typed.stored import StoredTable

_FILE = b"ARROW1\0\0"
_FIRST_FEATHER = b"FEA1\0\0\0\0"
_STREAM = re.compile(
    rb"(?s)\xff\xff\xff\xff...\x00|[^\x00]..\x00[\x04\x0c\x10\x14]\x00\x00\x00.{0,8}\x0a\x00[\x0c\x0e]\x00"
)
"""A marker and the length of the schema. Before Arrow 0.15 there was no marker, so the schema's start must tell."""


def _recognises(head: FileHead) -> bool:
    return head.first_bytes.startswith((_FILE, _FIRST_FEATHER)) or bool(_STREAM.match(head.first_bytes))


def _read(head: FileHead) -> StoredTable:
    from turnsketch.sources.formats.typed import arrow_reading

    if head.first_bytes.startswith(_FILE):
        return arrow_reading.ipc_file(head.on_disk())
    if head.first_bytes.startswith(_FIRST_FEATHER):
        return arrow_reading.first_feather_file(head.on_disk())
    return arrow_reading.ipc_stream(head.chunks, lambda: head.is_at_hand)


FORMAT = FileFormat(name=None, recognises=_recognises, open=lambda head: open_typed(head, "Arrow", _read))
