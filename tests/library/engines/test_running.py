import pytest

import turnsketch
from turnsketch.base.errors import MemoryLimitError
from turnsketch.base.spans import Span
from turnsketch.engines.inputs import open_input
from turnsketch.engines.options import RunOptions
from turnsketch.engines.running import run_job
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.options import ReadOptions


def run(tmp_path, recipe, text, options, **hooks):
    (tmp_path / "input").write_text(text)
    return run_job(recipe, open_input(recipe, tmp_path / "input", options), options, **hooks)


def test_a_job_answers_on_the_way_and_leaves_its_snapshot(tmp_path):
    seen = []
    result = run(
        tmp_path,
        Recipe.of("triangles-exact", {}),
        "1 2\n2 3\n1 3\n3 4\n2 4\n",
        RunOptions(every=Span(2, timed=False), snapshot=True),
        on_answer=lambda point, answer: seen.append((answer.updates, answer.value, answer.final)),
    )
    assert seen == [(2, 0, False), (4, 1, False)]
    assert (result.answer.value, result.answer.final, result.end.last) == (2, True, True)
    assert turnsketch.loads(result.snapshot).answer() == result.answer


def test_the_directions_of_live_edges_must_fit_the_limit(tmp_path):
    recipe = Recipe.of("triangles", {}, memory="256KiB")
    rows = "follower,followee,op\n" + "".join(f"{u},{u + 1},add\n" for u in range(20_000)) + "0,1,remove\n"
    with pytest.raises(MemoryLimitError, match=r"limit of 256\.0 KiB.*--no-directed"):
        run(tmp_path, recipe, rows, RunOptions())
    assert run(tmp_path, recipe, rows, RunOptions(reading=ReadOptions(directed=False))).answer.value == 0


def test_a_query_is_asked_of_the_cleaned_stream(tmp_path):
    recipe = Recipe.of("components", {})
    options = RunOptions(question=recipe.question("connected", {"u": "ann", "v": "cy"}))
    result = run(tmp_path, recipe, "ann bo 1\nbo cy 1\nbo cy 1\nbo cy -1\n", options)
    assert (result.answer.value, result.answer.updates, result.snapshot) == (False, 4, None)


def test_a_name_that_was_dropped_is_looked_up_in_the_file(tmp_path):
    """Which item outlives the others cannot be known in advance, so no bounded table would have its name."""
    rows = [f"item{number} 1\n" for number in range(200_000)]
    rows += [f"item{number} -1\n" for number in range(200_000) if number % 50_000]
    options = RunOptions(reading=ReadOptions(kind="vector"))
    answer = run(tmp_path, Recipe.of("distinct", {}), "".join(rows), options).answer
    assert {row["item"] for row in answer.details["items"]} == {f"item{n}" for n in range(0, 200_000, 50_000)}
    assert (answer.warnings, answer.state_bytes < 6 * 2**20) == ([], True)
