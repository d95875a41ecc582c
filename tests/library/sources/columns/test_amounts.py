"""Amounts with decimals are read exactly, and a row of totals is no amount."""

from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.advice import choices_in
from tests.library.sources.samples import parquet, short
from turnsketch import Batch, InputError
from turnsketch.sources.columns.amounts import AmountFormat


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        ("item,amount / tea,2.50 / tea,4.75", "7.25"),
        ("tea 2.50 / tea 4.75", "7.25"),
        ("item;amount / tea;2,50 / tea;4,75", "7.25"),
        ("item amount / tea 2,50 / tea 4,75", "7.25"),
        ("tea 2,50 / tea 4,75 / tea 1", "8.25"),
        ("tea 2,50 / tea -1,05", "1.45"),
        ("item\tamount / tea\t2,5 / tea\t1.004,75", "1007.25"),
        ('item,amount / tea,"2,50" / tea,"4,75"', "7.25"),
        ('item,amount / tea,"1,234.50" / tea,(0.25) / tea,"2,000"', "3234.25"),
        ("item;amount / tea;1 234,5 / tea;−0,125 / tea;1,250", "1235.625"),
        ("item;amount / tea;2,50 € / tea;-1,25 €", "1.25"),
        ("item,price / tea,$2.50 / tea,-$1.25 / tea,($0.25)", "1"),
        ("item,amount / tea,1.250 / tea,2.375", "3.625"),
        ("item,amount / tea,0.30000000000000004 / tea,1234567.9000000001 / tea,1e-07", "1234568.2000001"),
        ("item,amount / tea,12345678.00001234 / tea,99999999.99999999", "112345678.00001233"),
        ("item;amount / tea;R$ 2,50 / tea;-R$ 1,25", "1.25"),
        ("item;amount / tea;12,50 zł / tea;1 200,00 zł", "1212.5"),
        ("item,amount / tea,2.50 USD / tea,USD 4.75", "7.25"),
        ('item,amount / tea,"₹1,23,456.50" / tea,₹0.25', "123456.75"),
        ("item,amount / tea, $ 2.50 / tea, $ -   / tea, $ (0.25)", "2.25"),
        ("op,item,amount / insert,tea,10.00 / insert,tea,-2.50 / delete,tea,-2.50", "10"),
        ("op,item,amount / insert,tea,10.00 / delete,tea,-2.50", "7.5"),
        ("tea 1.100000000000000089e+00 / tea 2.125000000000000000e+00", "3.225"),
        ("item,amount / tea,90000000000000.01 / tea,0.01", "90000000000000.02"),
        ('{"item": "tea", "amount": 2.50} / {"item": "tea", "amount": 4.75}', "7.25"),
        ("op,item,amount / add,tea,2.50 / remove,tea,0.25", "2.25"),
    ],
    ids=short,
)
def test_however_an_amount_is_written(sums, rows, total):
    assert sums(rows) == {"tea": Fraction(total)}


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        ("tea 2,50 / tea 4,75", "7.25"),
        ("item;quantity / tea;1,250 / tea;2,125 / tea;3", "6.375"),
        ("item;quantity / tea;1.125 / tea;3", "4.125"),
        ("sku,quantity,direction / tea,10,IN / tea,3,OUT", "7"),
        ("sku,type,amount / tea,sale,10.00 / tea,refund,2.50", "7.5"),
        ("sku,amount,status / tea,10,paid / tea,3,Cancelled / tea,1,void / tea,2,new", "12"),
    ],
    ids=short,
)
def test_a_weak_sign_brings_a_warning_whose_advice_works(warnings_on, sums, rows, total):
    (warning,) = warnings_on(rows, kind="vector")
    assert sums(rows) != {"tea": Fraction(total)} == sums(rows, **choices_in(warning)[0])


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("item,amount,currency / tea,2.50,USD / tea,400,JPY", "several currencies"),
        ("item,amount / Total,7 / tea,3 / fig,4", "line 2 seems to be a total"),
        ("item,amount / tea,3 / fig,4 / Food Total,7 / pen,1 / ink,2", "line 4 seems to be a total"),
        ("item,amount / tea,3 / tea Total,3 / fig,4", "line 3 seems to be a total"),
        ("item,amount,currency / tea,2.50,USD / tea,400,usd", None),
        ("item,amount / tea,3 / fig,4 / Total Recall,2 / pen,1", None),
        ("sku,type,amount / tea,sale,10.00 / tea,refund,-2.50", None),
        ("item,count / Store 2,50 / Store 4,05", None),
    ],
    ids=short,
)
def test_amounts_that_may_not_belong_in_one_sum(warnings_on, rows, warning):
    assert [warning in each for each in warnings_on(rows, kind="vector")] == [True] * bool(warning)


def test_a_stored_decimal_keeps_all_its_digits(read):
    amounts = pl.Series([Decimal("99999999.99999999"), Decimal("12345678.00001234")], dtype=pl.Decimal(18, 8))
    (batch,) = read(parquet(item=[7, 8], amount=amounts), kind="vector")
    assert (batch.delta.tolist(), batch.decimals) == ([9999999999999999, 1234567800001234], 8)


def test_an_amount_that_needs_a_flag_is_not_to_be_skipped(sums):
    with pytest.raises(InputError, match="--decimals") as refusal:
        sums("item,amount / tea,1 / tea,2 / tea,0.09999999999999432")
    assert "--skip-bad-rows" not in str(refusal.value)


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Float32, pl.Decimal(10, 4)], ids=str)
def test_typed_amounts(read, dtype):
    amounts = pl.Series([Decimal("2.1"), Decimal("4.75")]).cast(dtype)
    source = read(parquet(item=[7, 7], amount=amounts), kind="vector")
    (batch,) = source
    assert (batch.delta.tolist(), batch.decimals, source.type.decimals) == ([210, 475], 2, 2)


@pytest.mark.parametrize("times", [False, True])
def test_decimals_may_first_come_late_in_a_file(lines, times):
    rows = " / ".join(["item,amount,time", *["7,1,2"] * 200_000, "7,0.25,1"])
    source = lines(rows, kind="vector", times=times)
    whole = Batch.join(list(source))
    assert (source.type.decimals, whole.decimals, whole.delta.sum()) == (0, 2, 20_000_025)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (
            "item,amount / tea,$2.50 / tea,€1.00",
            {},
            "'€1.00', which is not in the currency of the first rows",
        ),
        ("item,amount / tea,0.5 / tea,9223372036854775807", {}, "does not fit in 64 bits"),
        ("item,amount / tea,1.23457E+15", {}, "cannot be held exactly"),
        ("item,amount / tea,2.5", {"condition": "box:9"}, "not a whole number"),
        ("item,amount / tea,2.5", {"decimals": 10}, "--decimals must be from 0 to 9"),
    ],
    ids=short,
)
def test_an_amount_that_cannot_be_held_is_refused(sums, rows, options, cause):
    with pytest.raises(InputError, match=cause):
        sums(rows, **options)


def test_amounts_are_rounded_only_when_asked(sums):
    assert sums("a 0.125 / b -0.125 / c 0.3333333333333333", decimals=2) == {
        "a": Fraction("0.13"),
        "b": Fraction("-0.13"),
        "c": Fraction("0.33"),
    }


@settings(max_examples=40)
@given(
    st.lists(st.decimals(-(10**9), 10**9, places=6), min_size=1, max_size=20),
    st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (".", "'")]),
    st.integers(0, 6),
)
def test_any_amounts_agree_with_exact_arithmetic(amounts, marks, places):
    decimal_mark, group_mark = marks
    amounts = [round(amount, places) for amount in amounts]
    cells = [f"{amount:,f}".translate({ord("."): decimal_mark, ord(","): group_mark}) for amount in amounts]
    other_mark = ".,".replace(decimal_mark, "")
    units, decimals = AmountFormat(decimal_mark=decimal_mark, thousands_mark=other_mark).read(
        pl.Series(cells)
    )
    assert [Fraction(unit, 10**decimals) for unit in units] == amounts
    assert decimals == 0 or any(unit % 10 for unit in units)


@pytest.mark.parametrize(
    "last",
    [
        "Total,5.50",
        "Grand Total:,5.5",
        "Summe,5.51",
        ",5.50",
        "All,5.50",
        "Total,",
        "Total (2 items),5.5",
        "Gesamtergebnis,5.5",
        "Total général,5.5",
    ],
)
@pytest.mark.parametrize("items", [("fig", "tea"), (7, 8)], ids=str)
def test_a_last_row_of_totals_is_passed_over_with_a_note(lines, sums, items, last):
    rows = f"item,amount / {items[0]},2.25 / {items[1]},3.25 / {last}"
    assert sums(rows) == dict(zip(items, (2.25, 3.25), strict=True))
    source = lines(rows, kind="vector")
    list(source)
    assert "passed over the row of totals" in source.notes[-1]
    assert not source.warnings


def test_the_totals_of_a_long_table_and_of_a_graph(sums, edges_left):
    assert sums(" / ".join(["item,amount", *["tea,2"] * 200_000, "TOTAL,400000"])) == {"tea": 400_000}
    assert edges_left("source,target,weight / 1,2,5 / 2,3,4 / Total,,9") == "1-2 2-3"


def test_an_item_may_be_called_total(lines, sums):
    assert sums("word,count / the,90 / of,50 / total,3") == {"the": 90, "of": 50, "total": 3}
    source = lines("word,count / the,90 / of,50 / total,130", kind="vector")
    assert len(Batch.join(list(source))) == 3
    assert "is called a total, but is not the sum" in source.warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        "Unnamed: 0,city / 3,Rome / 9,Rome",
        "index,item / 3,Rome / 9,Rome",
        ",city / 3,Rome / 9,Rome",
        "row,item / 3,Rome / 9,Rome",
        "item,__index_level_0__ / Rome,3 / Rome,9",
        "item,_commit_version,latitude / Rome,3,41.9 / Rome,9,41.9",
    ],
    ids=short,
)
def test_a_column_that_a_program_added_is_no_amount(sums, rows):
    assert sums(rows) == {"Rome": 2}
