"""`read(..., covariates=...)` in each layout, against `from_frame` on a tidy frame."""

import numpy as np
import pandas as pd
import pytest
from reading import advised, read_bytes, read_text, refusal, shown, workbook

import csmarkov as cm
from shared_data import shared_frame, shared_path

TIDY = pd.DataFrame(
    {
        "time": np.repeat([2001, 2002], 4),
        "sex": list("ffmm") * 2,
        "state": list("ab") * 4,
        "count": [30, 170, 120, 280, 55, 195, 90, 210],
    }
)
BY_SEX = cm.CrossSections.from_frame(TIDY, covariates="sex")
ACROSS = "year,sex,a,b / 2001,f,30,170 / 2001,m,120,280 / 2002,f,55,195 / 2002,m,90,210"


def panel_of(rows, *covariates):
    frame = pd.DataFrame(rows, columns=["id", "time", "state", *covariates])
    return cm.Panel.from_frame(frame, covariates=covariates)


@pytest.mark.parametrize(
    "text",
    [
        TIDY.to_csv(index=False),
        TIDY.loc[TIDY.index.repeat(TIDY["count"]), ["time", "sex", "state"]].to_csv(index=False),
        ACROSS,
        ACROSS.replace("sex", "Sex").replace("2002,m", "2002,M "),
        ACROSS + " / 2001,Persons,150,450 / 2002,Persons,145,405",
        "sex,state,2001,2002 / f,a,30,55 / f,b,170,195 / m,a,120,90 / m,b,280,210",
        "year,sex,a,b,n / 2001,f,15%,85%,200 / 2001,m,30%,70%,400 / 2002,f,22%,78%,250"
        " / 2002,m,30%,70%,300 / 2002,All,26%,74%,550",
    ],
    ids=["long", "respondents", "states", "spelling", "total", "waves", "shares"],
)
def test_cross_sections(text):
    assert read_text(text, covariates="sex") == BY_SEX


def test_sheets_and_rows_of_a_header():
    header = ["year", "a", "b"]
    book = workbook(
        f=[header, [2001, 30, 170], [2002, 55, 195]], m=[header, [2001, 120, 280], [2002, 90, 210]]
    )
    stacked = ",f,f,m,m / year,a,b,a,b / 2001,30,170,120,280 / 2002,55,195,90,210"
    by_sheet = read_bytes(book, sheet="f|m", covariates="sheet")
    assert by_sheet.where(sheet="m") == BY_SEX.where(sex="m")
    assert read_text(stacked, covariates="row 1").where(**{"row 1": "m"}) == BY_SEX.where(sex="m")


def test_totals_and_gaps_are_by_group():
    hidden = ACROSS + " / 2001,T,150,450 / 2002,T,145,405"
    assert "'T' is the sum of others" in refusal(read_text, hidden, covariates="sex")
    assert "its parts add up" in refusal(
        read_text, ACROSS + " / 2001,All,150,490", covariates="sex"
    )
    with pytest.warns(cm.DataWarning, match="no groups beside them: '2003, All'"):
        assert read_text(ACROSS + " / 2003,All,150,490", covariates="sex") == BY_SEX
    gap = read_text(ACROSS.replace("90,210", "..,.."), covariates="sex", missing="..")
    assert gap.sizes.tolist() == [600, 250]
    blank = refusal(read_text, ACROSS.replace("2002,m", "2002,"), covariates="sex")
    assert "'sex' is missing in row 5" in blank


def test_it_is_offered():
    assert advised(refusal(read_text, ACROSS))[-1] == {"covariates": "sex"}


def test_long_panel_with_gaps_and_decimal_commas():
    text = (
        "id;year;state;weight;kids / 1;1;a;70,5;0 / 1;2;;72;NA / 1;3;b;.;1 / 2;1;b;61;2 / 2;2;a;;"
    )
    rows = [(1, 1, "a", 70.5, 0), (1, 2, None, 72, 0), (1, 3, "b", 72, 1)]
    expected = panel_of([*rows, (2, 1, "b", 61, 2), (2, 2, "a", 61, 2)], "weight", "kids")
    data = read_text(text, covariates="weight|kids")
    assert data == expected
    assert data.to_frame().kids.dtype == np.int64


def test_wide_panel_paths_and_spells():
    wide = "id,sex,y_1,y_2,y_3,pay_1,pay_3 / 1,f,a,b,b,10,12 / 2,m,,a,b,7,"
    rows = [(1, 1, "a", "f", 10), (1, 2, "b", "f", 10), (1, 3, "b", "f", 12)]
    expected = panel_of([*rows, (2, 2, "a", "m", 7), (2, 3, "b", "m", 7)], "sex", "pay")
    assert read_text(wide, state="y", covariates=["sex", "pay"]) == expected
    assert "none of the waves" in refusal(
        read_text, wide.replace("pay_3", "pay_4"), state="y", covariates="pay"
    )
    spells = "id,begin,end,state,sex,pay / 1,1,1,a,f,10 / 1,2,2,b,f, / 1,3,3,b,f,12"
    spells += " / 2,2,2,a,m,7 / 2,3,3,b,m,7"
    assert read_text(spells, time="begin", end="end", covariates="sex|pay") == expected
    assert "does not apply" in refusal(
        read_text, spells, time="begin", end="end", covariates="sex", kind="cross-sections"
    )
    paths = read_text("sex,w1,w2,count / f,a,b,3 / m,a,b,2 / m,b,b,1", covariates="sex")
    assert paths.to_frame().groupby("id").sex.first().tolist() == list("fffmmm")


def test_labels_or_numbers():
    def values(*cells, **options):
        text = "id,year,state,x / " + " / ".join(f"{i},1,a,{x}" for i, x in enumerate(cells))
        return read_text(text, covariates="x", kind="panel", **options).to_frame().x.tolist()

    assert values("1.0", "2.0") == [1, 2]
    assert values("007", "010") == ["007", "010"]
    assert values("1", "2", "3+") == ["1", "2", "3+"]
    assert values("NA", "EU") == ["NA", "EU"]
    assert values("none", "some") == ["none", "some"]
    with pytest.warns(cm.DataWarning, match="missing='refused'"):
        assert values("1", "2", "refused") == ["1", "2", "refused"]
    assert "not known for person 2" in refusal(values, "1", "2", "-9", missing="-9")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "sx"}, "Did you mean 'sex'"),
        ({"covariates": "Age"}, "formulas already have it"),
        ({"covariates": "sex", "pool": "sex"}, "both pool and covariates"),
        ({"covariates": "sex|year", "time": "year"}, "both time and a covariate"),
        ({"covariates": "sex|year"}, "both time and a covariate"),
        ({"covariates": "sex", "kind": "cohort"}, "cohort cannot have covariates"),
    ],
)
def test_refusals(options, message):
    assert message in refusal(read_text, ACROSS, **options)


def test_inspect(tmp_path):
    TIDY.to_csv(path := tmp_path / "tidy.csv", index=False)
    report = cm.inspect(path, covariates=["sex"])
    assert report.columns.set_index("name").role["sex"] == "covariate"
    assert "sex: f, m" in shown(cm.read(path, **report.options[""]))


def test_published_counts():
    name = "nhanes_smoking.csv"
    data = cm.read(shared_path(name), covariates=["sex"])
    men = shared_frame(name).query("sex == 'male'").groupby(["time", "state"])["count"].sum()
    assert np.allclose(data.where(sex="male").counts, men.unstack()[list(data.states)])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("gss_panel_party.csv", {"covariates": "sex"}),
        (
            "cav_covariates.csv",
            {"covariates": ["sex", "donor_age"], "step": 1, "round_times": True},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Rounding merged")
def test_published_panels(name, options):
    frame = shared_frame(name)
    data = cm.read(shared_path(name), **options)
    assert data == cm.Panel.from_frame(frame, **options)
    ours, theirs = (x.groupby("id").sex.last().tolist() for x in (data.to_frame(), frame))
    assert ours == theirs
