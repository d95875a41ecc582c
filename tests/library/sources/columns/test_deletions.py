"""The ways in which a file says that a row deletes, and the columns that only seem to."""

import numpy as np
import pytest

from tests.advice import choices_in
from tests.library.sources.samples import parquet, short
from tests.streams import rows_of
from turnsketch import Batch, InputError
from turnsketch.views.directions import Directions


@pytest.mark.parametrize(
    "rows",
    [
        "op,src,dst / r,1,2 / r,2,3 / c,3,1 / d,3,1",
        "op,src,dst / r,1,2 / r,2,3 / r,3,1 / d,3,1",
        "src,dst,__op / 1,2,r / 2,3,c",
        "op,src,dst / a,1,2 / a,2,3 / a,3,1 / r,3,1",
        "op,src,dst / add,1,2 / add,2,3 / add,3,1 / r,3,1",
        "op,src,dst / +I,1,2 / +I,3,1 / -U,3,1 / +U,2,3",
        "src,dst,_change_type / 1,2,insert / 3,1,insert / 3,1,update_preimage / 2,3,update_postimage",
        "__$operation,src,dst / 2,1,2 / 2,3,1 / 2,2,3 / 1,3,1",
        "op,src,dst / 1,1,2 / 1,2,3 / 1,3,1 / 0,3,1",
        "op,src,dst / 0,1,2 / 0,2,3 / 0,3,1 / 1,3,1",
        "src,dst,kind / 1,2,I / 2,3,I / 3,1,I / 3,1,D",
        "1 2 a / 2 3 a / 3 1 a / 3 1 d",
        "src,dst,__deleted / 1,2,false / 2,3,false / 3,1,false / 3,1,true",
        '{"src":1,"dst":2,"__deleted":"false"} / {"src":2,"dst":3,"__deleted":false} / '
        '{"src":3,"dst":1,"__deleted":true}',
        "source,target,is_deleted / 1,2,false / 2,3,false / 3,1,true",
        "source,target,IsDeleted / 1,2,0 / 2,3,0 / 3,1,1",
        "source,target,del_flag / 1,2,N / 2,3,N / 3,1,Y",
        "source,target,removed / 1,2,f / 2,3,NULL / 3,1,t",
        "source,target,_fivetran_deleted / 1,2,0.0 / 2,3,0.0 / 3,1,1.0",
        "source,target,deleted_at / 1,2, / 2,3, / 3,1,2026-01-05",
        "source,target,deleted_at / 1,2 / 2,3 / 3,1,1767571200",
        "source,target,date_deleted / 1,2,0000-00-00 00:00:00 / 2,3,9999-12-31 / 3,1,5.1.2026",
        "source,target,deleted,deleted_at / 1,2,0, / 2,3,0, / 3,1,1,2026-01-05 10:00:00",
        "source,target,deleted_at / 1,2,12/31/9999 / 2,3,1899-12-30 / 3,1,01/01/2026",
        "source,target,deleted_at / 1,2,1969-12-31 19:00:00 / 2,3,9999-09-09 / 3,1,1999-12-31",
        "src,dst,unfriended_at / 1,2, / 2,3, / 3,1,2026-01-05",
        "op,user_id,follows_id / add,1,2 / add,2,1 / add,2,3 / remove,2,1",
        "source,target,status / 1,2,accepted / 2,3,pending / 3,1,Deleted",
        "source,target,lines_deleted / 1,2,0 / 2,3,1",
        "source,target,deleted / 1,2,0 / 2,3,17",
        "source,target,is_deleted / 2,1,true / 1,2,false / 2,3,false / 3,2,true",
        "follower,followee,op / 1,2,add / 2,1,add / 2,3,add / 2,1,remove",
        "1 2 follow / 2 1 follow / 2 3 follow / 2 1 unfollow / 3 1 follow / 3 1 unfollow",
        "% asym dynamic / 1 2 +1 1 / 2 1 +1 2 / 2 3 +1 3 / 2 1 -1 5",
        "% sym dynamic / 1 2 +1 1 / 2 3 +1 2 / 1 3 +1 3 / 3 1 +1 4 / 3 1 -1 5",
    ],
    ids=lambda rows: rows[:45],
)
def test_only_the_deleted_edges_go(edges_left, rows):
    assert edges_left(rows) == "1-2 2-3"


def test_a_time_of_deletion_is_not_the_time_of_the_row(lines):
    rows = "source,target,deleted_at,created_at / 1,2,2026-01-05,1970-01-02 / 2,3,,1970-01-01"
    (batch,) = lines(rows, times=True)
    assert rows_of([batch]) == [(2, 3, 1), (1, 2, -1)]
    assert batch.times.tolist() == [0, 86_400 * 10**9]
    with pytest.raises(InputError, match="no column of times"):
        lines("source,target,deleted_at / 1,2,2026-01-05 / 2,3,2026-01-06", times=True)


@pytest.mark.parametrize(
    "marks", [[False, True], [None, np.datetime64("2026-01-05T10:00:00.000000").item()]], ids=short
)
def test_marks_with_a_type_of_their_own(read, marks):
    assert rows_of(read(parquet(source=[1, 2], target=[2, 3], deleted=marks))) == [(1, 2, 1), (2, 3, -1)]


@pytest.mark.parametrize(
    ("first", "filler", "last", "left"),
    [
        ("source,target,deleted_at / 1,2,", "2,3,", "1,2,2026-01-05", "2-3"),
        ("source,target,is_deleted", "2,3,0", "1,2,0 / 2,1,1", "1-2 2-3"),
        ("follower,followee,sign / 1,2,1 / 2,1,1", "2,3,1", "2,1,-1", "1-2 2-3"),
    ],
    ids=short,
)
def test_evidence_that_first_comes_after_the_sample(edges_left, first, filler, last, left):
    assert edges_left(" / ".join([first, *[filler] * 60_000, last])) == left


def test_a_state_that_first_deletes_after_the_sample_stops_the_reading(edges_left):
    rows = " / ".join(["src,dst,status / 1,2,active", *["2,3,active"] * 30_000, "3,4,pending / 1,2,deleted"])
    with pytest.raises(InputError, match="line 30004 is marked as deleted") as refusal:
        edges_left(rows)
    assert edges_left(rows, **choices_in(refusal.value)[0]) == "2-3 3-4"


def test_a_trial_of_directions_ends_at_a_fixed_size_unless_they_mattered():
    path = np.arange(1_000_000)
    idle, needed = Directions(on_trial=True), Directions(on_trial=True)
    needed.undirected(Batch.edges([1, 2], [2, 1], [1, -1]))
    for directions in idle, needed:
        directions.undirected(Batch.edges(path, path + 1))
    assert (idle.has_given_up, idle.nbytes, needed.has_given_up) == (True, 0, False)
    assert needed.nbytes > 16 * len(path)


def test_a_deleted_row_below_a_live_one_with_the_same_ids_brings_a_warning(warnings_on):
    assert "deletes both" in warnings_on("source,target,deleted_at / 1,2, / 1,2,2026-01-15")[0]
    assert not warnings_on("source,target,deleted_at / 1,2,2026-01-15 / 1,2, / 2,3,2026-01-15")


@pytest.mark.parametrize(
    ("rows", "left"),
    [
        ("item,amount,is_deleted / tea,5,false / fig,2,true / tea,1,false", {"tea": 6}),
        ("item,amount,deleted_at / tea,5, / tea,2,2026-01-05", {"tea": 5}),
        ("item,amount,__deleted / tea,5,false / fig,-2,false / fig,-2,true", {"tea": 5}),
        ("item,amount,__op,__deleted / tea,5,r,false / fig,2,c,false / fig,2,d,true", {"tea": 5}),
    ],
    ids=short,
)
def test_where_counts_add_up_a_deleted_row_is_no_negative_amount(sums, rows, left):
    assert sums(rows) == left


def test_an_update_is_an_insertion_with_a_warning_unless_counts_add_up(lines, sums):
    source = lines("op,src,dst / c,1,2 / u,1,2")
    assert rows_of(source) == [(1, 2, 1), (1, 2, 1)]
    assert "1 row(s) are updates" in source.warnings[0]
    with pytest.raises(InputError, match="line 3: op is 'u'"):
        sums("op,item,amount / c,tea,1 / u,tea,2")


@pytest.mark.parametrize(
    ("rows", "left"),
    [
        ("source,target,archived / 1,2,no / 2,3,yes", "1-2"),
        ("source,target,valid_to / 1,2, / 2,3,2026-01-05", "1-2"),
        ("source,target,end_date / 1,2, / 2,3,2026-01-05", "1-2"),
        ("source,target,status / 1,2,active / 2,3,inactive", "1-2"),
        (" / ".join(["source,target,archived", *["1,2,no"] * 50_000, "2,3,yes"]), "1-2"),
        ("op,caller,other / add,1,2 / add,2,1 / remove,1,2", "1-2"),
        ("source,target,enabled / 1,2,true / 2,3,false", "1-2"),
        ("source,target,event / 1,2,open / 2,3,open / 2,3,close", "1-2"),
        ("source,target,op / 1,2,add / 2,1,add / 1,2,remove", "1-2"),
    ],
    ids=short,
)
def test_a_weak_sign_brings_a_warning_whose_advice_works(warnings_on, edges_left, rows, left):
    (warning,) = warnings_on(rows)
    assert edges_left(rows) != left == edges_left(rows, **choices_in(warning)[0])


def test_directions_agree_with_a_set_of_arcs():
    rng, directions = np.random.default_rng(0), Directions()
    arcs, edges = set(), set()
    for _ in range(20):
        rows = Batch.edges(*rng.integers(0, 12, (2, 100)), rng.choice([1, 1, -1, -1, 0], 100))
        for (u, v, delta), (*_, passed_on) in zip(
            rows_of([rows]), rows_of([directions.undirected(rows)]), strict=True
        ):
            if delta:
                (arcs.add if delta > 0 else arcs.discard)((u, v))
            if passed_on:
                (edges.add if passed_on > 0 else edges.discard)(frozenset((u, v)))
            assert edges == set(map(frozenset, arcs))
