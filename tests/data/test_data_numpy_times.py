"""NumPy's dates and durations, in the units that pandas lacks too."""

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm

COUNTS = [[800, 200], [700, 310], [650, 370]]
YEARS = np.arange("2020", "2023", dtype="datetime64[Y]")
WEEKS = np.arange(3).astype("timedelta64[W]")


@pytest.mark.parametrize(
    ("times", "step", "written"),
    [
        (YEARS, np.timedelta64(1, "Y"), "1 year"),
        (YEARS, np.timedelta64(6, "M"), "6 months"),
        (YEARS, np.timedelta64(2, "3M"), "6 months"),
        (["2020Q1", "2021Q1", "2022Q1"], np.timedelta64(1, "Y"), "1 year"),
        (["2011/12", "2012/13", "2013/14"], np.timedelta64(12, "M"), "1 year"),
        (WEEKS, np.timedelta64(1, "W"), "1 week"),
        (WEEKS, np.timedelta64(1, "12h"), "12 hours"),
        (WEEKS, np.timedelta64(86_400 * 10**12, "ps"), "1 day"),
    ],
)
def test_a_step_in_any_unit_works_and_is_saved(times, step, written, tmp_path):
    data = cm.CrossSections(COUNTS, times=times, step=step)
    assert data == cm.CrossSections(COUNTS, times=times, step=written)
    cm.LastWave().fit(data).save(tmp_path / "fit.json")
    assert cm.load(tmp_path / "fit.json").data == (data,)


def test_visits_are_rounded_to_a_numpy_year():
    times = pd.to_datetime(["2020-01-20", "2020-12-10", "2022-02-01"])
    visits = pd.DataFrame({"id": 1, "time": times, "state": ["a", "b", "a"]})
    panel = cm.Panel.from_frame(visits, step=np.timedelta64(1, "Y"), round_times=True)
    assert list(panel.times) == list(pd.to_datetime(["2020", "2021", "2022"]))


@pytest.mark.parametrize(
    ("dtype", "last"),
    [
        ("datetime64[Y]", pd.Timestamp("1972-01-01")),
        ("datetime64[M]", pd.Timestamp("1970-03-01")),
        ("datetime64[3M]", pd.Timestamp("1970-07-01")),
        ("timedelta64[2D]", pd.Timedelta(days=4)),
        ("timedelta64[1000000ps]", pd.Timedelta(microseconds=2)),
    ],
)
def test_times_in_any_unit_work(dtype, last):
    times = np.arange(3).astype(dtype)
    data = cm.CrossSections(COUNTS, times=times)
    assert data.times[-1] == last
    assert cm.LastWave().fit(data).forecast(until=times[-1]).index[-1] == last


@pytest.mark.parametrize("unit", ["Y", "M"])
def test_calendar_durations_as_times_get_advice_that_works(unit):
    times = np.arange(3).astype(f"timedelta64[{unit}]")
    with pytest.raises(cm.DataError, match=r"times\.astype\(int\)"):
        cm.CrossSections(COUNTS, times=times)
    column = pd.Series(list(times), dtype=object)
    with pytest.raises(cm.DataError, match=r"times\.astype\(int\)"):
        cm.Panel.from_frame(pd.DataFrame({"id": 1, "time": column, "state": list("aba")}))
    assert list(cm.CrossSections(COUNTS, times=times.astype(int)).times) == [0, 1, 2]


@pytest.mark.parametrize(
    ("times", "step", "message"),
    [
        ([0, 1, 2], np.timedelta64(1, "Y"), "give it as a number"),
        (WEEKS, np.timedelta64(1, "Y"), "give it as '365 days'"),
        (YEARS, np.timedelta64(-1, "Y"), "positive"),
        (YEARS, np.timedelta64("NaT", "Y"), "positive"),
        (YEARS, np.timedelta64(10**18, "D"), "step is"),
        ((np.arange(3) * 10**17).astype("timedelta64[D]"), None, "out of range"),
        ((np.arange(3) * 10**9).astype("datetime64[Y]"), None, "out of range"),
    ],
)
def test_what_cannot_work_is_explained(times, step, message):
    with pytest.raises(cm.DataError, match=message):
        cm.CrossSections(COUNTS, times=times, step=step)


@pytest.mark.parametrize("until", [np.timedelta64(1, "Y"), np.datetime64(10**15, "Y")])
@pytest.mark.parametrize("times", [YEARS, WEEKS, [0, 1, 2]])
def test_an_unusable_end_is_explained(times, until):
    with pytest.raises(cm.DataError, match="not a time like the data's"):
        cm.LastWave().fit(cm.CrossSections(COUNTS, times=times)).forecast(until)
