"""KONECT networks: rows of `u v [weight [time]]`, under a comment such as `% sym unweighted`."""

import re
from dataclasses import replace

from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.delimited.opening import open_delimited

_SPACE = rb"[ \t\xc2\xa0]"  # The last two bytes are a no-break space in UTF-8.
_BANNER = re.compile(rb"%" + _SPACE + rb"*(?P<structure>sym|asym|bip)" + _SPACE + rb"+(?P<weights>\w+)")


def _recognises(head: FileHead) -> bool:
    return bool(_BANNER.match(head.first_block.text))


def _open(head: FileHead) -> CellTable:
    banner = _BANNER.match(head.first_block.text)
    assert banner
    options = replace(head.options, header=False)
    table = open_delimited(head.first_block, head.later_blocks, head.name, options, ragged=True)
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
