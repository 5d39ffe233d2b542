"""Lives saved, against a NumPy loop; and the paired intervals of bootstraps and posteriors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from policies import (
    AGES,
    UP,
    along_life,
    changed_rates,
    follow,
    matrices,
    mortal_fit,
    scenario,
    survival,
)

import csmarkov as cm
import studies
from csmarkov import Change
from test_contract import fit_of

POLICY = Change(UP, factor=0.25, start=2002, ages=(61, 66), where={"sex": "male"}, decay=0.1)


def live(start, age, usual, changed):
    """Without and with a change x steps x (people, deaths, years) x states, for one person."""
    people, rows = np.array([start, start]), []
    for step, moves in enumerate(zip(usual, changed, strict=True)):
        kept = survival(people[0] / people[0].sum(), age + step)
        rows.append([people, people * (1 - kept), people * (kept - 1) / np.log(kept)])
        people = np.einsum("si,sij->sj", people * kept, np.array(moves))
    return np.moveaxis(np.array(rows), 2, 0)


def test_deaths_averted_and_years_gained_are_those_of_a_loop():
    fit, until = mortal_fit(), 2007
    usual = fit.rates(until, age=range(60, 76))
    rates, totals = (usual, changed_rates(usual, POLICY)), np.zeros((2, 8, 3, 2))
    entering = fit.project(until).query("time == 2000 or age == 60")
    for (time, age, sex), cohort in entering.groupby(["time", "age", "sex"], observed=True):
        steps = (along_life(x[x["time"] >= time], age, sex=sex) for x in rates)
        totals[:, time - 2000 :] += live(cohort["people"].to_numpy(), age, *steps)
    changed = scenario(fit, POLICY)
    impact, shares = changed.impact(until), totals[:, :, 0] / totals[:, :, 0].sum(2, keepdims=True)
    _, deaths, years = (totals[1] - totals[0]).sum(axis=2).cumsum(axis=0).T
    assert list(impact) == [*UP, "deaths_averted", "years_gained"]
    assert_allclose(impact[list(UP)], shares[1] - shares[0], atol=1e-11)
    assert_allclose(impact["deaths_averted"], -deaths, atol=1e-6)
    assert_allclose(impact["years_gained"], years, atol=1e-6)
    assert not impact.loc[:2002].to_numpy().any()
    assert (impact.loc[2003:, "deaths_averted"] > 100).all()
    projected = changed.project(until).groupby(["time", "state"], observed=True).sum(True)
    assert_allclose(projected[["people", "deaths"]], totals[1, :, :2].swapaxes(1, 2).reshape(-1, 2))
    assert not changed.at(sex="female").impact(until).to_numpy().any()
    assert_allclose(changed.at(sex="male").impact(until).iloc[:, 2:], impact.iloc[:, 2:], atol=1e-6)
    later = changed.at(time=2005).impact(until).iloc[:, 2:]
    assert_allclose(later, (impact.loc[2005:] - impact.loc[2004]).iloc[:, 2:], atol=1e-6)


def test_the_years_that_one_cohort_gains_are_its_gain_in_life_expectancy():
    fit = mortal_fit()
    changed = scenario(fit, Change(UP, factor=0, start=2003, end=2003, ages=61))
    cohort = fit.project().query("time == 2003 and age == 61")
    expected = 0
    for sex, people in cohort.groupby("sex", observed=True)["people"]:
        after, before = (x.life_expectancy(61, 2003, sex=sex).sum(axis=1) for x in (changed, fit))
        expected += people.to_numpy() @ (after - before)
    last = changed.impact(2100).iloc[-1]
    assert last["years_gained"] == pytest.approx(expected, rel=1e-5)
    assert expected > 1000
    assert abs(last["deaths_averted"]) < 0.01  # Everyone dies in the end.


def test_a_scenario_keeps_each_states_chance_of_death():
    fit = mortal_fit()
    changed = scenario(fit, POLICY)
    rates = fit.rates(2008)
    assert rates["age"].unique().tolist() == list(AGES)
    assert_allclose(changed.rates(2008)["death"], rates["death"], atol=1e-15)
    steps = [along_life(x, 60, sex="male") for x in (rates, changed_rates(rates, POLICY))]
    people = live(fit.at(sex="male").cohort(60).iloc[0], 60, *steps)[1, :, 0]
    expected = people / people.sum(axis=1, keepdims=True)
    assert_allclose(changed.at(sex="male").cohort(60, until=2008), expected, atol=1e-12)
    assert not scenario(fit, Change(UP, factor=1, decay=0.3)).impact(2010).to_numpy().any()


@pytest.fixture(scope="module")
def replicates():
    return mortal_fit().bootstrap(12, seed=1, threads=1)


def test_an_impact_with_deaths_is_paired_by_replicate(replicates):
    changed = scenario(replicates, POLICY)
    found = changed.impact(2006, level=1 - 2 / 13)
    assert found.estimate.equals(scenario(mortal_fit(), POLICY).impact(2006))
    deaths = [
        [x[i].project(2006)["deaths"].sum() for i in range(12)] for x in (replicates, changed)
    ]
    averted = np.subtract(*deaths)
    bounds = found.to_frame().loc[2006, "deaths_averted"]
    assert_allclose(bounds[["lower", "upper"]], [averted.min(), averted.max()])
    assert "paired" in found.method
    assert "At 2006" in repr(found)
    threaded = scenario(mortal_fit().bootstrap(12, seed=1, threads=2), POLICY)
    for same in threaded, pickle.loads(pickle.dumps(changed)):
        assert same.impact(2006, level=1 - 2 / 13).to_frame().equals(found.to_frame())
    idle = scenario(replicates, Change(UP, factor=1)).impact()
    assert not idle.to_frame().to_numpy().any()


@pytest.mark.parametrize("view", [{"sex": "male"}, {"time": 2003}, {"age": 60, "time": 2001}])
def test_a_view_and_a_scenario_commute(replicates, view):
    one, other = scenario(replicates, POLICY).at(**view), scenario(replicates.at(**view), POLICY)
    assert type(one) is type(other)
    assert one.impact(2006).to_frame().equals(other.impact(2006).to_frame())
    assert one.impact(2006).estimate.equals(scenario(mortal_fit(), POLICY).at(**view).impact(2006))
    assert one.impact(2006).width.to_numpy().any()


def test_each_replicates_rates_are_changed(replicates):
    usual = replicates.rates(2003, draws=True)
    found = scenario(replicates, POLICY).rates(2003, draws=True)
    pd.testing.assert_frame_equal(found, changed_rates(usual, POLICY), rtol=0, atol=1e-14)
    own = scenario(replicates, POLICY)[5].rates(2003)
    assert_allclose(found.query("replicate == 5")[["probability", "death"]], own.iloc[:, -2:])


@pytest.mark.parametrize("method", ["bootstrap", "posterior"])
def test_paired_intervals_are_far_narrower_than_two_bands(method):
    fit, change = cm.CSM().fit(studies.panel()), Change(("low", "high"), factor=1.2, start=2)
    draws = getattr(fit, method)(39, seed=1)
    changed, impacts = draws.scenario(change), []
    for chain in draws.replicates:
        steps = matrices(changed_rates(chain.rates(), change))[:-1]
        impacts.append(follow(chain.initial, steps) - chain.forecast().to_numpy())
    found = changed.impact()
    assert_allclose(found.lower, np.min(impacts, axis=0), atol=1e-14)
    assert_allclose(found.upper, np.max(impacts, axis=0), atol=1e-14)
    assert (found.width < 0.15 * (draws.forecast().width + changed.forecast().width)).all(axis=None)
    later = changed.at(time=2)
    assert_allclose(later.transitions[:, 0, 2], 1.2 * draws.transitions[:, 0, 2])
    assert later.transition().upper.iloc[0, 2] == pytest.approx(later.transitions[:, 0, 2].max())
    assert_allclose(changed.sampler(3, time=2).transition, later.transitions[3])
    with pytest.raises(cm.DataError, match="in a replicate"):
        draws.scenario(Change(change.move, probability=0.999 - fit.transition.iloc[0, 1]))


def test_a_posterior_is_exact_only_where_it_has_a_closed_form():
    posterior = cm.CSM().fit(studies.panel()).posterior(200, seed=1)
    upper = posterior.rates()["upper"].to_numpy().reshape(-1, 3, 3)
    assert (upper == posterior.transition().upper.to_numpy()).all()
    assert_allclose(posterior.at(time=3).initial().upper, posterior.forecast().upper.loc[3])
    changed = posterior.scenario(Change(("low", "high"), factor=2))
    for name in "mean", "concentration":
        with pytest.raises(cm.DataError, match="no Dirichlet"):
            getattr(changed, name)


@pytest.mark.doubtful(cm.IdentificationWarning, "inform")
def test_a_row_that_no_data_inform_stays_unknown_in_a_scenario():
    panel = cm.Panel(studies.trajectories().clip(0, 1), states=[0, 1, 2])
    changed = cm.CSM().fit(panel).bootstrap(3).scenario(Change((0, 1), factor=0.5))
    assert changed.transition().width.loc[2].tolist() == [1, 1, 1]


def test_an_impact_by_age_prints_its_last_time():
    draws = fit_of("aged panel").bootstrap(3).scenario(Change(UP, factor=0.5, ages="30-34"))
    assert "35-49" in repr(draws.impact())
