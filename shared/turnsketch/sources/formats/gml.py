"""GML: keys with values, where a value is a number, a string or a list of more keys in brackets.

graph [ node [ id 1 label "ann" ] node [ id 2 label "bo" ] edge [ source 1 target 2 ] ]
"""

import itertools
import re
from collections.abc import Iterator

from turnsketch.sources.formats.common.file_format import FileFormat
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.formats.common.table import CellTable
from turnsketch.sources.formats.markup.gml_labels import named_by_labels
from turnsketch.sources.formats.markup.gml_parser import GmlParser
from turnsketch.sources.formats.markup.parts import Part, graph_table

_GAP = rb"(?:\s+|#.*)*+"  # Spaces and comments.
_GRAPH = rb"(?i:graph)" + _GAP + rb"\[" + _GAP + rb'(?:\]\s*\Z|\w++[\s\["]|\Z)'
_HEADER_ENTRY = rb'[A-Za-z]\w*+\s*+(?:"[^"]*+"|[-+.\w]++)' + _GAP  # Such as `Version 1`.
_START = re.compile(_GAP + rb"(?:" + _GRAPH + rb"|(?:" + _HEADER_ENTRY + rb"){1,16}?" + _GRAPH + rb")")
_CUT_OFF_IN_HEADER = re.compile(rb'Creator "[^"]*+(?:"\s*+(?:Version.*+\s*+)?\w*+\s*+)?\Z')
_GRAPH_ON_LATER_LINE = re.compile(rb"\ngraph\s*+\[\s*+\w++[\s\[]")
"""After a header of any other shape. If that is no GML, the parser refuses it, where a table would be misread."""
_BYTES_SEARCHED = 4096


def _recognises(head: FileHead) -> bool:
    text = head.first_block.text
    return bool(
        _START.match(text)
        or _CUT_OFF_IN_HEADER.match(text)
        or _GRAPH_ON_LATER_LINE.search(text, 0, _BYTES_SEARCHED)
    )


def _open(head: FileHead) -> CellTable:
    blocks = itertools.chain([head.first_block], head.later_blocks)
    parts: Iterator[Part] = GmlParser(head.name, head.note).parts(blocks)
    if head.options.ids != "integer":
        parts = named_by_labels(parts, head.note)
    return graph_table(head.name, "GML", parts)


FORMAT = FileFormat(name="gml", recognises=_recognises, open=_open)
