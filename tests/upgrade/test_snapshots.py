"""A snapshot of a release carries on under today's code."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.upgrade.judging import assert_same_answer
from tests.upgrade.processes import HANG_SECONDS
from tests.upgrade.snapshot_cases import CASES, Case

pytestmark = [pytest.mark.upgrade, pytest.mark.timeout(HANG_SECONDS)]

SEED = 1


@dataclass(frozen=True)
class Stored:
    create: dict
    snapshot: Path
    answer: dict


@pytest.fixture(scope="module")
def store(release, old, folder):
    """Has the release sketch the first part of a case's stream, once for all the tests."""
    stored, module = {}, folder / "turns.phi"
    old.command("compile", f"{Path(__file__).with_name('turns.py')}:Turns", "-o", module)

    def store_once(case: Case) -> Stored:
        if case.since not in release.lineage:
            pytest.skip(f"this came with the release {case.since}")
        if case.name not in stored:
            create = {"algorithm": case.algorithm, "seed": SEED, **case.options}
            if "module" in create:
                create["module"] = module
            snapshot = folder / f"{case.name}.snapshot"
            answer = old.sketch(
                create=create, rows=case.stream().before, save=snapshot, queries=questions(case)
            )
            assert case.exact in (None, answer["exact"])
            stored[case.name] = Stored(create, snapshot, answer)
        return stored[case.name]

    return store_once


def questions(case):
    return [(name, arguments) for name, arguments, _ in case.queries]


def assert_right_for_the_whole_stream(case, answer):
    rows = case.stream().whole
    case.judge(answer, rows)
    assert case.exact in (None, answer["exact"])
    assert answer["updates"] == len(rows)
    assert [asked["value"] for asked in answer["queries"]] == [value for *_, value in case.queries]


def for_each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: case.name)


def test_every_algorithm_of_the_release_has_a_case(release, old):
    installed = {(algorithm["name"], algorithm["kind"] == "linear") for algorithm in old.json("algorithms")}
    assert {(case.algorithm, case.linear) for case in CASES if case.since in release.lineage} == installed


@for_each(CASES)
def test_a_snapshot_opens_with_the_answer_that_the_release_gave(case, store, today):
    stored = store(case)
    details = {name: value for name, value in stored.answer["details"].items() if name not in case.corrected}
    answer = today.sketch(load=stored.snapshot, queries=questions(case))
    assert_same_answer(answer, stored.answer | {"details": details})


@for_each(CASES)
def test_a_snapshot_takes_more_updates_and_is_stored_again(case, store, today, tmp_path):
    stored, again = store(case), tmp_path / "again.snapshot"
    answer = today.sketch(load=stored.snapshot, rows=case.stream().after, save=again, queries=questions(case))
    assert_right_for_the_whole_stream(case, answer)
    assert today.sketch(load=again, queries=questions(case)) == answer
    # The judge must be able to tell that the second part was applied.
    with pytest.raises((AssertionError, LookupError)):
        case.judge(stored.answer, case.stream().whole)


@for_each([case for case in CASES if case.linear])
def test_a_linear_snapshot_merges_with_one_of_today_in_either_order(case, store, today, tmp_path):
    stored, new = store(case), tmp_path / "new.snapshot"
    today.sketch(create=stored.create, rows=case.stream().after, save=new)
    for first, second in (stored.snapshot, new), (new, stored.snapshot):
        assert_right_for_the_whole_stream(
            case, today.sketch(load=first, merge=second, queries=questions(case))
        )


@for_each([case for case in CASES if case.algorithm in ("components", "count-sketch", "distinct")])
def test_a_linear_snapshot_is_subtracted_from_one_of_today(case, store, today, tmp_path):
    stored, rows = store(case), case.stream()
    case.judge(
        today.sketch(create=stored.create, subtract=stored.snapshot, rows=rows.before + rows.whole),
        rows.whole,
    )
