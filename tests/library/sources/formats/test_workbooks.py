"""Workbooks give the rows that openpyxl wrote, and those that are bad or too large are refused."""

import gzip
import io
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.library.sources.formats.tables import cells_of, table_of
from tests.streams import named_rows, rows_of
from turnsketch import InputError
from turnsketch.base.errors import TooLargeError
from turnsketch.sources.formats.workbooks import opening, package

EDGES = [["source", "target"], [1, 2], [2, 3], [3, 1]]
TRIANGLE = [(1, 2, 1), (2, 3, 1), (3, 1, 1)]
NODES = [["id", "x", "y"], [1, 5, 6]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows=None, cells=(), hidden=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, own_rows in (sheets or {"Sheet": rows}).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in own_rows:
            sheet.append(row)
    for cell in cells:
        sheet[cell] = cells[cell]
    book.save(file)
    return file.getvalue()


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(content, old, new):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[SHEET]
    return zipped(parts | {SHEET: parts[SHEET].replace(old, new)})


def named(source):
    return [row for batch in source for row in named_rows(batch)]


@pytest.mark.parametrize("seed", range(5))
def test_a_table_is_found_anywhere_on_its_sheet(read, seed):
    rng = np.random.default_rng(seed)
    ids = ["ann", "Zoë", "O'Neil, B", "NA", "#go"] if seed % 2 else [0, 7, -3, 10**15 - 1]
    edges = [(ids[u], ids[v]) for u, v in rng.integers(len(ids), size=(30, 2))]
    margin = [None] * int(rng.integers(3))
    rows = [[], ["Friends"], ["Exported by", "Bo"], []][:seed]
    rows.append([*margin, "From", "To", "Note"])
    for edge in edges:
        rows += [[]] * (rng.random() < 0.1) + [[*margin, *edge, "#N/A" if rng.random() < 0.5 else None]]
    content = gzip.compress(workbook(rows)) if seed < 2 else workbook(rows)
    assert named(read(content)) == [(*edge, 1) for edge in edges]


def test_cells_are_read_as_they_show(tmp_path):
    row = [7.0, 1.1 * 3, True, date(2024, 1, 15), datetime(2024, 1, 15, 9, 30), " 007 ", 1234567890123456]
    table = table_of(tmp_path, workbook([row]), header=False)
    assert table.has_typed_numbers
    assert cells_of(table) == [
        ["7", "3.3", "true", "2024-01-15", "2024-01-15 09:30:00", "007", "1.234567890123456E+15"]
    ]


def test_what_pandas_writes(read):
    frame = pd.DataFrame({"source": [1, 1, 1, 2], "target": [2, 3, 4, 3], "weight": 0.5})
    for shaped in frame, frame.set_index(["source", "target"]):
        shaped.to_excel(file := io.BytesIO(), engine="openpyxl")
        assert rows_of(read(file.getvalue())) == [(1, 2, 1), (1, 3, 1), (1, 4, 1), (2, 3, 1)]


def test_a_formula_counts_as_its_saved_value(read):
    content = edited(workbook(EDGES, {"B4": "=A2"}), b"<f>A2</f><v />", b"<f>A2</f><v>1</v>")
    assert rows_of(read(content)) == TRIANGLE


def test_an_open_document(read):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(
        f"<table:table-row>{cell.format(u)}{cell.format(v)}</table:table-row>" for u, v in EDGES[1:]
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>',
    }
    assert rows_of(read(zipped(parts))) == TRIANGLE


@pytest.mark.parametrize(
    ("sheets", "options"),
    [
        ({"Empty": [], "Data": EDGES[1:]}, {}),
        ({"Places": NODES, "Data": EDGES}, {}),
        ({"Nodes": NODES, "Edge list": EDGES[1:]}, {}),
        ({"Data": EDGES, "Old": EDGES[:2], "hidden": ["Old"]}, {}),
        ({"A": EDGES[:2], "B": EDGES}, {"sheet": "b"}),
        ({"A": EDGES[:2], "B": EDGES}, {"sheet": "2"}),
        ({"2": EDGES, "1": EDGES[:2]}, {"sheet": "2"}),
    ],
)
def test_the_right_sheet_is_read(read, sheets, options):
    assert rows_of(read(workbook(**sheets), **options)) == TRIANGLE


ENTITY = b'<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet'
BAD = {
    "several sheets: 'May', 'June'. Choose one with --sheet": lambda: workbook(May=EDGES, June=EDGES),
    "row 3: '#REF!' is an error": lambda: workbook(EDGES, {"A3": "#REF!", "B3": "#REF!"}),
    "row 5: column 1 has a formula with no value": lambda: workbook(EDGES, {"A5": "=A2", "B5": "=B3"}),
    "row 4: column 2 has a formula with no value": lambda: edited(
        workbook(EDGES, {"B4": "=A2"}), b"<v />", b"<v>0</v>"
    ),
    "row 1: a cell has a formula with no value": lambda: workbook([[1, 2, "=1"], [1, 2, "=-1"]]),
    "row 2: u is .* all its digits": lambda: workbook(EDGES, {"A2": 1234567890123450}),
    "row 2: the id .* may have lost digits": lambda: workbook([EDGES[0], ["ann", 2**60], ["bo", "cy"]]),
    "row 4: expected 2 columns, found 3": lambda: workbook(EDGES, {"C4": -1}),
    "declares XML entities": lambda: edited(workbook(EDGES), b"<worksheet", ENTITY),
    "a Word document, not a workbook": lambda: zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "a document, not a workbook": lambda: zipped({"mimetype": "application/epub+zip"}),
    "damaged or cut off": lambda: workbook(EDGES)[:-40],
    "damaged or has a password": lambda: b"\xd0\xcf\x11\xe0" + bytes(600),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_workbook_is_refused(read, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        list(read(BAD[cause]()))


def test_a_sheet_that_is_not_there_is_refused_with_those_that_are(read):
    with pytest.raises(InputError, match=r"no worksheet '3'.*'A', 'B'"):
        read(workbook(A=EDGES, B=EDGES), sheet="3")


@pytest.mark.parametrize("cell", ["XFD1048576", "CA1048576"])
def test_one_far_cell_does_not_take_all_memory(read, cell):
    with pytest.raises(TooLargeError, match="stray cell"):
        read(workbook(EDGES, {cell: 1}))


@pytest.mark.parametrize(
    ("module", "limit"), [(package, "MAX_UNPACKED_BYTES"), (opening, "MAX_STORED_BYTES")]
)
def test_the_size_is_checked_before_parsing(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1000)
    monkeypatch.setattr(opening, "sheets_of", None)
    for content in workbook(EDGES), gzip.compress(workbook(EDGES)):
        with pytest.raises(TooLargeError, match="limit"):
            read(content)
