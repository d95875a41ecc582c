"""What the tests of GraphML, GEXF and GML ask of a file."""

from tests.streams import named_rows
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats.known import open_table
from turnsketch.sources.options import ReadOptions


def rows(source):
    return [(str(u), str(v), delta) for batch in source for u, v, delta in named_rows(batch)]


def declared_vertices(path):
    table = open_table(InputFile(path), ReadOptions(), print)
    list(table.chunks({}, set()))
    return table.declared_vertices()
