"""The dashboard, in headless Chromium, against a live suite."""

from itertools import pairwise

import httpx
import numpy as np
import pytest

from tests.services.harness import PATIENCE, until
from turnsketch import Batch
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.generators import graphs
from turnsketch_services.client import Client

playwright = pytest.importorskip("playwright.sync_api", reason="run scripts/test-web")
expect = playwright.expect
expect.set_options(timeout=500 * PATIENCE)
pytestmark = pytest.mark.web

HOSTILE = "<img src=x onerror=window.attacked=1>"


def card(page, job):
    return page.get_by_role("article", name=f"Job {job}", exact=True)


def test_from_an_empty_suite_to_a_live_answer(live, page):
    live.worker("triangles")
    address = live.web()
    page.goto(address)
    expect(page.get_by_text("No jobs yet")).to_be_visible()

    (file := live.folder / "my friends.csv").write_text(
        f"from,to\nann,bo\nbo,{HOSTILE}\n{HOSTILE},ann\nann\n"
    )
    page.get_by_role("button", name="Upload a file").click()
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="Upload", exact=True).click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("the file, line 5")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("use “Skip bad rows: yes”")
    page.get_by_label("Skip bad rows").select_option("true")
    page.get_by_role("button", name="Upload", exact=True).click()
    expect(page.get_by_role("dialog")).to_contain_text("3 updates added to my-friends")
    page.keyboard.press("Escape")
    expect(page.get_by_role("row", name="my-friends")).to_contain_text("ended")

    # By keyboard alone.
    expect(page.get_by_role("button", name="Add a job")).to_be_enabled()
    page.get_by_role("button", name="Add a job").focus()
    page.keyboard.press("Enter")
    for key in [*"count", *["Tab"] * 4, "3", "Enter"]:
        page.keyboard.press(key)
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("=3 is too small")
    page.keyboard.type("00\n")
    count = card(page, "count")
    expect(count.locator(".value")).to_have_text("1")
    assert live.bus.jobs.recipe(live.bus.jobs.get("count")).params.budget == 300
    expect(count.get_by_role("cell", name=HOSTILE)).to_be_visible()
    assert (page.locator("main img").count(), page.evaluate("window.attacked")) == (0, None)

    with Client(address) as client:
        client.publish("my-friends", Batch.edges([2**63 - 1] * 2, ["ann", "bo"]))
    expect(count.locator(".value")).to_have_text("2")
    expect(count.get_by_role("cell", name=str(2**63 - 1))).to_be_visible()
    with page.expect_download() as download:
        count.get_by_role("button", name="Snapshot").click()
    assert b"turnsketch snapshot" in download.value.path().read_bytes()

    count.get_by_role("button", name="Remove").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.get_by_text("No jobs yet")).to_be_visible()


def test_an_estimate_is_drawn_beside_the_exact_count_and_fits_a_phone(live, page):
    live.worker("triangles", "triangles-exact")
    address, mesh = live.web(), graphs.mesh(60, churn=0)
    with Client(address) as client:
        client.add_job("estimate", "triangles", "g", budget=1000)
        client.add_job("truth", "triangles-exact", "g")
        for part in mesh.updates.split(4000):
            client.publish("g", part)
            answer = [client.answer(job, wait=True) for job in ("truth", "estimate")][-1]
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(address)
    estimate = card(page, "estimate")
    expect(estimate).to_contain_text(
        f"95% interval {answer.low:,.0f} to {answer.high:,.0f} · exact {mesh.truth:,}"
    )
    expect(estimate.locator(".chart").locator(".band, .exact, .answer")).to_have_count(3)
    assert [drawn(estimate, field)[-1] for field in ("low", "high", "value")] == [
        answer.low,
        answer.high,
        answer.value,
    ]
    estimate.locator(".chart").hover(
        position={"x": estimate.locator(".chart").bounding_box()["width"] - 1, "y": 90}
    )
    expect(estimate.locator(".reading")).to_contain_text(f"exact {mesh.truth:,}")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def drawn(card, field="value"):
    """One field of each of the job's own answers on its chart. There are none until it has been drawn."""
    return [point[field] for point in card.locator(".chart").evaluate("chart => chart.answers ?? []")]


def drawn_dates(card):
    return [str(np.datetime64(int(at), "s")) for at in drawn(card, "at")]


def test_a_log_is_drawn_by_its_own_time_with_no_slope_across_a_pause(live, page):
    live.worker("distinct")
    days = np.array([*range(100), *range(300, 366)])
    for stream, start in ("dated", 1_704_067_200), ("undated", 0):
        live.produce([Batch.vector(days, time=start + 86_400 * days)], stream=stream, end=False)
        live.bus.jobs.add(stream, stream, Recipe.of("distinct", {}, window="30d"))
    page.set_viewport_size({"width": 1280, "height": 1400})  # Both charts stay in view after one stream ends.
    page.goto(live.web())
    dated, undated = card(page, "dated"), card(page, "undated")
    expect(dated.locator(".window")).to_have_text("last 30d2024-12-01 00:00 to 2024-12-31 00:00 UTC")
    expect(undated.locator(".window")).to_have_text("last 30d335d to 365d")
    expect(dated.locator(".chart")).to_contain_text("Jul 2024")
    expect(undated.locator(".chart")).to_contain_text("300d")
    places = [date[:10] for date in drawn_dates(dated)]
    assert (places[0], places[-1], "2024-04-09" in places) == ("2024-01-01", "2024-12-31", True)
    assert drawn(dated)[sum(place < "2024-09" for place in places) - 1] == 0
    # The line has only horizontal and vertical strokes.
    corners = [corner.split(",") for corner in dated.locator(".answer").get_attribute("points").split()]
    assert all(one[0] == other[0] or one[1] == other[1] for one, other in pairwise(corners))

    live.produce([Batch.vector([1, 2, 3], time=["2020-01-01", "2020-01-02", "2025-02-01"])], stream="dated")
    expect(dated.locator(".window")).to_contain_text("2 rows too late")
    until(lambda: "2025-02-01T00:00:00" in drawn_dates(dated))
    assert drawn(dated) == [
        each.value for each in live.bus.history.of(live.bus.jobs.get("dated")) if each.updates
    ]
    page.get_by_label("Chart by").select_option("clock")
    expect(dated.locator(".chart")).to_contain_text("server's clock")


def test_only_jobs_with_the_same_window_are_compared(live, page):
    live.worker("distinct")
    live.produce([Batch.vector(range(50_000))])
    for name, memory, window in [
        ("truth", "64MiB", 40_000),
        ("same", "256KiB", 40_000),
        ("shorter", "256KiB", 30_000),
        ("whole", "256KiB", None),
    ]:
        live.bus.jobs.add(name, "s", Recipe.of("distinct", {}, memory=memory, window=window))
    page.goto(live.web())
    expect(card(page, "same").locator(".truth")).to_have_text("exact 40,000")
    for name in "shorter", "whole":
        expect(card(page, name)).to_contain_text("interval")
        expect(card(page, name).locator(".truth")).to_have_count(0)


def test_the_form_for_a_job_takes_a_window(live, page):
    live.worker("distinct")
    with Client(address := live.web()) as client:
        client.publish("s", Batch.vector(range(10)))
    page.goto(address)
    page.get_by_role("button", name="Add a job").click()
    page.get_by_label("Job name").fill("recent")
    page.get_by_label("Algorithm").select_option("distinct")
    page.get_by_label("Window").fill(HOSTILE)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text(HOSTILE)
    page.get_by_label("Window").fill("4")
    page.keyboard.press("Enter")
    expect(card(page, "recent").locator(".value")).to_have_text("4")
    expect(card(page, "recent").locator(".window")).to_have_text("last 4 rowsrows 7 to 10")
    assert page.evaluate("window.attacked") is None


def test_workers_failures_and_outages_show(live, page):
    workers = [live.worker("test-buckets") for _ in range(2)]
    address = live.web()
    job, _ = live.add_job("test-buckets", poison=13)
    with Client(address) as client:
        client.publish("s", Batch.vector([5]))
        until(lambda: set(live.owners(job)) == {worker.pid for worker in workers})
        page.goto(address)
        boxes = [page.locator(".worker", has_text=f"process {worker.pid}") for worker in workers]
        expect(boxes[0].get_by_role("listitem")).to_have_count(2)
        workers[0].kill()
        expect(boxes[0]).to_contain_text("gone")
        expect(boxes[1].get_by_role("listitem")).to_have_count(4)
        expect(page.get_by_label("Recent changes")).to_contain_text(f"process {workers[1].pid}: job/")

        card(page, "job").get_by_placeholder("item").fill("5")
        page.keyboard.press("Enter")
        expect(card(page, "job").locator("output")).to_contain_text(
            f"{client.query('job', 'bucket', item=5).value:,}"
        )
        client.publish("s", Batch.vector([13]))
    expect(card(page, "job")).to_contain_text("poisoned")
    expect(card(page, "job").get_by_role("button", name="Retry")).to_be_visible()

    live.server.kill()
    expect(page.locator("#connection")).to_have_text("no Redis")
    live.server.start()
    expect(page.locator("#connection")).to_have_text("connected")
    live.web_process.kill()
    expect(page.locator("#connection")).to_have_text("disconnected")
    expect(page.locator("#notices")).to_contain_text("may be out of date")


def test_the_linear_sketches_have_their_views(live, page):
    live.worker("count-sketch", "distinct", "components")
    with Client(address := live.web()) as client:
        client.publish("items", Batch.vector([HOSTILE, "fig"], [1200, -3]))
        client.publish("links", Batch.edges([HOSTILE, "bo", "dee"], ["bo", "cy", "eve"]), clean=True)
        for algorithm, stream in ("count-sketch", "items"), ("distinct", "items"), ("components", "links"):
            client.add_job(algorithm, algorithm, stream, shards=1)
    page.goto(address)
    expect(card(page, "count-sketch").get_by_role("row").first).to_have_text(f"{HOSTILE}1,200")
    expect(card(page, "distinct").get_by_role("group", name="items").get_by_role("row")).to_have_count(2)
    components = card(page, "components")
    expect(components.get_by_role("group", name="largest components").get_by_role("row")).to_have_count(2)
    components.get_by_placeholder("u", exact=True).fill(HOSTILE)
    components.get_by_placeholder("v", exact=True).fill("cy")
    page.keyboard.press("Enter")
    components.get_by_role("button", name="forest").click()
    expect(components.locator("output").first).to_have_text("yes exact")
    expect(components.get_by_role("group", name="forest").get_by_role("listitem")).to_have_count(3)
    assert page.locator("main img").count() == 0


def test_the_token_is_asked_for_and_the_api_page_needs_no_network(live, page):
    live.environment["TURNSKETCH_TOKEN"] = "secret"
    page.goto(address := live.web())
    for token, shown in ("guess", "That is not the token."), ("secret", "No jobs yet"):
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_text(shown)).to_be_visible()
    page.goto(f"{address}/docs")
    expect(page.get_by_text("Add Updates")).to_be_visible()


def test_a_live_streams_default_window_empties_on_the_chart(live, page):
    live.worker("distinct")
    address = live.web()
    rows = {"index": [1, 2, 3], "time": ["2024-01-01", "2024-01-02", "2024-01-03"]}
    httpx.post(
        f"{address.rstrip('/')}/api/v1/streams/s/updates?window=30d&live=true", json=rows, trust_env=False
    ).raise_for_status()
    with Client(address) as client:
        client.add_job("recent", "distinct", "s")
    page.goto(address)
    stream = page.get_by_role("row").filter(has=page.get_by_role("rowheader", name="s", exact=True))
    expect(stream).to_contain_text("default window 30d")
    expect(stream.locator(".pill")).to_have_text("live")
    recent = card(page, "recent")
    expect(recent.locator(".window")).to_contain_text("last 30d")
    expect(recent.locator(".value")).to_have_text("0")
    # Only ticks come now, and the chart follows them.
    until(lambda: drawn(recent)[-1:] == [0])
    before = drawn(recent, "at")[-1]
    until(lambda: drawn(recent, "at")[-1] > before)
    assert max(drawn(recent)) == 3
