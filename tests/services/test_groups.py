"""Grouped jobs, on real servers and processes."""

import httpx
import numpy as np
import pytest

import turnsketch
from turnsketch import Batch
from turnsketch_services.client import Client

SALES = "store,item,amount\nRome,tea,2.5\nOslo,tea,4\nRome,fig,1\nRome,tea,1\n"


def tops_in(answer):
    return {entry["group"]: entry["details"]["top"][0]["count"] for entry in answer["details"]["groups"]}


def test_run_answers_by_group(suite):
    (suite.folder / "sales.csv").write_text(SALES)
    run = "run", "count-sketch", "sales.csv", "--by", "store"
    assert tops_in(suite.json(*run)) == {"Oslo": 4, "Rome": 3.5}
    assert suite.json(*run, "--ask", "count", "-a", "item=tea", "-a", "group=Rome")["value"] == 3.5
    shown = [line.split() for line in suite.run(*run).stdout.splitlines()]
    assert ["Rome", "3.6", "3", "tea", "3.5,", "fig", "1.0"] in shown


def test_the_series_has_a_row_for_each_group_and_its_plot_a_line(suite):
    (suite.folder / "visits.csv").write_text("user,land\nann,=FR\nbo,=FR\nann,\ncy,_$x$\n")
    run = "run", "distinct", "visits.csv", "--by", "land", "--every", 3
    assert suite.run(*run, "--csv", "--plot", "lands.svg").stdout.splitlines()[:4] == [
        "position,group,updates,value,low,high,exact",
        "3,(all),3,2,2,2,true",
        "3,'=FR,2,2,2,2,true",
        "3,(none),1,1,1,1,true",
    ]
    assert suite.run(*run).stdout.splitlines()[2].split() == ["=FR", "2", "2", "exact"]
    assert all(name in (suite.folder / "lands.svg").read_text() for name in ("=FR", "(none)", "_$x$"))


@pytest.mark.slow
def test_a_stream_keeps_its_groups_for_jobs_uploads_and_recordings(suite):
    (suite.folder / "sales.csv").write_text(SALES)
    address = suite.web()
    suite.worker("count-sketch")
    suite.run("produce", "s", "sales.csv", "--by", "store", "--kind", "vector", "--keep-open")
    suite.run("job", "add", "stores", "count-sketch", "--stream", "s", "--grouped", "--shards", 2)
    suite.run("job", "add", "all", "count-sketch", "--stream", "s")
    with httpx.Client(base_url=f"{address}/api/v1") as http:
        upload = {"content": SALES, "headers": {"Content-Type": "text/csv"}, "params": {"by": "store"}}
        http.post("/streams/s/updates", **upload).raise_for_status()
        rows = [{"index": "nut", "delta": 9, "group": "Bern"}]
        http.post("/streams/s/updates", json=rows, params={"end": True}).raise_for_status()
        grouped, plain = (suite.json("query", job, "--wait") for job in ("stores", "all"))
        assert (
            http.get("/jobs/stores/queries/count", params={"item": "tea", "group": "Rome"}).json()["value"]
            == 7
        )
        assert [http.get(f"/jobs/{job}").json()["grouped"] for job in ("stores", "all")] == [True, False]
    assert tops_in(grouped) == {"Bern": 9, "Oslo": 8, "Rome": 7}
    assert (grouped["value"], "groups" in plain["details"]) == (plain["value"], False)
    suite.run("record", "s", "s.recording")
    assert tops_in(suite.json("run", "count-sketch", "s.recording", "--by", "store")) == tops_in(grouped)


@pytest.mark.slow
@pytest.mark.parametrize("window", [None, "500s"])
def test_a_killed_worker_gives_the_groups_of_the_library(suite, window):
    rng = np.random.default_rng(0)
    rows = Batch.vector(
        rng.integers(0, 10**6, 200_000), time=np.arange(200_000) // 200, group=rng.integers(0, 30, 200_000)
    )
    options = {"seed": 3, "memory": "1MiB", "window": window, "grouped": True}
    with Client(suite.web()) as client:
        client.add_job("job", "distinct", "s", **options)
        worker = suite.worker("distinct")
        client.publish("s", rows[:70_000].split(9000))
        client.answer("job", wait=True)
        worker.kill()
        suite.worker("distinct")
        client.publish("s", rows[70_000:].split(9000), end=True)
        served = client.answer("job", wait=True)
    sketch = turnsketch.create("distinct", **options)
    sketch.update(rows)
    assert served == sketch.answer()
    assert not all(entry["exact"] for entry in served.details["groups"])
