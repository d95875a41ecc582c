"""Files whose names suggest that they are copies, out of order, or full of deletions."""

import gzip
import os
from pathlib import Path

import pytest

import turnsketch
from tests.library.sources.packing import rows, tarred, write, zipped
from turnsketch.sources.combining import several_tables
from turnsketch.sources.files.choosing import is_no_data

EDGE = "src,dst\n1,2\n"
ADDED, REMOVED = "op,src,dst\nadd,1,2\n", "op,src,dst\nremove,1,2\n"
IN_AND_OUT = [(1, 2, 1), (1, 2, -1)]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folder(files, /, **options):
    return turnsketch.read(write(Path("in"), files), **options)


def test_only_documents_are_passed_over():
    data = (
        "changelog-001.jsonl changelog-001.csv.gz changelog-001.gz changelog-a.parquet changelog-1.2.zst "
        "changelog-001 changelog-2026-01-05.txt notice-7.xlsx license-edges.graphml readme_links.csv.gz"
    )
    documents = (
        "CHANGELOG changelog.txt changelog-1.2.txt LICENSE-MIT LICENSE-APACHE-2.0.txt README.csv a_readme.txt"
    )
    assert [name for name in data.split() if is_no_data(name)] == []
    assert all(map(is_no_data, documents.split()))


@pytest.mark.parametrize("backup", ["a.csv.bak", "a.csv~", "a.csv.orig", "a.csv.~1~", "a.bak", "a.csv.OLD"])
def test_a_backup_is_read_only_without_its_original(backup):
    assert rows(folder({backup: EDGE})) == [(1, 2, 1)]
    source = folder({"a.csv": "src,dst\n3,4\n"})
    assert rows(source) == [(3, 4, 1)]
    assert f"backups of others: in/{backup}" in source.notes[0]
    assert rows(folder({}, files=backup)) == [(1, 2, 1)]
    assert "count twice" in turnsketch.read(["in/a.csv", f"in/{backup}"]).warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "warns"),
    [
        *((f"export/{name}.csv", EDGE, True) for name in ("a (1)", "a(2)", "a - Copy", "a - Copy (2)")),
        *((f"export/{name}.csv", EDGE, True) for name in ("a copy", "a copy 2", "Copy of a", "a_copy")),
        ("export (1)/a.csv", EDGE, True),
        ("export.zip", zipped({"export/a.csv": EDGE}), True),
        ("export.zip", zipped({"a.csv": EDGE}), True),
        ("download.tar.gz", tarred({"export/a.csv": EDGE}, "gz"), True),
        ("export/a (1).csv", EDGE + "2,3\n", False),
        ("export/b.csv", EDGE, False),
        ("other/a.csv", EDGE, False),
        ("other.zip", zipped({"a.csv": EDGE}), False),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_likely_copy_is_pointed_out(name, content, warns):
    source = folder({"export/a.csv": EDGE, name: content})
    assert ["count twice" in warning for warning in source.warnings] == [True] * warns


def test_archives_whose_members_have_one_name_are_no_copies():
    assert folder({f"day{day}.zip": zipped({"a.csv": EDGE}) for day in (1, 2)}).warnings == []


@pytest.mark.parametrize(
    ("older", "newer"),
    [
        ("31-12-2025.csv", "01-01-2026.csv"),
        ("e_31.01.2026.csv", "e_01.02.2026.csv"),
        ("12-31-2025/e.csv", "01-01-2026/e.csv"),
        ("31012026.csv", "01022026.csv"),
        ("12-2025.csv", "01-2026.csv"),
        ("Q4-2025.csv", "Q1-2026.csv"),
        ("Jan.csv", "Feb.csv"),
        ("2026-march.csv", "2026-april.csv"),
        ("thursday.csv", "friday.csv"),
        ("e.log.1", "e.log"),
        ("e.log.2", "e.log.1"),
        ("e.log-20260105", "e.log"),
        ("inserts.csv", "deletes.csv"),
    ],
)
def test_names_that_sort_the_newer_file_first_are_pointed_out(older, newer):
    (warning,) = folder({older: ADDED, newer: REMOVED}).warnings
    assert warning.startswith(f"in/{newer} is read before in/{older}")
    assert turnsketch.read([f"in/{newer}", f"in/{older}"]).warnings == [warning]
    in_order = turnsketch.read([f"in/{older}", f"in/{newer}"])
    assert (rows(in_order), in_order.warnings) == (IN_AND_OUT, [])


@pytest.mark.parametrize(
    "files",
    [
        {"2025-12-31.csv": ADDED, "2026-01-01.csv": REMOVED},
        {"20251231.csv": ADDED, "20260101.csv": REMOVED},
        {"20110119.csv": ADDED, "20111019.csv": ADDED, "20120120.csv": REMOVED},
        {"13-01-2026.csv": ADDED, "14-01-2026.csv": REMOVED},
        {"Dec-2025.csv": ADDED, "Feb-2026.csv": REMOVED},
        {"e.csv.001": ADDED, "e.csv.002": gzip.compress(REMOVED.encode())},
        {"added.csv": ADDED, "deleted.csv": REMOVED},
        {"op=insert/added.csv": EDGE, "op=delete/deleted.csv": EDGE},
        {"Jan.csv": EDGE, "Feb.csv": EDGE},
        {"Jan.csv": "op,u,v,date\nadd,1,2,2026-01-05\n", "Feb.csv": "op,u,v,date\nremove,1,2,2026-02-05\n"},
    ],
    ids=" ".join,
)
def test_no_warning_where_the_order_is_right_or_does_not_matter(files):
    assert folder(files).warnings == []


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        (EDGE, "graph", IN_AND_OUT),
        ("1 2\n", "graph", IN_AND_OUT),
        ("item,count\n7,5\n", "vector", [(7, 5), (7, -5)]),
    ],
)
@pytest.mark.parametrize("name", ["deleted.csv", "edges_removed.csv", "deletions/part-0.csv"])
def test_a_file_of_deletions_is_pointed_out_with_advice_that_works(
    monkeypatch, name, text, kind, expected, is_late
):
    if is_late:
        monkeypatch.setattr(several_tables, "SAMPLE_BYTES", 2)
    (warning,) = folder({"added.csv": text, name: text}, kind=kind).warnings
    assert f"in/{name} are read as insertions" in warning
    os.renames("in/added.csv", "in/op=insert/added.csv")
    os.renames(f"in/{name}", f"in/op=delete/{name}")
    source = folder({}, kind=kind)
    assert (rows(source), source.warnings) == (expected, [])
