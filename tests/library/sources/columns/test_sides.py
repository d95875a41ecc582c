"""Telling one set of ids from two."""

import pytest

from tests.advice import choices_in
from turnsketch import InputError

RING = " / 1,2 / 2,1 / 3,3"


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (":START_ID(Shopper),:END_ID(Product)", "Shopper", "Product"),
        ("who:START_ID,what:END_ID(Product)", "id", "Product"),
        ("Shop.id,Town.id", "Shop", "Town"),
        ("Forum.id,Person.id", "Forum", "Person"),
        ("customer_id,product_id", "customer", "product"),
        ("Customer ID,Product ID", "customer", "product"),
        ("userId,movieId", "user", "movie"),
        ("PersonId,TagId", "person", "tag"),
        ("authors,papers", "authors", "papers"),
        ("source_user_id,target_item_id", "source_user", "target_item"),
    ],
)
def test_two_kinds_of_thing_keep_their_ids_apart(edges_left, header, first, second):
    expected = ("-".join(sorted([f"{first}:{u}", f"{second}:{v}"])) for u, v in ((1, 2), (2, 1), (3, 3)))
    assert edges_left(header + RING) == " ".join(sorted(expected))
    assert edges_left(header + RING, bipartite=False) == "1-2 3-3"


@pytest.mark.parametrize(
    "header",
    [
        ":START_ID(Shop),:END_ID(Shop)",
        ":START_ID,:END_ID",
        "Shop.id,Shop.id",
        "Person.id,Person.id.1",
        "Source.id,Target.id",
        "Person1Id,Person2Id",
        "follower_id,followee_id",
        "employee_id,manager_id",
        "user_id,friend_id",
        "inviter_id,invitee_id",
        "product_id,related_product_id",
        "task_id,parent_id",
        "von,nach",
    ],
)
def test_two_roles_of_one_kind_share_their_ids(edges_left, header):
    assert edges_left(header + RING) == "1-2 3-3"


@pytest.mark.parametrize("rows", ["pod_id,rack_id / 1,2 / 2,1", "user,tag / rust,go / go,rust"])
def test_ids_in_common_that_may_be_chance_are_asked_about(edges_left, rows):
    with pytest.raises(InputError, match="may be different things") as refusal:
        edges_left(rows)
    apart, together = (edges_left(rows, **options).split() for options in choices_in(refusal.value))
    assert (len(apart), len(together)) == (2, 1)


def test_names_that_differ_between_the_sides_stay_as_they_are(lines, edges_left):
    rows = "customer,product / ann,tea / bo,tea"
    assert edges_left(rows) == "ann-tea bo-tea"
    assert any("--bipartite" in note for note in lines(rows).notes)


@pytest.mark.parametrize("header", ["pod_id,rack_id", "Author,Paper", "Shop.id,Shop.id"])
def test_a_header_of_things_above_names_is_no_edge(edges_left, header):
    assert edges_left(f"{header} / ann,tea / bo,fig") == "ann-tea bo-fig"


def test_the_flag_keeps_apart_the_columns_of_any_table(edges_left):
    assert edges_left("2 2 / 3.0 2", bipartite=True) == "left:2-right:2 left:3-right:2"
    many = " / ".join(["#c c#"] * 50_000)
    assert edges_left(many, bipartite=True, comments="none") == "left:#c-right:c#"


def test_columns_of_types_name_the_sides_or_bring_a_warning(lines, edges_left):
    header = "source,source_type,target,target_type"
    assert edges_left(f"{header} / 1,drug,1,gene") == "drug:1-gene:1"
    source = lines(f"{header} / 1,drug,2,gene / 2,drug,3,drug")
    list(source)
    assert "more than one type" in source.warnings[0]


@pytest.mark.parametrize(
    "header", ["CustomerID,StockCode", "InvoiceNo,StockCode", "cust_no,prod_no", "uid,iid"]
)
@pytest.mark.parametrize("ids", [None, "text"])
def test_short_names_for_two_kinds_keep_them_apart(lines, header, ids):
    (batch,) = lines(f"{header} / 1,2 / 2,3 / 3,1", ids=ids)
    assert len({*batch.u, *batch.v}) == 6
