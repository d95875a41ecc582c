"""The dashboard's pages, tables and forms, in headless Chromium, on answers that the tests store."""

import pytest

from tests.services.harness import until
from tests.services.web.stored import DAY, NEW_YEAR, answered, groups, store
from tests.services.web.test_dashboard import HOSTILE, card, drawn, drawn_dates, expect
from turnsketch import Answer, InputError
from turnsketch.base.conditions import StreamType
from turnsketch_services.bus.positions import Position
from turnsketch_services.web.bodies import UpdateOptions

pytestmark = pytest.mark.web


def watch(page):
    """The responses of the API from now on."""
    responses = []
    page.on("response", lambda response: "/api/" in response.url and responses.append(response))
    return responses


def wait_for_refreshes(page, count):
    for _ in range(count):
        page.wait_for_event("response", lambda response: "overview/page" in response.url)


def titles(page):
    return page.locator(".card h3")


def test_two_thousand_jobs_take_a_few_small_requests(bus, address, page):
    for number in range(2000):
        answered(bus, f"job-{number:04}", days=3 if number < 24 else 1)
    bus.jobs.fail(bus.jobs.get("job-1234"), InputError("no good"))
    responses = watch(page)
    page.goto(address)
    expect(page.locator("#summary")).to_contain_text("2,000 jobs")
    expect(titles(page)).to_have_text([f"job-{number:04}" for number in range(12)])
    until(lambda: drawn(card(page, "job-0000")) == [1, 2, 3])
    wait_for_refreshes(page, 3)
    others = [response.url for response in responses if "overview/page" not in response.url]
    assert len(others) == len(set(others)) <= 7  # The algorithms, and the histories of two rows of cards.
    assert max(int(response.headers["content-length"]) for response in responses) < 30_000
    assert page.locator("*").count() < 3000

    last = card(page, "job-0011")
    assert drawn(last) == []
    last.scroll_into_view_if_needed()
    until(lambda: drawn(last) == [1, 2, 3])

    page.get_by_label("Next page of jobs").first.click()
    expect(titles(page).first).to_have_text("job-0012")
    page.get_by_label("Last page of jobs").last.click()
    expect(page.get_by_label("Pages of jobs").first).to_contain_text("1,993 to 2,000 of 2,000")
    page.get_by_label("Search jobs").fill("JOB-077 exact")
    expect(titles(page)).to_have_text([f"job-077{digit}" for digit in range(10)])
    page.get_by_label("Search jobs").fill(HOSTILE)
    expect(page.get_by_text("No job fits this search.")).to_be_visible()
    page.get_by_role("link", name="1 failed").click()
    expect(titles(page)).to_have_text(["job-1234"])
    expect(page.get_by_label("Search jobs")).to_have_value("")


def test_a_job_has_an_address_that_can_be_shared(bus, address, page):
    for number in range(14):
        answered(bus, f"job-{number:02}", days=40 if number == 13 else 1)
    page.goto(f"{address}/#page=99")
    page.get_by_role("link", name="job-13").click()
    expect(titles(page)).to_have_text(["job-13"])
    page.get_by_label("Range").select_option("7d")
    assert page.url == f"{address}/#job=job-13&range=7d"
    page.get_by_role("link", name="All jobs").click()
    expect(titles(page)).to_have_text(["job-12", "job-13"])
    page.go_back()
    page.reload()
    until(lambda: drawn(card(page, "job-13")) == list(range(33, 41)))
    expect(page).to_have_title("job-13 · turnsketch")
    with page.expect_download() as download:
        page.get_by_role("button", name="History CSV").click()
    assert download.value.suggested_filename == "job-13-history.csv"
    assert len(download.value.path().read_text().splitlines()) == 41

    page.goto(f"{address}/#job={HOSTILE}&range=constructor&axis=x&page=-1")
    expect(page.get_by_text(f"There is no job called {HOSTILE}.")).to_be_visible()


def test_a_range_between_dates_starts_with_the_answer_that_stood_then(bus, address, page):
    answered(bus, "job", days=40)
    page.goto(address)
    page.get_by_label("Range").select_option("dates")
    page.get_by_label("From", exact=True).fill("2024-01-10T12:00")
    page.get_by_label("To", exact=True).fill("2024-01-12T12:00")
    until(lambda: drawn(card(page, "job")) == [10, 11, 12, 12])
    assert drawn_dates(card(page, "job"))[::3] == ["2024-01-10T12:00:00", "2024-01-12T12:00:00"]
    page.get_by_label("From", exact=True).fill("2025-01-01T00:00")
    expect(card(page, "job")).to_contain_text("no answers to draw in this range")


def test_axes_have_whole_seconds_and_lists_have_whole_rows(bus, address, page):
    top = [{"item": number, "count": 300 - number} for number in range(300)]
    job = answered(bus, "job", days=0)
    for step in range(2):
        answer = Answer(value=step, updates=step, final=False, details={"top": top})
        bus.history.store(job, Position(step), answer, 1_704_067_200_200_000_000 + step * 900_000_000)
    page.goto(address)
    expect(page.locator(".x-tick")).to_have_text(["00:00:00", "00:00:01", "00:00:02"])
    listing = page.get_by_role("group", name="top")
    expect(listing.get_by_role("row")).to_have_count(5)
    assert listing.evaluate("list => list.scrollHeight === list.clientHeight")
    expect(card(page, "job")).to_contain_text("5 of 300")
    page.get_by_role("link", name="More top").click()
    expect(listing.get_by_role("row")).to_have_count(10)
    page.get_by_role("button", name="More").click()
    expect(listing.get_by_role("row")).to_have_count(100)


def test_a_figure_has_its_interval_and_an_edge_has_both_ends(bus, address, page):
    top = [{"item": 123, "u": "ann", "v": HOSTILE, "count": 4}, {"u": 1, "v": 2, "count": 3}]
    figures = {"clustering": 0.25, "clustering_low": 0.2, "clustering_high": 0.3, "tide_low": 7}
    answered(bus, "job", details={"top": top, **figures, "edges": 9, "edges_low": 9, "edges_high": 9})
    page.goto(f"{address}/#job=job")
    expect(page.get_by_role("term")).to_have_text(
        ["clustering", "tide low", "edges", "shards", "updates behind"]
    )
    expect(page.get_by_role("definition")).to_have_text(["0.25 (0.2 to 0.3)", "7", "9", "1", "0"])
    expect(page.get_by_role("group", name="top").get_by_role("row")).to_have_text(
        [f"ann – {HOSTILE}4", "1 – 23"]
    )


def test_the_table_of_groups_is_searched_and_paged_by_the_server(bus, address, page):
    job = answered(bus, "job", algorithm="count-sketch", details={"groups": groups(20_000, HOSTILE, 7)})
    asked = []

    def answer_query(route):
        asked.append(route.request.url.partition("/queries/")[2])
        route.fulfill(
            json=Answer(value=5, exact=True, details={"top": [{"item": "fig", "count": 5}]}).model_dump()
        )

    page.route("**/queries/*", answer_query)
    responses = watch(page)
    page.goto(address)
    expect(page.get_by_role("group", name="groups").get_by_role("row").first).to_have_text(f"{HOSTILE}20,004")
    page.get_by_role("link", name="More groups").click()
    table = page.get_by_role("table", name="Groups")
    expect(table.get_by_role("rowheader")).to_have_count(20)
    expect(table.get_by_role("row").nth(1).get_by_role("cell")).to_have_text(
        ["20,004", "20,002 to 20,006", "60,012"]
    )
    table.get_by_role("button", name=HOSTILE).click()
    expect(table.get_by_role("group", name="top")).to_contain_text(f"best of {HOSTILE}")
    page.get_by_label("Last page of groups").click()
    expect(table.get_by_role("rowheader")).to_contain_text(["shop-19999", "(none)", "other (pooled)"])

    page.get_by_label("Search groups").fill("SHOP-1234")
    expect(page.get_by_text("11 of 20,004 groups")).to_be_visible()
    table.get_by_role("button", name="shop-12345").click()
    expect(table.get_by_role("group", name="top")).to_have_text("fig5")
    page.get_by_placeholder("item").fill("5,000")
    page.get_by_placeholder("group", exact=True).fill("a&b")
    page.keyboard.press("Enter")
    expect(page.locator("output")).to_contain_text("5 exact")
    assert asked == ["group?group=shop-12345", "count?item=5%2C000&group=a%26b"]

    wait_for_refreshes(page, 2)
    assert sum("/groups?" in response.url for response in responses) == 3
    assert max(len(response.body()) for response in responses if response.ok) < 30_000
    store(bus, job, 1, details={"groups": groups(1300)})
    expect(page.get_by_text("1 of 1,302 groups")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Groups CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 1303
    assert (page.locator("main img").count(), page.evaluate("window.attacked")) == (0, None)
    page.set_viewport_size({"width": 360, "height": 700})
    until(lambda: page.evaluate("document.documentElement.scrollWidth") == 360)


def test_the_form_takes_numbers_as_people_write_them_and_names_its_own_fields(bus, address, page):
    sent = []
    page.on("request", lambda request: request.method == "POST" and sent.append(request.post_data_json))
    page.goto(address)
    page.get_by_role("button", name="Add a job").click()
    page.get_by_label("Job name").fill("job")
    page.get_by_label("Stream", exact=True).fill("s")
    page.get_by_label("Algorithm", exact=True).select_option("triangles")
    page.get_by_text("More options").click()
    problem = page.get_by_role("dialog").get_by_role("alert")
    for label, bad, good in [
        ("Seed", "x", "1,234"),
        ("budget", "0,001", "5,000"),
        ("Memory limit", "1,5 MiB", "16 MiB"),
        ("Window", "soon", "100,000 rows"),
    ]:
        page.get_by_label(label, exact=True).fill(bad)
        page.keyboard.press("Enter")
        expect(problem).to_contain_text(f"“{label}”")
        expect(page.get_by_label(label, exact=True)).to_have_class("named")
        page.get_by_label(label, exact=True).fill(good)
    page.keyboard.press("Enter")
    expect(card(page, "job")).to_be_visible()
    recipe = bus.jobs.recipe(bus.jobs.get("job"))
    assert (recipe.seed, recipe.params.budget, recipe.memory, str(recipe.window)) == (
        1234,
        5000,
        16 << 20,
        "100000",
    )
    assert not any("grouped" in body for body in sent)

    page.route("**/api/v1/jobs", lambda route: route.fulfill(status=201, json={}))
    page.get_by_role("button", name="Add a job").click()
    page.get_by_label("Job name").fill("by-group")
    page.get_by_label("Stream", exact=True).fill("s")
    page.get_by_label("By group").check()
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert sent[-1]["grouped"] is True


def test_an_upload_has_a_field_for_each_flag_that_a_message_can_name(address, page):
    page.goto(address)
    page.get_by_role("button", name="Upload a file").click()
    fields = page.locator("dialog form").evaluate("form => [...form.elements].map(control => control.name)")
    assert set(fields) >= {"by", *UpdateOptions.model_fields} - {"end", "clean"}

    worded = {
        "names no two ends: pass --kind vector to add them up, or else --kind graph": (
            "names no two ends: use “Kind: vector” to add them up, or else “Kind: graph”"
        ),
        "Pass --columns u,v,_ --operations a=insert, or --no-directed if not": (
            "Use “Columns: u,v,_” “Operations: a=insert”, or “Directed: no” if not"
        ),
        "left out x. --columns can say otherwise": "left out x. “Columns” can say otherwise",
        "See --time-format and --max-ahead": "See “Time format” and “Furthest ahead”",
        "pass --comments '#' or --comments none": "use “Comments: #” or “Comments: none”",
        "with a larger --memory (`memory` in the API)": "with a larger “Memory limit”",
        'general (--condition general, or condition="general")': "general (“Condition: general”)",
    }
    kept = ["start `turnsketch run --window 3`", "line 2 has '--kind'", "a --constructor"]
    reword = "async texts => texts.map((await import('./static/wording.js')).withoutFlags)"
    assert page.evaluate(reword, [*worded, *kept]) == [*worded.values(), *kept]


def test_a_stream_with_jobs_is_refused_in_the_pages_own_words(bus, address, page):
    bus.streams.create("s", StreamType.of("graph", None), durable=True)
    answered(bus, "job")
    page.goto(address)
    page.get_by_role("button", name="Remove the stream s").click()
    page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_have_text(
        "It is read by 1 job, which must be removed first."
    )


def test_ticks_are_round_and_few_at_any_scale(address, page):
    page.goto(address)

    def labels(kind, *arguments):
        script = "async ([kind, given]) => (await import('./static/ticks.js'))[kind](...given).map(tick => tick.label)"
        return page.evaluate(script, [f"{kind}Ticks", arguments])

    assert labels("number", -0.05, 0.35, 5) == ["0", "0.1", "0.2", "0.3"]
    assert labels("number", 0, 1.05, 5, 1) == ["0", "1"]
    assert labels("number", 0, 2.2e6, 4) == ["0", "1M", "2M"]
    assert labels("number", 1_200_001, 1_200_030, 3) == ["1,200,010", "1,200,020", "1,200,030"]
    assert labels("duration", 0, 365 * DAY, 4) == ["0d", "100d", "200d", "300d"]
    assert labels("date", NEW_YEAR, NEW_YEAR + 3600, 2) == ["00:00", "00:30", "01:00"]
    assert labels("date", NEW_YEAR + 1, NEW_YEAR + 300 * DAY, 4) == ["Apr 2024", "Jul 2024", "Oct 2024"]
    for power in range(1, 32):
        assert 1 <= len(labels("date", NEW_YEAR + 0.3, NEW_YEAR + 0.3 + 2**power, 3)) <= 4
