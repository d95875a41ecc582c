"""What reaches the terminal, whatever the names are."""

import logging
import unicodedata

import pytest
from rich.cells import cell_len

from turnsketch import Answer
from turnsketch_services.cli.output.answers import show_answer
from turnsketch_services.cli.output.console import say, show_table
from turnsketch_services.cli.output.records import show_records
from turnsketch_services.runtime.printable import PrintableFormatter, printable

ODD, SPELT = "a\x1b[2J\n\t\r\x9b\u202e\u2066\u200f\u2028b", r"a\x1b[2J\n\t\r\x9b\u202e\u2066\u200f\u2028b"


def test_every_control_and_direction_mark_is_spelt_out_and_scripts_are_not():
    marks = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI", "B", "S"}
    for letter in map(chr, range(0x10000)):
        if unicodedata.category(letter) in ("Cc", "Cs") or unicodedata.bidirectional(letter) in marks:
            assert printable(letter) == ascii(letter)[1:-1]
    assert printable(text := "שלום 日本 é 👩\u200d💻 می\u200cرود") == text


def test_names_are_spelt_out_wherever_they_stand(capsys):
    details = {ODD: ODD, "top": [{"item": ODD, ODD: ODD}]}
    show_answer(Answer(value=ODD, details=details, warnings=[ODD]), as_json=False)
    say(ODD)
    out, err = capsys.readouterr()
    assert (out.count(SPELT), err.count(SPELT)) == (6, 2)
    assert PrintableFormatter().format(logging.makeLogRecord({"msg": "%s", "args": (ODD,)})) == SPELT


def test_a_long_name_shifts_only_its_own_row(capsys):
    show_table(["item", "count"], [["日本語", 1000], ["x" * 300, 2], ["e\u0301", 3]], numbers=["count"])
    head, wide, long, accented = capsys.readouterr().out.splitlines()
    assert [cell_len(line) for line in (head, wide, accented)] == [13, 13, 13]
    assert long == "x" * 300 + "  2"


def test_names_that_are_all_long_are_aligned(capsys):
    show_table(["item", "count"], [["x" * length, 1] for length in (60, 70, 90)], numbers=["count"])
    assert {len(line) for line in capsys.readouterr().out.splitlines()} == {97}


def test_a_detail_and_its_bounds_are_one_figure(capsys):
    details = {
        "edges": 1500,
        "edges_low": 1400,
        "edges_high": 1600,
        "wedges": 7,
        "wedges_low": 7,
        "wedges_high": 7,
    }
    details |= {"clustering": None, "clustering_low": None, "clustering_high": None, "tide_low": 1}
    show_answer(Answer(value=1, details=details), as_json=False)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()[3:]]
    assert lines == ["edges 1,500 (1,400 to 1,600)", "wedges 7", "clustering null", "tide low 1"]


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        (
            [{"group": 2024, "value": 5000, "low": 4000, "high": 6000}],
            ["group value", "2024 5,000 (4,000 to 6,000)"],
        ),
        ([{"item": 99, "count": 1200, "u": 1000, "v": "bo"}], ["u v count", "1000 bo 1,200"]),
        ([{"item": 99, "count": 1, "u": None, "v": None}], ["item u v count", "99 ? ? 1"]),
        (
            [{"id": 1}, {"id": 2, "n": 3}, {"id": 3}],
            ["id n", "1", "2 3", "... and 1 more, which --json gives"],
        ),
    ],
)
def test_records_make_a_table(capsys, records, expected):
    show_records(records, most=2)
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()] == expected


def test_edges_are_shown_and_asked_for_by_name(cli):
    rows = "u,v,delta\nann,bo,7\nbo,c\u202ey,2\n"
    run = ["run", "count-sketch", "-", "--kind", "graph", "--condition", "general"]
    assert cli.run(*run, stdin=rows).stdout.split("top")[1].split() == [
        r"u",
        r"v",
        r"count",
        r"ann",
        r"bo",
        r"7",
        r"bo",
        r"c\u202ey",
        r"2",
    ]
    (cli.folder / "rows").write_text(rows)
    run[2] = "rows"
    first, second = cli.json(*run)["details"]["top"]
    assert second["v"] == "c\u202ey"
    assert cli.json(*run, "--ask", "count", "-a", "u=bo", "-a", "v=ann")["value"] == 7
    assert cli.json(*run, "--ask", "count", "-a", f"item={first['item']}")["value"] == 7
    assert list(cli.json(*run, "--no-names")["details"]["top"][0]) == ["item", "count"]


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--no-names"]], ids=str)
def test_workers_show_the_same_edges(cli, flags):
    (cli.folder / "rows").write_text("ann bo\n1 2\nbo cy\n")
    run = ["run", "distinct", "rows", "--kind", "graph", "--no-header", *flags]
    details = cli.json(*run, "--workers", 1)["details"]
    assert details == cli.json(*run)["details"]
    assert ("u" in details["items"][0]) == (not flags)
