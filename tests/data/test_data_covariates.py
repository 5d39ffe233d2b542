"""Covariates in cross-sections and panels, against pandas."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, seed, settings
from hypothesis import strategies as st

import csmarkov as cm
from csmarkov._data import Observations, data_from_dict, panel_fingerprint

NA = np.nan


@pytest.fixture
def people():
    rng, size = np.random.default_rng(1), 600
    return pd.DataFrame(
        {
            "time": rng.choice([2000, 2001, 2003], size),
            "state": pd.Categorical(rng.choice(["b", "a"], size), ["b", "a"], ordered=True),
            "age": rng.choice(["16-44", "45-64", "65+"], size),
            "sex": rng.choice(["male", "female"], size),
            "grade": rng.integers(1, 4, size),
            "w": rng.uniform(0.5, 3, size),
        }
    )


def table_of(data):
    return Observations.of([data]).tables[0]


def records_of(panel):
    offsets, times, values = Observations.of([panel]).panels[0].covariates
    owners = panel.ids.repeat(np.diff(offsets))
    return [(x, y, *z) for x, y, z in zip(owners, times, values.to_numpy(), strict=True)]


def panel_of(rows, columns="id time state x", **options):
    frame = pd.DataFrame(rows, columns=columns.split())
    return cm.Panel.from_frame(frame, **{"covariates": "x"} | options)


def check_copies(data):
    saved = json.loads(json.dumps(data._to_dict(), allow_nan=False))
    for twin in (data_from_dict(saved), pickle.loads(pickle.dumps(data))):
        assert twin == data
        assert twin._to_dict() == data._to_dict()
        pd.testing.assert_frame_equal(twin.to_frame(), data.to_frame())
    options = {"covariates": data.covariates, "states": data.states, "step": data.step}
    assert type(data).from_frame(data.to_frame(), **options) == data


def test_respondents_are_counted_by_group(people):
    people = people[(people.time != 2001) | (people.sex == "male")]
    data = cm.CrossSections.from_frame(people, covariates=["sex", "grade"])
    table = table_of(data)
    expected = people.groupby(["time", "sex", "grade", "age", "state"], observed=False).size()
    expected = expected.reindex(pd.MultiIndex.from_product(expected.index.levels), fill_value=0)
    assert np.array_equal(table.by_group, expected.to_numpy().reshape(3, 6, 3, 2))
    assert table.groups.to_numpy().tolist() == [
        [x, y] for x in ("female", "male") for y in (1, 2, 3)
    ]
    assert list(map(str, table.groups.dtypes)) == ["category", "int64"]
    assert np.array_equal(table.by_age, table.by_group.sum(axis=1))
    assert data.covariates == ("sex", "grade")
    assert "sex: female, male" in repr(data)
    assert "grade: 1 to 3" in repr(data)
    assert Observations.of([data]).describe().endswith("by sex, grade")
    check_copies(data)


def test_parts_equal_the_data_of_those_rows(people):
    def build(frame, covariates=None, **options):
        return cm.CrossSections.from_frame(frame, covariates=covariates, step=1, **options)

    people = people[(people.time == 2000) | (people.grade < 3)]
    both = ["sex", "grade"]
    data = build(people, both)
    assert data.pool() == build(people) != data
    assert data.pool("sex") == build(people, "grade")
    assert data.where(sex="male") == build(people[people.sex == "male"], "grade")
    assert data.where(grade=3, sex="male") == build(people.query("grade == 3 and sex == 'male'"))
    assert data.between(2001) == build(people[people.time > 2000], both)
    assert data.band("45+") == build(people[people.age != "16-44"], both, age=False)
    wider = people.assign(age=people.age.where(people.age == "16-44", "45+"))
    assert data.group_ages(["16-44", "45+"]) == build(wider, both)


def test_weights_keep_the_balance_of_the_groups(people):
    data = cm.CrossSections.from_frame(people, covariates="sex", weight="w", age=False)
    by_wave = people.groupby("time").w
    scaled = people.w * by_wave.transform(lambda w: w.sum() / (w**2).sum())
    expected = scaled.groupby([people.time, people.sex, people.state], observed=False).sum()
    assert np.allclose(table_of(data).by_group.ravel(), expected)


def test_shares_have_a_size_for_each_group(people):
    counts = people.groupby(["time", "sex", "state"], observed=False).size().rename("k")
    sizes = counts.groupby(["time", "sex"]).transform("sum")
    frame = pd.DataFrame({"percent": 100 * counts / sizes, "size": sizes}).reset_index()
    assert np.allclose(
        table_of(cm.CrossSections.from_frame(frame, covariates="sex")).by_group.ravel(), counts
    )
    unsized = cm.CrossSections.from_frame(frame.drop(columns="size"), covariates="sex")
    assert np.allclose(unsized.where(sex="male").sizes, 1000)
    with pytest.raises(cm.DataError, match="size of each group"):
        cm.CrossSections.from_frame(frame, size=100, covariates="sex")
    frame.loc[0, "percent"] += 20
    with pytest.raises(cm.DataError, match="wave 2000, sex 'female' add up to 120"):
        cm.CrossSections.from_frame(frame, covariates="sex")


@pytest.mark.parametrize("label", ["All", "Total", "Persons", "All adults"])
def test_a_total_is_checked_and_left_out(people, label):
    parts = (
        people.groupby(["time", "sex", "state"], observed=False).size().reset_index(name="count")
    )
    sums = parts.groupby(["time", "state"], observed=False)["count"].sum().reset_index()
    frame = pd.concat([parts, sums.assign(sex=label)], ignore_index=True)
    data = cm.CrossSections.from_frame(frame, covariates="sex")
    assert data == cm.CrossSections.from_frame(parts, covariates="sex")
    assert "Totals over sex" in repr(data)
    with pytest.warns(cm.DataWarning, match="no groups beside them"):
        cm.CrossSections.from_frame(frame[4:], covariates="sex")
    frame.loc[len(frame) - 1, "count"] += 30
    with pytest.raises(cm.DataError, match="its parts add up"):
        cm.CrossSections.from_frame(frame, covariates="sex")


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([True, False], [False, True]),
        (pd.array([True, False], "boolean"), [False, True]),
        (pd.Categorical(["lo", "hi"], ["none", "lo", "hi"], True), ["lo", "hi"]),
        (pd.Categorical([2, 1], [2, 1]), [2, 1]),
        (pd.to_datetime(["2001", "2000"]), list(pd.to_datetime(["2000", "2001"]))),
        (pd.cut([1, 7], [0, 5, 10]), [pd.Interval(0, 5), pd.Interval(5, 10)]),
        (pd.array([2, 2**60 + 1], "Int64"), "int64"),
        (np.array([2, 1], object), "int64"),
        (np.array([2, 1], np.uint8), "int64"),
        (pd.array([2, 1], "Float32"), "float64"),
    ],
)
def test_types(column, expected):
    frame = pd.DataFrame({"id": [1, 2], "time": 0, "state": ["a", "b"], "x": column})
    for kind in (cm.CrossSections, cm.Panel):
        data = kind.from_frame(frame, covariates="x")
        x = data.to_frame().x
        assert (x.dtype if isinstance(expected, str) else list(x.cat.categories)) == expected
        assert set(x) == set(frame.x)
        check_copies(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "Sx"}, "Did you mean 'sex'"),
        ({"covariates": "age"}, "formulas already have it"),
        ({"covariates": ["to"]}, "cannot be a covariate"),
        ({"covariates": ["sex", "sex"]}, "more than once"),
        ({"covariates": 3}, "as text"),
        ({"covariates": "w", "weight": "w"}, "both a covariate and weight"),
        ({"covariates": "far"}, r"'far' is infinite in row 0 .*\(600 rows"),
        ({"covariates": "blank"}, r"'blank' is (missing in row|not known for person) 0 .*\(600 "),
    ],
)
@pytest.mark.parametrize("kind", [cm.CrossSections, cm.Panel])
def test_refusals(people, kind, options, message):
    frame = people.assign(id=people.index, far=np.inf, blank=" ", age=30)
    with pytest.raises(cm.DataError, match=message):
        kind.from_frame(frame, **options)


def test_refusals_of_cross_sections(people):
    with pytest.raises(cm.DataError, match="cohort cannot have covariates"):
        cm.CohortCounts.from_frame(people, covariates="sex")
    many = pd.concat([people] * 20).assign(income=np.arange(12_000) / 7)
    with pytest.raises(cm.DataError, match="'income' has 12,000 values, so bin it"):
        cm.CrossSections.from_frame(many, covariates=["sex", "income"])
    data = cm.CrossSections.from_frame(people, covariates="sex")
    with pytest.raises(cm.DataError, match=r"nobody has sex 'Male'.*Did you mean 'male'"):
        data.where(sex="Male")
    with pytest.raises(cm.DataError, match="'grade' is not a covariate"):
        data.pool("grade")
    with pytest.raises(cm.DataError, match="no covariates"):
        data.pool().where(sex="male")


def test_a_row_without_a_state_is_knowledge():
    rows = [(1, 0, "a", 5), (1, 1, None, 6), (1, 2, "b", NA), (1, 4, "b", 6), (1, 5, None, 9)]
    panel = panel_of([*rows, (2, 0, None, 1), (2, 2, None, 2), (2, 4, "a", NA)], step=1)
    assert records_of(panel) == [(1, 0, 5), (1, 2, 6), (2, 0, 1), (2, 2, 2)]
    assert "2 missing values" in repr(panel)
    assert "after the last wave" in repr(panel)
    assert records_of(panel.between(2)) == [(1, 0, 6), (2, 2, 2)]
    check_copies(panel)
    with pytest.raises(cm.DataError, match=r"'x' is not known for person 2 .*\(1 person"):
        panel_of([*rows, (2, 0, "a", NA), (2, 2, "a", 1)])


def test_repeats_rounding_spells_counts_and_weights():
    rows = [(1, 0, "a", 1), (1, 0, "b", 2), (1, 1, "a", 3)]
    assert records_of(panel_of(rows, keep="first")) == [(1, 0, 1), (1, 1, 3)]
    assert records_of(panel_of(rows, keep="last")) == [(1, 0, 2), (1, 1, 3)]
    with pytest.raises(cm.DataError, match="another value for the same person and time"):
        panel_of([*rows[1:], (1, 1, None, 4)])
    with pytest.warns(cm.DataWarning, match="Rounding merged"):
        visits = [(1, 1.2, "b", 3), (1, 0.1, "a", 1), (1, 0.9, "a", 2)]
        assert records_of(panel_of(visits, step=1, round_times=True)) == [(1, 0, 1), (1, 1, 3)]
    spells = panel_of([(1, 3, 5, "b", 2), (1, 0, 3, "a", 1)], "id time to state x", end="to")
    assert records_of(spells) == [(1, 0, 1), (1, 3, 2)]
    paths = [(1, 0, "a", NA, 0), (2, 0, "a", 1, 2), (2, 1, "b", 2, 2)]
    expanded = panel_of(paths, "id time state x k", count="k")
    assert records_of(expanded) == [(1, 0, 1), (1, 1, 2), (2, 0, 1), (2, 1, 2)]
    assert records_of(panel_of(paths, "id time state x k", weight="k")) == [(2, 0, 1), (2, 1, 2)]


def test_fixed_covariates_from_codes_and_fingerprints():
    codes, sexes = np.array([[0, 1], [1, 1]]), pd.DataFrame({"sex": ["m", "f"]})
    plain, by_sex, swapped = (
        cm.Panel._from_codes(codes, [0, 1], ["a", "b"], covariates=x)
        for x in (None, sexes, sexes[::-1])
    )
    assert records_of(by_sex) == [(0, 0, "m"), (1, 0, "f")]
    assert len({panel_fingerprint(x) for x in (plain, by_sex, swapped)}) == 3
    assert plain != by_sex != swapped
    assert plain.covariates == ()
    assert "covariates" not in plain._to_dict()
    assert by_sex.cross_sections() == plain.cross_sections()
    check_copies(by_sex)


def test_damage_is_noticed(people):
    panel = panel_of([(1, 0, "a", "u"), (1, 1, "b", "v"), (2, 0, "a", "v")])
    for data in (panel, cm.CrossSections.from_frame(people, covariates="sex")):
        whole = data._to_dict()
        paths = [[], *([x] for x in whole["covariates"])]
        paths += [["columns", 0, x] for x in ("name", "type", "levels", "values")]
        for *path, last in (["covariates", *x] for x in paths):
            for junk in (None, [], 7, [0], [9, 9, 9], [0.5, 1, 1], [[1]], {}):
                part = saved = copy.deepcopy(whole)
                for step in path:
                    part = part[step]
                part[last] = junk
                with pytest.raises(cm.DataError, match="damaged"):
                    data_from_dict(saved)


ROWS = st.dictionaries(
    st.tuples(st.integers(0, 3), st.integers(0, 5)),
    st.tuples(*map(st.sampled_from, (["a", "b", None], [1.5, 2.5, NA], ["u", "v", "w", None]))),
    min_size=1,
)


@seed(1)
@settings(max_examples=60, deadline=None)
@given(ROWS, st.integers(0, 5))
def test_the_latest_known_value_holds(rows, start):
    frame = pd.DataFrame(
        [(*x, *y) for x, y in rows.items()], columns=["id", "time", "state", *"xy"]
    )
    assume(frame.state.notna().any())
    filled = frame.sort_values(["id", "time"])
    filled[["x", "y"]] = filled.groupby("id")[["x", "y"]].ffill()
    options = {"covariates": ["x", "y"], "states": ["a", "b"], "step": 1}
    lacking = filled.id[filled.state.notna() & filled[["x", "y"]].isna().any(axis=1)]
    if len(lacking):
        with pytest.raises(cm.DataError, match="is not known for person"):
            cm.Panel.from_frame(frame, **options)
        frame = frame[~frame.id.isin(lacking)]
        if frame.state.isna().all():
            return
    whole = cm.Panel.from_frame(frame, **options)
    filled[["x", "y"]] = filled.groupby("id")[["x", "y"]].bfill()
    for panel in (whole, whole.between(min(start, whole.times[-1]))):
        records = records_of(panel)
        for person in panel.ids:
            own, told = [x for x in records if x[0] == person], filled[filled.id == person]
            assert all(own[i][2:] != own[i + 1][2:] for i in range(len(own) - 1))
            for time in panel.times:
                row = told.iloc[max((told.time <= time).sum() - 1, 0)]
                held = own[max(sum(x[1] <= time - panel.times[0] for x in own) - 1, 0)]
                assert held[2:] == (row.x, row.y) or time < told.time.min()
        check_copies(panel)
