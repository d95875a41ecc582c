import httpx
import pytest

import turnsketch
from tests.services.harness import library_answer, vector_batches
from turnsketch.base.sizes import show_size
from turnsketch.jobs.recipe import Recipe

pytestmark = pytest.mark.slow


def test_an_answer_is_final_only_while_the_stream_has_ended(suite):
    suite.aggregator()
    suite.worker("test-buckets")
    batches = vector_batches(3)
    suite.produce(batches[:2], end=False)
    job, recipe = suite.add_job("test-buckets")
    assert suite.answer(job) == library_answer(recipe, batches[:2], final=False)
    suite.produce([])
    assert suite.answer(job) == library_answer(recipe, batches[:2])
    suite.produce(batches[2:], end=False)
    assert suite.answer(job) == library_answer(recipe, batches, final=False)


def test_a_linear_job_reports_the_bytes_of_all_its_shards(suite):
    address, batches = suite.web(), vector_batches(6)
    suite.worker("count-sketch")
    recipe = Recipe.of("count-sketch", {}, shards=4, memory="4MiB")
    job = suite.bus.jobs.add("job", "s", recipe)
    one_shard = turnsketch.create("count-sketch", memory="1MiB")
    suite.produce([], end=False)
    assert suite.answer(job).state_bytes == 4 * one_shard.answer().state_bytes

    suite.produce(batches)
    one_shard.update(batches[0])
    taken = 4 * one_shard.answer().state_bytes
    assert suite.answer(job) == library_answer(recipe, batches)
    assert suite.answer(job).state_bytes == taken <= recipe.memory
    assert suite.json("query", "job", "--ask", "count", "-a", "item=1")["state_bytes"] == taken
    for command in ["status"], ["job", "list"]:
        assert f"{show_size(taken)} of 4.0 MiB" in suite.run(*command).stdout
    metrics = httpx.get(f"{address.rstrip('/')}/metrics", trust_env=False).text.splitlines()
    assert [float(line.split()[-1]) for line in metrics if "job_state_bytes{" in line] == [taken]
