import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies
from shared_data import shared_path
from studies import BANDS, BY_AGE, ageing_population, panel_by_age, waves_by_age

METHODS = ["joint", "chained"]


def matrices(fit):
    return np.array(list(fit.transitions.values()))


@pytest.fixture(scope="module")
def exact():
    return cm.AgeingCohorts(cm.CSM()).fit(waves_by_age(seed=None))


@pytest.mark.parametrize("every", [1, 2])
def test_exact_shares_give_the_matrices_back(every):
    fit = cm.AgeingCohorts().fit(waves_by_age(seed=None, every=every))
    assert fit.objective < 1e-6
    assert list(fit.transitions) == list(BANDS)
    assert_allclose(matrices(fit), BY_AGE, atol=1e-5)


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_surveys_give_them_within_their_intervals_and_chaining_does_not():
    data = waves_by_age(size=20_000)
    fit = cm.AgeingCohorts().fit(data)
    assert_allclose(matrices(fit), BY_AGE, atol=0.02)
    for interval, truth in zip(fit.bootstrap(300).transitions(0.99).values(), BY_AGE, strict=True):
        assert ((interval.lower <= truth) & (truth <= interval.upper)).all(axis=None)
    assert np.abs(matrices(cm.AgeingCohorts(method="chained").fit(data)) - BY_AGE).max() > 0.1


def test_cohorts_bands_and_later_entrants_follow_the_true_population(exact):
    truth = ageing_population(45)
    cohort = exact.cohort(age=23, time=2004, until=2030)
    assert list(cohort.index) == list(range(2004, 2031))
    assert_allclose(cohort, [truth[4 + years, 3 + years] for years in range(27)], atol=1e-5)
    assert_allclose(exact.cohort("28-31", 2010).loc[2015], truth[15, 13:17].mean(axis=0), atol=1e-5)
    assert_allclose(
        exact.forecast(2044).loc[(2044, "30-34")], truth[44, 10:15].mean(axis=0), atol=1e-5
    )
    old = exact.cohort(49, 2000, 2040)
    assert_allclose(old.loc[2040], truth[0, -1] @ matrix_power(BY_AGE[-1], 40), atol=1e-4)


def test_held_out_waves_are_scored_by_band(exact):
    assert exact.score(waves_by_age(seed=None, years=30).between(first=2020)) < 1e-4
    later = waves_by_age(years=25, size=1000).between(first=2020)
    counts = later.to_frame()["count"].to_numpy().reshape(-1, 2)
    expected = (counts * np.log(counts / 1000 / exact.forecast(2024).loc[2020:].to_numpy())).sum()
    assert exact.score(later) == pytest.approx(expected)


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_chaining_is_the_papers():
    data, model = waves_by_age(), cm.CSM(penalty=cm.TargetPenalty(10))
    fit = cm.AgeingCohorts(model, "chained").fit(data.between(last=2014))
    bands = [model.fit(data.between(last=2014).band(band)) for band in BANDS]
    assert_array_equal(matrices(fit), [band.transition for band in bands])
    first, second, last = matrices(fit)
    carried = matrix_power(first, 3) @ matrix_power(second, 5) @ matrix_power(last, 27)
    assert_allclose(fit.cohort(27, 2005, 2040).loc[2040], bands[0].forecast().loc[2005] @ carried)
    assert fit.objective == pytest.approx(sum(band.objective for band in bands))
    later = data.between(first=2015)
    expected = sum(band.score(later.band(label)) for band, label in zip(bands, BANDS, strict=True))
    assert fit.score(later) == pytest.approx(expected)


def test_a_panel_alone_gives_the_counts_by_age_before_each_step():
    panel = panel_by_age()
    rows = panel.to_frame()
    rows["next"] = rows.groupby("id").state.shift(-1)
    bands = pd.cut(rows.age, [19, 29, 34, 49])
    counted = pd.crosstab([bands, rows.state], rows.next, normalize="index")
    fit = cm.AgeingCohorts(bands=BANDS).fit(panel)
    assert_allclose(matrices(fit).reshape(6, 2), counted, atol=1e-7)


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_chaining_gives_each_band_the_observations_made_in_it():
    surveys, panel = waves_by_age(size=100, years=6), panel_by_age()
    rows = panel.to_frame().query("30 <= age <= 34")
    alone = cm.CSM().fit(surveys.band("30-34"), cm.Panel.from_frame(rows))
    fit = cm.AgeingCohorts(method="chained").fit(surveys, panel)
    assert_allclose(fit.transitions["30-34"], alone.transition, atol=1e-7)
    assert "into the next are not used" in repr(fit)


@pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error")
def test_a_panel_sharpens_small_surveys():
    model, surveys = cm.AgeingCohorts(), waves_by_age(size=100, years=6)
    mixed = model.fit(surveys, panel_by_age())
    assert_allclose(matrices(mixed), BY_AGE, atol=0.04)
    assert mixed.diagnostics.largest_standard_error < 0.02
    assert model.fit(surveys).diagnostics.largest_standard_error > 0.05


def test_two_birth_cohorts_with_equal_counts_by_age_have_the_same_fit():
    counts = studies.two_state_counts(waves=10)

    def fitted(born, method):
        rows = [(born + 20 + t, 20 + t, k, count) for (t, k), count in np.ndenumerate(counts)]
        frame = pd.DataFrame(rows, columns=["time", "age", "state", "count"])
        model = cm.AgeingCohorts(method=method, bands=["20-24", "25-29"])
        return model.fit(cm.CrossSections.from_frame(frame))

    for method in METHODS:
        early, late = fitted(1960, method), fitted(1965, method)
        assert_array_equal(matrices(early), matrices(late))
        assert_array_equal(early.cohort(20, 1980), late.cohort(20, 1985))


@pytest.mark.parametrize("method", METHODS)
def test_cohorts_that_nobody_observed_are_flagged_and_do_not_depend_on_the_seed(method):
    young = panel_by_age(years=15).to_frame().query("age - (time - 2000) < 27")
    model, panel = cm.AgeingCohorts(method=method, bands=BANDS), cm.Panel.from_frame(young)
    first, second = (model.fit(panel, seed=seed) for seed in (1, 2))
    assert_allclose(first.cohort(22), second.cohort(22), atol=1e-5)
    for ask in (
        lambda fit: fit.cohort(45),
        lambda fit: fit.forecast(),
        lambda fit: fit.sampler().initials,
    ):
        with pytest.warns(cm.IdentificationWarning, match="No data describe"):
            assert_allclose(ask(first), ask(second), atol=1e-4)


def test_smoothing_is_a_penalty_on_neighbours():
    data = waves_by_age(size=2000)
    fit = cm.AgeingCohorts(smoothing=500).fit(data)
    assert fit.objective - fit.divergence == pytest.approx(
        500 * (np.diff(matrices(fit), axis=0) ** 2).sum()
    )
    assert np.ptp(matrices(cm.AgeingCohorts(smoothing=1e12).fit(data)), axis=0).max() < 1e-4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.doubtful(cm.DataWarning, "waves scatter")
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_memory_masks_intervals_and_samplers(method):
    data = waves_by_age(size=5000, years=10)
    model = cm.AgeingCohorts(cm.CSM(1, allowed=[[1, 1], [0, 1]]), method, cohort_years=10)
    fit = model.fit(data, starts="quick")
    assert (matrices(fit)[:, 1::2, 0] == 0).all()
    assert fit.transitions["30-34"].index.names == ["t-1", "t"]
    with np.errstate(all="raise"):
        drawn = pickle.loads(pickle.dumps(fit.bootstrap(40, threads=2)))
        interval, by_band = drawn.cohort(25, 2003, 2020), drawn.forecast(2012, band="envelope")
    assert_array_equal(drawn.matrices, fit.bootstrap(40, threads=1).matrices)
    assert interval.estimate.equals(fit.cohort(25, 2003, 2020))
    assert 0 < interval.width.max(axis=None) < 0.5
    assert by_band.lower.index.equals(fit.forecast(2012).index)
    assert_array_equal(drawn.sampler(3).transitions, drawn.matrices[3])
    latest = fit.sampler(2006).initials.reshape(3, 2, 2).sum(axis=1)
    assert_allclose(latest, fit.forecast().loc[2006])


def test_simulated_people_follow_their_cohort(exact):
    rng, sampler = np.random.default_rng(0), exact.sampler()
    people = sampler.start(rng.random(100_000), 27)
    for age in range(27, 40):
        people = sampler.step(people, rng, age)
    assert sampler.state(people).mean() == pytest.approx(
        exact.cohort(27).loc[2013, "yes"], abs=0.005
    )


@pytest.mark.parametrize(
    "times", [pd.period_range("2000Q1", periods=9, freq="Q"), range(2000, 2045, 5)]
)
def test_steps_shorter_and_longer_than_a_year(times):
    # If every cohort holds the steady state, so does every band, whatever the step.
    rows = [
        (t, age, k, 1000 * p)
        for t in times
        for age in ("20-26", "27+")
        for k, p in enumerate([0.3, 0.7])
    ]
    data = cm.CrossSections.from_frame(
        pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    )
    fit = cm.AgeingCohorts(cm.CSM(penalty=cm.TargetPenalty(10))).fit(data)
    assert_allclose(fit.cohort(22), [[0.3, 0.7]] * 9, atol=1e-4)
    assert "27+ to end at 89" in " ".join(repr(fit).split())


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_finer_starting_groups_are_taken_only_where_the_data_need_them(exact):
    assert "from 6 distributions" in repr(exact)
    gradient = np.linspace([0.95, 0.05], [0.05, 0.95], 30)
    data = waves_by_age(seed=None, start=gradient)
    chosen, coarse = cm.AgeingCohorts().fit(data), cm.AgeingCohorts(cohort_years=10).fit(data)
    assert chosen.dof > coarse.dof
    assert np.abs(matrices(chosen) - BY_AGE).max() < np.abs(matrices(coarse) - BY_AGE).max()


@pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error")
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_real_cohorts_in_england_and_germany():
    shared_path("germany_marital_by_age.csv")
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "ageing_cohorts.py"))
    assert example["misses"]["joint"].max() < 0.03 < 0.05 < example["misses"]["chained"].max()
    marital, forbidden = example["marital"], example["allowed"].to_numpy() == 0
    assert marital.converged
    assert (matrices(marital)[:, forbidden] == 0).all()
    assert max(example["rates"], key=lambda age: example["rates"][age][0]) in ("25-29", "30-34")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: cm.AgeingCohorts().fit(studies.waves()), "need ages"),
        (lambda _: cm.AgeingCohorts().fit(panel_by_age()), "bands="),
        (
            lambda _: cm.AgeingCohorts(bands=["25+"]).fit(panel_by_age()),
            "person .* below the first",
        ),
        (lambda _: cm.AgeingCohorts(bands=["25+"]).fit(waves_by_age()), "'20-29' begins below"),
        (
            lambda _: cm.AgeingCohorts(None, "chained", bands=["20-31", "32+"]).fit(waves_by_age()),
            "across",
        ),
        (
            lambda _: cm.AgeingCohorts(None, "chained", bands=["20-49", "50+"]).fit(waves_by_age()),
            "nobody",
        ),
        (lambda _: cm.AgeingCohorts(method="chained", smoothing=1), "needs method='joint'"),
        (lambda _: cm.AgeingCohorts(cm.MLR()), "must be a CSM"),
        (
            lambda _: cm.AgeingCohorts(None, "chained", bands=["20-34"]).fit(waves_by_age()),
            "outside",
        ),
        (
            lambda _: cm.AgeingCohorts(None, "chained", bands=["20-34"]).fit(panel_by_age()),
            "outside",
        ),
        (lambda fit: fit.cohort(12), "youngest band"),
        (lambda fit: fit.cohort(30, 2010, 2005), "before the cohort's time"),
        (lambda fit: fit.score(studies.two_state_waves()), "need ages"),
    ],
)
def test_bad_requests_name_their_cause(exact, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(exact)
