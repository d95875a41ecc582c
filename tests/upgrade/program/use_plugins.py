"""The plugin interface and the conformance suite, through the plugins in `installed`."""

import pytest
from program_plugins import Latest, Totals

from tests.upgrade.program.tools import ORDERS, named, only, write
from turnsketch import Batch, InputError, SnapshotError, create, dumps, loads
from turnsketch.plugin import Algorithm
from turnsketch.testing import CHECKS, check_all, random_stream


def test_a_linear_plugin_gets_its_file_its_names_and_its_queries():
    assert issubclass(Totals, Algorithm)
    sketch, other = (create("program-totals", label=write("label.txt", "shop")) for _ in range(2))
    sketch.update(Batch.vector(["tea", 7], [9, 4]))
    other.update(Batch.vector(["fig"], 2))
    sketch.merge(other)
    answer = loads(dumps(sketch)).answer()
    assert answer.details == {"counts": {"tea": 9, "7": 4, "fig": 2}, "label": "shop"}
    assert (answer.value, answer.low, answer.high, answer.confidence, answer.updates) == (15, 14, 16, 0.5, 3)
    assert answer.state_bytes >= 3 * 16
    sketch.subtract(other)
    assert [sketch.query("count", item=item).value for item in ("tea", 7, "7", "fig")] == [9, 4, 4, 0]


def test_an_ordered_plugin_is_told_its_place_and_pools_its_shards():
    sketch = create("program-latest", seed=5, shards=3, condition="strict")
    sketch.update(Batch.vector([0, 1, 3, 1], [1, 2, 3, 4]))
    answer = sketch.answer(final=False)
    assert (answer.value, answer.warnings) == (8, ["more may come"])
    assert answer.details == {"held": [2, 1, 0], "seed": "5", "condition": "strict", "prefix": [4, False, 0]}
    assert sketch.query("delta", item=1).value == 4


def test_what_a_plugin_declares_is_enforced():
    with pytest.raises(InputError, match="shards"):
        create("program-latest", shards=4)
    with pytest.raises(InputError, match="strict"):
        create("program-totals", condition="general")
    with pytest.raises(InputError, match="vector"):
        create("program-totals").update(Batch.edges([1], [2]))
    with pytest.raises(InputError, match="subtract"):
        create("quantiles").subtract(create("quantiles"))
    counts_edges = create("program-latest")
    counts_edges.update(Batch.edges([1, 2], [2, 1], [1, 5]))
    assert counts_edges.answer().value == 5


def test_a_snapshot_of_a_newer_state_is_refused(monkeypatch):
    snapshot = dumps(create("program-totals"))
    monkeypatch.setattr(Totals, "state_version", 2)
    with pytest.raises(SnapshotError):
        loads(snapshot)


def test_the_commands_use_a_plugins_description_promise_and_truth(cli):
    described = named(cli.json("algorithms"), "program-totals")
    assert only(described, "kind", "stream", "measures") == ("linear", "vector", "units")
    assert described["summary"] == "Adds up the count of every item."
    assert described["parameters"]["properties"]["label"]["description"].startswith("A file")
    assert described["queries"]["count"]["summary"] == "What is known of one item."
    assert list(described["queries"]["count"]["arguments"]["properties"]) == ["item"]
    verdict = cli.json("trials", "program-totals", write("orders.csv", ORDERS), "--seeds", 2)
    assert only(verdict, "truth", "error") == (7, 0)


def test_plugins_run_in_the_services(suite, api):
    suite("produce", "plugins", write("orders.csv", ORDERS), "--kind", "vector")
    assert suite.json("job", "add", "latest", "program-latest", "--stream", "plugins")["shards"] == 2
    label = f"label={write('label.txt', 'shop')}"
    assert (
        suite.json("job", "add", "totals", "program-totals", "--stream", "plugins", "-p", label)["shards"]
        == 4
    )
    assert api.answer("latest")["value"] == -2
    assert api.answer("totals")["details"] == {"counts": {"tea": 3, "fig": 4}, "label": "shop"}


@pytest.mark.parametrize("algorithm", ["program-totals", "program-latest", "quantiles"])
def test_a_released_plugin_still_conforms(algorithm):
    assert check_all(algorithm) is None


def test_the_conformance_suite_finds_a_fault(monkeypatch):
    def failure(check):
        try:
            check("program-latest")
        except AssertionError as error:
            return str(error)

    monkeypatch.setattr(Latest, "restore", lambda self, state: None)
    assert any("snapshot" in message for message in map(failure, CHECKS) if message)
    assert failure(check_all)


def test_a_random_stream_meets_its_condition():
    stream, counts = random_stream("vector", "binary", seed=1, length=200, ids=6), {}
    for item, delta in zip(stream.index.tolist(), stream.delta.tolist(), strict=True):
        counts[item] = counts.get(item, 0) + delta
        assert counts[item] in (0, 1)
    assert (len(stream), len(counts)) == (200, 6)
