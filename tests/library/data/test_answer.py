import sys

import pytest

import turnsketch
from turnsketch import Answer, InputError

TOP = [{"item": 12345, "count": 2500.5}, {"item": "tea", "count": 3.0}]
GROUP = {"group": "FR", "value": 2, "low": 2, "high": 2, "exact": True, "updates": 3}


def test_an_answer_prints_its_interval_lists_and_warnings():
    details = {"top": TOP, "decimals": 2}
    answer = Answer(value=1200, low=1100, high=1300, confidence=0.95, details=details, warnings=["careful"])
    lines = str(answer).splitlines()
    assert lines[0] == "1,200  (95% interval: 1,100 to 1,300)"
    assert lines[-4:] == ["  item      count", "  12345  2,500.50", "  tea        3.00", "warning: careful"]


def test_huge_details_print_short():
    details = {"top": [{"item": "x" * 9000, "count": 1}] * 9000, "ids": list(range(9000)), "text": "y" * 9000}
    answer = Answer(value=list(range(9000)), details=details)
    assert len(repr(answer)) < 400
    assert max(len(str(answer)), len(answer._repr_html_())) < 2500
    assert "8,990 more" in str(answer)


def test_names_cannot_act_on_a_terminal_or_a_page():
    name = "<b>&\x1b[2J\n\u202e"
    answer = Answer(value=name, details={name: [{name: name}], "x": name}, warnings=[name])
    assert not {"\x1b", "\u202e"} & {*str(answer), *answer._repr_html_()}
    assert "<b>" not in answer._repr_html_()
    assert r"&lt;b&gt;&amp;\x1b[2J\n\u202e" in answer._repr_html_()


def test_a_sketch_prints_what_it_is_and_how_it_read_its_table():
    sketch = turnsketch.create("distinct", seed=4, memory="1MiB", window=50)
    sketch.update([{"<i>": "a"}])
    words = " ".join(str(sketch).split())
    assert [
        part for part in ("updates 1", "of 1", "seed 4", "window 50", "index=<i>") if part not in words
    ] == []
    assert "index=&lt;i&gt;" in sketch._repr_html_()


def test_a_list_goes_into_a_frame():
    assert Answer(value=1, details={"top": TOP, "n": 1}).to_pandas().to_dict("records") == TOP
    answer = Answer(value=1, details={"top": [], "sample": [4, 5]})
    assert answer.to_pandas("sample").to_dict("list") == {"sample": [4, 5]}
    assert answer.to_pandas("top").empty
    for name in (None, "groups"):
        with pytest.raises(InputError, match="has top, sample"):
            answer.to_pandas(name)


def test_groups_are_the_usual_list_and_their_details_are_columns():
    groups = [GROUP | {"details": {"edges": 5, "value": 0}}, GROUP | {"group": "other", "pooled": True}]
    frame = Answer(value=1, details={"top": TOP, "groups": groups}).to_pandas()
    assert (list(frame["pooled"]), list(frame["value"]), frame["edges"][0]) == ([False, True], [2, 2], 5)


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        Answer(value=1, details={"top": TOP}).to_pandas()
    sketch = turnsketch.create("distinct")
    with pytest.raises(ImportError, match="pip install pandas"):
        turnsketch.over_time(sketch, [1], every=1)
    assert sketch.updates == 0
