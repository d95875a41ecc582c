"""Several files, folders and patterns as one stream."""

import gzip
import itertools
import os
import random
import re
import shlex
from dataclasses import replace

import pytest

import turnsketch
from tests.library.sources.packing import rows, write
from tests.library.sources.samples import parquet
from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch
from turnsketch.data.facts import InputFacts
from turnsketch.engines.inputs import open_input
from turnsketch.engines.options import RunOptions
from turnsketch.engines.starting_again import in_time_order
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources import table_reading
from turnsketch.sources.combining import several_tables
from turnsketch.sources.files import blocks
from turnsketch.sources.files.recording import Recorder
from turnsketch.sources.formats.common import head

DAYS = {"day10.txt": "3 1\n", "day2.txt": "2 3\n", "day1.txt": "1 2\n"}
TRIANGLE = [(1, 2, 1), (2, 3, 1), (3, 1, 1)]
NAMED = [("ann", "bo", 1), ("bo", "cy", 1), ("cy", "ann", 1)]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def folder(tmp_path):
    def read(files, /, **options):
        write(tmp_path / "in", files)
        return turnsketch.read("in", **options)

    return read


def noted(source, words):
    return any(words in note for note in source.notes)


@pytest.mark.parametrize("path", ["in", "in/", "in/day*.txt", "*/d?y[0-9]*", "**/*.txt", "i*"])
def test_found_files_are_read_in_natural_order(tmp_path, path):
    write(tmp_path / "in", DAYS)
    source = turnsketch.read(path)
    assert rows(source) == TRIANGLE
    assert source.notes[0].endswith("order of their names: in/day1.txt, in/day2.txt, in/day10.txt")
    assert source.progress() == 1


def test_named_files_are_read_in_the_order_given(tmp_path):
    write(tmp_path, DAYS | {"_SUCCESS": "{}"})
    source = turnsketch.read(["_SUCCESS", "day1.txt", "day10.txt", tmp_path / "day2.txt", "./day1.txt"])
    assert rows(source) == [(1, 2, 1), (3, 1, 1), (2, 3, 1)]
    assert noted(source, "reached a second time: ./day1.txt")
    assert noted(turnsketch.read(sorted(DAYS)), "put the pattern in quotes")


def test_a_name_that_exists_is_no_pattern(tmp_path):
    write(tmp_path, {"a[1].txt": "1 2\n", "a1.txt": "7 8\n", "b[2]/x.txt": "2 3\n"})
    assert rows(turnsketch.read(["a[1].txt", "b[2]/*.txt"])) == TRIANGLE[:2]


def test_links_neither_loop_nor_count_twice(tmp_path):
    write(tmp_path / "in", DAYS)
    (tmp_path / "in/loop").symlink_to(".")
    (tmp_path / "in/latest.txt").symlink_to("day10.txt")
    os.mkfifo(tmp_path / "in/pipe")
    assert rows(turnsketch.read("in")) == rows(turnsketch.read("in/**/*.txt")) == TRIANGLE


def test_what_is_no_data_is_passed_over(folder):
    junk = "_SUCCESS _metadata _committed_12 .p.crc README.md LICENSE _temporary/0/p __MACOSX/x a.png"
    parts = {"p0.csv": "", "p1.csv": "u,v\n", "p2.csv": "u,v\n1,2\n", "licenses.csv": "u,v\n2,3\n"}
    source = folder(dict.fromkeys(junk.split(), "8,9\n") | parts)
    assert rows(source) == [(2, 3, 1), (1, 2, 1)]
    assert noted(source, "passed over 9 file(s) that hold no data")


def test_a_description_is_passed_over_and_a_copy_is_pointed_out(folder):
    matrix = "%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2\n"
    assert rows(folder({"g.mtx": matrix, "g.txt": "A graph of two"})) == TRIANGLE[:1]
    with pytest.raises(InputError, match="one graph in two formats"):
        folder({"g.csv": "u,v\n0,1\n"})
    assert (
        "If one is a copy" in folder({"g.csv.gz": gzip.compress(b"u,v\n0,1\n")}, files="*.csv*").warnings[0]
    )


def test_only_empty_parts_are_an_empty_stream(folder):
    assert rows(folder({"p0": "", "p1": "source,target\n"})) == []


@pytest.mark.parametrize(
    ("files", "path", "options", "cause"),
    [
        ({"in/README": "x"}, "in", {}, "no file of data in in; passed over 1"),
        (DAYS, "night*", {}, "none fits it as a pattern"),
        (DAYS, [], {}, "list of files is empty"),
        (DAYS, ["day1.txt", "gone"], {}, "cannot read gone: No such file"),
        (DAYS, ".", {"files": "*.csv"}, r"no file that fits --files '\*.csv'"),
        ({"t/_delta_log/0.json": "", "t/a=1/p.txt": "1 2"}, "t", {}, "Delta Lake"),
        ({"t/_delta_log/0.json": "", "t/a=1/p.txt": "1 2"}, "t/a=1/*.txt", {}, "Delta Lake"),
        ({"t/.hoodie/x": "", "t/p.txt": "1 2"}, ".", {}, "Hudi"),
        ({"t/metadata/v1.metadata.json": "", "t/data/p.txt": "1 2"}, "t/data", {}, "Iceberg"),
        ({"a1": "1 2\n" * 200, "a2": "1 2\n3 x\n"}, ".", {}, "^a2, line 2: v is 'x'"),
        ({"a1": "1 2 1\n1 2 -1\n" * 50, "a2": "1 2 1\n1 3 5\n"}, ".", {}, "a2, line 2: column 3 is 5"),
        ({"a1": "u,v,time\n1,2,5\n", "a2": "u,v\n1,3\n"}, ".", {"window": "1s"}, "only one of them has the"),
        ({"a": "item,count\nx,5\n", "b": "item,color\nx,red\n"}, ".", {"kind": "vector"}, "has amounts"),
        (
            {"out.a": "% sym unweighted\n1 2\n", "out.b": "% bip unweighted\n1 2\n"},
            ".",
            {},
            "two sets of ids",
        ),
    ],
)
def test_refusals(tmp_path, files, path, options, cause):
    write(tmp_path, files)
    with pytest.raises(InputError, match=cause):
        list(turnsketch.read(path, **options))


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (["1 2\n", "2 bo\nbo cy\n"], [("1", "2", 1), ("2", "bo", 1), ("bo", "cy", 1)]),
        (["source,target\nann,bo\n", "bo,cy\n", "cy,ann"], NAMED),
        (["source,target\n", "ann,bo\nbo,cy\n", "cy,ann"], NAMED),
        (["target,source\n2,1\n", "3,2\n", "1,3"], TRIANGLE),
        (["kant,hume\n", "kant,hume\n1,2\n2,3\n", "kant,hume\n", "kant,hume\n3,1\n"], TRIANGLE),
        (["ann bo\nbo head\n", "head tail\n"], [("ann", "bo", 1), ("bo", "head", 1), ("head", "tail", 1)]),
        (["u,v,delta\n1,2,1\n", "delta;V;U\n1;3;2\n", '{"v": 1, "u": 3, "delta": 1}'], TRIANGLE),
        (["u,v\n1,2\n", parquet(v=[3], u=[2]), gzip.compress(b"u,v\n3,1\n")], TRIANGLE),
        (["src,dst\n1,2\n", "from,to,op\n2,3,add\n1,2,remove\n"], [*TRIANGLE[:2], (1, 2, -1)]),
        (["src,dst\n1,2\n", "from,to\n2,bo\n"], [("1", "2", 1), ("2", "bo", 1)]),
        (["u,v,sign\n1,2,1\n2,3,1\n", parquet(u=[1], v=[2], sign=[-1])], [*TRIANGLE[:2], (1, 2, -1)]),
        (["u,v,sign\n1,2,1\n2,3,1\n", "u,v,sign,note\n1,2,-1,x\n"], [*TRIANGLE[:2], (1, 2, -1)]),
        (["1 2 1\n", "2 3 5\n3 1 7\n"], TRIANGLE),
        (["% sym posweighted\n1 2 1\n", "2 3 -1\n3 1 1\n"], TRIANGLE),
    ],
)
def test_all_parts_are_read_alike(folder, contents, expected):
    assert rows(folder({f"part{number}": content for number, content in enumerate(contents)})) == expected


def test_header_applies_only_to_parts_that_have_one(folder):
    assert rows(folder({"xaa": "kant,hume\nann,bo\n", "xab": "bo,cy\ncy,ann\n"}, header=True)) == NAMED


def test_a_later_file_tells_the_day_from_the_month(folder):
    source = folder({"a1": "u,v,date\n1,2,03/02/2024\n", "a2": "u,v,date\n2,3,25/01/2024\n"}, times=True)
    assert rows(source) == [(2, 3, 1), (1, 2, 1)]


@pytest.mark.parametrize("is_late", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("edges", "other", "content"),
    [
        ("edges.csv", "nodes.csv", "id,label\n1,ann\n2,bo\n"),
        ("edges.csv", "nodes.csv", "id,x,y\n1,5,6\n2,6,5\n"),
        ("edges.csv", "nodes.csv", "hero,house\nann,red\nbo,blue\n"),
        ("edges.csv", "more.csv", "source,house\nann,red\n"),
        ("edges.csv", "homes.csv", "name,city\nann,rome\n"),
        ("edges.csv", "years.csv", "ann,35\nbo,36\ncy,40\n"),
        ("edges.csv", "a.csv", "id\n1\n2\n"),
        ("edges.csv", "cast.csv", "hero,house\nann,red\nbo,blue\ncy,red\n"),
        ("edges.csv", "notes.bin", bytes(range(256))),
        ("edges/part-0.csv", "nodes/part-0.csv", "id,age\n1,2\n2,3\n"),
        ("graph.txt", "graph-labels.txt", "1 0\n2 0\n3 1\n"),
    ],
)
def test_other_tables_are_refused_with_a_flag_that_works(folder, monkeypatch, edges, other, content, is_late):
    if is_late and other > edges:
        monkeypatch.setattr(several_tables, "SAMPLE_BYTES", 2)
        monkeypatch.setattr(several_tables, "_MAX_FILES_PROBED", 0)
    text = "source,target\nann,bo\nbo,cy\ncy,ann\n" if edges.endswith("csv") else "ann bo\nbo cy\ncy ann\n"
    with pytest.raises(InputError, match=other) as refusal:
        list(folder({edges: text, other: content}))
    (pattern,) = shlex.split(re.search("--files (.*)", str(refusal.value))[1])
    assert rows(folder({}, files=pattern)) == NAMED


def test_a_misfit_after_a_large_file_is_refused_before_any_row(folder):
    with pytest.raises(InputError, match=r"edges.csv .* and in/nodes.csv"):
        folder({"edges.csv": "u,v\n" + "1000,2000\n" * 30_000, "nodes.csv": "id,label\n1,ann\n"})


@pytest.mark.parametrize(
    ("files", "options", "expected"),
    [
        ({"op=delete/p": "u,v\n1,2\n", "op=insert/p": "u,v\n1,2\n"}, {}, [(1, 2, 1), (1, 2, -1)]),
        ({"op=delete/p": "1 2\n", "op=insert/p": "1 2\n"}, {}, [(1, 2, 1), (1, 2, -1)]),
        (
            {"src=a%20b/p": "dst,delta\ncy,1\n", "src=cy/p": parquet(dst=["bo"], delta=[1])},
            {},
            [("a b", "cy", 1), ("cy", "bo", 1)],
        ),
        ({"month=3/p": "item\n7\n", "month=4/p": "item\n7\n"}, {"kind": "vector"}, [(7, 1), (7, 1)]),
        (
            {"month=1/day=9/p": "u,v,op\n1,2,add\n", "month=2/day=1/p": "u,v,op\n1,2,remove\n"},
            {},
            [(1, 2, 1), (1, 2, -1)],
        ),
        (
            {"a/date=2024-02-01/p": parquet(u=[2], v=[3]), "b/date=2024-01-01/p": parquet(u=[1], v=[2])},
            {"times": True},
            TRIANGLE[:2],
        ),
    ],
)
def test_partition_folders_are_columns(folder, files, options, expected):
    assert rows(folder(files, **options)) == expected


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))]
)
def test_a_log_cut_anywhere_reads_as_the_whole_does(tmp_path, seed):
    chance = random.Random(seed)
    prefix = chance.choice(["", "p"])
    lines = [
        f"{prefix}{chance.randrange(9)},{prefix}{chance.randrange(9)},{chance.choice(['add', 'remove'])},"
        f"{1_700_000_000 + (row if seed % 2 else chance.randrange(50))}\n"
        for row in range(40)
    ]
    header, cuts = "from,to,op,time\n", [0, *sorted(chance.choices(range(40), k=4)), 40]
    parts = {
        f"in/{5 * number}.csv": header * (not number or chance.random() < 0.5) + "".join(lines[start:end])
        for number, (start, end) in enumerate(itertools.pairwise(cuts))
    }
    write(tmp_path, parts | {"whole": header + "".join(lines)})
    expected = rows(turnsketch.read("whole"))
    assert rows(turnsketch.read("in")) == expected
    source = open_input(Recipe.of("triangles", {}), "in", RunOptions(), can_start_again=True)
    assert in_time_order(source, rows) == expected
    assert len(rows(source.read_again())) == 40


def test_insertions_are_sorted_with_the_deletions_in_another_layout(folder):
    files = {"a": "u,v,time\n1,2,1700000005\n", "b": "u,v,op,time\n1,2,remove,1700000001\n"}
    assert rows(folder(files)) == [(1, 2, -1), (1, 2, 1)]


def test_a_pipe_may_be_one_of_the_files(tmp_path):
    write(tmp_path, DAYS)
    reader, writer = os.pipe()
    os.write(writer, b"2 3\n")
    os.close(writer)
    assert rows(turnsketch.read(["day1.txt", f"/dev/fd/{reader}", "day10.txt"])) == TRIANGLE
    os.close(reader)


def test_recordings_are_read_in_turn(tmp_path, folder):
    def record(name, batch, condition=None):
        with (write(tmp_path, {name: ""}) / name).open("wb") as file:
            recorder = Recorder(file, StreamType.of(batch.kind, condition))
            recorder.write(batch, 0)
            recorder.finish()

    record("in/r1", Batch.edges([1, 2], [2, 3]))
    record("in/r2", Batch.edges([3], [1]))
    assert rows(folder({})) == TRIANGLE
    record("in/r3", Batch.vector([3]))
    with pytest.raises(InputError, match="in/r1 and in/r3 are not one stream"):
        list(folder({}))


@pytest.mark.parametrize("times", [(1, 2), (2, 1)])
def test_facts_pass_through_ordering(folder, monkeypatch, times):
    def convert(*arguments, real=table_reading.convert, **options):
        yield replace(Batch.empty("graph"), facts=InputFacts(declared_vertices=5))
        yield from real(*arguments, **options)

    monkeypatch.setattr(table_reading, "convert", convert)
    whole = Batch.join(
        list(folder({f"a{n}": f"u,v,time\n1,2,{t}\n" for n, t in enumerate(times)}, times=True))
    )
    assert (whole.facts.declared_vertices, whole.times.tolist()) == (5, [10**9, 2 * 10**9])


def test_an_encoding_that_shows_only_after_a_survey_is_noted(read, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 16)
    monkeypatch.setattr(head, "HEAD_BYTES", 0)
    text = b"".join(b"1 2 %d\n" % (1_700_000_099 - row) for row in range(20))
    source = read(text + b"# caf\xe9 au lait\n", window="1d")
    list(source)
    assert sum("Windows-1252" in note for note in source.notes) == 1


@pytest.mark.parametrize(("days", "warns"), [("321", True), ("123", False)])
def test_a_window_by_rows_warns_of_newest_first(read, days, warns):
    source = read("u,v,date\n" + "".join(f"1,{day},2024-01-0{day}\n" for day in days), window=2)
    assert any("go backwards" in warning for warning in source.warnings) == warns
