"""Workbooks: xlsx, xlsm, xlsb, xls and ods. One sheet is read, within limits of size."""

from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import CellTable

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
"""How xls begins, and any workbook that has a password."""


def _recognises(head: FileHead) -> bool:
    return head.first_bytes.startswith((_ZIP, _COMPOUND_FILE))


def _open(head: FileHead) -> CellTable:
    from turnsketch.sources.formats.workbooks.opening import open_workbook

    return open_workbook(head)


FORMAT = FileFormat(name=None, recognises=_recognises, open=_open)
