"""Giving columns their roles, and telling the user about it."""

import gzip

import pytest

from tests.library.sources.samples import CSV, ROWS, TEXT, parquet, short
from tests.streams import rows_of
from turnsketch import InputError


@pytest.mark.parametrize(
    "content",
    [
        "+ 1 2 5/+ 2 30 6/- 1 2 7",
        "1 2 5 +/2 30 6 +/1 2 7 -",
        "1 2 1 1700000000/2 30 1 1700000001/1 2 -1 1700000002",
        "1 2 1700000000 1/2 30 1700000001 1/1 2 1700000002 -1",
        "2024-01-01 10:00:00 1 2 add/2024-01-01 10:00:01 2 30 ADD/2024-01-02 10:00:00 1 2 Remove",
        "Action,Target ID,Source ID,Note/insert,2,1,/insert,30,2,hi/delete,2,1,",
        "from;to;op;time/1;2;del;2024-03-01/2;30;add;2024-02-01/1;2;add;2024-01-01",
        "Export of 2024/sep=,//user1,user2,sign/1,2,1/2,30,1/1,2,-1/,,",
        "von,nach,änderung/1,2,1/2,30,1/1,2,-1",
        ",0,1,2/0,1,2,1/1,2,30,1/2,1,2,-1",
        '"from" "to" "delta"/"1" 1 2 1/"2" 2 3e+01 1/"3" 1 2 -1',
        "u,v,delta/1,2,1/u,v,delta/2,30,1/1,2,-1",
        "# u v delta/1.000000000000000000e+00 2.0 1/2 3.000000000000000000e+01 1/1 2 -1.0",
        'u,v,delta,note/1,2,1,"two/lines, ""quoted"""/2,30,1,5" disk/1,2,-1,#3',
        "% sym dynamic/1 2 +1 10/2 30 +1 11/1 2 -1 12",
        '{"src": 1, "dst": 2, "op": "add"}/{"dst": 30, "src": "2", "op": "add", "x": [1]}//'
        '{"src": 1, "dst": 2, "op": "remove"}',
        "[1, 2, 1]/[2, 30, 1]/[1, 2, -1]",
        parquet(note=[[1], [], [2]], target=[2, 30, 2], source=[1.0, 2.0, 1.0], delta=[1, 1, -1]),
        gzip.compress(parquet(column_0=[1, 2, 1], column_1=[2, 30, 2], column_2=[1, 1, -1])),
    ],
    ids=short,
)
def test_however_its_columns_are_laid_out(read, content):
    assert rows_of(read(content.replace("/", "\n") if isinstance(content, str) else content)) == ROWS


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (TEXT, {"columns": "u,w"}, "--columns takes each of"),
        (TEXT, {"columns": "u,_,delta"}, "needs both u and v"),
        (TEXT, {"columns": "u,v,_,time"}, "column 4, but .* has 3"),
        (TEXT, {"columns": "u=From,v=To"}, "no column 'from'"),
        (TEXT, {"kind": "vector"}, "it has 3 columns.*--kind graph"),
        (TEXT, {"encoding": "rot13"}, "not a text encoding"),
        (TEXT, {"colums": "u,v"}, "no option 'colums'"),
        (
            "item,op,count\nfig,add,-2\n",
            {"kind": "vector"},
            "line 2: its operation and the sign of its delta disagree",
        ),
    ],
    ids=short,
)
def test_options_that_do_not_fit_are_refused(read, content, options, cause):
    with pytest.raises(InputError, match=cause):
        list(read(content, **options))


def test_the_report_says_how_the_file_was_read(read):
    notes = "\n".join(read("Friends\nwhen;From;To;Rating\n2024-01-01;ann;bo;3\n").notes)
    assert (
        "(text separated by semicolons) as a set graph stream, with the columns time=when, u=From, v=To"
        in notes
    )
    assert "from line 1: 'Friends'" in notes
    assert "left out the column Rating" in notes
    assert not next(iter(read(CSV, names=False))).names


def test_between_semicolons_a_comma_in_every_number_may_be_decimal(read):
    assert rows_of(read("7|1,200\n", kind="vector")) == [(7, 1200)]
    assert rows_of(read("7;1,200\n8;5\n", kind="vector")) == [(7, 1200), (8, 5)]
    with pytest.raises(InputError, match="may group thousands or start decimals"):
        list(read("7;1,200\n", kind="vector"))
