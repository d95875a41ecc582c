"""Small files that were once misread give their right value by every way in: `read`, `run`, `produce` and an upload."""

import io
from typing import NamedTuple

import httpx
import pandas as pd
import pytest

import turnsketch
from tests.advice import choices_in
from tests.services.harness import PATIENCE, Harness
from turnsketch import Answer, InputError
from turnsketch.jobs import registry
from turnsketch_services.local.server import embedded_server


class Case(NamedTuple):
    content: str | bytes
    """Rows that are separated by ` / `, or a whole file."""
    value: object
    """For `count-sketch`, the count of each item. None is a refusal."""
    algorithm: str = "triangles"
    name: str = "input.txt"
    asks: bool = False
    """It is refused, and the first flag that the refusal names gives the value."""
    details: tuple = ()


def filtered_frame():
    frame = pd.DataFrame({"item": ["tea", "fig", "tea", "fig", "tea"]})
    frame.iloc[[0, 2, 3]].to_parquet(file := io.BytesIO())
    return file.getvalue()


MATRIX = " / a,0,1,1,1 / b,1,0,1,1 / c,1,1,0,1 / d,1,1,1,0"
JSON_EDGE = '{{"src": {}, "dst": {}, "__deleted": {}}}'
CASES = [
    Case("1 2 / 2 3 / 1 3 / 1 1 / 2 2", 1),
    Case("1 2 / 2 3 / 1 3 / 1 3", 1),
    Case("1 2 / 2 1 / 2 3 / 3 2 / 1 3 / 3 1", 1),
    Case("1 2 +1 / 2 3 +1 / 1 3 +1 / 3 1 -1", 0),
    Case("1 2 +1 / 2 3 +1 / 1 3 -1 / 1 3 -1 / 1 3 +1", 1),
    Case("1 2 / 2 5 / 5 4294967297", 0),
    Case("9007199254740993 1 / 1 2 / 2 9007199254740992", 0),
    Case("ann bo / bo cy / cy ann", 1),
    Case("c# f# / f# go / go c#", 1),
    Case("NA null / null nan / nan NA", 1),
    Case(b"", 0),
    Case("# only a comment", 0),
    Case(":START_ID(Shopper),:END_ID(Product) / 1,2 / 2,3 / 3,1", 0),
    Case("Shop.id|Town.id / 1|2 / 2|3 / 3|1", 0),
    Case("Shop.id|Shop.id / 1|2 / 2|3 / 3|1", 1),
    Case("customer_id,product_id / 1,2 / 2,3 / 3,1", 0),
    Case("follower_id,followee_id / 1,2 / 2,3 / 3,1", 1),
    Case("op,src,dst / r,1,2 / r,2,3 / c,3,1", 1),
    Case("op,src,dst / r,1,2 / r,2,3 / r,3,1", 1, asks=True),
    Case("op,src,dst / a,1,2 / a,2,3 / a,3,1 / r,3,1", 0),
    Case("src,dst,__deleted / 1,2,false / 2,3,false / 3,1,false / 3,1,true", 0),
    *(
        Case(
            " / ".join(JSON_EDGE.format(*row) for row in [(1, 2, no), (2, 3, no), (3, 1, no), (3, 1, yes)]), 0
        )
        for no, yes in [("false", "true"), ('"false"', '"true"')]
    ),
    Case("source,target,is_deleted / 1,2,false / 2,3,false / 3,1,true", 0),
    Case("source,target,deleted_at / 1,2, / 2,3, / 3,1,2026-01-05", 0),
    Case("1 5 6 / 1 6 7 / 1 7 5 / 1 7 8 / 1 8 5 / 0 8 5", 1, asks=True),
    Case("% asym dynamic / 1 2 +1 1 / 2 1 +1 2 / 2 3 +1 3 / 3 1 +1 4 / 2 1 -1 5", 1),
    Case("20 11 12 / 40 12 13 / 60 13 11 / 80 11 12", 1),
    Case(",a,b,c,d" + MATRIX, 4),
    Case("name,a,b,c,d" + MATRIX, 4),
    Case(",w,x,y,z" + MATRIX, 0),
    Case("1 2 3 4 / 2 3 / 3 4 / 4", 2, name="graph.adjlist"),
    Case("*Vertices 4 / *Edgeslist / 1 2 3 4 / 2 3", 1),
    Case("*vertices 4 / *arcslist / 1 2 3 4 / 2 3", 1),
    Case("*Vertices 3 / *EDGES / 1 2 / 2 3 / *Arcs / 3 1", 1),
    Case("*Vertices 3 / *Matrix / 0 1 1 / 1 0 1 / 1 1 0", 1),
    Case("c tiny / p edge 3 3 / e 1 2 / e 2 3 / e 3 1", 1),
    Case("3 3 3 / 2 1 / 3 1 / 3 2", 1, name="graph.mtx"),
    Case("%MatrixMarket matrix coordinate pattern symmetric / 3 3 3 / 2 1 / 3 1 / 3 2", 1),
    Case("%%MatrixMarket matrix coordinate pattern symmetric / % 3 3 3 / 2 1 / 3 1 / 3 2", 1),
    Case("3 3 010 0 / 5 2 3 / 5 1 3 / 5 1 2", 1, name="tiny.graph"),
    Case(
        "%%MatrixMarket matrix coordinate pattern symmetric / 5 5 1 / 2 1",
        1,
        "components",
        details=(("vertices_without_edges", 3),),
    ),
    Case("item,amount / tea,2.50 / tea,4.75 / fig,1", {"tea": 7.25, "fig": 1}, "count-sketch"),
    Case("item;amount / tea;2,50 / tea;4,75 / Total;7,25", {"tea": 7.25}, "count-sketch"),
    Case('{"id":1.10} / {"id":1.1}', 1, "distinct"),
    Case("% sym unweighted / % 4 3 3 / 1 2 / 2 3", None),
    Case(filtered_frame(), {"tea": 2, "fig": 1}, "count-sketch", name="frame.parquet"),
]


class RefusalError(Exception):
    pass


def as_flags(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def by_read(suite, case, path, options):
    sketch = turnsketch.create(case.algorithm)
    try:
        for batch in turnsketch.read(path, **options):
            sketch.update(batch)
    except InputError as error:
        raise RefusalError(error) from error
    return sketch.answer()


def command(suite, *arguments):
    try:
        return suite.json(*arguments)
    except AssertionError as failure:
        raise RefusalError(" ".join(str(failure).split())) from failure


def by_run(suite, case, path, options):
    return Answer(**command(suite, "run", case.algorithm, path, *as_flags(options)))


def by_produce(suite, case, path, options):
    command(suite, "produce", stream := f"produced-{CASES.index(case)}", path, *as_flags(options))
    return answer_on(suite, case, stream)


def by_upload(suite, case, path, options):
    """A body has no name, so what the file's name says is given as its format."""
    stream = f"uploaded-{CASES.index(case)}"
    told = {"format": path.suffix[1:]} if path.suffix in (".adjlist", ".mtx") else {}
    response = httpx.post(
        f"{suite.address}/api/v1/streams/{stream}/updates",
        params={"end": True, **told, **options},
        content=path.read_bytes(),
        timeout=PATIENCE,
        trust_env=False,
    )
    if response.status_code == 422:
        raise RefusalError(response.json()["detail"])
    response.raise_for_status()
    return answer_on(suite, case, stream)


def answer_on(suite, case, stream):
    job, _ = suite.add_job(case.algorithm, name=stream, stream=stream, shards=1)
    answer = suite.answer(job)
    suite.bus.jobs.remove(job.name)
    return answer


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with embedded_server() as url, Harness(tmp_path_factory.mktemp("services"), url) as suite:
        suite.worker(*{case.algorithm for case in CASES})
        suite.address = suite.web().rstrip("/")
        yield suite


def check(way_in, suite, case, folder):
    path, content = folder / case.name, case.content
    path.write_bytes(
        content if isinstance(content, bytes) else (content.replace(" / ", "\n") + "\n").encode()
    )
    options = {"kind": "vector"} if registry.load(case.algorithm).kind == "vector" else {}
    if case.asks or case.value is None:
        with pytest.raises(RefusalError, match="--" if case.asks else "cut off") as refusal:
            way_in(suite, case, path, options)
        if not case.asks:
            return
        options |= choices_in(refusal.value)[0]
    answer = way_in(suite, case, path, options)
    counts = {row["item"]: row["count"] for row in answer.details.get("top", [])}
    assert (counts if case.algorithm == "count-sketch" else answer.value) == case.value
    assert {name: answer.details[name] for name, _ in case.details} == dict(case.details)


each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: ascii(case.content[:40]))


@each_case
def test_read(case, tmp_path):
    check(by_read, None, case, tmp_path)


@pytest.mark.slow
@each_case
@pytest.mark.parametrize("way_in", [by_run, by_produce, by_upload])
def test_commands_and_uploads(services, way_in, case, tmp_path):
    check(way_in, services, case, tmp_path)
