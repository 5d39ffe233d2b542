"""Drawn futures, and the people who follow them."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies

ONE_WAY = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])


@pytest.fixture(scope="module")
def party():
    return cm.Shocks().fit(cm.datasets.party())


def carried(sampler):
    """The exact shares after each step."""
    now, states, rows = sampler.at(sampler.times[0]).initial, len(sampler.states), []
    for matrix in sampler.transitions:
        now = (now[:, None] * matrix).reshape(states, -1).sum(axis=0)
        rows.append(now.reshape(-1, states).sum(axis=0))
    return np.array(rows)


@pytest.mark.parametrize("size", [math.inf, None])
@pytest.mark.parametrize("data", [cm.datasets.party(), cm.datasets.marijuana(), studies.waves()])
def test_futures_have_the_predictions_quantiles(data, size):
    fit, end = cm.Shocks().fit(data), data.times[-1] + 5
    futures, interval = fit.paths(8000, end, seed=1, size=size), fit.predict(end, size=size)
    assert_allclose(futures.sum(axis=2), 1)
    held = (interval.lower.to_numpy() <= futures) & (futures <= interval.upper.to_numpy())
    assert_allclose(held.mean(axis=0), 0.95, atol=0.02)
    assert (abs(futures.mean(axis=0) - interval.estimate) < 0.03 * interval.width).all(axis=None)


def test_shocks_last(party):
    futures = party.paths(2000, 2030)[:, :, 0]
    assert np.corrcoef(futures[:, -2], futures[:, -1])[0, 1] > 0.9


def test_a_future_depends_on_its_seed_and_number_alone(party):
    assert_array_equal(party.paths(9, 2040, seed=4)[:3, :5], party.paths(3, 2023, seed=4))
    assert not np.array_equal(party.paths(3, 2023, seed=5), party.paths(3, 2023, seed=4))


@pytest.mark.parametrize("memory", [0, 1])
def test_a_sampler_follows_the_forecast_or_a_future(memory):
    fit = cm.Shocks(cm.CSM(memory)).fit(studies.waves(), studies.panel(people=2000))
    assert_allclose(carried(fit.sampler(until=20)), fit.forecast(20)[1:], atol=1e-7)
    (future,) = fit.paths(1, 20)
    expected = np.vstack([fit.forecast().loc[6:], future])
    assert_allclose(carried(fit.sampler(5, path=future)), expected, atol=1e-7)
    assert_allclose(carried(fit.sampler(9, 12, path=future)), future[2:5], atol=1e-7)


def test_the_matrices_are_those_of_iterative_scaling():
    fit = cm.Shocks().fit(studies.waves(), studies.panel())
    before, after = fit.forecast().loc[7].to_numpy(), np.array([0.5, 0.1, 0.4])
    flows = fit.base.transition.to_numpy()
    for _ in range(500):
        flows = flows * after / flows.sum(axis=0)
        flows = flows * (before / flows.sum(axis=1))[:, None]
    assert_allclose(fit.sampler(7, path=[after]).transitions[0], flows / before[:, None], atol=1e-7)


def test_a_microsimulation_agrees_with_the_forecast(party):
    sampler, random = (
        pickle.loads(pickle.dumps(party.sampler(2018, 2030))),
        np.random.default_rng(0),
    )
    people = sampler.start(random, 400_000)
    for year in sampler.times:
        people = sampler.step(people, random, year)
    shares = np.bincount(sampler.state(people)) / len(people)
    assert_allclose(shares, party.forecast(2030).loc[2030], atol=0.003)


@pytest.mark.parametrize("method", ["joint", "chained"])
def test_an_ageing_host_follows_a_future_in_every_band(method):
    fit = cm.Shocks(cm.AgeingCohorts(method=method)).fit(studies.waves_by_age(size=900, years=8))
    (future,) = fit.paths(1, 2020, seed=2)
    sampler, random = fit.sampler(2007, path=future), np.random.default_rng(0)
    ages = np.repeat(np.arange(20, 50), 20_000)
    people = sampler.start(random, ages=ages)
    for year in sampler.times[:-1]:
        moved = sampler.step(people, random, year, ages=ages)
        people = np.append(sampler.at(year + 1).start(random, ages[:20_000]), moved[:-20_000])
    shares = [people[np.isin(ages, band)].mean() for band in studies.BANDS.values()]
    assert_allclose(shares, future[-2, :, 1], atol=0.006)


def test_forbidden_moves_stay_forbidden_and_an_unreachable_path_is_named():
    waves = cm.CrossSections([[1000, 0, 0], [800, 200, 0], [640, 300, 60], [512, 338, 150]])
    fit = cm.Shocks(cm.CSM(allowed=ONE_WAY)).fit(waves)
    path = [[0.45, 0.35, 0.2], [0.5, 0.3, 0.2], [0.3, 0.4, 0.3]]
    with pytest.warns(cm.DataWarning, match=r"cannot reach the path at 1 of 4 times, first at 5"):
        sampler = fit.sampler(3, path=path)
    assert not sampler.transitions[:, ONE_WAY == 0].any()
    # The nearest shares that can be reached keep the first state, and split the gap evenly.
    assert_allclose(carried(sampler), [path[0], [0.45, 0.325, 0.225], path[2]], atol=1e-5)
    assert "0.0500 in the share of 0" in sampler.notes[0]


def test_a_labelled_path_is_checked(party):
    bound = party.predict(2021).estimate
    assert_allclose(carried(party.sampler(2018, path=bound)), bound, atol=1e-7)
    with pytest.raises(cm.DataError, match="labelled like"):
        party.sampler(2018, path=bound.iloc[:, ::-1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.paths(0, 2030), "count is 0"),
        (lambda fit: fit.paths(10**7, 2100), "ask for fewer paths"),
        (lambda fit: fit.sampler(2018, 2018), "give an `until` after 2018"),
        (lambda fit: fit.sampler(2200), "give an `until` after 2200"),
        (lambda fit: fit.sampler(path=fit.paths(2, 2020)), r"shape \(2, 2, 3\)"),
        (lambda fit: fit.sampler(path="up"), "array of shares"),
        (lambda fit: fit.sampler(path=pd.Series([0.2, 0.3, 0.5])), "times x 3 states"),
        (lambda fit: fit.sampler(path=[[0.2, 0.3, 0.5], [1, 1, 1]]), "at 2020 must be shares"),
        (lambda fit: fit.sampler(until=2020, path=[[0.2, 0.3, 0.5]]), "the path ends at 2019"),
        (lambda fit: fit.sampler(2018, 2020).step([0], [0.5], 2020), "from 2018 to 2019"),
        (lambda fit: fit.sampler(2018, 2020).step([0], [0.5], 2018, ages=30), "has no ages"),
        (lambda fit: fit.transition, "its rates change"),
    ],
)
def test_refusals(party, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(party)
