"""The events of Debezium, Maxwell and Canal give the insertions and deletions that the table had."""

import json

import pytest

from tests.streams import rows_of
from turnsketch import InputError

CHANGES = [(None, (1, 2)), (None, (2, 3)), (None, (3, 4)), ((3, 4), (3, 1)), ((1, 2), None)]
UPDATES = [(1, 2, 1), (2, 3, 1), (3, 4, 1), (3, 4, -1), (3, 1, 1), (1, 2, -1)]


def row(ends):
    return ends and {"id": 70 + ends[0], "src": ends[0], "dst": ends[1]}


def debezium(before, after, table="edges", op=None):
    op = op or ("r" if not before else "u" if after else "d")
    source = {"db": "shop", "table": table, "ts_ms": 1}
    return {"before": row(before), "after": row(after), "source": source, "op": op, "ts_ms": 1767000000000}


def wrapped(before, after, table="edges"):
    return {"schema": {"type": "struct", "fields": []}, "payload": debezium(before, after, table)}


def maxwell(before, after, table="edges"):
    kind = "insert" if not before else "update" if after else "delete"
    event = {"database": "shop", "table": table, "type": kind, "ts": 1767000000, "data": row(after or before)}
    return event | ({"old": {"dst": before[1]}} if kind == "update" else {})


def canal(before, after, table="edges"):
    event = maxwell(before, after, table)
    return event | {"type": event["type"].upper(), "data": [event["data"]], "old": [event.get("old")]}


def as_lines(events):
    return "".join(json.dumps(event) + "\n" for event in events)


WRITERS = debezium, wrapped, maxwell, canal


@pytest.mark.parametrize("save", [as_lines, json.dumps])
@pytest.mark.parametrize("event", WRITERS)
def test_a_log_gives_its_changes(read, event, save):
    events = [None, *(event(*change) for change in CHANGES), None, {"schema": None, "payload": None}]
    assert rows_of(read(save(events[save is json.dumps :]))) == UPDATES
    assert rows_of(read(save(events[1:2]))) == UPDATES[:1]


@pytest.mark.parametrize("event", WRITERS)
def test_several_tables_are_refused(read, event):
    with pytest.raises(InputError, match=r"line 2: .* several tables, 'shop.edges' and 'shop.likes'"):
        list(read(as_lines([event(None, (1, 2)), event(None, (2, 3), "likes")]), skip_bad_rows=True))


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (debezium(None, None, op="t"), "the table is emptied"),
        (debezium(None, None, op="d"), "lacks the values of its row"),
        (debezium(None, (2, 3), op="z"), "unknown operation 'z'"),
        ({"src": 1, "dst": 2}, "not an event"),
    ],
)
def test_an_event_that_cannot_be_followed_is_refused(read, event, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        list(read(as_lines([debezium(None, (1, 2)), event])))


def test_an_update_takes_its_old_amount_back(read):
    old, new = {"item": 7, "amount": 2}, {"item": 7, "amount": 5}
    events = [{"before": None, "after": old, "op": "c"}, {"before": old, "after": new, "op": "u"}]
    assert rows_of(read(as_lines(events), kind="vector")) == [(7, 2), (7, -2), (7, 5)]


def test_an_update_without_old_values_brings_a_warning(read):
    source = read(as_lines([debezium(None, (1, 2)), debezium(None, (2, 3), op="u")]))
    assert rows_of(source) == UPDATES[:2]
    assert source.warnings
