"""Fits with mortality, against the oracle, known populations and fits without."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from mortal_oracle import ONWARDS, ages_of, bands_of, of_fit, quit_rates, stationary
from mortal_studies import (
    BANDS,
    MORTALITY,
    PANEL,
    PANEL_ROWS,
    RISKS,
    SEXES,
    STATES,
    STUDIES,
    TABLE,
    TRUTH,
    WAVE_ROWS,
    WAVES,
    YEARS,
    fitted,
    people,
    rate,
    study,
    waves_of,
)
from numpy.testing import assert_allclose

import csmarkov as cm

MEN_ROWS = PANEL_ROWS.query("sex == 'male'")
MEN = cm.Panel.from_frame(MEN_ROWS.drop(columns="sex"), states=STATES)


@pytest.fixture(autouse=True)
def strict_arithmetic():
    with np.errstate(all="raise"):
        yield


@pytest.mark.parametrize("name", STUDIES)
def test_the_likelihood_is_the_oracles(name):
    (fit, oracle), data = study(name), STUDIES[name][0]
    expected = oracle.waves_loglik(WAVE_ROWS) if WAVES in data else 0
    expected += oracle.panel_loglik(PANEL_ROWS) if PANEL in data else 0
    assert fit.converged
    assert fit.loglik == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", STUDIES)
def test_the_forecast_is_the_oracles_within_and_beyond_the_table(name):
    fit, oracle = study(name)
    for sex in SEXES:
        expected = [oracle.wave(sex, ages_of(x), t) for t in range(2000, 2013) for x in BANDS]
        assert_allclose(fit.at(sex=sex).forecast(2012), expected, atol=1e-10)


@pytest.mark.parametrize("name", STUDIES)
def test_a_cohort_is_the_oracles_survivors(name):
    (fit, oracle), age, time = study(name), "73-77", 2003
    weights = {("male", x): people("male", x, time) for x in ages_of(age)}
    expected = oracle.followed(weights, time, 30)
    assert_allclose(fit.at(sex="male").cohort(age, time, time + 29), expected, atol=1e-10)


def test_a_cohort_of_both_sexes_loses_its_men_sooner():
    fit, oracle = study("effects")
    expected = oracle.followed({(sex, 72): 0.5 for sex in SEXES}, 2001, 25)
    assert_allclose(fit.cohort(72, 2001, 2025), expected, atol=1e-10)
    assert_allclose(fit.at(age=72, time=2001).forecast(2025), expected, atol=1e-10)


def test_the_chances_of_death_are_the_oracles():
    fit, oracle = study("effects")
    rows = fit.rates(2009).query("to == 'ill' and age % 6 == 0")
    hazards = [
        oracle.hazards(*x[:3])[STATES.index(x[3])]
        for x in rows[["sex", "age", "time", "from"]].to_numpy()
    ]
    assert_allclose(rows.death, -np.expm1(-np.array(hazards)), rtol=1e-9)


def test_a_change_between_groups_with_equal_death_rates_changes_nothing():
    rows = PANEL_ROWS.assign(sex=PANEL_ROWS.sex.mask(PANEL_ROWS.time > 2002, "male"))
    panel = cm.Panel.from_frame(rows, states=STATES, covariates=["sex"])
    same = TABLE.assign(death_rate=[rate("male", *x) for x in TABLE[["age", "time"]].to_numpy()])
    by_sex = fitted(cm.Mortality(same, {"ill": 3}), panel)
    men = same.query("sex == 'male'").drop(columns="sex")
    alike = fitted(cm.Mortality(men, {"ill": 3}), panel)
    assert by_sex.loglik == pytest.approx(alike.loglik, abs=1e-6)


@settings(max_examples=4, phases=[Phase.generate])
@given(
    level=st.floats(0, 1),
    risk=st.floats(-3, 3).map(np.exp),
    growth=st.floats(0.5, 2),
)
def test_any_rates_risks_and_sizes_give_the_oracles_likelihood(level, risk, growth):
    level, rows = round(level, 6), WAVE_ROWS.query("sex == 'male'")
    ages = np.arange(70, 90)
    table = {"age": ages, "death_rate": level * (ages - 69) / 20, "population": growth**ages}
    mortality = cm.Mortality(pd.DataFrame(table), {"ill": risk})
    model = cm.AgeingCohorts(bands=["70-84"], cohort_years=8, mortality=mortality)
    fit = model.fit(WAVES.where(sex="male"), MEN, starts="quick")
    oracle = of_fit(
        fit,
        lambda _, age, year: level * (age - 69) / 20,
        lambda *_: [1, risk],
        lambda _, age, year: growth**age,
    )
    expected = oracle.waves_loglik(rows) + oracle.panel_loglik(MEN_ROWS)
    assert fit.loglik == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("table", "effects"),
    [(TABLE.assign(population=7), None), (TABLE.drop(columns="population"), "sex + age")],
)
def test_equal_risks_and_cohorts_change_nothing(table, effects):
    plain, fit = (fitted(x, effects=effects) for x in (None, cm.Mortality(table)))
    assert (fit.loglik, fit.dof) == (pytest.approx(plain.loglik, abs=1e-6), plain.dof)
    assert_allclose(fit.forecast(2007), plain.forecast(2007), atol=1e-6)
    for band in BANDS:
        assert_allclose(fit.transitions[band], plain.transitions[band], atol=1e-6)
    men = [x.at(sex="male").cohort(72, 2001, 2030) for x in (fit, plain)]
    assert_allclose(*men, atol=1e-6)


def test_equal_risks_change_nothing_without_groups():
    table = TABLE.query("sex == 'male'").drop(columns=["sex", "population"])
    plain, fit = (fitted(x, WAVES.pool("sex"), MEN) for x in (None, cm.Mortality(table)))
    assert (fit.loglik, fit.dof) == (pytest.approx(plain.loglik, abs=1e-6), plain.dof)
    assert_allclose(fit.forecast(2030), plain.forecast(2030), atol=1e-6)
    assert_allclose(fit.cohort(72, 2001, 2030), plain.cohort(72, 2001, 2030), atol=1e-6)


AGES = np.arange(60, 81)
QUITTING = pd.Series(0.05 + 0.002 * (AGES - 60) + 0.01 * np.sin(AGES / 3), AGES)


@cache
def smokers(effects, with_deaths):
    never = pd.Series(0.01 * 1.09 ** (AGES - 60), AGES)
    current = never * np.linspace(4, 3, len(AGES))
    hazards = pd.DataFrame({"never": never, "current": current, "former": 1.3 * never})
    starting, single = pd.Series(0.03, AGES), bands_of(*AGES)
    waves, mortality = stationary([0.4, 0.35, 0.25], starting, QUITTING, hazards, single)
    model = cm.CSM(allowed=ONWARDS, effects=effects)
    # Nobody is seen after a step from 79, so that age can have no matrix of its own.
    bands = [*single[:-2], "78-79"]
    ageing = cm.AgeingCohorts(
        model, bands=bands, cohort_years=1, mortality=mortality if with_deaths else None
    )
    return ageing.fit(waves, starts="quick")


@pytest.mark.parametrize("effects", [None, "bs(age, df=8)"])
def test_a_known_populations_quit_rates_are_recovered(effects):
    ages = range(60, 79)
    assert_allclose(quit_rates(smokers(effects, True), ages), QUITTING[ages], rtol=0.03)
    assert (quit_rates(smokers(effects, False), ages) > 1.03 * QUITTING[ages]).all()


def test_flows_hold_the_known_rate_only_once_deaths_are_taken_out():
    def held(fit):
        flows = [fit.flows(age=age, change=1) for age in (64, 75)]
        bounds = [[x.loc["current", "former"] for x in (y.lower, y.upper)] for y in flows]
        return QUITTING[[64, 75]].between(*np.transpose(bounds))

    assert held(smokers(None, True)).all()
    assert not held(smokers(None, False)).any()


@pytest.mark.parametrize("step", [0.5, 2])
def test_other_steps_find_the_rates_of_a_process_in_continuous_time(step):
    """The ill never recover, so their share at an age has a closed form."""
    onset, well, ill = 0.05, 0.03, 0.09

    def counts(ages):
        first = np.exp(-(onset + well) * (ages - 70))
        later = onset / (ill - onset - well) * (first - np.exp(-ill * (ages - 70)))
        return np.array([0.8 * first, 0.8 * later + 0.2 * np.exp(-ill * (ages - 70))])

    ages = np.arange(70, 111)
    middles = counts(ages + 0.5)
    table = {"age": ages, "death_rate": [well, ill] @ middles / middles.sum(axis=0)}
    mortality = cm.Mortality(pd.DataFrame(table).assign(population=middles.sum(axis=0)), {"ill": 3})
    rows = [
        (2000 + wave * step, band, *cell)
        for wave in range(5)
        for band in bands_of(*range(70, 91, math.ceil(step)))
        for cell in zip(STATES, 1e4 * counts(np.add(ages_of(band), 0.5)).sum(axis=1), strict=True)
    ]
    waves = waves_of(pd.DataFrame(rows, columns=["time", "age", "state", "count"]), (), step=step)
    model = cm.CSM(allowed=[[1, 1], [0, 1]])
    fit = cm.AgeingCohorts(model, bands=["70-89"], cohort_years=1, mortality=mortality).fit(waves)
    found = -np.log(fit.transitions["70-89"].loc["well", "well"]) / step
    # Those who fall ill within a step die as the well do, an error of the order of the step.
    assert found == pytest.approx(onset, rel=0.04 * step)
    years = fit.life_expectancy(75).sum(axis=1)
    exact = [(1 + onset / ill) / (onset + well), 1 / ill]
    assert_allclose(years, exact, rtol=0.03 * step)
    first = fit.project(2000)
    assert first.people.sum() == pytest.approx(middles.sum(), rel=0.01)
    assert first.deaths.sum() == pytest.approx(
        step * ([well, ill] @ middles).sum(), rel=0.05 * step
    )


@cache
def with_risk(risk):
    rows = replace(TRUTH, risks=lambda *_: [1, 2.8]).survey(["male"], BANDS, YEARS, 10**6, seed=0)
    return fitted(cm.Mortality(TABLE, {"ill": risk}), waves_of(rows))


def test_uncertain_risks_widen_the_bootstrap_and_leave_the_estimate():
    exact, unsure = with_risk(2.8), with_risk((2.8, 0.4))
    assert (unsure.dof, unsure.loglik) == (exact.dof, pytest.approx(exact.loglik, abs=1e-6))
    assert_allclose(unsure.forecast(2010), exact.forecast(2010), atol=1e-6)
    assert_allclose(unsure.life_expectancy(70), exact.life_expectancy(70), rtol=1e-5)
    narrow, wide = (x.bootstrap(40, seed=1, threads=1) for x in (exact, unsure))
    widths = [x.transitions()["80-84"].width.loc["well", "ill"] for x in (narrow, wide)]
    assert widths[1] > 1.5 * widths[0]
    # Each replicate's own tables use the risk that it drew.
    chances = np.array([wide[x].rates(2000, age=75).death[::2] for x in range(20)])
    drawn = np.log1p(-chances[:, 1]) / np.log1p(-chances[:, 0])
    assert (drawn.mean(), drawn.std()) == pytest.approx((2.8, 0.4), abs=0.15)
    again = unsure.bootstrap(40, seed=1, threads=3)
    assert again.life_expectancy(80).upper.equals(wide.life_expectancy(80).upper)


def test_delta_and_profile_agree_and_take_risks_as_exact():
    exact, unsure = with_risk(2.8), with_risk((2.8, 0.4))
    delta, profile = exact.delta(age="75-79"), unsure.profile(age="75-79")
    assert_allclose(unsure.delta(age="75-79").width, delta.width, rtol=1e-3)
    assert_allclose(profile.width, delta.width, rtol=0.05)
    assert "taken as exact here" in " ".join(profile.notes)


@pytest.mark.parametrize(
    ("table", "risks", "message"),
    [
        (TABLE.query("age > 71"), None, "lacks the data's ages 70-71"),
        (TABLE.query("time > 2000"), None, "lacks the data's year 2000"),
        (TABLE.query("sex == 'male'"), None, "no rows for sex.*female"),
        (TABLE.query("age != 77 or time != 2003"), None, "female.* at age 77 in year 2003"),
        (TABLE, RISKS.query("sex == 'male'"), "no relative risk of 'ill' for sex.*female"),
        (TABLE, {"sick": 2}, "sick"),
    ],
)
def test_fit_says_what_the_table_lacks(table, risks, message):
    with pytest.raises(cm.DataError, match=message):
        fitted(cm.Mortality(table, risks))


def test_deaths_are_not_counted_twice():
    rows = WAVE_ROWS.replace({"ill": "dead"})
    with pytest.raises(cm.DataError, match="count deaths twice"):
        fitted(cm.Mortality(TABLE), cm.CrossSections.from_frame(rows, covariates=["sex"]))
    with pytest.raises(cm.DataError, match="needs method='joint'"):
        cm.AgeingCohorts(method="chained", mortality=MORTALITY)
