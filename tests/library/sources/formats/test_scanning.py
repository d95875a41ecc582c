"""The kernels that split long blocks of plain text, against their twin and against the readers that they spare."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import scanning as naive
from tests.streams import named_rows, rows_of
from turnsketch import InputError
from turnsketch.sources.files import blocks
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common import head
from turnsketch.sources.formats.delimited import regular, scanning

INTEGERS = st.integers(-(2**63) + 1, 2**63 - 1).map(str) | st.sampled_from(["0", "+1", "-1", "007", "-0"])
NAMES = st.text("abë7-#", min_size=1, max_size=40) | INTEGERS
ODD_CELLS = [
    *("", "-", "+", "1.0", "1e3", "1:", "/1", " 1", "1 ", "--1", "9" * 19, "1" + "0" * 19, "0" * 20),
    *(str(2**63), str(-(2**63)), str(2**64 - 2**62 - 9), str(2**64 + 1)),
    *(" a", "a ", "a b", "\ta", "a\0", "a\u00a0b", "e\u0308", "Ян", "a,b", "a\nb", "1\n"),
]


@st.composite
def tables(draw):
    uses = draw(st.lists(st.sampled_from(["integer", "name"]), min_size=1, max_size=4))
    row = st.tuples(*(INTEGERS if use == "integer" else NAMES for use in uses)).map(list)
    rows = draw(st.lists(row, min_size=1, max_size=12))
    for odd in draw(st.lists(st.sampled_from(ODD_CELLS), max_size=2)):
        draw(st.sampled_from(rows))[draw(st.integers(0, len(uses) - 1))] = odd
    places = draw(st.lists(st.integers(0, len(uses) - 1), min_size=1, unique=True))
    return "".join(",".join(row) + "\n" for row in rows), len(uses), {place: uses[place] for place in places}


def scanned_columns(text, width, wanted):
    chunk = scanning.scanned_rows(Block(text.encode(), 1), ",", width, wanted, allows_empty_cells=True)
    if chunk is None:
        return None
    return {
        place: [(key % 2**64, chunk.names[key]) if use == "name" else key for key in chunk.rows[str(place)]]
        for place, use in wanted.items()
    }


@given(tables())
def test_the_kernels_read_what_their_twin_does(table):
    text, width, wanted = table
    assert scanned_columns(text, width, wanted) == naive.columns(text, ",", width, wanted)


@pytest.mark.parametrize("use", ["integer", "name"])
def test_each_odd_cell_is_taken_as_the_twin_takes_it(use):
    for cell in ODD_CELLS:
        text, wanted = f"1,2\n3,{cell}\n4,5\n", {0: "integer", 1: use}
        assert scanned_columns(text, 2, wanted) == naive.columns(text, ",", 2, wanted), cell


def test_a_long_row_does_not_make_up_for_a_short_one():
    assert scanned_columns("1,2,3\n4\n", 2, {0: "integer"}) is None


def outcome(read, content, options):
    """All that a caller can see of a reading."""
    batches, error = [], None
    source = read(content, **options)
    try:
        batches.extend(source)
    except InputError as refusal:
        error = str(refusal)
    return rows_of(batches), [named_rows(batch) for batch in batches], source.notes, error


@pytest.mark.parametrize("skip_bad_rows", [False, True])
@pytest.mark.parametrize(
    ("header", "row", "odd_rows", "options"),
    [
        ("source,target", "ann lee,Zoë", ["source,target", "source,bo", "# a,b", "a,#N/A", ",", '"a",b'], {}),
        ("u v delta", "1 2 -1", ["u v delta", "1  2", "1 2 3 # c", "1 2", f"{2**64 - 1} 2 1", ""], {}),
        ("", "ann bo -1", ["ann cy 5", "ann e\u0308 1", "ann  1"], {}),
        ("", "1 9 2", ["1  2", "1 x 2", "1 9 2 4"], {"columns": "u,_,v"}),
        ("u;note;v", "1;;2", ["1;a;", "1;a;2;b"], {}),
        ("v,u", "bo,ann", ["v,u", "u,v"], {"names": False}),
        ("item,delta", "fig,1", ["Total,8", "Total,9", "tea,8", " tea,1", "item,delta"], {"kind": "vector"}),
        ("u,v,time", "a,b,1700000001", ["a,c,1700000000", "a,c,1800000000", "a,c,-"], {"window": "1d"}),
        ("u,v,time", "a,b,17.5", ["a,c,16.25", "a,c,4000000000.5", "a,c,-1.5", "u,v,time"], {"window": "1d"}),
        (
            "",
            "1 2 2024-01-15 10:00:00",
            ["1 3 2124-01-15 10:00:00", "1 3 2024-01-14", "1 3"],
            {"window": "1d"},
        ),
    ],
)
def test_a_file_reads_the_same_with_the_kernels_as_without(
    read, monkeypatch, header, row, odd_rows, options, skip_bad_rows
):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 40)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    scanned, scan = [], scanning.scanned_rows

    def scan_and_note(*arguments, **flags):
        scanned.append(scan(*arguments, **flags))
        return scanned[-1]

    monkeypatch.setattr(scanning, "scanned_rows", scan_and_note)
    options = options | {"skip_bad_rows": skip_bad_rows}
    for odd_row in odd_rows:
        content = "\n".join([header, *[row] * 8, odd_row, ""]).lstrip()
        monkeypatch.setattr(regular, "LEAST_SCANNED_BYTES", len(content) * 2)
        expected = outcome(read, content, options)
        assert not scanned
        monkeypatch.setattr(regular, "LEAST_SCANNED_BYTES", 0)
        assert outcome(read, content, options) == expected, odd_row
        assert any(scanned)
        scanned.clear()


def test_the_ids_of_a_scanned_batch_are_slices_of_its_names(read):
    """A table of names relies on that to be quick."""
    rows = regular.LEAST_SCANNED_BYTES // 8
    (batch,) = read("".join(f"a{row} b{row}\n" for row in range(rows)))
    assert batch.v.ctypes.data == batch.u.ctypes.data + batch.u.nbytes == batch.names._ids[rows:].ctypes.data
