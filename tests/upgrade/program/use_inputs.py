"""Every format, and every flag for reading a file at each place that takes it."""

import bz2
import gzip
import io
import lzma
from dataclasses import dataclass
from pathlib import Path

import polars
import pytest
import zstandard

from tests.upgrade.program.tools import TRIANGLE_AND_TAIL
from turnsketch import Batch, create, read, sources


@dataclass(frozen=True)
class Reading:
    flags: dict
    contents: str
    items: dict | int
    """The count of each item that the file leaves. For a graph, it is the number of edges."""

    def __str__(self) -> str:
        return " ".join(self.arguments)

    @property
    def arguments(self) -> list[str]:
        words = []
        for name, value in self.flags.items():
            flag = name.replace("_", "-")
            words += (
                [f"--{flag}"]
                if value is True
                else [f"--no-{flag}"]
                if value is False
                else [f"--{flag}", value]
            )
        return words

    @property
    def data(self) -> bytes:
        return self.contents.encode(self.flags.get("encoding", "utf-8"))

    @property
    def count(self) -> int:
        return self.items if isinstance(self.items, int) else len(self.items)

    def write(self) -> str:
        Path("input").write_bytes(self.data)
        return "input"

    def assert_read(self, answer: dict) -> None:
        """`answer` is that of `distinct`."""
        assert answer["value"] == self.count
        if isinstance(self.items, dict):
            assert {entry["item"]: entry["count"] for entry in answer["details"]["items"]} == self.items


def vector(contents, items, **flags):
    return Reading({"kind": "vector", **flags}, contents, items)


READINGS = [
    vector("1 2\n1 3\n", {1: 5}),
    Reading({"kind": "graph"}, "1 2\n1 3\n", 2),
    vector("7\n7\n8\n", {7: 1, 8: 1}, condition="set"),
    vector("5,tea,3\n6,tea,4\n", {"tea": 7}, columns="_,index,delta"),
    vector("a,b,c\n5,tea,3\n", {"tea": 5}, columns="index=b,delta=1"),
    vector("1\n2\n3\n", {2: 1, 3: 1}, window="2"),
    vector("item,delta\ntea,1\nfig,lots\noat,2\n", {"tea": 1, "oat": 2}, skip_bad_rows=True),
    vector("item\ntea\n", {"tea": 1}, names=True),
    vector("item\ntea\n", {int(Batch.vector(["tea"]).index[0]): 1}, names=False),
    vector("1\n2\nthree\n", {"1": 1, "2": 1, "three": 1}, ids="text"),
    vector("1\n2\nthree\n", {1: 1, 2: 1}, ids="integer", skip_bad_rows=True),
    vector("tea\nfig\n", {"fig": 1}, header=True),
    vector("item\nfig\n", {"item": 1, "fig": 1}, header=False),
    vector("item\ngreen tea\nfigs, dried\n", {"green tea": 1, "figs, dried": 1}, separator="none"),
    vector("tea:3\nfig:4\n", {"tea": 3, "fig": 4}, separator=":"),
    vector("1\n!2\n3\n", {1: 1, 3: 1}, comments="!"),
    vector("item\n#tea\nfig\n", {"#tea": 1, "fig": 1}, comments="none"),
    vector(
        "item,time\ntea,01/02/2024\nfig,02/02/2024\n",
        {"tea": 1, "fig": 1},
        window="5d",
        time_format="%d/%m/%Y",
    ),
    vector("item,time\ntea,1\nfig,9\n", {"fig": 1}, window="5d", time_format="d"),
    vector("item\nчай\n", {"чай": 1}, encoding="cp1251"),
    Reading({"kind": "graph", "format": "metis"}, "3 2\n2\n1 3\n2\n", 2),
    Reading({"kind": "graph", "format": "delimited"}, "2 1\n2 3\n1 3\n", 3),
    Reading({"kind": "graph", "format": "jsonl"}, "[1, 2]\n[2, 3]\n", 2),
]
for_each_reading = pytest.mark.parametrize("reading", READINGS, ids=str)


@for_each_reading
def test_the_library_takes_the_flags_as_keywords(reading):
    source, sketch = read(reading.write(), **reading.flags), create("distinct")
    for batch in sources.cleaned(source) if reading.flags.get("condition") == "set" else source:
        sketch.update(batch)
    reading.assert_read(sketch.answer().model_dump())


@for_each_reading
def test_run_takes_the_flags(reading, cli):
    reading.assert_read(cli.json("run", "distinct", reading.write(), *reading.arguments))


@for_each_reading
def test_trials_takes_the_flags(reading, cli):
    verdict = cli.json("trials", "distinct", reading.write(), "--seeds", 1, *reading.arguments)
    assert verdict["truth"] == verdict["mean"] == reading.count


@for_each_reading
def test_produce_takes_the_flags(reading, suite, api):
    name = f"produced-{READINGS.index(reading)}"
    suite("produce", name, reading.write(), *reading.arguments)
    api.add_job(name, "distinct")
    reading.assert_read(api.answer(name))


@pytest.mark.parametrize(
    "reading", [one for one in READINGS if not one.flags.keys() & {"names", "format"}], ids=str
)
def test_the_api_takes_the_flags_as_query_parameters(reading, api):
    name = f"posted-{READINGS.index(reading)}"
    api.add_job(name, "distinct")
    api("POST", f"streams/{name}/updates", params=reading.flags, content=reading.data)
    reading.assert_read(api.answer(name))


def parquet() -> bytes:
    file = io.BytesIO()
    polars.DataFrame({"source": [1, 2, 3, 3], "target": [2, 3, 1, 4]}).write_parquet(file)
    return file.getvalue()


PLAIN = TRIANGLE_AND_TAIL.encode()
FORMATS = {
    "SNAP": b"# Undirected graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t1\n3\t4\n",
    "KONECT": b"% sym positive\n% 4 4 4\n1 2 5 100\n2 3 1 101\n3 1 2 102\n3 4 1 103\n",
    "Matrix Market": b"%%MatrixMarket matrix coordinate pattern symmetric\n4 4 4\n2 1\n3 2\n3 1\n4 3\n",
    "METIS": b"4 4\n2 3\n1 3\n1 2 4\n3\n",
    "JSON Lines": b'{"u": 1, "v": 2}\n{"u": 2, "v": 3}\n{"u": 3, "v": 1}\n{"u": 3, "v": 4}\n',
    "Parquet": parquet(),
    "signs last": b"1 2 1\n2 3 1\n3 1 1\n3 4 1\n1 4 1\n1 4 -1\n",
    "signs first": b"+ 1 2 1\n+ 2 3 2\n+ 3 1 3\n+ 3 4 4\n+ 1 4 5\n- 1 4 6\n",
    "UTF-16": TRIANGLE_AND_TAIL.encode("utf-16"),
    "gzip": gzip.compress(PLAIN),
    "bzip2": bz2.compress(PLAIN),
    "xz": lzma.compress(PLAIN),
    "zstd": zstandard.compress(PLAIN),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_told_from_its_contents(name, cli):
    Path("input").write_bytes(FORMATS[name])
    answer = cli.json("run", "triangles-exact", "input")
    assert (answer["value"], answer["details"]["stored_edges"]) == (1, 4)
