"""Ageing cohorts under the general facilities, against direct calculations in NumPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import chi2

import csmarkov as cm
import studies
from studies import BAND_OF_AGE, BANDS, BY_AGE, waves_by_age

YEARS = 9
DATA = waves_by_age(size=50_000, years=YEARS)
COUNTS = DATA.to_frame()["count"].to_numpy().reshape(YEARS, 3, 2)
MODEL = cm.AgeingCohorts(cohort_years=15)
DROP = chi2.ppf(0.95, 1) / 2
POOLING = np.eye(3)[BAND_OF_AGE] / np.bincount(BAND_OF_AGE)


def population(point, years):
    """The share saying yes, by year and age. `point` has, for each band, the chances of starting
    and of stopping; and then the shares at which the entrants and the three bands begin."""
    (up, down), entrants = point[:6].reshape(3, 2)[BAND_OF_AGE].T, point[6]
    shares = [point[7:][BAND_OF_AGE]]
    for _ in range(years - 1):
        shares.append(np.append(entrants, (shares[-1] * (1 - down) + (1 - shares[-1]) * up)[:-1]))
    return np.array(shares)


def loss(point):
    yes = population(point, YEARS) @ POOLING
    expected = np.stack([1 - yes, yes], axis=2) * COUNTS.sum(axis=2, keepdims=True)
    return (COUNTS * np.log(COUNTS / expected)).sum()


def derivatives(function, point, step=1e-6):
    changes = [function(point + x) - function(point - x) for x in step * np.eye(len(point))]
    return np.stack(changes, axis=-1) / (2 * step)


def covariance(point):
    yes = (population(point, YEARS) @ POOLING).ravel()
    slopes = derivatives(lambda x: (population(x, YEARS) @ POOLING).ravel(), point)
    return np.linalg.inv(slopes.T * (COUNTS.sum(axis=2).ravel() / yes / (1 - yes)) @ slopes)


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(DATA)


@pytest.fixture(scope="module")
def best(fit):
    rates = [[x.loc["no", "yes"], x.loc["yes", "no"]] for x in fit.transitions.values()]
    starts = [fit.cohort(age, time).yes.iloc[0] for age, time in [(20, 2001), (20, 2000)]]
    point = np.concatenate([np.ravel(rates), starts, fit.forecast().yes.iloc[1:3]])
    assert fit.dof == len(point)
    assert loss(point) == pytest.approx(fit.objective, abs=1e-7)
    return point


def profiled(quantity, value, best):
    """The least loss at which the quantity has this value, less the least of all."""
    root = np.linalg.cholesky(covariance(best))
    scale = np.linalg.norm(derivatives(quantity, best) @ root)
    found = minimize(
        lambda z: loss(best + root @ z),
        np.zeros(len(best)),
        method="SLSQP",
        constraints={"type": "eq", "fun": lambda z: (quantity(best + root @ z) - value) / scale},
        options={"ftol": 1e-7, "eps": 1e-5},
    )
    assert found.success
    assert (best + root @ found.x).min() > 0
    return found.fun - loss(best)


CELLS = {
    "a move": (lambda x: x[3], {}, (("30-34", "yes"), "no")),
    "one band": (lambda x: x[4], {"age": "35-49"}, ("no", "yes")),
    "a start": (lambda x: x[8], {"of": "initial"}, ("30-34", "yes")),
    "a band, with entrants": (
        lambda x: (population(x, 13) @ POOLING)[12, 0],
        {"until": 2012, "age": "20-29"},
        (2012, "yes"),
    ),
    "a cohort, across bands": (
        lambda x: population(x, 15)[14, 18],
        {"age": 27, "time": 2003, "until": 2014},
        (2014, "yes"),
    ),
}


@pytest.mark.parametrize("name", CELLS)
def test_a_profile_ends_where_a_grid_crosses_the_threshold(fit, best, name):
    quantity, request, cell = CELLS[name]
    interval = fit.profile(**request)
    centre, lower, upper = (
        x.loc[cell] for x in (interval.estimate, interval.lower, interval.upper)
    )
    assert centre == pytest.approx(quantity(best), abs=1e-12)
    for bound in (lower, upper):
        grid = centre + (bound - centre) * np.linspace(0.7, 1.3, 4)
        roots = np.sqrt([profiled(quantity, value, best) for value in grid])
        assert roots[0] < DROP**0.5 < roots[-1]
        assert np.interp(DROP**0.5, roots, grid) == pytest.approx(bound, abs=2e-3 * (upper - lower))


@pytest.mark.parametrize("name", CELLS)
def test_the_delta_method_inverts_the_information(fit, best, name):
    quantity, request, cell = CELLS[name]
    slopes, share = derivatives(quantity, best), quantity(best)
    margin = (2 * DROP * slopes @ covariance(best) @ slopes) ** 0.5 / share / (1 - share)
    upper = 1 / (1 + (1 - share) / share * np.exp(-margin))
    assert fit.delta(**request).upper.loc[cell] - share == pytest.approx(upper - share, rel=1e-4)


def test_chained_bands_have_the_intervals_and_errors_of_separate_fits():
    data, model = studies.trends_by_age(), cm.AgeingCohorts(method="chained")
    fit, errors = model.fit(data), 0
    profile, delta = fit.profile(), fit.delta(until=2012)
    for band in BANDS:
        alone = cm.CSM().fit(data.band(band))
        assert_allclose(profile.upper.loc[band], alone.profile().upper, atol=1e-4)
        assert_allclose(delta.lower.xs(band, level="age"), alone.delta(until=2012).lower, atol=1e-8)
        errors += cm.backtest([cm.CSM()], data.band(band), min_waves=4).errors.to_numpy()
    assert_allclose(cm.backtest([model], data, min_waves=4).errors, errors)


@pytest.mark.parametrize(
    "gradient",
    [
        False,
        pytest.param(
            True, marks=pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
        ),
    ],
)
def test_a_backtest_groups_the_cohorts_as_a_fit_to_the_past_would(gradient):
    start = np.linspace([0.95, 0.05], [0.05, 0.95], 30) if gradient else studies.START
    data, model = waves_by_age(size=500_000, years=16, start=start), cm.AgeingCohorts()
    errors = cm.backtest([model], data, horizon=3, min_waves=10).errors.iloc[:, 0]
    fits = [model.fit(data.between(last=time - 3)) for time in errors.index]
    expected = [
        x.score(data.between(time, time)) for x, time in zip(fits, errors.index, strict=True)
    ]
    assert_allclose(errors, expected, rtol=1e-3)
    assert (fits[-1].dof > cm.AgeingCohorts(cohort_years=10).fit(*fits[-1].data).dof) == gradient


def test_leaving_out_a_year_leaves_out_all_its_bands():
    rows, result = DATA.to_frame(), cm.compare([MODEL], DATA, criteria=["loocv"])
    for (time,), error in result.folds[["held_out", "error"]].to_numpy():
        others = cm.CrossSections.from_frame(rows[rows.time != time], step=1)
        assert error == pytest.approx(MODEL.fit(others).score(DATA.between(time, time)), abs=0.01)


def test_a_held_out_person_makes_no_group_of_cohorts():
    paths = ["aab", "abb", "bba", "aaa", "bbb", "aab", "aaa", "baa", "aaa"]
    cells = [(i, t, x, 22 + 13 * (i == 8) + t) for i in range(9) for t, x in enumerate(paths[i])]
    rows = pd.DataFrame(cells, columns=["id", "time", "state", "age"])
    model = cm.AgeingCohorts(bands=["20-49"], cohort_years=10)

    def panel(kept):
        return cm.Panel.from_frame(rows[kept], states=["a", "b"])

    result = cm.compare([model], panel(rows.id >= 0), criteria=["kfcv"], folds=9, repeats=1)
    expected = [model.fit(panel(rows.id != i)).score(panel(rows.id == i)) for i in range(9)]
    assert_allclose(sorted(result.folds.error), sorted(expected), atol=1e-5)


def test_the_advice_to_take_one_band_works():
    models = {"ageing": MODEL, "plain": cm.CSM(), "last": cm.LastWave()}
    result = cm.backtest(models, DATA.group_ages(["30-34"]), min_waves=YEARS - 1)
    alone = cm.backtest([cm.LastWave()], DATA.band("30-34"), min_waves=YEARS - 1)
    assert result.table.error["last"] == alone.table.error.iloc[0]


def test_a_comparison_finds_the_model_that_made_the_data():
    models = {
        "true": MODEL,
        "one band": cm.AgeingCohorts(bands=["20-49"], cohort_years=15),
        "chained": cm.AgeingCohorts(method="chained"),
    }
    result = cm.compare(models, DATA, criteria=["aic", "bic", "loocv", "kfcv"], repeats=2)
    assert {result.best(name) for name in ("aic", "bic", "loocv", "kfcv")} == {"true"}


def test_a_panel_ranks_ageing_against_no_ageing():
    models = {"ageing": cm.AgeingCohorts(bands=BANDS), "plain": cm.CSM()}
    result = cm.compare(models, studies.panel_by_age(), criteria=["bic", "kfcv", "tscv"], repeats=1)
    assert {result.best(name) for name in ("bic", "kfcv", "tscv")} == {"ageing"}


@pytest.mark.parametrize(
    ("other", "more"),
    [
        (cm.CSM(), []),
        (cm.LastWave(), []),
        (cm.AgeingCohorts(None, "chained", bands=["20-34", "35-49"]), []),
        (cm.AgeingCohorts(None, "chained"), [studies.panel_by_age(people=50)]),
    ],
)
def test_scores_of_differently_divided_data_are_not_ranked(other, more):
    for rank in (cm.compare, cm.backtest):
        with pytest.raises(cm.DataError, match="'joint' and 'other' divide the data by age"):
            rank({"joint": MODEL, "other": other}, DATA, *more)


def test_a_fold_that_would_empty_a_chained_band_is_refused():
    rows = studies.trends_by_age().to_frame().query("age != '30-34' or time > 2003")
    model, data = cm.AgeingCohorts(method="chained"), cm.CrossSections.from_frame(rows)
    with pytest.raises(cm.DataError, match=r"band '30-34' in what a fold leaves.*min_waves"):
        cm.backtest([model], data)
    assert np.isfinite(cm.backtest([model], data, min_waves=7).table.error).all()


def test_simulated_people_move_by_their_age_and_give_the_matrices_back():
    exact = cm.AgeingCohorts().fit(waves_by_age(seed=None))
    panel = exact.simulate(60_000, 6, seed=1)
    rows = panel.to_frame()
    assert_allclose(
        rows.query("time == 2000").age.value_counts().sort_index(), [2000] * 30, rtol=0.1
    )
    rows["next"] = rows.groupby("id").state.shift(-1)
    bands = pd.cut(rows.age, [19, 29, 34, 99])
    counted = pd.crosstab([bands, rows.state], rows.next, normalize="index")
    assert_allclose(counted, BY_AGE.reshape(6, 2), atol=0.01)
    refitted = cm.AgeingCohorts(bands=BANDS).fit(panel)
    assert_allclose(pd.concat(refitted.transitions), counted, atol=1e-6)


@pytest.mark.parametrize("method", ["joint", "chained"])
def test_with_quarterly_steps_each_simulated_move_is_by_the_band_of_its_age(method):
    quarters = pd.period_range("2000Q1", periods=8, freq="Q")
    # Every quarter, the young stay as they are and the old change state.
    cells = [(i, t, 20.5 + i % 3 + k / 4) for i in range(60) for k, t in enumerate(quarters)]
    rows = pd.DataFrame(cells, columns=["id", "time", "age"])
    rows["state"] = (rows.id + (rows.age - 22).clip(lower=0) * 4).astype(int) % 2
    fit = cm.AgeingCohorts(None, method, bands=["20-21", "22+"], max_age=22).fit(
        cm.Panel.from_frame(rows)
    )
    drawn = fit.simulate(300, 8, seed=1).to_frame()
    moved = drawn.state.cat.codes.groupby(drawn.id).diff(-1).dropna() != 0
    assert (moved == (drawn.age[moved.index] >= 22)).all()
