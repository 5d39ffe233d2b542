"""`from_frame` shares its grammar with `read`, and takes other libraries' tables."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import csmarkov as cm

Waves = cm.CrossSections
PEOPLE = pd.DataFrame({"id": list("xxyy"), "time": [1, 2, 1, 2], "state": list("abbb")})


def counts(times=(2001, 2002), **more):
    return pd.DataFrame(
        {"time": np.repeat(times, 2), "state": list("abab"), "count": [410, 620, 335, 718], **more}
    )


def through_read(frame, **options):
    return cm.read(io.StringIO(frame.to_csv(index=False)), **options)


def with_totals(frame, column, label):
    keys = [name for name in ("time", "age", "state") if name in frame and name != column]
    totals = frame.groupby(keys, as_index=False)["count"].sum().assign(**{column: label})
    return pd.concat([frame, totals], ignore_index=True)


@pytest.mark.parametrize(
    "frame",
    [
        counts(["wave 1", "wave 2"]),
        counts(["31.12.1991", "31.12.1992"]),
        counts(["2021 [note 3]", "2022*"]),
        counts(["1 March 2020", "1st April 2020"]),
        counts(["Jul.93", "Aug.93"]),
        counts(["2021-03-28 00:00:00+01:00", "2021-03-29 00:00:00+02:00"]),
        pd.concat([counts(age="Y15T24"), counts(age="25 Jahre und mehr")]),
        counts(age="All ages"),
        with_totals(counts(), "state", "Total"),
        with_totals(counts(), "time", "All years"),
        with_totals(pd.concat([counts(age="16-44"), counts(age="45+")]), "age", "All ages"),
    ],
)
def test_a_frame_and_its_file_give_the_same_data(frame):
    data = Waves.from_frame(frame)
    assert data == through_read(frame)
    assert data.states == ("a", "b")
    assert data.shares["a"].tolist() == [410 / 1030, 335 / 1053]


def test_totals_are_checked():
    frame = with_totals(counts(), "time", "Total")
    frame.loc[4, "count"] += 50
    with pytest.raises(cm.DataError, match="parts add up to 745"):
        Waves.from_frame(frame)
    assert Waves.from_frame(counts().replace("b", "all")).states == ("a", "all")


def test_numbered_waves_are_fitted_together_with_numbers():
    frame = counts(["wave 1", "wave 3"])
    worded, read = Waves.from_frame(frame), through_read(frame)
    assert (list(worded.times), list(read.times)) == (["wave 1", "wave 3"], [1, 3])
    model = cm.MLR()
    np.testing.assert_allclose(
        model.fit(worded, read).forecast(5), model.fit(read, read).forecast(5)
    )


def test_marks_for_a_missing_answer():
    frame = PEOPLE.assign(state=["a", ".a", "b", "n/a"])
    with pytest.warns(cm.DataWarning, match="Read as missing: '.a', 'n/a'"):
        assert cm.Panel.from_frame(frame) == through_read(frame)
    assert len(cm.Panel.from_frame(frame, states=frame["state"]).states) == 4


def test_named_waves_and_the_order_of_a_date():
    frame = counts(["before", "after"])
    with pytest.raises(cm.DataError, match=r"waves=\['before', 'after'\]"):
        Waves.from_frame(frame)
    assert Waves.from_frame(frame, waves={"after": 2002, "before": 2001}) == Waves.from_frame(
        counts()
    )
    dates = Waves.from_frame(counts(["01/02/2021", "01/03/2021"]), date_order="mdy").times
    assert dates.day.tolist() == [2, 3]


def test_hours_across_a_change_of_the_clocks():
    times = pd.date_range("2021-03-28", periods=6, freq="h", tz="Europe/Berlin")
    data = Waves(np.arange(1, 13).reshape(6, 2) * 100, times=times)
    assert data.between(times[1], times[3]).counts[0].tolist() == [300, 500, 700]
    assert len(cm.LastWave().fit(data).forecast(times[-1])) == 6
    assert through_read(counts(times[1:3])).times.hour.tolist() == [0, 1]


@pytest.mark.parametrize(
    "convert",
    [pl.from_pandas, pa.table, lambda x: pa.table(x).to_pandas(types_mapper=pd.ArrowDtype)],
)
def test_polars_and_arrow(convert):
    assert cm.Panel.from_frame(convert(PEOPLE)) == cm.Panel.from_frame(PEOPLE)
    assert Waves.from_frame(convert(counts())) == Waves.from_frame(counts())
    with pytest.raises(cm.DataError, match="id is missing in row 2"):
        cm.Panel.from_frame(convert(PEOPLE.assign(id=["x", "x", " ", "y"])))


def test_the_order_of_a_dictionary_or_an_enum():
    ordered = pa.table(PEOPLE.astype({"state": pd.CategoricalDtype(list("cba"), ordered=True)}))
    enum = pl.from_pandas(PEOPLE).cast({"state": pl.Enum(list("cba"))})
    for table in (ordered, ordered.to_pandas(types_mapper=pd.ArrowDtype), enum):
        assert cm.Panel.from_frame(table).states == ("c", "b", "a")


def test_paths_with_a_count():
    frame = PEOPLE.assign(count=[3, 3, 2, 2], w=[1, 1, 2, 2])
    expanded = cm.Panel(
        dict(enumerate(["ab"] * 3 + ["bb"] * 2, 1)), times=[1, 2], states=["a", "b"]
    )
    assert cm.Panel.from_frame(frame, count="count") == expanded
    weights = cm.Panel.from_frame(frame, count="count", weight="w").to_frame()["weight"]
    assert weights.sum() / 2 == pytest.approx(7**2 / 11)
    with pytest.warns(cm.DataWarning, match="count='count'"):
        assert cm.Panel.from_frame(frame).people == 2
    assert cm.Panel.from_frame(frame, count=False).people == 2


def test_spells_are_read_off_at_each_step():
    spells = pd.DataFrame(
        {
            "id": 1,
            "time": pd.to_datetime(["2020-01-01", "2020-03-10", "2020-03-20"]),
            "to": pd.to_datetime(["2020-03-09", "2020-03-19", "2020-05-15"]),
            "state": list("acb"),
        }
    )
    with pytest.warns(cm.DataWarning, match="1 spell shorter than a step"):
        monthly = cm.Panel.from_frame(spells, end="to", step="1 month")
    assert "".join(monthly.to_frame()["state"]) == "aaabb"
    assert len(cm.Panel.from_frame(spells, end="to").times) == 136


def test_an_end_is_used_only_when_named():
    frame = PEOPLE.assign(time=[0, 3, 0, 2], end=[2, 5, 1, 4])
    with pytest.warns(cm.DataWarning, match="end='end'"):
        assert len(cm.Panel.from_frame(frame).to_frame()) == 4
    assert len(cm.Panel.from_frame(frame, end="end").to_frame()) == 11


def test_repeats():
    frame = pd.concat([PEOPLE, PEOPLE[:1].assign(state="b")])
    kept = [cm.Panel.from_frame(frame, keep=x).to_frame()["state"][0] for x in ("first", "last")]
    assert kept == ["a", "b"]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"k": [1, 2, 1, 1]}, {"count": "k"}, "one count a person"),
        ({"k": 1.5}, {"count": "k"}, "not a whole number"),
        ({"k": 0}, {"count": "k"}, "every count is zero"),
        ({"k": 1e15}, {"count": "k"}, "the limit is"),
        ({"k": [0, 2, 1, 2]}, {"end": "k"}, "ends before it begins"),
        ({"k": [3, 4, 1, 2]}, {"end": "k"}, "overlap"),
        ({"k": [1, 1e12, 1, 2]}, {"end": "k"}, "the limit is"),
        ({}, {"keep": "all"}, "'last' or 'first'"),
        ({}, {"waves": [1, 1]}, "each label once"),
        ({}, {"date_order": "ymd"}, "'dmy' or 'mdy'"),
    ],
)
def test_mistakes_are_named(columns, options, message):
    with pytest.raises(cm.DataError, match=message):
        cm.Panel.from_frame(PEOPLE.assign(**columns), **options)
