import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies
from reference_problems import hse, nlsy
from shared_data import shared_frame

MODELS = {"markov": cm.CSM(), "regression": cm.MLR(), "last": cm.LastWave()}
WAVES = studies.two_state_waves()


@pytest.fixture(scope="module")
def result():
    return cm.compare(
        MODELS, WAVES, criteria=["aic", "aicc", "bic", "loocv", "kfcv", "tscv"], repeats=3
    )


def some_waves(times):
    return cm.CrossSections(WAVES.counts.loc[list(times)], step=1)


def test_every_fold_equals_a_plain_fit_to_the_other_waves(result):
    # Two waves leave the matrix open, so the first forecast has no one right value.
    for fold in result.folds.query("origin != 2001").itertuples():
        known = [t for t in WAVES.times if t not in fold.held_out and t <= (fold.origin or 2099)]
        fit = MODELS[fold.model].fit(some_waves(known))
        assert fold.error == pytest.approx(fit.score(some_waves(fold.held_out)), rel=1e-4, abs=1e-4)


def test_the_folds_partition_the_later_waves_alike_for_every_model(result):
    folds = result.folds
    for _, rows in folds.query("criterion != 'tscv'").groupby(["model", "criterion", "repeat"]):
        assert sorted(sum(rows.held_out, ())) == list(range(2001, 2012))
    kfcv = folds.query("criterion == 'kfcv'")
    assert kfcv.groupby("model").held_out.agg(tuple).nunique() == 1
    assert kfcv.held_out.nunique() > 10
    assert set(kfcv.held_out.map(len)) == {2, 3}


def test_a_fold_that_repeats_is_fitted_once_and_counted_each_time(capsys):
    times = range(2000, 2006)
    options = {"criteria": "kfcv", "folds": 3, "repeats": 40, "progress": True}
    result = cm.compare([cm.CSM()], some_waves(times), **options)
    errors = result.folds.groupby("held_out").error
    assert (len(result.folds), len(errors)) == (120, 5 + 10)
    assert "15/15" in capsys.readouterr().err
    for held_out, found in errors:
        fit = cm.CSM().fit(some_waves(t for t in times if t not in held_out))
        assert_allclose(found, fit.score(some_waves(held_out)), rtol=1e-4, atol=1e-4)


def test_quick_folds_find_an_optimum_that_only_a_third_of_the_starts_reach():
    def errors(**options):
        result = cm.compare([cm.CSM()], cm.datasets.marijuana(), criteria="loocv", **options)
        return result.folds.error

    best = errors(fold_starts=300)
    for seed in range(10):
        assert_allclose(errors(seed=seed), best, atol=0.1)


def test_the_tables_follow_from_the_folds_and_the_fits(result):
    totals = result.folds.groupby(["model", "criterion"]).error.sum().unstack().loc[list(MODELS)]
    assert_allclose(result.table[["kfcv", "loocv", "tscv"]], totals / [3, 1, 1])
    assert result.table.loc["markov", "bic"] == cm.CSM().fit(WAVES).bic
    assert_allclose(result.deltas.kfcv, result.table.kfcv - result.table.kfcv.min())
    assert_allclose(result.spread["std"], result.repeats.std(axis=1))
    assert {result.best(name) for name in ("aic", "BIC", "loocv", "kfcv")} == {"markov"}
    assert np.isnan(result.table.loc["last", "aic"])
    assert "last has no likelihood" in repr(result)
    assert pickle.loads(pickle.dumps(result)).table.equals(result.table)


@settings(max_examples=8)
@given(
    criterion=st.sampled_from(["loocv", "kfcv", "tscv"]),
    memory=st.integers(0, 3),
    fold=st.integers(0, 4),
)
def test_changing_the_held_out_waves_leaves_the_folds_fit_unchanged(criterion, memory, fold):
    def run(counts):
        options = {"criteria": criterion, "repeats": 1, "starts": 1}
        return cm.compare({"model": cm.CSM(memory)}, cm.CrossSections(counts), **options)

    counts = WAVES.counts
    before = run(counts)
    counts.loc[list(before.folds.held_out[fold])] = [77_000, 3]
    after = run(counts)
    fits = [result.fold_fit("model", criterion, fold) for result in (before, after)]
    assert_array_equal(fits[0].transition, fits[1].transition)
    assert_array_equal(fits[0].initial, fits[1].initial)
    assert after.folds.error[fold] != before.folds.error[fold]


def counted(codes):
    moves = np.zeros((3, 3))
    np.add.at(moves, (codes[:, :-1], codes[:, 1:]), 1)
    return np.bincount(codes[:, 0]) / len(codes), moves / moves.sum(axis=1, keepdims=True)


def test_as_many_folds_as_people_leaves_each_one_out():
    codes = np.random.default_rng(0).integers(3, size=(40, 4))
    expected = 0
    for person, path in enumerate(codes):
        initial, matrix = counted(np.delete(codes, person, axis=0))
        expected -= np.log(initial[path[0]]) + np.log(matrix[path[:-1], path[1:]]).sum()
    result = cm.compare(
        [cm.CSM()], cm.Panel(codes), criteria=["loocv", "kfcv"], folds=40, repeats=2
    )
    assert_allclose(result.repeats, [[expected] * 2], rtol=1e-7)
    assert "LOOCV does not apply" in result.notes[0]
    with pytest.raises(cm.DataError, match="no model has a finite loocv"):
        result.best("loocv")


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_panel_is_forecast_from_each_persons_own_past(horizon):
    codes = studies.trajectories(people=2000, waves=7)
    errors = cm.backtest([cm.CSM()], cm.Panel(codes), horizon=horizon).errors.iloc[:, 0]
    assert list(errors.index) == list(range(1 + horizon, 7))
    for target, error in errors.items():
        ahead = np.linalg.matrix_power(counted(codes[:, : target - horizon + 1])[1], horizon)
        assert error == pytest.approx(
            -np.log(ahead[codes[:, target - horizon], codes[:, target]]).sum()
        )


def test_a_mixture_adds_the_errors_of_its_waves_and_its_people():
    panel, waves = studies.panel(people=900, missed=0.2), studies.waves(count=5)
    result = cm.compare([cm.CSM()], panel, waves, repeats=1)
    for fold in result.folds.query("criterion == 'tscv'").itertuples():
        known, target = panel.between(last=fold.origin), fold.held_out[0]
        fit = cm.CSM().fit(known, waves.between(last=fold.origin))
        gain = fit.score(panel.between(last=target)) - fit.score(known)
        assert fold.error == pytest.approx(gain + fit.score(waves.between(target, target)))
    row = result.table.iloc[0]
    assert row.objective < row.kfcv < row.objective + 40
    assert row.loocv < 30


def test_an_anonymised_cohort_is_forecast_from_its_latest_known_wave():
    cohort = cm.CohortCounts(WAVES.counts)
    result = cm.compare([cm.CSM()], cohort)
    assert result.table[["loocv", "kfcv"]].isna().all(axis=None)
    ahead = cm.CSM().fit(cohort.between(last=2008)).n_step(3)
    log_ratio = np.log(cohort.shares.loc[2011] / (cohort.shares.loc[2008] @ ahead))
    error = cm.backtest([cm.CSM()], cohort, horizon=3).errors.loc[2011].item()
    assert error == pytest.approx(cohort.counts.loc[2011] @ log_ratio, rel=1e-5)


def test_a_backtest_of_one_step_is_tscv_and_uneven_waves_all_count(result):
    assert_allclose(cm.backtest(MODELS, WAVES, starts="quick").table.error, result.table.tscv)
    uneven = cm.backtest(MODELS, some_waves([2000, 2001, 2002, 2006, 2007, 2011]), horizon=5)
    assert uneven.folds.origin[:3].tolist() == [2001, 2002, 2006]
    assert uneven.best() == uneven.table.error.idxmin()


@pytest.mark.parametrize("model", [cm.CSM(), cm.MLR(), cm.LastWave()])
@pytest.mark.doubtful(cm.DataWarning, "1 of 2 folds .* the error is infinite")
def test_an_impossible_observation_is_counted_and_reported(model):
    data = cm.CrossSections([[100, 0], [100, 0], [100, 0], [98, 2]])
    with pytest.warns(cm.DataWarning, match=r"1 of 2 folds .* \(2 in all\).* raised to 1e-12"):
        floored = cm.compare([model], data, criteria="tscv")
    assert floored.folds.impossible.tolist() == [0, 2]
    assert 40 < floored.table.tscv.item() < 50
    assert cm.compare([model], data, criteria="tscv", floor=0).table.tscv.item() == np.inf


def test_defaults_and_short_series():
    assert cm.compare([cm.MLR()], WAVES).repeats.shape == (1, 300)
    assert cm.compare([cm.CSM()], studies.panel(), criteria="kfcv").folds.shape[0] == 150
    assert "kFCV has 2 fold(s)" in repr(cm.compare(MODELS, WAVES.between(last=2002)))
    alone = cm.compare(MODELS, WAVES.between(last=2000))
    assert alone.table[["loocv", "kfcv", "tscv"]].isna().all(axis=None)
    assert "does not apply" in repr(alone)


@pytest.mark.doubtful(cm.DataWarning, "folds gave probability zero")
def test_the_synthetic_process_shows_its_memory_only_in_the_panel():
    panel, models = cm.datasets.synthetic(), {memory: cm.CSM(memory) for memory in range(3)}
    result = cm.compare(models, panel, repeats=2)
    assert [result.best(name) for name in ("aic", "bic", "kfcv", "tscv")] == [1] * 4
    assert cm.compare(models, panel.cross_sections(), criteria="bic").best("bic") == 0


def test_the_markov_model_beats_the_regression_on_hse():
    deltas = cm.compare(MODELS, *hse(shared_frame), repeats=10).deltas
    assert (deltas.loc["markov", "aic":] == 0).all()
    assert (deltas.loc["regression", "aic":] > 50).all()


def test_memory_improves_the_fit_to_nlsy79():
    models = [cm.CSM(memory) for memory in range(3)]
    table = cm.compare(
        models, *nlsy(shared_frame), criteria=["aic", "bic", "kfcv"], repeats=1
    ).table
    assert (table[["objective", "aic", "bic", "kfcv"]].diff().iloc[1:] < -100).all(axis=None)


@pytest.mark.parametrize(
    ("models", "data", "options", "message"),
    [
        (MODELS, studies.panel(), {}, "'regression'.*cannot be ranked"),
        ({"fit": cm.MLR().fit(WAVES)}, WAVES, {}, "different data"),
        ([cm.AgeingCohorts()], WAVES, {}, "need ages"),
        ({}, WAVES, {}, "dictionary"),
        ([cm.CSM(), cm.CSM()], WAVES, {}, "print alike"),
        (MODELS, pd.DataFrame(), {}, "not DataFrame"),
        (MODELS, cm.CrossSections(WAVES.shares), {}, "sample sizes"),
        (MODELS, WAVES, {"criteria": ["waic"]}, "'waic'"),
        (MODELS, WAVES, {"folds": 1}, "folds is 1"),
        (MODELS, WAVES, {"repeats": 0}, "repeats is 0"),
    ],
)
def test_bad_comparisons_are_refused(models, data, options, message):
    with pytest.raises(cm.DataError, match=message):
        cm.compare(models, data, **options)
