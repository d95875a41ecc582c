"""Zip and tar archives, from a path, a pipe or an upload."""

import gzip
import os
import random
import struct
import tarfile
import zipfile
from functools import partial

import pytest
import zstandard

import turnsketch
from tests.library.sources.packing import rows, tarred, write, zipped
from tests.library.sources.samples import parquet
from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files.archives import limits
from turnsketch.sources.files.gathering import gather
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.reading import source_in

TRIANGLE = [(1, 2, 1), (2, 3, 1), (3, 1, 1)]
FILES = {
    "d/day10.csv.gz": gzip.compress(b"u,v\n3,1\n"),
    "d/day2.parquet": parquet(u=[2], v=[3]),
    "d/day1.csv": "u,v\n1,2\n",
    "d/README": "Three days",
    "__MACOSX/d/._day1.csv": b"\0\5\26\7",
}
PACKERS = {
    **{f"zip-{method}": partial(zipped, method=method) for method in (0, 8, 12, 14)},
    **{f"tar-{codec}": partial(tarred, compression=codec) for codec in ("", "gz", "bz2", "xz")},
    "gnu": partial(tarred, format=tarfile.GNU_FORMAT),
    "tar-zstd": lambda files: zstandard.compress(tarred(files)),
    "zip-gz": lambda files: gzip.compress(zipped(files)),
    "nested": lambda files: zipped({"inner.tgz": tarred(files, "gz")}),
    "joined": lambda files: b"".join(tarred({name: content}) for name, content in files.items()),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_members_are_one_stream(read, pack):
    source = read(pack(FILES))
    assert rows(source) == TRIANGLE
    assert source.progress() == 1


@pytest.mark.parametrize("pack", [zipped, partial(tarred, compression="gz")])
def test_an_archive_in_a_pipe_can_be_sorted(pack):
    reader, writer = os.pipe()
    os.write(writer, pack({"a": "u,v,time\n2,3,9\n", "b": "u,v,time\n1,2,5\n"}))
    os.close(writer)
    assert rows(turnsketch.read(f"/dev/fd/{reader}", times=True)) == TRIANGLE[:2]
    os.close(reader)


@pytest.mark.parametrize("seed", range(5))
def test_any_members_come_out_as_they_went_in(tmp_path, seed):
    chance = random.Random(seed)
    files = {f"é{number}": b"x" + chance.randbytes(chance.choice([0, 511, 300_000])) for number in range(3)}
    for pack in zipped, tarred:
        listing = gather(write(tmp_path, {"a": pack(files)}) / "a")
        assert {part.base_name: b"".join(part.open().chunks(999)) for part in listing.parts} == files


def test_archives_in_a_folder_and_files_among_members(tmp_path):
    write(
        tmp_path,
        {f"{n}.zip": zipped({"e.txt": f"{u} {v}", "n.txt": "7"}) for n, (u, v, _) in enumerate(TRIANGLE)},
    )
    assert rows(turnsketch.read(tmp_path, files="e.*")) == TRIANGLE


def test_only_the_edges_of_a_konect_archive_are_read(read):
    files = {
        "k/out.k": "% sym unweighted\n1 2\n",
        "k/meta.k": "name: K",
        "k/ent.k.name": "a\nb\n",
        "k/README.k": "",
    }
    assert rows(read(tarred(files, "bz2"))) == TRIANGLE[:1]
    assert rows(read(tarred(files), files="ent.*", kind="vector")) == [("a", 1), ("b", 1)]


def test_names_and_links_lead_nowhere(read, tmp_path):
    link = tarfile.TarInfo("link")
    link.type, link.linkname = tarfile.SYMTYPE, str(write(tmp_path, {"private": "8 9\n"}) / "private")
    source = read(tarred({link: "", "../up": "1 2\n", str(tmp_path / "made"): "2 3\n"}))
    assert sorted(rows(source)) == TRIANGLE[:2]
    assert "links or devices" in " ".join(source.notes)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["input.txt", "private"]


def test_a_member_added_again_replaces_the_first(read):
    assert rows(read(tarred({"a": "8 9\n"}) + tarred({"a": "1 2\n"}))) == TRIANGLE[:1]


@pytest.mark.parametrize("marker", ["[Content_Types].xml", "mimetype"])
def test_a_document_is_one_file(tmp_path, marker):
    document = zipped({marker: "", "sheet.csv": "1 2\n"})
    for content in document, tarred({"book": document}):
        (part,) = gather(write(tmp_path, {"a": content}) / "a").parts
        assert b"".join(part.open().chunks(99)) == document


def test_text_with_the_mark_of_tar_is_text(read):
    assert len(rows(read("a b\n" * 64 + "mustard b\n"))) == 65


def _with_index_field(archive, offset, value, form="<H"):
    start = archive.rindex(b"PK\1\2") + offset
    return archive[:start] + struct.pack(form, value) + archive[start + struct.calcsize(form) :]


TWO = {"a": "1 2\n" * 99, "b": "2 3\n" * 99}
BAD = {
    "b is encrypted": _with_index_field(zipped(TWO), 8, 1),
    "cannot be read .deflate64": _with_index_field(zipped(TWO), 10, 9),
    "b is damaged: its size or checksum": _with_index_field(zipped(TWO), 16, 7),
    "members overlap": _with_index_field(zipped(TWO), 42, 0, "<I"),
    "a is damaged: its size": zipped(TWO, zipfile.ZIP_STORED).replace(b"1 2", b"1 3", 1),
    "index at its end": zipped(TWO)[:-30],
    "nor an end mark at byte 1,024": tarred(TWO, format=tarfile.GNU_FORMAT)[:1024],
    "damaged or cut off: unexpected end": tarred(TWO, format=tarfile.GNU_FORMAT)[:700],
    "compressed data ends too soon": tarred(TWO, "gz")[:-9],
    "archives within one another": zipped({"a": zipped({"b": zipped(TWO)})}),
    "headers are longer": tarred({"7" * 5000: ""}),
    "no file of data": zipped({}),
    "Delta Lake": zipped({"t/_delta_log/0.json": "", "t/p": "1 2\n"}),
    r"input.txt:a\\x1b\[2J\\n, line 2": zipped({"a\x1b[2J\n": "1 2\n3\n4 5\n"}),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_archive_is_refused(read, cause):
    with pytest.raises(InputError, match=cause):
        list(read(BAD[cause]))


def test_the_limits_on_members_and_expansion(read, monkeypatch):
    text = b"1 2\n" * 250_000
    monkeypatch.setattr(limits, "FREE_BYTES", 0)
    assert sum(map(len, read(zipped({"a": text})))) == 250_000
    for bomb in (
        tarred({"a": text}, "bz2"),
        zipped({"a": gzip.compress(text)}),
        zipped({"a": zipped({"b": text})}),
    ):
        with pytest.raises(TooLargeError, match="expands to more than"):
            list(read(bomb))
    monkeypatch.setattr(limits, "MAX_FILES", 1)
    for pack in zipped, tarred:
        with pytest.raises(TooLargeError, match="limit of 1 members"):
            read(pack(TWO))


@pytest.mark.parametrize(
    "pack", [zipped, lambda files: zipped({n: gzip.compress(c) for n, c in files.items()})]
)
def test_the_limit_of_an_upload_is_on_all_members_together(tmp_path, pack):
    write(tmp_path, {"body": pack(dict.fromkeys("abc", b"1 2 1700000000\n" * 1000))})

    def upload(limit):
        return rows(
            source_in(InputFile(tmp_path / "body", "the body", limit), ReadOptions(), None, timed=True)
        )

    assert len(upload(45_000)) == 3000
    with pytest.raises(TooLargeError, match="the body has more than 44,999 bytes"):
        upload(44_999)


def _with_stale_padding(files):
    """As SuiteSparse's archives are: the last record is filled up from the one before."""
    archive = tarred(files, format=tarfile.GNU_FORMAT)
    end = -(-len(archive.rstrip(b"\0")) // 512) * 512 + 1024
    return archive[:end] + archive[end - tarfile.RECORDSIZE : len(archive) - tarfile.RECORDSIZE]


ONE = tarred({"a": "1 2\n"}, format=tarfile.GNU_FORMAT)[:2048]
OTHER = tarred({"c": "7 8\n"})
JUNK = b"junk\n" * 1638


@pytest.mark.parametrize("lines", range(128, 2560, 128))
def test_stale_padding_is_passed_over_though_it_holds_a_header(read, lines):
    archive = _with_stale_padding({"a": "1 2\n" * lines, "b": "2 3\n" * 2176})
    assert len(rows(read(gzip.compress(archive)))) == lines + 2176
    assert len(rows(read(archive + OTHER))) == lines + 2177


def test_other_bytes_after_the_end_mark_are_passed_over(read):
    assert rows(read(ONE + JUNK)) == [(1, 2, 1)]


@pytest.mark.parametrize(
    "archive",
    [
        ONE + JUNK + OTHER,
        ONE + b"x" + OTHER[1:],
        ONE + gzip.compress(OTHER),
        ONE + zipped(TWO),
        ONE + JUNK * 200,
        ONE[:-512] + JUNK,
    ],
    ids=len,
)
def test_what_may_hold_members_is_no_padding(read, archive):
    with pytest.raises(InputError, match="neither padding nor another"):
        read(archive)
