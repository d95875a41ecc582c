"""KONECT networks: rows of `u v [weight [time]]`, under a comment such as `% sym unweighted`.

A second comment may state the number of rows, and then that of the vertices at each of their ends.
"""

import re
from dataclasses import replace

from turnsketch.sources.formats.common.counted_rows import counted, undecorated
from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.delimited.opening import open_delimited

_SPACE = rb"[ \t\xc2\xa0]"  # The last two bytes are a no-break space in UTF-8.
_BANNER = re.compile(rb"%" + _SPACE + rb"*(?P<structure>sym|asym|bip)" + _SPACE + rb"+(?P<weights>\w+)")
_COUNTS = re.compile(rb".*\n%[ \t]*+(\d{1,18})[ \t]++(\d{1,18})[ \t]++(\d{1,18})[ \t,;]*+\n")
_GLANCED_BYTES = 1024


def _recognises(head: FileHead) -> bool:
    return bool(_BANNER.match(undecorated(head.first_block.start(_GLANCED_BYTES)).text))


def _open(head: FileHead) -> CellTable:
    first, later = undecorated(head.first_block), map(undecorated, head.later_blocks)
    banner = _BANNER.match(first.text)
    assert banner
    options = replace(head.options, header=False)
    table = open_delimited(first, later, head.name, options, ragged=True)
    if counts := _COUNTS.match(first.text):
        rows, left, right = map(int, counts.groups())
        has_sides = banner["structure"] == b"bip" if options.bipartite is None else options.bipartite
        vertices = left + right if has_sides else max(left, right)
        table = replace(counted(table, rows, "rows", allows_more=True), declared_vertices=lambda: vertices)
    # Only in a dynamic network does -1 remove an edge. In the others it is a weight or a sign.
    optional_roles = "delta" if banner["weights"] == b"dynamic" else "_", "time"
    roles = "u", "v", *optional_roles[: len(table.columns[2:])]
    return replace(
        table,
        description="KONECT",
        thousands_marks=",",
        stated_columns=",".join(roles),
        stated_ids="integer",
        directed=banner["structure"] == b"asym",
        numbered_sides=banner["structure"] == b"bip",
    )


FORMAT = FileFormat(name="delimited", recognises=_recognises, open=_open)
