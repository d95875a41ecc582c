"""A vector sketch on a graph shows both ends of each edge."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import turnsketch
from tests.naive import names as naive
from turnsketch import Answer, Batch, InputError, create, dumps, loads
from turnsketch.base.hashing import mix, unmix
from turnsketch.data import edge_items, name_table, wire
from turnsketch.data.name_table import NameTable
from turnsketch.data.names import Names
from turnsketch.data.shown_names import ShownNames
from turnsketch.engines.inputs import open_input
from turnsketch.engines.options import RunOptions
from turnsketch.engines.running import run_job
from turnsketch.jobs.recipe import Recipe
from turnsketch.plugin import Prefix
from turnsketch.sources.options import ReadOptions

IDS = st.integers(-(2**63), 2**63 - 1)
LABELS = {
    "numbers": int,
    "text": "v{:06}".format,
    "large": lambda n: n + 2**40,
    "mixed": lambda n: [n, f"é {n}", -n][n % 3],
}
LISTS = [("count-sketch", "top"), ("distinct", "items")]


def graph(rows, label=int):
    return Batch.edges([label(u) for u, _, _ in rows], [label(v) for _, v, _ in rows], [d for *_, d in rows])


def edges_in(records):
    return {frozenset([record["u"], record["v"]]): record["count"] for record in records}


def totals(rows, label):
    counts = Counter()
    for u, v, delta in rows:
        counts[frozenset([label(u), label(v)])] += delta
    return {edge: count for edge, count in counts.items() if count}


def path_with_heavy_edges(length):
    return [(n, n + 1, 10**4 if n % (length // 4) == 0 else 1) for n in range(length)]


@given(st.lists(st.tuples(IDS, IDS), min_size=1), st.data())
def test_edges_are_spelt_as_their_twin_spells_them(edges, data):
    names = data.draw(st.dictionaries(st.sampled_from(sum(edges, ())), st.text("aé\n -", max_size=20)))
    batch = Batch.edges(*zip(*edges, strict=True), names=names)
    for row, (u, v) in enumerate(edges):
        ids = np.array([naive.edge_id(u, v)])
        spelt = edge_items.spelt_out(ids, batch.u[row : row + 1], batch.v[row : row + 1], batch.names)
        assert spelt.state()["text"] == naive.spelt_edge(u, v, names)
        assert set(spelt[ids[0]].ends) == {names.get(u, u), names.get(v, v)}


@given(st.sets(st.tuples(st.integers(0, 40), st.integers(0, 40))), st.sets(IDS), st.integers(0, 40))
def test_a_search_finds_what_its_twin_finds(edges, others, span):
    ids = np.array(sorted({naive.edge_id(*edge) for edge in edges} | others), np.int64)
    assert np.array_equal(unmix(mix(ids)), ids)
    found = {item: name.ends for item, name in edge_items.searched(ids, span).items()}
    assert found == naive.searched_edges(ids.tolist(), span)


def test_a_hash_that_two_edges_share_is_not_guessed_at():
    span = 2**22
    mixed = mix(np.arange(span) ^ np.int64(edge_items._KEY))
    tops = np.sort(mixed >> 22)
    first, second = np.flatnonzero(mixed >> 22 == tops[1:][tops[1:] == tops[:-1]][0])
    highs = np.arange(first, span)
    high = highs[highs ^ mixed[first] ^ mixed[second] >= second][0]
    ids = edge_items.edge_ids(np.array([first, 5]), np.array([high, span - 1]))
    assert [name.ends for name in edge_items.searched(ids, span).values()] == [(5, span - 1)]


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize(("algorithm", "listed"), LISTS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": 4, "shards": 3},
        {"window": 4, "memory": "4MiB"},
        {"condition": "set", "shards": 3, "memory": "8MiB"},
    ],
    ids=str,
)
def test_answers_show_both_ends_however_the_stream_is_cut(algorithm, listed, label, options):
    rows = [(9, 12, 1), (1, 2, 1), (3, 6, 1), (5, 4, 1), (2, 1, -1), (0, 7, 1)]
    options = {"condition": "general"} | options
    whole, cut = create(algorithm, **options), create(algorithm, **options)
    whole.update(stream := graph(rows, label))
    for part in stream.split(1):
        cut.update(wire.decode(wire.encode(part)))
        cut = loads(dumps(cut))
    assert dumps(cut) == dumps(whole)
    answer = cut.answer()
    assert (answer, answer.warnings) == (whole.answer(), [])
    assert edges_in(answer.details[listed]) == totals(rows[-options.get("window", 0) :], label)
    assert {record["item"] for record in answer.details[listed]} <= set(stream.as_vector().index.tolist())
    assert dict(whole.names) == {}


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize(("algorithm", "listed"), LISTS)
def test_a_difference_has_the_ends_of_both_streams(algorithm, listed, label):
    first, second = create(algorithm), create(algorithm)
    first.update(graph([(1, 2, 5), (3, 3, 2)], label))
    second.update(graph([(2, 1, 5), (600, 900, 4)], label))
    first.subtract(second)
    assert edges_in(first.answer().details[listed]) == totals([(3, 3, 2), (600, 900, -4)], label)


def test_numbers_show_the_names_that_they_were_given():
    sketch = create("distinct")
    sketch.update(Batch.edges([1, 3], [2, 4], names={1: "ann"}))
    assert edges_in(sketch.answer().details["items"]).keys() == {frozenset(["ann", 2]), frozenset([3, 4])}


def test_count_takes_an_edge_either_way_round_or_its_item():
    sketch = create("count-sketch")
    sketch.update(Batch.edges(["bo", "7", "0"], ["ann", "bo", "0"], [9, 4, 2]))
    top = sketch.answer().details["top"]
    assert list(top[0].items())[1:] == [("count", 9), ("u", "ann"), ("v", "bo")]
    for item, count, u, v in (record.values() for record in top):
        shown = [{"item": item}, {"item": str(item)}, {"item": f"<hash {item % 2**64}>"}]
        for arguments in {"u": u, "v": v}, {"u": str(v), "v": str(u)}, *shown:
            assert sketch.query("count", **arguments).value == count
    for arguments in {}, {"u": 1}, {"v": 1}, {"item": 1, "u": 1}, {"item": 1, "u": 1, "v": 2}:
        with pytest.raises(InputError, match="either item, or both u and v"):
            sketch.query("count", **arguments)


def test_numbered_edges_take_no_memory_and_others_are_bounded(monkeypatch):
    monkeypatch.setattr(name_table, "_USUAL_FOR_EDGES", 2**16)
    rows = path_with_heavy_edges(20_000)
    for label, most in (int, 0), (LABELS["text"], 2**16):
        sketch = create("count-sketch", top=4)
        empty = sketch.answer().state_bytes
        for part in graph(rows, label).split(7000):
            sketch.update(part)
            sketch = loads(dumps(sketch))
        assert sketch.answer().state_bytes - empty <= most
        assert edges_in(sketch.answer().details["top"]).keys() == totals(rows[::5000], label).keys()


def test_ends_take_no_room_from_cleaning():
    sketches = [create("count-sketch", memory="1MiB", condition="set") for _ in range(2)]
    for sketch, label in zip(sketches, [int, LABELS["text"]], strict=True):
        sketch.update(graph([(1, 2, 1), (2, 3, 1)], label))
    assert sketches[0].held[0].shares == sketches[1].held[0].shares


def test_edges_that_came_without_ends_keep_their_ids():
    old, new = create("distinct"), create("distinct")
    old.update(Batch.edges(["ann"], ["bo"], 2).as_vector())  # As a snapshot of an earlier release has them.
    assert list(old.answer().details["items"][0]) == ["item", "count"]
    new.update(Batch.edges(["cy"], ["bo"]))
    old.merge(new)
    answer = old.answer()
    assert [(record["u"], record["v"]) for record in answer.details["items"]] == [(None, None), ("bo", "cy")]
    assert "ends of 1 edge(s) are not known" in answer.warnings[0]


def test_run_reads_again_for_ends_that_did_not_fit(tmp_path):
    rows = [(n, n + 1, 1) for n in range(20_000)] + [(n + 1, n, -1) for n in range(20_000) if n % 5000]
    (path := tmp_path / "edges.csv").write_text(
        "u,v,delta\n" + "".join(f"v{u:06},v{v:06},{d}\n" for u, v, d in rows)
    )
    recipe = Recipe.of("distinct", {}, memory="256KiB")
    options = RunOptions(reading=ReadOptions(kind="graph", condition="general"), snapshot=True)
    result = run_job(recipe, open_input(recipe, path, options), options)
    assert edges_in(result.answer.details["items"]) == totals(rows, LABELS["text"])
    assert "more memory" in loads(result.snapshot).answer().warnings[0]


@pytest.mark.parametrize("text", ["1 2\n", "ann bo\n"])
def test_no_names_turns_the_ends_off(tmp_path, text):
    (path := tmp_path / "edges").write_text(text)
    sketch = create("distinct")
    for batch in turnsketch.read(path, names=False):
        sketch.update(wire.decode(wire.encode(Batch.join([batch]))))
    assert list(sketch.answer().details["items"][0]) == ["item", "count"]
    assert (sketch.held[0].names.saved(), sketch.answer().warnings) == ({}, [])


def test_any_plugin_that_asks_for_names_gets_ends():
    batch = Batch.edges([1, 3, 5], [2, 4, 6], names=Names.of({1: "ann"})).as_vector(named=True)
    table = NameTable()
    list(table.admit(batch, judge=None))
    prefix = Prefix(3, True, ShownNames([table]))
    first, second, third = map(prefix.name, batch.index)
    assert [first, second, third] == batch.index.tolist()
    answer = prefix.with_ends(Answer(value=first, details={"best": {"key": second}, "rest": [third]}))
    assert (answer.value, answer.details) == (
        first,
        {
            "best": {"key": second, "u": 3, "v": 4},
            "rest": [third],
            "ends": [{"item": first, "u": 2, "v": "ann"}, {"item": third, "u": 5, "v": 6}],
        },
    )
