"""A grouped job answers for each group as a job on that group's rows would, within one limit."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import turnsketch
from turnsketch import Batch, InputError, SnapshotError, create, dumps, loads
from turnsketch.base.errors import MemoryLimitError
from turnsketch.data import wire
from turnsketch.jobs import snapshot
from turnsketch.jobs.groups import groups as all_groups
from turnsketch.jobs.making import combine
from turnsketch.jobs.sketch import Sketch


def fed(sketch, rows, length=1 << 17):
    for batch in rows.split(length):
        sketch.update(batch)
    return sketch


def groups_in(sketch):
    return {entry["group"]: entry for entry in sketch.answer().details["groups"]}


def skewed(rng, groups, rows):
    weights = 1 / np.arange(1, groups + 1)
    return rng.choice(groups, rows, p=weights / weights.sum())


def churn(kind, rows=3000, ids=25, groups=6):
    """Rows with repeats and deletions, of which some come late."""
    rng = np.random.default_rng(0)
    columns = [*rng.integers(0, ids, (2 if kind == "graph" else 1, rows)), rng.choice([1, 1, -1], rows)]
    times = 100 + np.arange(rows) - rng.integers(0, 50, rows)
    return (Batch.edges if kind == "graph" else Batch.vector)(
        *columns, time=times, group=skewed(rng, groups, rows)
    )


@pytest.fixture
def settling_often(monkeypatch):
    monkeypatch.setattr(all_groups, "_FEWEST_ARRIVALS", 700)


@pytest.mark.usefixtures("settling_often")
@pytest.mark.parametrize("window", [None, "600s"])
@pytest.mark.parametrize(
    ("algorithm", "kind", "condition"),
    [
        ("distinct", "vector", "general"),
        ("distinct", "vector", "set"),
        ("distinct", "graph", "set"),
        ("count-sketch", "vector", "general"),
        ("count-sketch", "vector", "set"),
        ("components", "graph", "set"),
        ("triangles", "graph", None),
        ("triangles-exact", "graph", "set"),
        ("triangles-linear", "graph", "set"),
        ("triangles-max-degree", "graph", "set"),
    ],
)
def test_each_group_has_the_value_of_a_run_on_its_own_rows(algorithm, kind, condition, window):
    rows, options = churn(kind), {"condition": condition, "window": window}
    sketch = fed(create(algorithm, grouped=True, **options), rows)
    alone = {group: fed(create(algorithm, **options), rows[rows.groups == group]) for group in range(6)}
    for each in alone.values():
        each.advance(int(rows.times.max()) // 10**9)
    found = groups_in(sketch)
    assert {group: entry["value"] for group, entry in found.items()} == {
        group: each.answer().value for group, each in alone.items()
    }
    assert all(entry["exact"] for entry in found.values())
    assert sketch.answer().value == fed(create(algorithm, **options), rows).answer().value
    assert sketch.query("group", group=2).value == found[2]["value"]


def test_a_window_by_rows_is_that_of_the_whole_stream():
    sketch = create("distinct", grouped=True, window=3)
    sketch.update(Batch.vector([1, 2, 3, 4, 5], group=["x", "y", "z", "y", "y"]))
    assert {group: entry["value"] for group, entry in groups_in(sketch).items()} == {"y": 2, "z": 1}


def test_best_sellers_by_store_and_a_query_that_names_one():
    sketch = create("count-sketch", grouped=True, top=1)
    sketch.update(Batch.vector(["tea", "fig", "tea"], [2, 5, 4], group=["Rome", "Rome", "Oslo"]))
    sketch.update(Batch.vector(["tea"], 3.25, group="Rome"))
    tops = {group: entry["details"]["top"] for group, entry in groups_in(sketch).items()}
    assert tops == {"Rome": [{"item": "tea", "count": 5.25}], "Oslo": [{"item": "tea", "count": 4}]}
    counts = [sketch.query("count", item="tea", **named).value for named in ({"group": "Oslo"}, {})]
    assert counts == [4, 9.25]
    absent = sketch.query("count", item="tea", group="Bern")
    assert (absent.value, absent.warnings) == (0, ["the group 'Bern' has no rows"])


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        (["FR", None, "", float("nan")], ["FR", None]),
        (pd.Series(["FR", None, "7", "FR"], dtype="category"), ["FR", None, 7]),
        (pd.Series([7, None, 8, 7], dtype="Int64"), [7, None, 8]),
        (pl.Series([True, None, False, True]), ["true", None, "false"]),
        (np.array([7.0, 7.5, np.nan, 7]), [7, "7.5", None]),
        (datetime.date(2026, 1, 5), ["2026-01-05"]),
    ],
    ids=str,
)
def test_whatever_a_column_holds_can_be_a_group(given, labels):
    rows = wire.decode(wire.encode(Batch.vector([1, 2, 3, 4], group=given)))
    sketch = fed(create("distinct", grouped=True), Batch.join([rows[:1], rows[1:]]))
    assert groups_in(sketch).keys() == set(labels)
    assert all(sketch.query("group", group=label).value for label in labels)


def test_what_does_not_fit_a_grouped_job_is_refused():
    grouped, plain = create("distinct", grouped=True), create("distinct")
    for attempt, cause in [
        (lambda: grouped.update(Batch.vector([1])), "needs the group of each update"),
        (lambda: Batch.vector([1], group=[1, 2]), "differ in length"),
        (lambda: plain.update([{"item": 1, "shop": "a"}], by="shop"), "give grouped=True"),
        (lambda: grouped.update([{"item": 1, "a": 1}], by=["a"]), "one column, not a list"),
        (
            lambda: grouped.update(pl.DataFrame({"item": [1], "a": [datetime.timedelta(1)]}), by="a"),
            "no id, number or date",
        ),
        (lambda: plain.query("group", group="FR"), "has no groups"),
        (lambda: grouped.query("group"), "takes just the argument group"),
        (lambda: grouped.merge(plain), "differ in grouped"),
        (lambda: create("distinct", grouped="country"), "named with `by`"),
        (
            lambda: create("distinct", grouped=True, memory="200KiB"),
            "with the given groups, it needs at least",
        ),
    ]:
        with pytest.raises(InputError, match=cause):
            attempt()
    assert grouped.answer().details["groups"] == []


def large(algorithm, rows, groups, seed=0, ids=10**7):
    rng = np.random.default_rng(seed)
    group, times = skewed(rng, groups, rows), 1000 + np.arange(rows) // 100
    if algorithm == "triangles":
        return Batch.edges(*rng.integers(0, 400, (2, rows)), time=times, group=group)
    return Batch.vector(rng.integers(0, ids, rows), time=times, group=group)


LIMITED = [
    ("distinct", {"memory": "1MiB"}),
    ("distinct", {"memory": "1MiB", "condition": "set"}),
    ("distinct", {"memory": "1MiB", "window": "900s"}),
    ("count-sketch", {"memory": "2MiB"}),
    ("triangles", {"memory": "512KiB"}),
    ("triangles", {"memory": "512KiB", "window": 90_000}),
]


@pytest.mark.parametrize(("algorithm", "options"), LIMITED, ids=str)
def test_the_state_stays_within_its_limit_however_the_stream_is_cut(algorithm, options):
    rows = large(algorithm, 200_000, 40)
    whole, resumed = (
        fed(create(algorithm, grouped=True, **options), rows),
        create(algorithm, grouped=True, **options),
    )
    for batch in rows.split(33_333):
        resumed.update(batch)
        size = resumed.answer().state_bytes
        resumed = loads(dumps(resumed))
        assert resumed.state_bytes == size <= whole.recipe.memory
    assert dumps(resumed) == dumps(whole)
    assert not all(entry["exact"] for entry in groups_in(whole).values())


@pytest.mark.parametrize("algorithm", ["distinct", "count-sketch", "triangles"])
def test_at_the_limit_groups_are_pooled_and_no_row_is_lost(algorithm):
    rows = large(algorithm, 300_000, 3000)
    sketch = fed(create(algorithm, grouped=True, memory="2MiB"), rows)
    answer = sketch.answer()
    *named, pool = answer.details["groups"]
    sizes = np.bincount(rows.groups)
    assert [entry["updates"] for entry in named] == [sizes[entry["group"]] for entry in named]
    assert (pool["group"], pool["pooled"], pool["updates"]) == (
        "other",
        True,
        len(rows) - sum(entry["updates"] for entry in named),
    )
    assert "count together as 'other'" in answer.warnings[0]
    assert answer.state_bytes <= 2 << 20
    assert sketch.query("group", group="other").value == pool["value"]
    with pytest.raises(InputError, match="no answer of its own"):
        sketch.query("group", group=min(set(range(3000)) - {entry["group"] for entry in named}))


def test_a_window_frees_the_places_of_groups_that_have_left_it():
    rows = np.arange(200_000)
    sketch = fed(
        create("distinct", grouped=True, memory="8MiB", window=1000), Batch.vector(rows, group=rows // 100)
    )
    assert groups_in(sketch).keys() == set(range(1990, 2000))


def test_groups_that_must_keep_every_item_stop_at_the_limit():
    rows = np.arange(2_000_000)
    sketch = create("count-sketch", grouped=True, memory="2MiB", condition="set")
    with pytest.raises(MemoryLimitError, match="take memory for every live item"):
        fed(sketch, Batch.vector(rows // 100, group=rows % 100), 10_000)
    with pytest.raises(MemoryLimitError, match="has stopped"):
        sketch.answer()


@pytest.mark.parametrize("algorithm", ["distinct", "count-sketch"])
@pytest.mark.slow
def test_ten_thousand_skewed_groups_fit_64_mib(algorithm):
    answer = fed(
        create(algorithm, grouped=True, memory="64MiB"), large(algorithm, 2_000_000, 10_000)
    ).answer()
    assert (len(answer.details["groups"]), answer.warnings) == (10_000, [])
    assert answer.state_bytes <= 64 << 20


@pytest.mark.slow
def test_the_intervals_of_sampled_groups_cover():
    covered = []
    for seed in range(10):
        rows = large("distinct", 200_000, 60, seed, ids=50_000)
        for group, entry in groups_in(
            fed(create("distinct", grouped=True, memory="1MiB", seed=seed), rows)
        ).items():
            if not entry["exact"]:
                covered.append(
                    entry["low"] <= len(np.unique(rows.index[rows.groups == group])) <= entry["high"]
                )
    assert len(covered) > 300
    assert np.mean(covered) >= 0.93


def test_names_that_answers_show_outlast_the_others():
    rng = np.random.default_rng(0)
    items = np.where(rng.random(300_000) < 0.02, 0, rng.integers(1, 10**6, 300_000))
    groups = rng.integers(0, 5, len(items))
    rows = Batch.vector(
        pl.select(pl.format("item {} {}", pl.Series(groups), pl.Series(items))).to_series(), group=groups
    )
    sketch = fed(create("count-sketch", grouped=True, memory="16MiB", top=1), rows)
    assert not sketch.groups.names.table.is_whole
    assert all(
        entry["details"]["top"][0]["item"] == f"item {group} 0" for group, entry in groups_in(sketch).items()
    )


@pytest.mark.usefixtures("settling_often")
@pytest.mark.parametrize(
    ("algorithm", "kind"), [("distinct", "vector"), ("count-sketch", "vector"), ("components", "graph")]
)
def test_linear_grouped_sketches_merge_and_subtract(algorithm, kind):
    rows = churn(kind, groups=40)
    first, second, whole = (
        fed(create(algorithm, grouped=True), part) for part in (rows[:200], rows[200:], rows)
    )
    untouched = dumps(second)
    first.merge(second)
    assert groups_in(loads(dumps(first))) == groups_in(whole)
    whole.subtract(second)
    left = groups_in(fed(create(algorithm, grouped=True), rows[:200]))
    assert {group: entry["value"] for group, entry in groups_in(whole).items() if entry["value"]} == {
        group: entry["value"] for group, entry in left.items() if entry["value"]
    }
    assert dumps(second) == untouched


@pytest.mark.parametrize(
    ("algorithm", "options"), [each for each in LIMITED if "window" not in each[1]][:3], ids=str
)
def test_groups_that_are_no_longer_exact_merge(algorithm, options):
    rows = large(algorithm, 600_000, 4)
    first, second = (
        fed(create(algorithm, grouped=True, **options), part) for part in (rows[:9000], rows[9000:])
    )
    first.merge(second)
    found = groups_in(loads(dumps(first)))
    assert sum(entry["updates"] for entry in found.values()) == len(rows)
    assert first.state_bytes <= first.recipe.memory
    for group in found.keys() - {"other"}:
        counts = np.unique(rows.index[rows.groups == group], return_counts=True)[1]
        truth = len(counts) if algorithm == "distinct" else np.linalg.norm(counts)
        assert found[group]["value"] == pytest.approx(truth, rel=0.1)


def test_a_group_that_one_side_may_have_pooled_is_pooled_in_the_sum():
    many, few = (create("distinct", grouped=True, memory="1MiB") for _ in range(2))
    many.update(Batch.vector(range(1000), group=np.arange(1000)))
    few.update(Batch.vector([5000, 5001], group=[0, 999]))
    few.merge(many)
    found = groups_in(few)
    assert (found[0]["value"], 999 in found) == (2, False)
    assert sum(entry["value"] for entry in found.values()) == 1002


def test_windows_merge_as_the_counts_that_they_hold():
    first, second = (create("count-sketch", grouped=True, window=2) for _ in range(2))
    first.update(Batch.vector([1, 2, 3], group=["a", "b", "b"]))
    second.update(Batch.vector([2], 0.5, group="b"))
    first.merge(second)
    assert groups_in(first).keys() == {"b"}
    assert first.query("count", item=2, group="b").value == 1.5


@pytest.mark.parametrize(("algorithm", "kind"), [("distinct", "vector"), ("triangles", "graph")])
def test_shards_change_no_group(algorithm, kind):
    rows, recipe = churn(kind), create(algorithm, grouped=True, shards=3).recipe
    whole = combine([loads(dumps(fed(Sketch(recipe, None, [shard]), rows))) for shard in (2, 0, 1)])
    one = fed(create(algorithm, grouped=True), rows)
    assert (whole.updates, whole.answer().value, groups_in(whole)) == (
        len(rows),
        one.answer().value,
        groups_in(one),
    )


@pytest.mark.usefixtures("settling_often")
@pytest.mark.parametrize(
    "damage",
    [
        {"lengths": np.array([10**9])},
        {"rows": [np.arange(3)]},
        {"widths": b"\3"},
        {"labels": []},
        {"sketches": {99: [None, {}, {}]}},
        {"arrivals": [700, 700, np.array([99]), [np.array([1]), np.array([1])]]},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_damaged_groups_are_refused(damage):
    fields = snapshot.ENVELOPE.open(dumps(fed(create("distinct", grouped=True), churn("vector"))))
    del fields["checksum"]
    with pytest.raises(SnapshotError):
        loads(snapshot.ENVELOPE.seal(fields | {"groups": fields["groups"] | damage}))


@pytest.mark.parametrize(
    ("rows", "options", "values"),
    [
        ("customer,country / ann,FR / bo,FR / ann,DE / cy,", {"by": "Country"}, {"FR": 2, "DE": 1, None: 1}),
        ("zip,customer / 007,1 / 7,2 / 7,3", {"by": "zip"}, {"007": 1, 7: 2}),
        ("FR 1 / FR 2 / DE 1", {"by": 1}, {"FR": 2, "DE": 1}),
        ("a,b,c / 1,x,y / 1,x,z", {"columns": "index=c,group=b"}, {"x": 2}),
        ("item,shop,time / tea,b,30 / fig,a,10 / nut,b,20", {"by": "shop", "times": True}, {"b": 2, "a": 1}),
        ('{"user":1,"app":"x"} / {"user":2,"app":"x"} / {"user":2}', {"by": "app"}, {"x": 2, None: 1}),
    ],
)
def test_a_column_of_a_file_gives_the_groups(read, rows, options, values):
    sketch = create("distinct", grouped=True)
    for batch in read(rows.replace(" / ", "\n") + "\n", kind="vector", **options):
        sketch.update(batch)
    assert {group: entry["value"] for group, entry in groups_in(sketch).items()} == values


def test_a_direction_in_one_group_keeps_no_edge_in_another(read):
    rows = "follower,followee,op,tenant\n1,2,add,a\n2,1,add,b\n2,1,remove,b\n"
    assert Batch.join(list(read(rows, by="tenant"))).delta.tolist() == [1, 1, -1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "land"}, "has no column 'land'"),
        ({"by": 9}, "--by gives column 9"),
        ({"by": "u", "columns": "u,v"}, "column 1 is its u"),
        ({"by": "shop", "window": 5}, "pass `window` to `create`"),
    ],
)
def test_a_column_that_cannot_give_the_groups_is_refused(read, options, cause):
    with pytest.raises(turnsketch.InputError, match=cause):
        list(read("u,v,shop\n1,2,a\n", **options))


def test_plain_rows_may_have_groups_and_an_item_called_total():
    sketch = create("distinct", grouped=True)
    sketch.update([("a", "tea", 1), ("a", "fig", 2), ("a", "total", 3)], by=1)
    assert groups_in(sketch)["a"]["value"] == 3


def test_edges_in_a_group_show_their_ends():
    sketch = create("count-sketch", grouped=True)
    sketch.update(Batch.edges(["ann", "bo"], ["bo", "cy"], [2, 3], group=["a", "b"]))
    sketch.update(Batch.edges([4], [5], group="c"))
    tops = {group: entry["details"]["top"][0] for group, entry in groups_in(loads(dumps(sketch))).items()}
    assert {group: {top["u"], top["v"]} for group, top in tops.items()} == {
        "a": {"ann", "bo"},
        "b": {"bo", "cy"},
        "c": {4, 5},
    }
    assert sketch.query("count", u="cy", v="bo", group="b").value == 3


def test_the_bands_that_pandas_cuts_are_groups():
    sketch = create("distinct", grouped=True)
    sketch.update(pd.DataFrame({"item": list("abc"), "band": pd.cut([20, 25, 40], [0, 30, 60])}), by="band")
    assert {group: entry["value"] for group, entry in groups_in(sketch).items()} == {
        "(0, 30]": 2,
        "(30, 60]": 1,
    }


def test_the_groups_with_no_name_can_be_asked_for_and_told_apart():
    sketch = create("distinct", grouped=True, memory="1MiB")
    sketch.update(Batch.vector([1, 2, 3, 4], group=[None, None, "other", 7]))
    assert set(sketch.answer().to_pandas()["group"]) == {None, "other", 7}
    sketch.update(Batch.vector(range(1000), group=range(1000, 2000)))
    values = [sketch.query("group", group=name).value for name in ("(none)", "other", "other (pooled)")]
    assert values == [2, 1, sketch.answer().details["groups"][-1]["value"]]
    assert sketch.answer().to_pandas()["group"].is_unique


def test_orders_that_cancel_bring_a_warning_whose_advice_counts_every_customer():
    orders = pd.DataFrame(
        {"customer": ["ann", "bo", "bo"], "country": "FR", "amount": [2, 5, -5], "date": "2026-03-01"}
    )
    with pytest.warns(UserWarning, match='columns="index=customer,group=country,time=date"'):
        create("distinct", grouped=True, window="7d").update(orders, by="country")
    sketch = create("distinct", grouped=True, window="7d")
    sketch.update(orders, by="country", columns="index=customer")
    assert groups_in(sketch)["FR"]["value"] == 2


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("triangles", {}), ("count-sketch", {}), ("count-sketch", {"window": 10**6})],
    ids=str,
)
@pytest.mark.slow
def test_large_groups_that_come_one_after_another_never_stop_the_job(algorithm, options):
    sketch, rng = create(algorithm, grouped=True, memory="4MiB", **options), np.random.default_rng(0)
    for group in range(60):
        ids = rng.integers(0, 2**40, (2, 30_000))
        sketch.update(
            Batch.edges(*ids, group=group) if algorithm == "triangles" else Batch.vector(ids[0], group=group)
        )
        assert sketch.state_bytes <= 4 << 20
    found = groups_in(sketch)
    assert options or (found[0]["updates"], sum(entry["updates"] for entry in found.values())) == (
        30_000,
        1_800_000,
    )


def test_a_window_lets_groups_in_again_after_a_burst():
    sketch = create("distinct", grouped=True, memory="1MiB", window=2000)
    sketch.update(Batch.vector(range(1000), group=range(1000)))
    seen = []
    for batch in Batch.vector(range(9000), group=["FR", "DE"] * 4500).split(250):
        sketch.update(batch)
        found = groups_in(sketch)
        seen.append(found.get("FR", {}).get("exact"))
        assert not seen[-1] or found["FR"]["value"] == 1000
    assert list(dict.fromkeys(seen)) == [None, False, True]
    assert (found.keys(), sketch.answer().warnings) == ({"FR", "DE"}, [])


def test_a_window_with_few_groups_at_a_time_pools_none():
    rows = Batch.vector(range(5000), group=range(5000))
    sketch = fed(create("distinct", grouped=True, memory="1MiB", window=10), rows)
    assert groups_in(sketch).keys() == set(range(4990, 5000))
    assert dumps(sketch) == dumps(fed(create("distinct", grouped=True, memory="1MiB", window=10), rows, 77))


def test_finer_amounts_stay_within_the_limit_however_the_stream_is_cut():
    rows = large("distinct", 200_000, 20)
    rows = Batch.join([rows, Batch.vector([1, 2, 3], [1, 0.5, 1e-9], time=5000, group=0)])
    whole, cut = (
        fed(create("distinct", grouped=True, memory="1MiB"), rows, size) for size in (1 << 20, 200_001)
    )
    assert dumps(whole) == dumps(cut)
    assert whole.state_bytes <= 1 << 20


def test_a_group_whose_count_overflows_says_so():
    sketch = create("count-sketch", grouped=True)
    for _ in range(3):
        sketch.update(Batch.vector([1, 1, 2], [2**61 + 2**60, -(2**61) - 2**60, 1], group=["a", "b", "c"]))
    found = groups_in(sketch)
    assert (found["a"]["value"], found["a"]["exact"], found["c"]["value"]) == (None, False, 3)


def test_a_time_is_the_same_group_in_a_table_and_in_a_query():
    sketch, hour = create("distinct", grouped=True), datetime.datetime.fromisoformat("2026-01-05 03:00")
    sketch.update(pd.DataFrame({"item": [1, 2], "slot": hour}), by="slot")
    assert sketch.query("group", group=hour).value == 2
