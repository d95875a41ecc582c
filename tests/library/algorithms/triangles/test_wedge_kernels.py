"""The kernels of `triangles` against their naive twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.naive import wedges as naive
from tests.streams import AWKWARD_IDS, rows_of, sketch_of
from turnsketch.algorithms.triangles.wedges import ledger, planning, ranks, tally
from turnsketch.algorithms.triangles.wedges.counter import Budget, Triangles
from turnsketch.algorithms.triangles.wedges.findings import findings_of
from turnsketch.algorithms.triangles.wedges.sample import Survey
from turnsketch.base.packing import pack, unpack
from turnsketch.kernels import kernel
from turnsketch.kernels.records import fields_of, new_record
from turnsketch.plugin import Setup
from turnsketch.sources.generators import graphs
from turnsketch.testing import random_stream


def state_of(sketch):
    return sketch.parts[0].state()


def assert_same_ledger(found, expected):
    # Replicates are sums of float32s, so their error follows the largest of them.
    tolerance = 1e-4 * float(np.abs([*expected["singly"], *expected["jointly"], 1]).max())
    assert found["value"] == pytest.approx(expected["value"], rel=1e-5, abs=1e-6)
    for part in "singly", "jointly":
        assert np.abs(found[part] - expected[part]).max() < tolerance


def steps(stream, budget):
    """Each update after sampling has started, with the states before and after it."""
    counter = Triangles(Budget(budget=budget), Setup(seed=0))
    new = unpack(pack(counter.state()))
    for place, (u, v, delta) in enumerate(rows_of([stream])):
        counter.update(stream[place : place + 1])
        old, new = new, unpack(pack(counter.state()))
        if not old["stream"]["is_whole"]:
            yield frozenset((u, v)), delta, old, new


@pytest.mark.parametrize(
    "stream", [random_stream("graph", "binary", seed=1, length=900), graphs.mesh(16, churn=0.4).updates]
)
def test_each_update_moves_the_running_estimate_and_leaves_just_the_edges_with_a_role(stream):
    moves = thinnings = 0
    for ends, delta, old, new in steps(stream, budget=70):
        before, after = naive.stored_edges(old), naive.stored_edges(new)
        if old["blending"] != new["blending"]:
            assert_thinned(before, after, ends, new)
            thinnings += 1
            continue
        if naive.wedges_closed_by(ends, before):
            step = naive.running_step(old, ends, delta)
            moves += 1
        else:
            step = naive.ledger()
        expected = naive.combined((1, old["running_estimate"]), (delta, step))
        assert_same_ledger(new["running_estimate"], expected)
        unboosted = {f"{role}_rate": old["rates"][role] for role in ("anchor", "arm", "witness")}
        others = [edge for edge in before if edge["ends"] != ends]
        if delta > 0 and naive.has_a_role({"ends": ends, "rank": naive.rank(old, ends), **unboosted}, others):
            assert after[-1]["ends"] == ends
        assert after == others or (delta > 0 and after[:-1] == others and naive.has_a_role(after[-1], others))
    assert min(moves, thinnings) > 10


@pytest.mark.parametrize("condition", ["binary", "set"])
def test_a_restored_sample_takes_each_update_as_the_original_does(condition):
    """Its filters have forgotten the deleted edges, and its rows have no gaps."""
    stream, original = (
        random_stream("graph", condition, seed=2, length=900),
        Triangles(Budget(budget=70), Setup(0)),
    )
    for start in range(0, len(stream), 3):
        restored = Triangles(original.params, original.setup)
        restored.restore(unpack(pack(original.state())))
        for counter in original, restored:
            counter.update(stream[start : start + 3])
        assert pack(restored.state()) == pack(original.state())


def assert_thinned(before, after, updated, state):
    assert all(naive.has_a_role(edge, after[:age]) for age, edge in enumerate(after))
    assert_same_ledger(state["edges_estimate"], naive.edges_estimate(state, after))
    kept, older = {edge["ends"]: edge for edge in after}, []
    for edge in (edge for edge in before if edge["ends"] != updated):
        if edge["ends"] in kept:
            older.append(kept[edge["ends"]])
            assert all(older[-1][rate] <= edge[rate] for rate in naive.RATES)
        else:
            assert edge["rank"] >= state["rates"]["lowest_anchor"]
    assert older == [edge for edge in after if edge["ends"] != updated]


@pytest.mark.parametrize("seed", range(5))
def test_an_irregular_stream_gets_the_census(seed):
    sketch = sketch_of("triangles", random_stream("graph", "set", seed=seed), budget=100, seed=seed)
    (census, at_vertices), found = (
        naive.census(state_of(sketch)),
        findings_of(sketch.parts[0].sample().sample, 10),
    )
    assert (found.value, found.variance) == pytest.approx((census["value"], naive.variance(census)), rel=1e-4)
    assert found.vertices == pytest.approx(
        {vertex: at_vertices[vertex] for vertex in found.vertices}, rel=1e-5
    )
    assert len(found.vertices) == 10
    assert "--clean" in sketch.answer().details["hint"]


@pytest.mark.parametrize("seed", range(5))
def test_a_binary_stream_gets_the_best_blend_and_its_variance(seed):
    sketch = sketch_of("triangles", random_stream("graph", "binary", seed=seed), budget=100, seed=seed)
    state, found = state_of(sketch), findings_of(sketch.parts[0].sample().sample, 10)
    running, (census, _) = state["running_estimate"], naive.census(state)
    share = naive.best_share(running, census, state["blending"]["grain"])
    blend = naive.best_blend(running, census, state["blending"]["grain"])
    assert 0 < share < 1
    assert (found.value, found.variance) == pytest.approx((blend["value"], naive.variance(blend)), rel=2e-3)


@pytest.mark.parametrize("seed", range(20))
def test_the_share_of_the_census_gives_the_least_variance(seed):
    rng = np.random.default_rng(seed)
    common, spreads = rng.normal(size=64), 10 ** rng.uniform(0.5, 2, 2)
    running, census = (
        new_record(ledger.Ledger, value=rng.uniform(0, 1000), singly=spread * (common + rng.normal(size=64)))
        for spread in spreads
    )
    expected = naive.best_share(fields_of(running), fields_of(census), 3.0)
    assert ledger.best_share(running, census, 3.0) == pytest.approx(expected, abs=1e-3)


def test_the_replicates_keep_up_with_the_error_over_many_blends():
    """Each census has noise of its own, and the running estimate drifts, so the true variance can be followed."""
    rng, running, true_variance, ratios = (
        np.random.default_rng(0),
        new_record(ledger.Ledger, value=1e6),
        0,
        [],
    )
    for _ in range(5000):
        running["singly"] += rng.normal(0, 100, 64)
        census = new_record(ledger.Ledger, value=1e6, singly=rng.normal(0, 1000, 64))
        share = ledger.blend_at_best(running, census, 1.0)
        true_variance = (1 - share) ** 2 * (true_variance + 100**2) + (share * 1000) ** 2
        ratios.append(ledger.variance(running) / true_variance)
    assert np.mean(ratios) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("seed", range(4))
def test_the_planned_rates_fill_the_room(seed):
    rng, with_arms = np.random.default_rng(seed), 0
    for _ in range(100):
        edges, wedges = 10 ** rng.uniform(2, 8), rng.choice([0, *10 ** rng.uniform(-1, 4, 5)])
        survey = {
            "mean_boost": rng.uniform(1, 2),
            "wedges_per_anchor": wedges,
            "arms_per_anchor": wedges * rng.uniform(0.2, 1),
            "closing_edges": rng.choice([0, 10 ** rng.uniform(0, 6)]),
        }
        demand = planning.Demand(
            room=10 ** rng.uniform(1, 5),
            edges=edges,
            deletions=edges * rng.uniform(0, 2),
            is_irregular=bool(rng.integers(2)),
            arm_rate=rng.uniform(),
            highest_anchor_rate=rng.choice([1, 10 ** rng.uniform(-4, 0)]),
        )
        plan = planning.plan(demand, new_record(Survey, **survey))
        assert plan == pytest.approx(naive.planned_rates(demand._asdict(), survey), rel=1e-6)
        with_arms += plan.arm_rate > plan.anchor_rate
    assert 10 < with_arms < 90


@kernel
def credit(shelves, vertex, triangles):
    tally.credit(shelves[0], vertex, triangles)


@given(st.lists(st.tuples(st.sampled_from(AWKWARD_IDS), st.integers(-2, 6).map(float)), min_size=20))
def test_a_full_shelf_of_the_tally_keeps_its_upper_half(credits):
    shelves = tally.new_tally(0)
    for vertex, triangles in credits:
        credit(shelves, vertex, triangles)
    counted = shelves["counts"] > 0
    found = dict(zip(shelves["vertices"][counted], shelves["counts"][counted], strict=True))
    assert found == naive.shelf_after(credits)


@given(st.integers(-(2**63), 2**63 - 1))
def test_an_id_is_worked_out_again_from_its_hash(key):
    assert ranks.ids_of(key, ranks.hashes_of(key, np.array(AWKWARD_IDS))).tolist() == AWKWARD_IDS
