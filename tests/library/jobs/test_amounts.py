"""Amounts with decimals, and the facts of an input, from batches to answers."""

import io
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import turnsketch
from turnsketch import Batch, InputError, create, dumps, loads, testing
from turnsketch.algorithms.linear.count_sketch import CountSketch
from turnsketch.base.conditions import SET, StreamType
from turnsketch.base.spans import Span
from turnsketch.data.facts import InputFacts
from turnsketch.engines.options import RunOptions
from turnsketch.engines.running import run_job
from turnsketch.engines.trials import true_value
from turnsketch.jobs.becoming_set import become_set
from turnsketch.jobs.making import combine
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch.plugin import LinearAlgorithm, Prefix
from turnsketch.sources.files.recording import Recorder
from turnsketch.sources.source import ReadStatus, Source
from turnsketch.sources.timeline import Timeline
from turnsketch.sources.viewing import cleaned, windowed
from turnsketch.sources.writing import as_text

VECTOR = StreamType.of("vector", None)
SALES = [
    Batch.vector(["fig"], 1),
    Batch.vector(["tea"], 2.5),
    Batch.vector(["tea"], 4.75),
    Batch.vector(["oat"], 2),
]
SMALL = {"epsilon": 0.2}


def fed(batches, algorithm="count-sketch", **options):
    sketch = create(algorithm, **(SMALL if algorithm in ("count-sketch", "distinct") else {}) | options)
    for batch in batches:
        sketch.update(batch)
    return sketch


def counts_in(records):
    return {record["item"]: record["count"] for record in records}


def skipping(batch, rows, declared=0):
    return replace(batch, facts=InputFacts(rows, declared))


def test_answers_are_in_the_users_units():
    sketch = loads(dumps(fed(SALES)))
    answer, tea = sketch.answer(), sketch.query("count", item="tea")
    assert (tea.value, tea.low, tea.high, tea.details) == (7.25, 7.25, 7.25, {"decimals": 2})
    assert counts_in(answer.details["top"]) == {"tea": 7.25, "oat": 2, "fig": 1}
    assert answer.value == pytest.approx(true_value(sketch.recipe, VECTOR, SALES)) == np.hypot(7.25, 5**0.5)
    assert counts_in(fed(SALES, "distinct").answer().details["items"]) == {"tea": 7.25, "oat": 2, "fig": 1}


def test_whole_amounts_are_whole_at_any_scale():
    whole = Batch.vector([1, 2], [3, 4])
    for options in {}, {"condition": "box:9"}:
        assert dumps(fed([whole.with_decimals(3)], **options)) == dumps(fed([whole], **options))
    assert "decimals" not in fed([whole]).answer().details


def test_an_amount_with_more_digits_than_a_float_has_a_warning():
    sketch = fed([Batch.vector([1, 2], [2**53 + 1, 0.5])], "distinct")
    assert (counts_in(sketch.answer().details["items"]), sketch.answer().warnings) == (
        {1: 2**53 + 1, 2: 0.5},
        [],
    )
    sketch.update(Batch.vector([1], 0.5))
    assert "rounded" in sketch.answer().warnings[0]


@pytest.mark.parametrize(
    ("algorithm", "options", "kept_as"),
    [
        ("count-sketch", {"window": 500, "shards": 2}, None),
        ("count-sketch", {"window": 30_000, "memory": "700KiB"}, "panes"),
        ("distinct", {"window": 500}, None),
        ("distinct", {"window": 30_000, "memory": "200KiB"}, "folded"),
    ],
)
def test_a_window_does_not_depend_on_when_finer_amounts_came(algorithm, options, kept_as):
    rng = np.random.default_rng(2)
    batches = [
        Batch.vector(rng.integers(0, 20, rows), rng.integers(1, 99, rows) / unit)
        for rows, unit in [(40_000, 1), (200, 10), (100, 1000), (100, 1)]
    ]
    sketch = fed(batches, algorithm, **options)
    assert dumps(sketch) == dumps(fed([Batch.join(batches)], algorithm, **options))
    assert kept_as is None or kept_as in sketch.answer().details["window"]


def test_components_multiplies_its_cells():
    dense = Batch.edges(*np.triu_indices(200, 1))
    batches = [dense, Batch.edges(dense.u, dense.v, -0.5), Batch.edges(dense.u[199:], dense.v[199:], -0.5)]
    sketch = fed(batches, "components", vertices=2, delta=0.3)
    assert len(sketch.parts[0].state()["cells"]["ids"])
    assert dumps(sketch) == dumps(fed([Batch.join(batches)], "components", vertices=2, delta=0.3))


@pytest.mark.parametrize("order", [1, -1])
def test_merging_and_subtracting_take_the_finer_scale(order):
    mine, other = [fed(SALES[:2]), fed(SALES[2:])][::order]
    before, own = dumps(other), mine.query("count", item="tea").value
    mine.merge(other)
    assert dumps(mine) == dumps(fed(SALES))
    mine.subtract(other)
    assert (mine.query("count", item="tea").value, dumps(other)) == (own, before)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("count-sketch", {}),
        ("count-sketch", {"window": 9}),
        ("distinct", {}),
        ("distinct", {"window": 9}),
        ("components", {}),
        ("triangles-linear", {"budget": 100}),
        ("triangles-exact", {"condition": "general"}),
    ],
)
def test_an_overflow_on_the_way_to_a_finer_scale_loses_nothing(algorithm, options):
    large, fine = Batch.edges([1], [2], 10**18), Batch.edges([1], [2], 0.01)
    for first, second in (large, fine), (fine, large):
        sketch = fed([first], algorithm, **options)
        before = dumps(sketch)
        with pytest.raises(InputError, match=r"64 bits .* fewer decimals"):
            sketch.update(second)
        if sketch.recipe.linear:
            with pytest.raises(InputError, match="64 bits"):
                sketch.merge(fed([second], algorithm, **options))
        assert dumps(sketch) == before


@pytest.mark.parametrize(
    ("algorithm", "condition", "cause"),
    [
        ("triangles", None, "triangles takes only whole numbers"),
        ("triangles-exact", None, "a set stream has only whole numbers"),
        ("components", "set", "a set stream has only whole numbers"),
        ("components", "binary", "a binary stream has only whole numbers"),
        ("count-sketch", "box:5", "a box:5 stream has only whole numbers"),
    ],
)
def test_fractions_are_refused_where_they_mean_nothing(algorithm, condition, cause):
    sketch = create(algorithm, condition=condition)
    with pytest.raises(InputError, match=cause):
        sketch.update(Batch.edges([1], [2], 0.5))
    assert sketch.updates == 0


@pytest.mark.parametrize(
    ("owner", "name", "fault", "rule"),
    [
        (CountSketch, "multiplied", lambda self, factor: self, "`multiplied` must"),
        (Prefix, "amount", lambda self, count: float(count), "in the user's units"),
    ],
)
def test_the_conformance_check_finds_a_wrong_scale(monkeypatch, owner, name, fault, rule):
    monkeypatch.setattr(CountSketch, "multiplied", LinearAlgorithm.multiplied)
    testing.fractions_are_exact_or_refused("count-sketch")
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=rule):
        testing.fractions_are_exact_or_refused("count-sketch")


def test_a_windowed_source_undoes_amounts_at_their_new_scale():
    totals = Counter()
    for batch in windowed(Source(VECTOR, SALES), Span.parse(2, "window")):
        for item, count in zip(batch.index.tolist(), batch.with_decimals(2).delta.tolist(), strict=True):
            totals[item] += count
    assert sorted(totals.values()) == [0, 200, 475]


def test_text_has_the_amounts():
    assert list(as_text(Source(VECTOR, [Batch.vector([1, 2], [-0.05, 3])])))[1] == b"1 -0.05\n2 3.00\n"


def test_a_recording_keeps_decimals_and_facts(tmp_path):
    batches = [
        skipping(Batch.empty("vector"), 1),
        Batch.vector([1], 2.5, time=5),
        skipping(Batch.empty("vector"), 2),
    ]
    recorder = Recorder(file := io.BytesIO(), replace(VECTOR, decimals=1))
    for batch in batches:
        recorder.write(batch, 0)
    recorder.finish()
    (tmp_path / "r").write_bytes(file.getvalue())
    source = turnsketch.read(tmp_path / "r", times=True)
    whole = Batch.join(list(source))
    assert (source.type.decimals, whole.delta.tolist(), whole.decimals, whole.facts) == (1, [25], 1, (3, 0))


EDGES = [
    skipping(Batch.edges([1, 1], [2, 2], time=[1, 9]), 1, 5),
    skipping(Batch.edges([2], [1], time=20), 2),
]
NO_EDGES = skipping(Batch.empty("graph"), 4, 3)
WARNINGS = InputFacts(7).warnings()


@pytest.mark.parametrize("options", [{}, {"condition": "set"}, {"window": "1h"}])
def test_each_fact_counts_once_in_shards(options):
    batches, model = [*EDGES, NO_EDGES], create("components", shards=2, **options)
    recipe = replace(model.recipe, shards=2)
    shards = [Sketch(recipe, model.condition, [number]) for number in range(2)]
    for number, sketch in enumerate(shards):
        for batch in batches[number::2] if sketch.takes_turns else batches:
            sketch.update(batch)
    whole = combine([loads(dumps(sketch)) for sketch in shards])
    answer = whole.answer()
    assert answer.warnings == whole.query("connected", u=1, v=2).warnings == WARNINGS
    assert (answer.value, answer.details["declared_vertices"], answer.details["vertices_without_edges"]) == (
        1,
        5,
        3,
    )


def test_shards_that_took_turns_keep_all_facts_once_their_stream_is_a_set():
    batches = [skipping(Batch.edges([1], [2]), 3), skipping(Batch.edges([2], [3]), 4)]
    shards = [fed([batch], "components") for batch in batches]
    for number, sketch in enumerate(shards):
        become_set(sketch, batches, from_start=True, shard=number, shards=2)
    assert combine(shards).answer().warnings == WARNINGS


def test_vertices_without_edges_are_never_negative():
    assert (
        fed([skipping(Batch.edges([1, 3], [2, 4]), 0, 3)], "components")
        .answer()
        .details["vertices_without_edges"]
        == 0
    )
    assert "declared_vertices" not in fed([Batch.edges([1], [2])], "components").answer().details


@pytest.mark.parametrize("every", [None, 1, "2s"])
@pytest.mark.parametrize(
    "view", [lambda rows: rows, cleaned, lambda rows: windowed(rows, Span.parse(2, "window"))]
)
def test_a_run_warns_once_of_all_skipped_rows(view, every):
    timeline, batches = Timeline(), [NO_EDGES, *EDGES]
    for batch in batches:
        timeline.follow(batch)
    source = Source(StreamType("graph", SET), batches, status=ReadStatus(timeline=timeline))
    source.report.warn(WARNINGS[0])
    options = RunOptions(every=every and Span.parse(every, "every"))
    answer = run_job(Recipe.of("components", {}), view(source), options).answer
    assert (answer.warnings, answer.details["declared_vertices"]) == (WARNINGS, 5)
