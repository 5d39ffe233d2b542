"""An ambiguous file is refused with its cause, and the advice works."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from reading import (
    COUNTS,
    advised,
    calls_in,
    followed,
    read_bytes,
    read_text,
    refusal,
    shown,
    workbook,
)

import csmarkov as cm

WIDE = "year,a,b / 2001,410,620 / 2002,335,718"
BY_SEX = "year,sex,a,b / 2001,m,400,600 / 2001,f,10,20 / 2002,m,300,700 / 2002,f,35,18"
LONG = "year,state,{} / 2001,a,410 / 2001,b,620 / 2002,a,335 / 2002,b,718"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year a b / 2001  410 620 / 2002 335 718", "only one column"),
        ("year;a;b / 2001;410.000;620 / 2002;335;718", "'410.000' in row 2, column B"),
        (BY_SEX, "differ in 'sex'"),
        (BY_SEX + " / 2001,all,410,620 / 2002,all,335,718", "differ in 'sex'"),
        ("year,a,b,Total / 2001,410,620,1030 / 2002,335,718,999", "add up to 1053"),
        ("year,a,Total / 2001,410,1030 / 2002,335,1053", "add up to 410"),
        (f"{WIDE} / Total,745,1000", "parts add up to 1338"),
        ("year,a,b,everyone / 2001,410,620,1030 / 2002,335,718,1053", "sum of 'a', 'b'"),
        ("year,a,b,x; y|z=; / 2001,410,620,1030 / 2002,335,718,1053", "sum of 'a', 'b'"),
        ("year,a,tested / 2001,410,1030 / 2002,335,1053", "number of people in all"),
        ("year,a,b,b_se / 2001,410,620,3.5 / 2002,335,718,4.1", "'b_se' cannot be"),
        ("year,a,a_pct,b,b_pct / 2001,410,39.8,620,60.2 / 2002,335,31.8,718,68.2", "'a_pct'"),
        (f"{WIDE} / 2003,<5,700", "row 4, column B"),
        (",2001,2002 / Men,, / a,400,300 / b,600,700 / Women,, / a,10,35 / b,20,18", "5 'Women'"),
        (
            "year,state,k,se / 2001,a,410,.5 / 2001,b,620,.4 / 2002,a,335,.3 / 2002,b,718,.2",
            "count",
        ),
    ],
)
def test_the_first_advice_gives_the_clean_result(text, cause):
    assert cause in refusal(read_text, text)
    assert followed(read_text, text)[0].counts.to_numpy().tolist() == [[410, 620], [335, 718]]


def test_advice_names_all_that_is_needed_at_once():
    text = "year;sex;a;b;c / 2001;m;400;600;- / 2001;f;10;20;-1 / 2002;m;300;700;1 / 2002;f;35;18;2"
    message = refusal(read_text, text, groups="b=b|c")
    assert advised(message)[0] == {"groups": "b=b|c", "pool": "sex", "zero": "-|-1"}
    assert "# and if '-' or '-1' means nobody" in message


@pytest.mark.parametrize(
    "options",
    [
        {"where": {"year!": [2002]}, "states": np.array(["b", "a"]), "rows": range(1, 6)},
        {"step": np.int64(1), "missing": iter(["x"]), "age": False},
    ],
)
def test_a_call_can_be_pasted_with_whatever_was_given(options, tmp_path):
    path = tmp_path / "it's here.csv"
    path.write_text(BY_SEX.replace(" / ", "\n"))
    data = eval(calls_in(refusal(cm.read, path, **options))[0], {"cm": cm})
    assert data.counts.loc[2001, ["a", "b"]].tolist() == [410, 620]


def test_a_step_and_sizes_of_pandas_become_plain_code():
    text = "date,geo,a,b / 2001-01-01,x,40%,60% / 2001-01-08,x,30%,70% / 2001-01-01,y,50%,50%"
    sizes = pd.Series([500, 1200], pd.to_datetime(["2001-01-01", "2001-01-08"]))
    data = followed(read_text, text, step=datetime.timedelta(1), size=sizes)[0]
    assert (data.step, data.counts["a"].tolist()) == ("1 day", [200, 360])


def test_advice_that_would_fail_is_not_given():
    message = refusal(read_text, "year,geo,a,b / 2001,x,40%,60% / 2001,y,50%,50% / 2002,x,30%,70%")
    assert advised(message) == [{"where": "geo=x"}, {"covariates": "geo"}]
    message = refusal(read_text, "year,geo,a,b / 2001,x,40%,90% / 2001,y,50%,80%")
    assert not advised(message)
    assert "it remains that the shares" in message


@pytest.mark.parametrize("mark", ["", "-", "..", ":", "[c]", "*", "x", "<5", "NaN", "suppressed"])
@pytest.mark.parametrize(
    "table",
    [
        "year,a,b / 2001,410,{0} / 2002,335,718",
        "year,a,b / 2001,410,{0} / 2002,335,{0} / 2003,5,6",
        "year,state,count / 2001,a,410 / 2001,b,{0} / 2002,a,335 / 2002,b,718",
        ",2001,2002 / a,410,335 / a label as long as prose,{0},{0}",
    ],
)
def test_a_suppressed_cell_is_zero_only_on_request(table, mark):
    text = table.format(mark)
    if not mark and "prose" in text:
        text += " / c,1,2"  # alone in the last row, the label would be a footnote
    (options,) = [x for x in advised(refusal(read_text, text)) if "zero" in x]
    data = read_text(text, **options)
    assert data.counts.iloc[0].tolist()[:2] == [410, 0]
    assert "read as zero" in shown(data)


def test_advice_keeps_the_marks_already_given():
    data = followed(read_text, "year,a,b / 2001,-1,620 / 2002,335,-", zero="-")[0]
    assert data.counts.to_numpy().tolist() == [[0, 620], [335, 0]]


def test_a_wave_without_numbers_warns_until_confirmed():
    text = f"{WIDE} / 2003,..,.."
    with pytest.warns(cm.DataWarning, match=r"2003.*missing='\.\.'"):
        assert read_text(text) == COUNTS
    assert read_text(text, missing="..") == COUNTS


def test_counts_or_percentages():
    shares, counts = followed(read_text, "year,a,b / 2001,40,60 / 2002,30,70")
    assert counts.counts.loc[2001].tolist() == [40, 60]
    assert "shares only" in shown(shares)
    titled = "Percentage who smoke /  / year,a,b / 2001,40,60 / 2002,30,70"
    assert advised(refusal(read_text, titled)) == [{"values": "percent"}]


def test_counts_or_codes_of_states():
    people, table = followed(read_text, "name,2001,2002 / ann,1,2 / bo,2,2 / cy,1,1 / di,1,2")
    assert people.cross_sections().counts.to_numpy().tolist() == [[3, 1], [1, 3]]
    assert table.states == ("ann", "bo", "cy", "di")


def test_day_or_month_first():
    days, months = followed(read_text, "date,a,b / 01/02/2021,410,620 / 01/03/2021,335,718")
    assert days.times.month.tolist() == months.times.day.tolist() == [2, 3]


@pytest.mark.parametrize("times", [(43845, 43846), (202001, 202002), (20200115, 20200116)])
def test_dates_saved_as_numbers_warn(times):
    with pytest.warns(cm.DataWarning, match="read as plain numbers"):
        read_text("date,a,b / {},410,620 / {},335,718".format(*times))


@pytest.mark.parametrize(
    "text",
    [
        "year,vote,sex / 1,a,m / 1,b,f / 1,b,f / 2,a,m",
        "id,bmi_1,bmi_2,kg_1,kg_2 / 1,a,b,70,80 / 2,b,b,85,90",
    ],
)
def test_which_column_is_the_state(text):
    assert followed(read_text, text)[0].states == ("a", "b")


def test_a_sample_size_with_an_unusual_name():
    (data,) = followed(read_text, ",2001,2002 / a,40%,30% / b,60%,70% / Men,500,1200")
    assert data.counts["a"].tolist() == [200, 360]


def test_na_may_be_a_state():
    text = "year,state / 1,EU / 1,NA / 1,NA / 2,EU / 2,US"
    without, listed = followed(read_text, text)
    assert (without.states, listed.counts.loc[1].tolist()) == (("EU", "US"), [1, 2, 0])


def test_another_code_page():
    content = WIDE.replace("a,b", "никогда,курит").replace(" / ", "\n").encode("cp1251")
    assert "If that line is 'year,никогда,курит'" in refusal(read_bytes, content)
    assert followed(read_bytes, content)[0].states == ("никогда", "курит")


def test_several_sheets():
    rows = [["year", "a", "b"], [2001, 410, 620], [2002, 335, 718]]
    content = workbook(North=rows, South=[*rows, [2003, 5, 6]], Once=rows[:2])
    north, south = followed(read_bytes, content)
    assert north == COUNTS == south.between(last=2002)
    assert len(cm.read(io.BytesIO(content), sheet=3).times) == 1
    assert "'North', 'South'" in refusal(read_bytes, content, sheet="All")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WIDE, {"count": "people"}, "not among the columns: 'year', 'a', 'b'"),
        (WIDE, {"where": "sex=m"}, "not among the columns"),
        (WIDE, {"where": "year=1999"}, "it has '2001', '2002'"),
        (WIDE, {"where": "year=2001; year=2002"}, "no row meets"),
        (WIDE, {"waves": "2001"}, "'2002', which waves does not list"),
        (WIDE, {"keep": "last"}, "does not apply"),
        (WIDE, {"hidden": "no"}, "hidden must be one of"),
        (WIDE, {"where": 3}, "not of the form"),
        (WIDE, {"groups": "x=a|c"}, "'c', which is not among the states"),
        (WIDE, {"groups": "x=a; y=a"}, "two groups"),
        (WIDE, {"states": "a"}, "does not list"),
        (WIDE, {"rows": "3-1"}, "not a list of row numbers"),
        (WIDE, {"rows": "9-"}, "only empty rows"),
        (WIDE, {"sheet": 1}, "this file is text"),
        (WIDE, {"kind": "table"}, "kind must be one of"),
        (WIDE, {"separator": 3}, "separator must be"),
        (WIDE, {"encoding": 3}, "not the name of a text encoding"),
        (",2001,2002 / a,410,335 / b,620,718", {"count": "n"}, "does not apply"),
        (LONG.format("count"), {"count": "count", "share": "count"}, "does not apply"),
        (LONG.format("count"), {"kind": "panel"}, "is recognised as the id"),
        (LONG.format("count") + " / Total,,2000", {}, "parts add up to 2083"),
        ("year,state / 1,a / 1,a / 2,b", {"pool": "sex"}, "pool names 'sex'"),
        ("year,state / 1,a / 1,a / 2,b", {"size": {1: 5}}, "does not apply"),
        ("year;a;b / 2001;1,5;2.5 / 2002;300;400", {}, "has a decimal comma"),
        ("year,a,b / 2001,410,620 / 20O2,335,718", {}, "row 3, column A has '20O2'"),
    ],
)
def test_mistakes_are_named(text, options, cause):
    assert cause in refusal(read_text, text, **options)
