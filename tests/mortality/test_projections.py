"""People, deaths and years of life, against the life table, the oracle and simulations."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from mortal_studies import (
    AGES,
    LAST_YEAR,
    PANEL,
    PANEL_ROWS,
    RISKS,
    SEXES,
    STATES,
    TABLE,
    WAVE_ROWS,
    WAVES,
    fitted,
    people,
    rate,
    study,
    waves_of,
)
from numpy.testing import assert_allclose

import csmarkov as cm
from kinds import KINDS

CELL = ["sex", "age", "time"]
TIMELESS = TABLE.query("time == 2000").drop(columns="time")
TABLES = {
    "whole": TABLE,
    "no time": TIMELESS,
    "no population": TABLE.drop(columns="population"),
    "neither": TIMELESS.drop(columns="population"),
    "ends in the data": TABLE.query("time <= 2002"),
    "ends before the data": TIMELESS.assign(time=1999),
}


@pytest.fixture(autouse=True)
def strict_arithmetic():
    with np.errstate(all="raise"):
        yield


def cells(projection):
    return projection.groupby(CELL, observed=True)[["people", "deaths"]].sum().reset_index()


def check_conserved(projection, since):
    """From then on, those of each age are the survivors of the age before."""
    rows = cells(projection).query("time >= @since")
    left = rows.assign(age=np.minimum(rows.age + 1, 110), time=rows.time + 1)
    left = left[left.time <= rows.time.max()].groupby(CELL, observed=True).sum()
    later = rows.query("time > @since and age > 70").set_index(CELL)
    assert later.index.equals(left.index)
    assert_allclose(later.people, left.people - left.deaths, rtol=1e-9)


def entering(projection):
    return projection.query("age == 70").groupby("time").people.sum()


@pytest.mark.parametrize("name", ["effects", "memory"])
def test_people_and_deaths_by_state_are_the_oracles(name):
    fit, oracle = study(name)
    projection = fit.project(2011)
    assert list(projection) == ["time", "age", "sex", "state", "people", "deaths"]
    assert not projection.duplicated(["state", *CELL]).any()
    rows = projection.query("age % 5 == 1")
    own = rows[CELL].to_numpy()[::2]
    expected = np.ravel([people(*x) * oracle.shares(*x) for x in own])
    assert_allclose(rows.people, expected, rtol=1e-9)
    chances = -np.expm1(-np.ravel([oracle.hazards(*x) for x in own]))
    assert_allclose(rows.deaths, expected * chances, rtol=1e-9)


@pytest.mark.parametrize("name", TABLES)
def test_a_projection_reproduces_its_table_and_then_conserves_people(name):
    table = TABLES[name]
    projection = fitted(cm.Mortality(table, RISKS), PANEL.between(last=2004)).project(2020)
    rows = cells(projection)
    asked = rows.assign(age=rows.age.clip(upper=AGES[-1]))
    if "time" in table:
        asked["time"] = asked.time.clip(upper=table.time.max())
    found = asked[[x for x in CELL if x in table]].merge(table, how="left")
    assert_allclose(rows.deaths / rows.people, -np.expm1(-found.death_rate), rtol=1e-9)
    if "population" in table:
        last = max(table.time.max(), 2000) if "time" in table else 2004
        counted = rows.time <= last
        assert counted.sum() == len(SEXES) * len(AGES) * (last - 1999)
        assert_allclose(rows.people[counted], found.population[counted], rtol=1e-9)
    else:
        last, first = 2000, rows.query("time == 2000 and sex == 'male'")
        lost = np.cumsum([0, *(rate("male", age, 2000) for age in AGES[:-1])])
        assert_allclose(first.people, 100_000 * np.exp(-lost), rtol=1e-9)
    check_conserved(projection, last)
    assert_allclose(entering(projection).loc[last:], entering(projection)[last])


@settings(max_examples=4, phases=[Phase.generate])
@given(st.dictionaries(st.integers(2005, 2011), st.integers(1, 10**6), max_size=3))
def test_entrants_hold_from_their_time_once_the_table_has_ended(entrants):
    fit = study("waves")[0]
    projection, expected = fit.project(2011, entrants=entrants), entering(fit.project(2011))
    for time, number in sorted(entrants.items()):
        expected.loc[max(time, LAST_YEAR + 1) :] = number
    assert_allclose(entering(projection), expected)
    check_conserved(projection, LAST_YEAR)


def test_entrants_are_shared_among_the_groups_that_are_projected():
    fit = study("waves")[0]
    whole = fit.project(2012, entrants=500)
    assert_allclose(entering(whole).loc[LAST_YEAR + 1 :], 500)
    men = whole.query("sex == 'male'")
    assert_allclose(entering(men).loc[LAST_YEAR + 1 :], 500 * 900 / 1900)
    assert_allclose(fit.at(sex="male").project(2012, entrants=500 * 900 / 1900).people, men.people)
    assert fit.project(2012, entrants=0).query("time == 2012").age.min() == 75
    with pytest.raises(cm.DataError, match="entrants"):
        fit.project(2012, entrants=-1)


@pytest.mark.parametrize("time", [2003, 2010])
def test_a_view_projects_its_part_of_the_whole(time):
    fit = study("effects")[0]
    expected = fit.project(2015).query("sex == 'male' and time >= @time").reset_index(drop=True)
    pd.testing.assert_frame_equal(fit.at(sex="male", time=time).project(2015), expected)


def test_groups_finer_than_the_table_share_its_people_as_the_data_do():
    north = WAVE_ROWS.assign(region="north", count=3 * WAVE_ROWS["count"])
    north.loc[north.age == "80-84", "count"] //= 3
    waves = waves_of(pd.concat([north, WAVE_ROWS.assign(region="south")]), ["sex", "region"])
    projection = fitted(cm.Mortality(TABLE, RISKS), waves).project(2020)
    counted = cells(projection).merge(TABLE)
    assert_allclose(counted.people, counted.population)
    assert_allclose(counted.deaths, counted.population * -np.expm1(-counted.death_rate))
    rows = projection.query("time == 2004").pivot_table(
        "people", "age", "region", "sum", observed=True
    )
    assert_allclose(rows.north / rows.south, np.where(rows.index < 80, 3, 1))
    for _, own in projection.groupby("region", observed=True):
        check_conserved(own, LAST_YEAR)


def test_a_table_finer_than_the_data_is_pooled():
    rows = fitted(cm.Mortality(TABLE, {"ill": 3}), WAVES.pool("sex")).project()
    expected = TABLE.query("time <= 2005").groupby(["time", "age"]).population.sum()
    assert_allclose(rows.groupby(["time", "age"]).people.sum(), expected)


def test_the_bootstraps_projection_is_the_fits_summed():
    fit = study("waves")[0]
    interval = fit.bootstrap(9).project(2012, level=0.8, entrants=500)
    rows = fit.project(2012, entrants=500).groupby(["time", "state"], sort=False)
    assert_allclose(interval.estimate, rows[["people", "deaths"]].sum())
    assert (interval.width > 0).all(axis=None)


def test_with_equal_risks_life_expectancy_is_the_tables_sum():
    fit = fitted(cm.Mortality(TABLE), PANEL)
    for sex, age, time in ("male", 70, 2000), ("female", 83, 2004), ("male", 101, 2020):
        rates = np.array([rate(sex, age + x, time + x) for x in range(40)])
        alive = np.exp(-np.cumsum([0, *rates]))
        expected = (-np.diff(alive) / rates).sum() + alive[-1] / rates[-1]
        assert_allclose(fit.life_expectancy(age, time, sex=sex).sum(axis=1), expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["effects", "memory"])
def test_life_expectancy_by_state_is_the_oracles(name):
    fit, oracle = study(name)
    each = [oracle.lifetimes(sex, 73, 2002) for sex in SEXES]
    for sex, expected in zip(SEXES, each, strict=True):
        assert_allclose(fit.life_expectancy(73, 2002, sex=sex), expected, rtol=1e-6)
    assert fit.life_expectancy(73).equals(fit.life_expectancy(73, 2005))
    assert fit.at(sex="male").life_expectancy(73).equals(fit.life_expectancy(73, sex="male"))
    if name == "effects":
        weights = np.array([oracle.histories(sex, 73, 2002) for sex in SEXES])[..., None]
        mixed = (weights * each).sum(axis=0) / weights.sum(axis=0)
        assert_allclose(fit.life_expectancy(73, 2002), mixed, rtol=1e-6)


@pytest.mark.parametrize("allowed", [None, [[1, 1], [0, 1]]])
def test_a_last_rate_of_zero_gives_infinite_lives_and_no_nan(allowed):
    table = TABLE.assign(death_rate=TABLE.death_rate.where(TABLE.age < AGES[-1], 0))
    ever_ill = PANEL_ROWS.state.eq("ill").groupby(PANEL_ROWS.id).cummax()
    rows = PANEL_ROWS.assign(state=PANEL_ROWS.state.mask(ever_ill, "ill"))
    panel = cm.Panel.from_frame(rows, states=STATES, covariates=["sex"]) if allowed else PANEL
    fit = fitted(cm.Mortality(table, RISKS), panel, allowed=allowed)
    years = fit.life_expectancy(75)
    assert years.notna().all(axis=None)
    assert np.isposinf(years.ill).all()
    assert years.loc["ill", "well"] == (0 if allowed else np.inf)
    interval = fit.bootstrap(9).life_expectancy(75, level=0.8)
    assert interval.lower.notna().all(axis=None) and interval.upper.notna().all(axis=None)
    check_conserved(fit.project(2012), LAST_YEAR)


def test_a_cohort_that_dies_out_underflows_in_silence():
    table = TABLE.assign(death_rate=TABLE.death_rate.where(TABLE.age < 91, 90))
    projection = fitted(cm.Mortality(table, RISKS), WAVES).project(2030, entrants=5)
    assert np.isfinite(projection[["people", "deaths"]]).all(axis=None)


@pytest.mark.parametrize("name", ["effects", "memory"])
def test_a_million_people_moved_by_the_sampler_match_the_projection(name):
    fit, rng, count = study(name)[0], np.random.default_rng(0), 1_000_000
    sampler, projection = fit.sampler(LAST_YEAR), fit.at(time=LAST_YEAR).project(LAST_YEAR + 3)
    assert list(sampler.states) == [*STATES, "dead"]
    first = cells(projection).query("time == @LAST_YEAR")
    numbers = rng.multinomial(count, first.people / first.people.sum())
    ages, groups = first.age.repeat(numbers).to_numpy(), sampler.groups.get_indexer(first.sex)
    groups = groups.repeat(numbers)
    histories, dead = sampler.start(rng, groups=groups, ages=ages), 0
    for step, time in enumerate(range(LAST_YEAR, LAST_YEAR + 4)):
        rows = projection.query("time == @time and age >= 70 + @step")
        expected = rows.groupby(["sex", "state"], sort=False, observed=True).people.sum()
        expected = np.append(expected, dead) * count / first.people.sum()
        states = sampler.state(histories)
        found = np.bincount(np.where(states == 2, 4, 2 * groups + states), minlength=5)
        assert (np.abs(found - expected) <= 4 * np.sqrt(expected)).all()
        histories = sampler.step(histories, rng, time, groups=groups, ages=ages + step)
        dead += rows.deaths.sum()


def test_simulated_trajectories_end_at_death():
    fit, oracle = study("effects")
    rows = fit.simulate(100_000, 6, seed=1).to_frame()
    assert rows.groupby("id").time.agg(["min", "max", "size"]).eval("size == max - 1999").all()
    first = rows.query("time == 2000 and sex == 'male'")
    sizes = np.array([people("male", age, 2000) for age in range(75, 80)])
    counts = first.age.value_counts().loc[list(range(75, 80))]
    assert_allclose(counts / counts.sum(), sizes / sizes.sum(), atol=0.015)
    chosen = first.query("age == 77").id
    alive = oracle.histories("male", 77, 2000)
    followed = rows[rows.id.isin(chosen)]
    for step in range(6):
        own = followed.state[followed.time == 2000 + step].value_counts()[list(STATES)]
        assert (np.abs(own - len(chosen) * alive) < 4 * np.sqrt(len(chosen) * alive)).all()
        alive = oracle.survivors(alive, "male", 77 + step, 2000 + step)


def test_a_sampler_with_shocks_says_that_nobody_dies():
    kind = KINDS["mortality"]
    shocked = cm.Shocks(kind.model).fit(*kind.data, starts=2)
    with pytest.warns(cm.DataWarning, match="nobody dies"):
        assert "`base`" in shocked.sampler(until=kind.data[0].times[-1]).notes[0]


@pytest.fixture(scope="module")
def unseen_last_age():
    """Nobody is seen after a step from the last single age."""
    rows = [
        (year, age, state, 1e4 * share)
        for year in range(2000, 2004)
        for age in range(60, 64)
        for state, share in (("well", 0.9 ** (age - 59)), ("ill", 1 - 0.9 ** (age - 59)))
    ]
    frame = pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    table = pd.DataFrame({"age": range(60, 64), "death_rate": 0.05, "pop": [9, 8, 7, 6]})
    model = cm.AgeingCohorts(cm.CSM(allowed=[[1, 1], [0, 1]]), mortality=cm.Mortality(table))
    with pytest.warns(cm.IdentificationWarning), pytest.warns(cm.DataWarning, match="call it"):
        return model.fit(cm.CrossSections.from_frame(frame, states=["well", "ill"]), starts=2)


def test_what_rests_on_a_placeholder_says_so(unseen_last_age):
    for ask in lambda x: x.life_expectancy(60), lambda x: x.project(2010):
        with pytest.warns(cm.IdentificationWarning, match=r"\(63, 'well'\).*placeholders"):
            ask(unseen_last_age)
    with pytest.warns(cm.IdentificationWarning):
        late = unseen_last_age.scenario(cm.Change(("well", "ill"), factor=0.5, start=2020))
    assert "placeholders" in late.notes[-1]
    with pytest.warns(cm.DataWarning, match="begin after 2003"):
        assert not late.impact().to_numpy().any()


def test_rescaling_refuses_to_lose_deaths(unseen_last_age):
    with pytest.raises(cm.DataError, match="has deaths"):
        unseen_last_age.at(age=70).rescale(1 / 12)
