"""The list of formats, and the choice among them."""

import dataclasses
import io
import pkgutil
from typing import get_args

import openpyxl
import polars as pl
import pytest

from tests.library.sources.samples import parquet
from turnsketch.sources import formats
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.formats import known
from turnsketch.sources.formats.common.head import FileHead
from turnsketch.sources.options import FormatName, ReadOptions


def workbook():
    openpyxl.Workbook().save(file := io.BytesIO())
    return file.getvalue()


EXAMPLES = {
    "arrow": pl.DataFrame({"u": [1], "v": [2]}).write_ipc(None).getvalue(),
    "excel": workbook(),
    "graphml": b"<graphml><graph/></graphml>\n",
    "gexf": b"<gexf><graph/></gexf>\n",
    "gml": b"graph [\n  node [ id 1 ]\n]\n",
    "parquet": parquet(u=[1], v=[2]),
    "json_lines": b'{"u": 1, "v": 2}\n',
    "matrix_market": b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n",
    "konect": b"% sym unweighted\n1 2\n",
    "generated": b"# turnsketch stream 1 kind=graph condition=set\n1 2 1\n",
    "pajek": b"*Vertices 2\n*Edges\n1 2\n",
    "dimacs": b"p edge 2 1\ne 1 2\n",
    "adjacency_list": b"1: 2 3\n",
    "metis": b"4 3\n2 3 4\n1\n1\n1\n",
    "plain_text": b"1 2\n",
}


@pytest.fixture
def format_of(tmp_path):
    def format_of(content, **options):
        (tmp_path / "input").write_bytes(content)
        return known.format_of(FileHead(InputFile(tmp_path / "input"), ReadOptions(**options), print))

    return format_of


def test_the_choices_of_the_format_flag_are_the_names_in_the_list():
    assert set(get_args(FormatName)) == {format.name for format in known.FORMATS} - {None}


def test_every_module_is_in_the_list_and_recognises_its_example(format_of):
    modules = {found.name for found in pkgutil.iter_modules(formats.__path__) if not found.ispkg}
    assert modules - {"known"} == EXAMPLES.keys()
    for module, content in EXAMPLES.items():
        assert format_of(content) is getattr(formats, module).FORMAT


@pytest.mark.parametrize("name", get_args(FormatName))
def test_the_format_flag_overrules_the_contents_of_text_only(format_of, name):
    for module, content in EXAMPLES.items():
        if content.startswith(b"<") and name == "delimited":
            continue  # XML is refused as soon as it is looked at as lines of text.
        is_binary = getattr(formats, module).FORMAT.name is None
        assert format_of(content, format=name).name == (None if is_binary else name)


@pytest.mark.parametrize("name", get_args(FormatName))
def test_a_format_with_no_name_gets_only_the_files_that_it_recognises(format_of, monkeypatch, name):
    never = dataclasses.replace(formats.parquet.FORMAT, recognises=lambda head: False)
    monkeypatch.setattr(known, "FORMATS", (*known.FORMATS[:-1], never, known.FORMATS[-1]))
    assert format_of(EXAMPLES["plain_text"], format=name).name == name
