"""An ordinary file gives the clean file's result."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from reading import COUNTS, read_text, shown, workbook

import csmarkov as cm

LONG = "year,state,count / 2001,a,410 / 2001,b,620 / 2002,a,335 / 2002,b,718"
WIDE = "year,a,b / 2001,410,620 / 2002,335,718"
ACROSS = ",2001,2002 / a,410,335 / b,620,718"


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        WIDE,
        ACROSS,
        "status,2002,2001 / a,335,410 / b,718,620",
        ",a,b / 2002,335,718 / 2001,410,620",
        " Year , STATE ,Count / 2001, a ,410 / 2001,b,620 / 2002,a,335 / 2002,B,718",
        "year,state,count / 2001,a,410 / ,b,620 / 2002,a,335 / ,b,718",
        ",year,state,n / 0,2001,a,410 / 1,2001,b,620 / 2,2002,a,335 / 3,2002,b,718",
        f"Table 1: People /  / # made in 2003 / {WIDE} /  / Source: a survey / 1 Provisional",
        "Table 1,, / Status,Survey year, / ,2001,2002 / a,410,335 / b,620,718",
        "year,a,b / ,(persons),(persons) / 2001,410,620 / ,, / 2002,335,718",
        "year,state,count / ,,- / 2001,a,410 / 2001,b,620 / 2002,a,335 / 2002,b,718",
        "year,a,b / 2001,410,620 / year,a,b / 2002,335,718",
        "year,sex,a,b,notes / 2001,Total,410,620, / 2002,Total,335,718,",
        "sep=; / year;a;b / 2001;410,0;620 / 2002;335;718",
        "year,a,b / 2001*,410 u,620 / 2002 [note 11],[335],718",
        "year,a,b,Total / 2001,410,620,1030 / 2002,335,718,1053 / Total,745,1338,2083",
        ",2001,2002,All / a,410,335,745 / b,620,718,1338 / TOTAL,1030,1053,2083",
        f"{LONG} / 2001,Total,1030 / 2002,total,1053",
        f"{LONG} / Total,,2083",
        f"{LONG} / ,Total,2083",
    ],
)
def test_counts(text):
    with np.errstate(all="raise"):
        assert read_text(text) == COUNTS


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,a,b,n / 2001,40,60,500 / 2002,30,70,1200", {}),
        ("year,a,b,Total,Base / 2001,40,60,100,500 / 2002,30,70,100,1200", {}),
        ("year;a;b;sample size / 2001;40,0%;60,0%;500 / 2002;30 %;70 %;1.200", {}),
        (",2001,2002 / % a,40,30 / % b,60,70 / Base,500,1 200 / Weighted base,5,6", {}),
        ("time,state,share,size / 2001,a,.4,500 / 2001,b,.6, / 2002,a,.3,1200 / 2002,b,.7,", {}),
        ("year,state,%,n / 2001,a,40,500 / 2001,b,60,500 / 2002,a,30,1200 / 2002,b,70,1200", {}),
        ("year,state,%,n / 2001,a,40,200 / 2001,b,60,300 / 2002,a,30,360 / 2002,b,70,840", {}),
        ("year,a,b / 2001,40,60 / 2002,30,70", {"size": {2001: 500, 2002: 1200}}),
        ("year,a,b,asked / 2001,40,60,500 / 2002,30,70,1200", {"size": "asked"}),
        ("year,a (%),n / 2001,40,500 / 2002,30,1200", {"rest": "b"}),
        ("year,percent,n / 2001,40,500 / 2002,30,1200", {"rest": "b", "groups": "a=percent"}),
    ],
)
def test_shares_with_sizes(text, options):
    data = read_text(text, **options)
    assert data.states == ("a", "b")
    np.testing.assert_allclose(data.counts, [[200, 300], [360, 840]])


def test_one_size_for_all_waves():
    data = read_text("year,a,b / 2001,40,60 / 2002,30,70", size=50)
    np.testing.assert_allclose(data.counts, [[20, 30], [15, 35]])


@pytest.mark.parametrize("corner", ["year", "survey", ""])
def test_counts_that_look_like_years(corner):
    data = read_text(f"{corner},a,b / 2001,1850,1990 / 2002,1900,2005")
    assert data.counts.to_numpy().tolist() == [[1850, 1990], [1900, 2005]]


@pytest.mark.parametrize(
    ("printed", "times"),
    [
        (("2011/12", "2012/13 [note 3]"), ["2011/12", "2012/13"]),
        (("2021 Q4", "Q1 2022"), pd.period_range("2021Q4", periods=2, freq="Q")),
        (("Dec 2021", "Jan 2022"), pd.period_range("2021-12", periods=2, freq="M")),
        (("31.12.1991", "31.12.1992"), pd.to_datetime(["1991-12-31", "1992-12-31"])),
        (("01/15/2020", "02/15/2020"), pd.to_datetime(["2020-01-15", "2020-02-15"])),
        (("1 March 2020", "1 April 2020"), pd.to_datetime(["2020-03-01", "2020-04-01"])),
        (("wave 1", "wave 2"), [1, 2]),
    ],
)
@pytest.mark.parametrize(
    "table", ["time,a,b / {},410,620 / {},335,718", "state,{},{} / a,410,335 / b,620,718"]
)
def test_times(table, printed, times):
    expected = cm.CrossSections(COUNTS.counts.to_numpy(), times=times, states=["a", "b"])
    assert read_text(table.format(*printed)) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,time,state / 1,1,a / 1,2,b / 1,3,a / 2,1,b / 2,3,b", {}),
        ("Person,Wave,Status / 1.0,1,a / 1.0,2,b / 1.0,3,a / 2.0,1,b / 2.0,2,. / 2.0,3,b", {}),
        ("who,t,x / 1,1,a / 1,2,b / 1,3,a / 2,1,b / 2,2,-9 / 2,3,b", {"id": "who", "missing": -9}),
        ("id,1,2,3 / 1,a,b,a / 2,b,,b", {}),
        ("id,sex,w1,w2,w3 / 1,m,a,b,a / 2,f,b,n/a,b", {}),
        ("id,x_1,x_2,x_3,y_1,y_2 / 1,a,b,a,5,6 / 2,b,,b,7,8", {"state": "x"}),
    ],
)
def test_panels(text, options):
    frame = pd.DataFrame({"id": [1, 1, 1, 2, 2], "time": [1, 2, 3, 1, 3], "state": list("ababb")})
    assert read_text(text, **options) == cm.Panel.from_frame(frame)


def test_a_last_person_seen_once_is_not_a_footnote():
    label = "in very good health"
    data = read_text(f"2001,2002 / {label},ill / ill,ill / {label},")
    assert data.cross_sections().counts.loc[2001, label] == 2


def test_respondents_with_weights_and_numeric_codes():
    text = "time,state,weight / 1,2,0.5 / 1,1,1.5 / 1,2,1 / 2,1,2 / 2,1,1 / 2,2,1"
    frame = pd.read_csv(io.StringIO(text.replace(" / ", "\n")))
    assert read_text(text) == cm.CrossSections.from_frame(frame)
    assert read_text(text).states == (1, 2)
    assert read_text(text, weight="weight") == cm.CrossSections.from_frame(frame, weight="weight")


def test_none_is_a_state():
    assert read_text("year,state / 1,None / 1,None / 1,Some / 2,Some").states == ("None", "Some")


def test_a_listed_state_is_never_a_total():
    text = "year,partial,total / 2001,410,620 / 2002,335,718"
    assert read_text(text, states="total|partial").counts["total"].tolist() == [620, 718]


def test_kind():
    assert isinstance(read_text(WIDE, kind="cohort"), cm.CohortCounts)
    panel = "id,time,state / 1,1,a / 1,2,b / 2,1,a / 2,2,a"
    assert read_text(panel, kind="cross-sections") == read_text(panel).cross_sections()


def test_where_and_groups():
    text = "year,sex,x,y,b / 2001,f,400,10,620 / 2001,m,1,2,3 / 2002,f,300,35,718 / 2002,m,4,5,6"
    assert read_text(text, where="Sex=F", groups="a=x|y") == COUNTS
    assert read_text(text, where={"sex!": "m"}, groups={"a": ["x", "y"]}) == COUNTS


def test_the_repr_shows_what_was_understood():
    data = read_text("Title / year;a;b;Total;by / 2001;410,0;620;1031;x / 2002;335;718;1053;y")
    for part in (
        "a column a state",
        "semicolons",
        "skipped above the table: row 1",
        "decimal commas",
        "not used: 'by'",
        "'Total' checked to within rounding",
    ):
        assert part in shown(data)


def test_workbook_with_a_cover_dates_and_percent_cells():
    dates = [datetime.datetime(2020, month, 1) for month in (1, 2)]
    rows = [["date", "a", "b", "n"], [dates[0], 0.125, 0.875, 800], [dates[1], 0.25, 0.75, 400]]
    data = cm.read(io.BytesIO(workbook("0%", Cover=[["About this survey"]], Data=rows)))
    assert data == cm.CrossSections([[100, 700], [100, 300]], times=dates, states=["a", "b"])
    assert "sheet 'Data'" in shown(data)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "counts.txt"
    path.write_text(WIDE.replace(" / ", "\n"))
    with path.open() as text, path.open("rb") as binary:
        assert cm.read(path) == cm.read(str(path)) == cm.read(text) == cm.read(binary) == COUNTS


@pytest.mark.parametrize("last_id", ["8", "007"])
def test_a_large_file_reads_as_a_small_one_would(last_id):
    rows = np.arange(30_000)
    frame = pd.DataFrame({"id": rows // 3 + 9, "time": rows % 3, "state": rows % 7 % 2})
    frame = frame.astype({"id": object})
    frame.loc[:2, "id"], frame.loc[29_997:, "id"] = 7, last_id
    frame["id"] = frame["id"].astype(int if last_id == "8" else str)
    assert cm.read(io.StringIO(frame.to_csv(index=False))) == cm.Panel.from_frame(frame)
