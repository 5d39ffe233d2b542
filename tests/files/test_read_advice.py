"""An ambiguous file is refused with its cause, and the advice works."""

import io

import pytest
from reading import COUNTS, advised, read_text, refusal, shown, workbook

import csmarkov as cm

WIDE = "year,a,b / 2001,410,620 / 2002,335,718"
BY_SEX = "year,sex,a,b / 2001,m,400,600 / 2001,f,10,20 / 2002,m,300,700 / 2002,f,35,18"
LONG = "year,state,{} / 2001,a,410 / 2001,b,620 / 2002,a,335 / 2002,b,718"


@pytest.mark.parametrize(
    ("text", "cause", "option"),
    [
        ("year a b / 2001  410 620 / 2002 335 718", "only one column", "separator"),
        ("year;a;b / 2001;410.000;620 / 2002;335;718", "'410.000' in row 2, column B", "decimal"),
        (BY_SEX, "differ in 'sex'", "pool"),
        (BY_SEX.replace(",m,400,600", ",m,410,620").replace("300,700", "335,718"), "sex", "where"),
        ("year,a,b,Total / 2001,410,620,1030 / 2002,335,718,999", "add up to 1053", "where"),
        ("year,a,Total / 2001,410,1030 / 2002,335,1053", "add up to 410", "rest"),
        (f"{WIDE} / Total,745,1000", "parts add up to 1338", "where"),
        ("year,a,b,everyone / 2001,410,620,1030 / 2002,335,718,1053", "sum of the", "where"),
        (f"{WIDE} / 2003,<5,700", "row 4, column B", "missing"),
        (f"{WIDE} / 2003,,700", "is empty", "missing"),
        (",2001,2002 / Men,, / a,410,335 / b,620,718 / Women,, / a,1,2", "5 'Women'", "rows"),
    ],
)
def test_advice_gives_the_clean_result(text, cause, option):
    message = refusal(read_text, text)
    assert cause in message
    data = read_text(text, **{option: advised(message, option)})
    assert data.counts.to_numpy().tolist() == COUNTS.counts.to_numpy().tolist()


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
    data = read_text(text, zero=advised(refusal(read_text, text), "zero"))
    assert data.counts.iloc[0].tolist()[:2] == [410, 0]
    assert "read as zero" in shown(data)


def test_advice_keeps_the_marks_already_given():
    text = "year,a,b / 2001,-1,620 / 2002,335,-"
    zero = advised(refusal(read_text, text), "zero")
    zero = advised(refusal(read_text, text, zero=zero), "zero")
    assert read_text(text, zero=zero).counts.to_numpy().tolist() == [[0, 620], [335, 0]]


def test_a_wave_without_numbers_warns_until_confirmed():
    text = f"{WIDE} / 2003,..,.."
    with pytest.warns(cm.DataWarning, match="2003") as caught:
        assert read_text(text) == COUNTS
    assert read_text(text, missing=advised(str(caught[0].message), "missing")) == COUNTS


def test_counts_or_percentages():
    text = "year,a,b / 2001,40,60 / 2002,30,70"
    assert "values='counts' or values='percent'" in refusal(read_text, text)
    assert read_text(text, values="counts").counts.loc[2001].tolist() == [40, 60]
    assert "shares only" in shown(read_text(text, values="percent"))


def test_counts_or_codes_of_states():
    text = "name,2001,2002 / ann,1,2 / bo,2,2 / cy,1,1 / di,1,2"
    assert "values='counts' or values='states'" in refusal(read_text, text)
    counts = read_text(text, values="states").cross_sections().counts
    assert counts.to_numpy().tolist() == [[3, 1], [1, 3]]
    assert read_text(text, values="counts").states == ("ann", "bo", "cy", "di")


def test_day_or_month_first():
    text = "date,a,b / 01/02/2021,410,620 / 01/03/2021,335,718"
    assert "date_order='dmy' or date_order='mdy'" in refusal(read_text, text)
    assert read_text(text, date_order="dmy").times.month.tolist() == [2, 3]
    assert read_text(text, date_order="mdy").times.day.tolist() == [2, 3]


@pytest.mark.parametrize("times", [(43845, 43846), (202001, 202002), (20200115, 20200116)])
def test_dates_saved_as_numbers_warn(times):
    with pytest.warns(cm.DataWarning, match="read as plain numbers"):
        read_text("date,a,b / {},410,620 / {},335,718".format(*times))


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("year,vote,sex / 1,a,m / 1,b,f / 1,b,f / 2,a,m", ("a", "b")),
        ("id,bmi_1,bmi_2,kg_1,kg_2 / 1,a,b,70,80 / 2,b,b,85,90", ("a", "b")),
    ],
)
def test_which_column_is_the_state(text, states):
    assert read_text(text, state=advised(refusal(read_text, text), "state")).states == states


def test_a_sample_size_with_an_unusual_name():
    text = ",2001,2002 / a,40%,30% / b,60%,70% / Men,500,1200"
    data = read_text(text, size=advised(refusal(read_text, text), "size"))
    assert data.counts["a"].tolist() == [200, 360]


def test_na_may_be_a_state():
    text = "year,state / 1,EU / 1,NA / 1,NA / 2,EU"
    assert "may or may not be a state" in refusal(read_text, text)
    assert read_text(text, states="EU|NA").counts.loc[1].tolist() == [1, 2]
    assert read_text(text, missing="NA").states == ("EU",)


def test_another_code_page():
    content = WIDE.replace("a,b", "никогда,курит").replace(" / ", "\n").encode("cp1251")
    encoding = advised(refusal(cm.read, io.BytesIO(content)), "encoding")
    assert cm.read(io.BytesIO(content), encoding=encoding).states == ("никогда", "курит")


def test_several_sheets():
    rows = [["year", "a", "b"], [2001, 410, 620], [2002, 335, 718]]
    content = workbook(Men=rows, Women=rows[:2])
    sheet = advised(refusal(cm.read, io.BytesIO(content)), "sheet")
    assert cm.read(io.BytesIO(content), sheet=sheet) == COUNTS
    assert len(cm.read(io.BytesIO(content), sheet=2).times) == 1
    assert "'Men', 'Women'" in refusal(cm.read, io.BytesIO(content), sheet="All")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WIDE, {"count": "people"}, "not among the columns: 'year', 'a', 'b'"),
        (WIDE, {"where": "sex=m"}, "not among the columns"),
        (WIDE, {"where": "year=1999"}, "it has '2001', '2002'"),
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
        (LONG.format("count"), {"kind": "panel"}, "name it with id="),
        (LONG.format("count") + " / Total,,2000", {}, "parts add up to 2083"),
        ("year,state / 1,a / 1,a / 2,b", {"pool": "sex"}, "pool= names 'sex'"),
        ("year,state / 1,a / 1,a / 2,b", {"size": {1: 5}}, "does not apply"),
        ("year;a;b / 2001;1,5;2.5 / 2002;300;400", {}, "has a decimal comma"),
        ("year,a,b / 2001,410,620 / 20O2,335,718", {}, "row 3, column A has '20O2'"),
    ],
)
def test_mistakes_are_named(text, options, cause):
    assert cause in refusal(read_text, text, **options)
