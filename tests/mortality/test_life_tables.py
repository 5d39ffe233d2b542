"""Life tables and relative risks: reading, checking, matching the data, and saving."""

import copy
import gzip
import io
import json
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm

STATES = ("never", "current", "former")
SEXES = {"sex": ["male", "female"]}


def rate(sex, year, age):
    return (age + 100 * (year - 1999) + 1000 * (sex == "male")) / 1e4


def table():
    rows = [
        (year, sex, age, rate(sex, year, age), 300.0 if sex == "male" else 100.0)
        for year in (2000, 2001, 2002)
        for sex in ("female", "male")
        for age in range(20, 25)
    ]
    return pd.DataFrame(rows, columns=["time", "sex", "age", "death_rate", "population"])


def changed(column, value, rows=3):
    frame = table().astype({column: object})
    frame.loc[rows, column] = value
    return frame


def resolve(mortality, groups=SEXES, ages=range(20, 23), years=range(2000, 2003), states=STATES):
    mortality = cm.Mortality(mortality) if isinstance(mortality, pd.DataFrame) else mortality
    frame = pd.DataFrame(groups) if groups else pd.DataFrame(index=[0])
    return mortality._resolve(states, frame, ages, years)


def risks(given, **options):
    return resolve(cm.Mortality(table(), given), **options)


def test_each_group_gets_its_own_rates():
    found = resolve(table(), {"sex": [" MALE", "female", "male"]}, range(21, 23), range(2001, 2003))
    expected = [
        [[rate(sex, year, age) for age in range(21, 25)] for year in (2001, 2002)]
        for sex in ("male", "female", "male")
    ]
    assert_array_equal(found.rates, expected)
    assert found.population[:, 0, 0].tolist() == [300, 100, 300]
    assert (found.first_age, found.first_year, found.sized_by) == (21, 2001, ("sex",))
    assert (found.risks.tolist(), found.spreads) == ([[[1, 1, 1]]] * 3, None)
    assert found.notes == ("Past 2002 and age 24 the life table's last rates hold.",)
    assert found.doubts == ()


def test_labels_match_by_their_text():
    frame = table().assign(sex=lambda x: np.where(x.sex == "male", "1", "2.0"))
    assert_array_equal(resolve(frame, {"sex": [1.0, 2]}).rates, resolve(table()).rates)


def test_bands_and_periods_are_spread():
    frame = pd.DataFrame({"age": ["20-21", "22+"], "death_rate": [0.1, 0.2], "population": [8, 5]})
    found = resolve(frame, None)
    assert (found.first_year, found.rates.tolist()) == (None, [[[0.1, 0.1, 0.2]]])
    found = resolve(frame.assign(year="1998-2001"), None)
    assert found.population.tolist() == [[[4, 4, 5]] * 2]


@pytest.mark.parametrize(
    ("ages", "years", "shape", "first_year", "doubt"),
    [
        (range(20, 25), range(2000, 2008), (2, 3, 5), 2000, None),
        (range(20, 26), range(2000, 2003), (2, 3, 5), 2000, "to age 25"),
        (range(20, 25), range(2000, 2009), (2, 3, 5), 2000, "to 2008"),
        (range(40, 50), range(2030, 10**9), (2, 1, 1), 2002, "and age 49"),
    ],
)
def test_the_last_rates_hold(ages, years, shape, first_year, doubt):
    found = resolve(table(), ages=ages, years=years)
    assert (found.rates.shape, found.first_year) == (shape, first_year)
    assert found.rates[0, -1, -1] == rate("male", 2002, 24)
    assert found.doubts == (found.notes if doubt else ())
    assert "2002 and age 24" in found.notes[0] and (doubt or "") in found.notes[0]


def test_missing_rates_at_the_oldest_ages_take_the_last_known():
    for frame in (changed("death_rate", None, [3, 4]), table().drop([3, 4])):
        found = resolve(frame)
        assert found.rates[1, 0, 2:].tolist() == [rate("female", 2000, 22)] * 3
        assert "from 23" in found.notes[-1] and not found.doubts
        assert "from 23" in resolve(frame, ages=range(20, 24)).doubts[0]


def test_a_column_that_the_data_lack():
    men = resolve(table().query("sex == 'male'"), None)
    assert "of sex 'male' only" in men.doubts[0] and men.sized_by == ()
    idle = resolve(table().assign(deaths=range(30), remark=None))
    assert_array_equal(idle.rates, resolve(table()).rates)
    assert "'deaths' is not used" in idle.notes[0] and not idle.doubts

    pooled = resolve(table().assign(deaths=range(30)), None)
    assert_allclose(pooled.rates[0], np.average(idle.rates, 0, [3, 1]))
    assert (pooled.population == 400).all() and "pooled over 'sex'" in pooled.notes[1]

    whole = table().query("sex == 'male'").assign(sex="Both", death_rate=0.5)
    coded = pd.concat([table(), whole]).assign(code=lambda x: x.sex.str.len() + (x.sex == "Both"))
    assert (resolve(coded, None).rates == 0.5).all()


def test_a_total_is_not_pooled_with_its_parts():
    north = pd.concat([table(), table().query("sex == 'male'").assign(sex="total")])
    frame = pd.concat([north.assign(region="north"), table().assign(region="south")])
    assert (resolve(frame, {"region": ["north", "south"]}).population == 400).all()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (table(), {"groups": {"sex": ["men"]}}, r"sex 'men'; it has \(sex 'female'\), \(sex 'ma"),
        (table(), {"ages": range(16, 23)}, "lacks the data's ages 16-19"),
        (table(), {"years": range(-(10**9), 2003)}, "lacks the data's years -1000000000-1999"),
        (table().query("time != 2001"), {}, "no death rate for sex 'female' in year 2001$"),
        (table().drop([1, 2, 11, 12]), {}, "'female' at ages 21-22 in years 2000-2001$"),
        (changed("death_rate", "."), {}, "no death rate for sex 'female' at age 23 in year 2000"),
        (table().query("age in (20, 24)"), {}, "write them as '20-24'"),
        (changed("population", None), {}, "no population for sex 'female' at age 23 in year 2000"),
        (
            changed("population", 0, range(5)),
            {},
            "population of zero for sex 'female' in year 2000",
        ),
        (table().drop(columns="population"), {"groups": None}, "divided by 'sex', but the data"),
    ],
)
def test_what_the_table_lacks_is_named(frame, options, message):
    with pytest.raises(cm.DataError, match=message):
        resolve(frame, **options)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (changed("death_rate", -0.1), "death rate for row 3 of the life table is -0.1"),
        (changed("death_rate", np.inf), "row 3 .* not a finite"),
        (changed("death_rate", "low"), "row 3 .* not a number"),
        (changed("death_rate", True), "row 3 .* not a number"),
        (changed("death_rate", 1.3), "row 3 .* per 100, 1,000 or 100,000"),
        (changed("population", 1e300), "row 3 .* too large"),
        (changed("age", 22), "row 2 and row 3 of the life table both give age 22 in 2000"),
        (changed("age", "23+"), "row 3 and row 4 .* both give age 24"),
        (changed("age", 22.5), "row 3 .* not whole"),
        (changed("age", 10**6), "row 3 .* not an age"),
        (changed("age", None), "row 3 .* age is missing"),
        (changed("time", 10**9), "row 3 .* not a calendar year"),
        (changed("time", 2000.5), "row 3 .* not a calendar year"),
        (changed("time", "1-9999"), "row 3 .* up to 50 years"),
        (table().assign(death_rate=np.nan), "has no numbers"),
        (table().assign(year=1), "more than one column for 'time'"),
        (table().assign(tags=[[1]] * 30), "'tags' .* not labels"),
        (table().rename(columns={"death_rate": "qx"}), r"-log\(1 - qx\)"),
        (table().rename(columns={"death_rate": "mx"}), "'mx' to 'death_rate'"),
        (table().drop(columns="age"), "no column 'age'"),
        (table()[:0], "no rows"),
        (0.01, "a frame or a file, not a float"),
        (
            pd.DataFrame({"k": range(999), "time": "1950-1999", "age": "0-199", "death_rate": 0}),
            "the limit is",
        ),
    ],
)
def test_bad_tables(frame, message):
    with pytest.raises(cm.DataError, match=message):
        cm.Mortality(frame)


def test_a_population_given_apart():
    rates, people = table().drop(columns="population"), table().drop(columns="death_rate")
    halves = pd.concat([people.assign(population=people.population / 2, half=x) for x in "ab"])
    for same in (people, halves, people.query("time == 2000").drop(columns="time")):
        assert cm.Mortality(rates, population=same) == cm.Mortality(table())
    found = resolve(cm.Mortality(rates.query("age < 23"), population=people.query("time < 2002")))
    assert found.population[1].tolist() == [[100, 100, 300]] * 3
    assert "Past 2001 the last population holds." in found.notes
    young = cm.Mortality(rates, population=people.query("age < 23"))
    assert resolve(young).population[1, 0].tolist() == [100, 100, 100, 0, 0]
    with pytest.raises(cm.DataError, match="no population for sex 'female' at age 23"):
        resolve(young, ages=range(20, 24))
    for frame, other, message in [
        (table(), people, "drop it"),
        (rates, people.query("sex == 'male'").drop(columns="sex"), "divided by 'sex'"),
        (rates, people.assign(time=people.time + 50), "none of the life table's"),
        (rates.query("time == 2000").drop(columns="time"), people, "several years"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            cm.Mortality(frame, population=other)


def test_risks_by_state():
    for listed in (
        {"Current": (2, 0.5), "former": 1.5},
        pd.Series({"current": [2, 0.5], "former": 1.5}),
    ):
        found = risks(listed)
        assert found.risks.tolist() == [[[1, 2, 1.5]]] * 2
        assert found.spreads.tolist() == [[[0, 0.25, 0]]] * 2
    assert risks({"1": 2}, states=(0, 1)).risks[0].tolist() == [[1, 2]]
    assert risks({(0, 1): 2}, states=((0, 0), (0, 1))).risks[0].tolist() == [[1, 2]]
    assert cm.Mortality(table(), {}) == cm.Mortality(table())


def test_risks_by_age():
    numbers = pd.DataFrame({"age": [23, 0, 21], "current": [4, 2, 3]})
    bands = numbers.assign(age=["23-24", "0-20", "21-22"])
    assert cm.Mortality(table(), numbers) == cm.Mortality(table(), bands)
    assert risks(numbers).risks[0, :, 1].tolist() == [2, 3, 3, 4]
    assert risks(bands, ages=range(24, 25)).risks[0].tolist() == [[1, 4, 1]]


def long(*rows, columns=("state", "sex", "relative_risk")):
    return pd.DataFrame(rows, columns=list(columns))


def test_risks_by_group():
    frame = long(("current", "male", 3), ("current", "All", 2), ("former", "total", 1.5))
    assert risks(frame).risks.tolist() == [[[1, 3, 1.5]], [[1, 2, 1.5]]]
    assert "'male' match no group" in risks(frame, groups={"sex": ["female"]}).notes[-1]
    assert cm.Mortality(table(), frame.set_index(["sex", "state"]).relative_risk) == cm.Mortality(
        table(), frame
    )
    wide = pd.DataFrame({"class": [1, 2], "current": [2, 3]}).set_index("class")
    assert cm.Mortality(table(), wide)._covariates == ("sex", "class")
    found = risks(wide, groups={**SEXES, "class": [2, 1]})
    assert (found.risks[:, 0, 1].tolist(), found.sized_by) == ([3, 2], ("sex",))


def test_rows_for_all_may_not_disagree():
    rows = ("current", "male", "all", 2), ("current", "all", "north", 3)
    frame = long(*rows, columns=("state", "sex", "region", "relative_risk"))
    with pytest.raises(cm.DataError, match="disagree"):
        risks(frame, groups={"sex": ["male"], "region": ["north"]})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"curent": 2}, "'curent' of the relative risks .* is it 'current'"),
        ({"current": 0}, "state 'current' .* from 1e-6 to 1e6"),
        ({"current": np.nan}, "is missing"),
        ({"current": 10**400}, "not a number"),
        ({"current": (2, -1)}, "standard error for the state 'current'"),
        ({"current": (2, 1.5, 2.5)}, r"\(estimate, standard_error\)"),
        ({"current": {"male": 2}}, "a frame for risks by age or group"),
        ({"current": [[1], 2]}, "give a number"),
        ({"current": 2, "Current": 3}, "the same state"),
        ([1, 2, 3], "not a list"),
        (long(("current", "male", 2)), r"'current' for sex 'female', only for \(sex 'male'\)"),
        (long(("current", None, 2)), "sex is missing in row 0"),
        (long(("current", "all", 2)).assign(region="north"), "divided by 'region'"),
        (long(("current", "all", 2)).assign(year=2000), "cannot change with time"),
        (long(("current", "all", 2)).assign(age=22), "'current' .* at ages 20-21"),
        (long(("current", "all", 2)).drop(columns="relative_risk"), "no column 'relative_risk'"),
        (pd.DataFrame({"age": ["20-29", "40+"], "current": 2}), "at ages 30-39"),
        (pd.DataFrame({"age": ["20-29", "25+"], "current": 2}), "row 0 .* row 1 .* at age 25"),
        (pd.DataFrame({"age": [20, 30], "current": [2, "x"]}), r"row 1 \('current'\) .* not a num"),
        (pd.DataFrame({"sex": ["male"]}), "a column of numbers for each state"),
    ],
)
def test_bad_risks(given, message):
    with pytest.raises(cm.DataError, match=message):
        risks(given)


@pytest.mark.parametrize(
    "write",
    [
        lambda x: x.to_csv().encode(),
        lambda x: x.to_csv(index=False, sep=";", decimal=",").encode("utf-8-sig"),
        lambda x: x.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
        lambda x: f"Rates, by year\n\n{x.to_csv(index=False)}\nSource: invented\n".encode(),
        lambda x: gzip.compress(x.rename(columns=str.title).to_csv(index=False).encode()),
    ],
)
def test_files_equal_frames(write, tmp_path):
    wide = pd.DataFrame({"age": [20, 22], "sex": "all", "current": [2.5, 3.25]})
    (tmp_path / "table.csv").write_bytes(write(table()))
    (tmp_path / "risks.csv").write_bytes(write(wide))
    found = resolve(cm.Mortality(tmp_path / "table.csv", str(tmp_path / "risks.csv")))
    assert_array_equal(found.rates, resolve(table()).rates)
    assert found.risks[0, :, 1].tolist() == [2.5, 2.5, 3.25]


def test_spellings_in_a_file():
    rates = cm.Mortality(io.StringIO("age,death_rate\n20,1.5%\n21,1e-2\n"))
    assert resolve(rates, None).rates.tolist() == [[[0.015, 0.01]]]
    found = risks(io.StringIO("age,sex,current\n20,all,2\n20,male,2\n21,Male.,3\n"))
    assert found.risks[0, :, 1].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,death_rate\n20,0.1\n\n21,high\n22,0.2\n", "line 4 .* 'high', not a number"),
        ("age,death_rate\n20,0,1\n21,0,2\n", "'1' in row 2, column C has no column name"),
        ("age;death_rate\n20;0,1\n21;0.2\n", "decimal point, but .* decimal comma"),
        ("age;death_rate;population\n20;0;1.234\n", "thousands separator; or load it with pandas"),
        ("age,death_rate\n", "no data"),
        ("", "empty"),
    ],
)
def test_bad_files(content, message):
    with pytest.raises(cm.DataError, match=message):
        cm.Mortality(io.StringIO(content))


def database(contents, *rows, header="Year Age Female Male Total"):
    lines = ["".join(f"{cell:>14}" for cell in row.split()) for row in (header, *rows)]
    title = f"Ruritania, Total Population, {contents}\tLast modified: 01 Jan 2020;  v6 (2017)"
    return io.StringIO("\n".join([title, "", *lines, ""]))


MX = "2000 0 0.004 0.005 0.0045", "2000 1-2 0 0.3 0.2", "2000 3 0.4 0.000 0.5", "2000 4+ 0.6 . 0.7"
CHILDREN = {"ages": range(3), "years": range(2000, 2001)}


@pytest.mark.parametrize("rows", [MX, MX[::-1]])
def test_death_rates_of_the_database(rows):
    mortality = cm.Mortality(database("Death rates (period 5x1),", *rows))
    found = resolve(mortality, **CHILDREN)
    assert found.rates[:, 0].tolist() == [[0.005, 0.3, 0.3, 0.3, 0.3], [0.004, 0, 0, 0.4, 0.6]]
    assert resolve(mortality, None, **CHILDREN).rates[0, 0, -1] == 0.7


@pytest.mark.parametrize("sex", ["Females", "Males", "Total"])
def test_life_tables_of_the_database(sex):
    rows = "2000-2004 0 0.01 0.0099 0.1 100000 990 99109 299109 3", "2000-2004 1+ 0.5 1 2 9 9 9 9 2"
    header = "Year Age mx qx ax lx dx Lx Tx ex"
    mortality = cm.Mortality(database(f"Life tables (period 1x5), {sex}", *rows, header=header))
    found = resolve(mortality, {"sex": [sex.rstrip("s")]}, **CHILDREN)
    assert found.rates.tolist() == [[[0.01, 0.5]] * 5]


@pytest.mark.parametrize(
    ("contents", "rows"),
    [
        ("Exposure to risk (period 5x1)", ["2000 0-4 50 100 150"]),
        ("Exposure to risk (period 5x5)", ["2000-2004 0-4 250 500 750"]),
        ("Population size (abridged)", ["2000- 0-4 1 1 2", "2000+ 0-4 50.00 100.00 150.00"]),
    ],
)
def test_populations_of_the_database(contents, rows):
    mortality = cm.Mortality(database("Death rates", *MX), population=database(contents, *rows))
    assert resolve(mortality, **CHILDREN).population.tolist() == [[[20] * 5], [[10] * 5]]


def test_wrong_files_of_the_database():
    for file, message in [
        (database("Deaths (period 1x1)", *MX), "holds deaths, .* Mx_1x1"),
        (database("Exposure to risk (period 1x1)", *MX), "population="),
        (database("Population size (1-year)", *MX), "population="),
        (database("Death rates (cohort 1x1)", *MX), "by cohort"),
        (database("Death rates", *MX, "2001 0 0.1 0.2"), "line 8 has 4 entries"),
        (database("Death rates", "2000 0 0.1 -0.2 0.1"), "line 4 .* -0.2"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            cm.Mortality(file)
    with pytest.raises(cm.DataError, match="Exposures_1x1"):
        cm.Mortality(database("Death rates", *MX), population=database("Deaths", *MX))


def test_it_is_a_value():
    mortality = cm.Mortality(table(), {"current": 2, "former": 1.5})
    shuffled = table().sample(frac=1, random_state=0).iloc[:, ::-1].set_index(["age", "sex"])
    for same in (
        cm.Mortality(shuffled, {"former": 1.5, "current": 2.0}),
        cm.Mortality(
            table().convert_dtypes().astype({"sex": "category"}), {"current": 2, "former": 1.5}
        ),
        pickle.loads(pickle.dumps(mortality)),
    ):
        assert (same, hash(same), same._to_dict()) == (
            mortality,
            hash(mortality),
            mortality._to_dict(),
        )
    assert mortality != cm.Mortality(table()) != cm.Mortality(changed("death_rate", 0.5))
    assert repr(mortality) == (
        "<Mortality: ages 20-24, 2000-2002, by sex, with population; risks of current, former>"
    )
    with pytest.raises(FrozenInstanceError):
        mortality.table = None


def test_it_keeps_no_view_of_the_frame():
    frame = table()
    mortality = cm.Mortality(frame)
    frame.loc[:, "death_rate"] = 0.0
    assert mortality._to_dict() == cm.Mortality(table())._to_dict()


LABELS = st.sampled_from(["é", 7, 2.5, (1, "a"), pd.Timestamp("2001-02-03"), pd.Interval(0, 1)])


@settings(max_examples=25)
@given(
    labels=st.lists(LABELS, min_size=1, max_size=3, unique=True),
    rates=st.tuples(st.floats(0, 1), st.none() | st.floats(0, 1)),
    people=st.floats(0, 1e9),
    risk=st.tuples(st.floats(1e-6, 1e6), st.floats(0, 10)),
    ages=st.sampled_from([(20, 21), ("0-2", "3+"), ("20-22", "30-36")]),
)
def test_saving_is_exact(labels, rates, people, risk, ages):
    rows = [(x, age, y, people) for x in labels for age, y in zip(ages, rates, strict=True)]
    frame = pd.DataFrame(rows, columns=["group", "age", "death_rate", "population"])
    listed = [(x, age, *risk) for x in labels for age in ages]
    columns = "state", "age", "relative_risk", "standard_error"
    mortality = cm.Mortality(frame, long(*listed, columns=columns))
    saved = json.dumps(mortality._to_dict(), allow_nan=False)
    loaded = cm.Mortality._from_dict(json.loads(saved))
    assert loaded == mortality
    assert json.dumps(loaded._to_dict()) == saved


@pytest.mark.parametrize("junk", [-1, 10**400, "x", [], {"tuple": 3}], ids=lambda x: str(x)[:9])
def test_damage_is_refused(junk):
    saved = cm.Mortality(table()[:2], {"current": 2})._to_dict()
    for part, rows in saved.items():
        for name in rows["columns"]:
            whole, entry = copy.deepcopy(saved), copy.deepcopy(saved)
            whole[part]["columns"][name] = entry[part]["columns"][name][0] = junk
            for damaged in (whole, entry):
                with pytest.raises((ValueError, TypeError, KeyError)):
                    cm.Mortality._from_dict(damaged)
