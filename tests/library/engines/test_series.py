import pandas as pd
import pytest

import turnsketch
from turnsketch import Answer, Batch, InputError, over_time

TIMES = pd.to_datetime(["2024-01-04 09:00", "2024-01-01 09:00", "2024-01-01 10:00"])
ORDERS = pd.DataFrame({"time": TIMES, "customer": ["cy", "ann", "bo"]})


@pytest.mark.parametrize(
    "make",
    [
        lambda: ORDERS,
        lambda: turnsketch.read(ORDERS, kind="vector", times=True),
        lambda: [Batch.empty("vector"), Batch.vector(["ann", "bo", "cy"], time=TIMES.sort_values())],
    ],
)
def test_a_window_is_shown_as_it_stands_at_each_midnight(make):
    sketch = turnsketch.create("distinct", window="2d")
    series = over_time(sketch, make(), every="1d")
    times = ["2024-01-02 00:00", "2024-01-03 00:00", "2024-01-04 00:00", "2024-01-04 09:00"]
    assert list(series) == ["time", "value", "low", "high", "exact", "updates"]
    assert list(series["time"]) == list(pd.to_datetime(times, utc=True))
    assert list(series["value"]) == [2, 2, 0, 1]
    assert sketch.answer().value == 1


def test_steps_may_be_updates_or_seconds_of_a_log():
    assert list(over_time(turnsketch.create("distinct"), range(4), every=2)["updates"]) == [2, 4]
    series = over_time(turnsketch.create("distinct"), [("a", 1), ("b", 12)], every="10s")
    assert series[["time", "value"]].to_dict("list") == {"time": [10, 12], "value": [1, 2]}


def test_no_rows_give_a_frame_with_its_columns():
    series = over_time(turnsketch.create("distinct"), ORDERS[:0], every="1d")
    assert series.empty
    assert series["time"].dtype.kind == "M"


def test_each_group_has_a_row_at_each_step(monkeypatch):
    def answer(self, final=True):
        group = {
            "value": self.updates,
            "low": 0,
            "high": 9,
            "exact": False,
            "updates": 1,
            "details": {"a": 1},
        }
        return Answer(
            value=0, updates=self.updates, details={"groups": [{"group": each} | group for each in "xy"]}
        )

    monkeypatch.setattr(turnsketch.Sketch, "answer", answer)
    series = over_time(turnsketch.create("distinct"), ORDERS, every="2d")
    assert series.pivot(index="time", columns="group", values="value").to_dict("list") == {
        "x": [2, 3],
        "y": [2, 3],
    }
    assert list(over_time(turnsketch.create("distinct"), range(3), every=2)["position"]) == [2, 2, 3, 3]


def test_a_step_by_time_needs_times():
    sketch = turnsketch.create("distinct")
    with pytest.raises(InputError, match="no column of times"):
        over_time(sketch, ORDERS[["customer"]], every="1d")
    assert sketch.updates == 0


def test_warnings_point_at_the_call():
    with pytest.warns(UserWarning, match="1 bad row") as caught:
        over_time(turnsketch.create("distinct"), [1, 2, None], every=1, skip_bad_rows=True)
    assert caught[0].filename == __file__
