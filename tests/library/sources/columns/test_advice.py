"""A refusal's advice fits the file that was refused: following it gives the right value."""

import numpy as np
import pytest

from tests.advice import choices_in
from tests.library.sources.samples import short
from turnsketch import InputError

NUMBERED = " / ".join(f"{row} {row % 3 + 1} {(row + 1) % 3 + 1}" for row in range(1, 25))


@pytest.mark.parametrize(
    ("rows", "left"),
    [
        ("1 5 6 / 1 6 7 / 1 7 8 / 0 7 8", ["5-6 6-7", "0-7 1-5 1-6 1-7"]),
        ("0 5 6 / 0 6 7 / 1 5 6", ["6-7"]),
        ("1 5 6 / 1 6 7 / -1 5 6", ["6-7"]),
        ("1 5 6 / 1 6 7 / 1 7 5", ["5-6 5-7 6-7"]),
        ("a 1 2 / a 2 3 / d 1 2", ["2-3"]),
        ("e 1 2 +1 / e 2 3 +1 / e 1 2 -1", ["2-3"]),
        (NUMBERED, ["1-2 1-3 2-3"]),
        ("31220 58 67 3B / 31220 67 74 3B / 31240 58 74 3B", ["58-67 58-74 67-74"]),
        ("20 11 12 / 40 12 13 / 60 13 11 / 20 11 14 / 40 14 12", ["11-12 11-13 11-14 12-13 12-14"]),
        ("0 1 2 / 0 2 3 / 1 3 1 / 1 1 2 / 2 2 3 / 3 4 1", ["1-2 1-3 1-4 2-3"]),
        ("907 1 2 / 15 2 3 / 411 3 1", ["1-2 1-3 2-3"]),
        ("0.5 CONN 1 2 up / 0.7 CONN 2 3 up / 1.5 CONN 3 1 up / 2.5 CONN 3 1 down", ["1-2 2-3"]),
        ("seq,op,src,dst / 3,delete,3,1 / 2,insert,3,1 / 1,insert,1,2", ["1-2", "1-2 1-3"]),
        ("src,dst,_change_type,_commit_version / 3,1,delete,2 / 1,2,insert,1 / 3,1,insert,1", ["1-2"]),
        ("id,src,dst,deleted_at / 3,1,2, / 2,2,3, / 1,1,2,2026-01-05", ["1-2 2-3", "2-3"]),
        ("ann knows bo / bo likes cy", ["ann-bo bo-cy", "ann-knows bo-likes"]),
        ("1 - 2 / 2 - 3", ["1-2 2-3", ""]),
        ("1 + 2 / 2 + 3 / 1 - 2", ["2-3", "1-2 2-3"]),
        ("1 2 1 / 2 3 1 / 1 2 0", ["2-3", "1-2 2-3"]),
        ("1 2 1 / 1 2 -1 / 4 5 11", ["4-5", "1-2 4-5"]),
        ("op,src,dst / r,1,2 / r,2,3", ["1-2 2-3", ""]),
        ("source,target,action / 1,2,click / 2,3,view", ["1-2 2-3"]),
        ("source,target,is_active / 1,2,true / 2,3,false", ["1-2", "1-2 2-3"]),
        ("when,sign,To Whom,From Whom / 1,1,2,1 / 2,1,2,1 / 3,1,2,1 / 4,-1,2,1", ["", "1-2"]),
        ("op,source,target,action / add,1,2,remove / add,2,3,add", ["1-2 2-3", "2-3"]),
        ("op,client,shop,order / +,ann,fig,x / +,bo,tea,y / -,ann,fig,z", ["bo-tea"]),
        ("order_id,user_id,item_id / 1,1,2 / 2,2,1", ["item:1-user:2 item:2-user:1"]),
        (" / ".join(["t,u,v,x", *["1,1,2,1"] * 50_000, "2,1,2,0"]), ["", "1-2"]),
    ],
    ids=short,
)
def test_each_way_out_for_a_graph(edges_left, rows, left):
    with pytest.raises(InputError) as refusal:
        edges_left(rows)
    found = [edges_left(rows, **options) for options in choices_in(refusal.value)]
    assert found[: len(left)] == left


@pytest.mark.parametrize(
    ("rows", "left"),
    [
        ("tea red 2 / fig blue 3", [{"tea": 2, "fig": 3}, {"tea": 1, "fig": 1}]),
        ("5,tea,2.5 / 9,tea,4.75 / 2,fig,1.0", [{"tea": 7.25, "fig": 1}]),
        ("id,item,amount / 5,tea,2 / 9,tea,4 / 2,fig,1", [{"tea": 6, "fig": 1}]),
        ("   3 tea /    4 fig", [{"tea": 3, "fig": 4}, {3: 1, 4: 1}]),
        ("symbol,side,quantity / tea,buy,10 / tea,sell,3", [{"tea": 7}, {"tea": 13}]),
        ("green tea / black tea", [{"green": 1, "black": 1}, {"green tea": 1, "black tea": 1}]),
        ("item,count,units / tea,2,3", [{"tea": 2}, {"tea": 3}]),
        ("sales,city,shop / 5,Rome,a / 2,Rome,b", [{"Rome": 7}]),
        ("item;amount / tea;1.250", [{"tea": 1.25}, {"tea": 1250}]),
        ("item,amount / tea,0.49999999999", [{"tea": 0.5}]),
        (
            "item,amount,is_deleted / tea,5,false / fig,1,false / tea,5,true",
            [{"fig": 1}, {"tea": 5, "fig": 1}],
        ),
    ],
    ids=short,
)
def test_each_way_out_for_a_vector(sums, rows, left):
    with pytest.raises(InputError) as refusal:
        sums(rows)
    assert [sums(rows, **options) for options in choices_in(refusal.value)[: len(left)]] == left


@pytest.mark.parametrize(
    "rows",
    [
        "sku,quantity,store / 7,2,1 / 8,3,1",
        "store,sku,qty / 1,7,2 / 1,8,3",
        "7 2.0 / 8 2.5 / 8 0.5",
        "account,balance / 7,2 / 8,3",
        "product_id,qty_sold / 7,2 / 8,3",
    ],
)
def test_amounts_of_items_are_not_taken_for_a_graph(lines, sums, rows):
    with pytest.raises(InputError) as refusal:
        lines(rows)
    assert sums(rows, **choices_in(refusal.value)[0]) == {7: 2, 8: 3}


@pytest.mark.parametrize(
    "rows",
    [
        "20 11 12 / 40 12 13 / 60 13 11 / 80 11 12",
        "1700000300 11 12 / 1700000100 12 13 / 1700000200 13 11",
        "2026-01-05 11 12 / 2026-01-06 12 13 / 2026-01-07 13 11",
        "contact,p,q / 20,11,12 / 40,12,13 / 60,13,11",
    ],
    ids=short,
)
def test_a_time_may_come_before_the_two_ids(lines, edges_left, rows):
    assert edges_left(rows) == "11-12 11-13 12-13"
    assert next(iter(lines(rows, times=True))).times is not None


def test_a_contact_log_is_told_from_weighted_edges_when_all_numbers_overlap(edges_left):
    rng = np.random.default_rng(0)
    u, step = rng.integers(0, 60, 2000), rng.integers(1, 60, 2000)
    contacts = np.column_stack([np.sort(rng.integers(0, 60, 2000)), u, (u + step) % 60])
    weighted = np.column_stack([contacts[:, :2], rng.integers(1, 60, 2000)])
    as_text = [" / ".join(" ".join(map(str, row)) for row in rows) for rows in (contacts, weighted)]
    with pytest.raises(InputError, match="--columns time,u,v if it is a time"):
        edges_left(as_text[0])
    assert edges_left(as_text[1]) == edges_left(as_text[1], columns="u,v")


@pytest.mark.parametrize("snapshots", [20, 80])
def test_a_short_log_of_numbered_snapshots_is_asked_about(edges_left, snapshots):
    rng = np.random.default_rng(0)
    u, step = rng.integers(0, 60, 400), rng.integers(1, 60, 400)
    contacts = np.column_stack([np.arange(400) * snapshots // 400, u, (u + step) % 60])
    rows = " / ".join(" ".join(map(str, row)) for row in contacts)
    with pytest.raises(InputError) as refusal:
        edges_left(rows)
    assert edges_left(rows, **choices_in(refusal.value)[0]) == edges_left(rows, columns="_,u,v")


def test_times_of_day_are_no_vertices(edges_left):
    assert edges_left("09:00:20,ann,bo / 09:00:40,bo,cy / 09:01:00,cy,ann") == "ann-bo ann-cy bo-cy"


def test_the_index_of_pandas_may_hold_one_end(edges_left):
    assert edges_left(",dst,weight / 1,2,5 / 2,3,6 / 3,1,7") == "1-2 1-3 2-3"
