"""Groups, effects and known rates in intervals, predictions, folds and flows."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies
from kinds import KINDS

BY_SEX = studies.waves_by_sex()


def onwards(effects, **options):
    return cm.CSM(allowed=studies.ONWARDS, effects=effects, **options)


@cache
def fit_of(name):
    return KINDS[name].model.fit(*KINDS[name].data)


@pytest.mark.parametrize("name", ["groups", "pooled"])
def test_intervals_of_coefficients_agree(name):
    fit = fit_of(name)
    width = 2 * 1.959964 * fit.coefficients.standard_error
    for interval, tolerance in [
        (fit.delta(of="coefficients"), 1e-4),
        (fit.profile(of="coefficients"), 0.03),
        (fit.bootstrap(300).coefficients(), 0.2),
    ]:
        assert interval.estimate.equals(fit.coefficients.estimate)
        assert_allclose(interval.width, width, rtol=tolerance)


@pytest.mark.parametrize(
    ("name", "values"), [("groups", {"time": 2006}), ("smooth ageing", {"time": 2005, "age": 30})]
)
def test_intervals_of_a_groups_rates_agree(name, values):
    fit, values = fit_of(name), values | {"sex": "male"}
    drawn, delta = fit.bootstrap(200), fit.delta(of="rates", until=values["time"], **values)
    rates = drawn.rates(values["time"], **values)
    assert_allclose(rates.probability, delta.estimate)
    assert_allclose(rates.upper - rates.lower, delta.width, rtol=0.25, atol=1e-12)
    profile = fit.profile(of="rates", until=values["time"], **values)
    assert_allclose(profile.width, delta.width, rtol=0.02, atol=1e-9)
    assert_allclose(np.ravel(fit.delta(of="transition", **values).upper), delta.upper)
    assert_allclose(np.ravel(drawn.at(**values).transition().upper), rates.upper)


def test_each_replicate_has_its_own_rates_and_sampler():
    drawn = fit_of("groups").bootstrap(4)
    rates = drawn.rates(2010, draws=True).set_index("replicate")
    assert rates.index.unique().tolist() == [0, 1, 2, 3]
    assert rates.loc[2].reset_index(drop=True).equals(drawn[2].rates(2010))
    assert_allclose(np.ravel(drawn.sampler(2, until=2010).transitions), rates.probability.loc[2])


def test_an_undetermined_coefficient_leaves_the_others_bounded():
    rows = studies.panel_with_covariates(missed=0).to_frame()
    rows.loc[(rows.state == "yes").groupby(rows.id).cummax() & (rows.sex == "male"), "state"] = (
        "yes"
    )
    panel = cm.Panel.from_frame(rows, states=["no", "yes"], covariates=["sex"])
    with pytest.warns(cm.IdentificationWarning, match=r"sex\[T.male\] of 'yes' -> 'no'"):
        fit = cm.CSM(effects="sex").fit(panel)
    profile = fit.profile(of="coefficients")
    for interval in (profile, fit.delta(of="coefficients"), fit.bootstrap(100).coefficients()):
        assert interval.lower.iloc[-1] == -np.inf
        assert_allclose(interval.width[:-1], 3.92 * fit.coefficients.standard_error[:-1], rtol=0.3)
    # No man goes back, which the likelihood can bound on one side.
    assert -6 < profile.upper.iloc[-1] < -2


def test_a_group_is_predicted_from_its_own_waves():
    fit = onwards("sex + time").fit(BY_SEX)
    own, alone = fit.predict(2010, sex="male"), onwards("time").fit(BY_SEX.where(sex="male"))
    assert own.to_frame().equals(fit.at(sex="male").predict(2010).to_frame())
    assert_allclose(own.to_frame(), alone.predict(2010).to_frame(), atol=0.005)
    assert np.abs(own.estimate - fit.predict(2010).estimate).max(axis=None) > 0.03
    with pytest.raises(cm.DataError, match="sex is 'other', which the fit has not seen"):
        fit.predict(2010, sex="other")


def test_the_true_formula_wins():
    models = {x: onwards(x) for x in ("1", "sex", "time", "sex + time")}
    result = cm.compare(models, BY_SEX, criteria=["bic", "loocv"], starts="quick")
    assert {result.best("bic"), result.best("loocv")} == {"sex + time"}
    assert cm.backtest(models, BY_SEX, min_waves=5).best() == "sex + time"


@pytest.mark.parametrize(
    ("effects", "trend"),
    [("time", "hold"), ("time", "continue"), ("smooth(time)", "hold"), ("C(time)", "hold")],
)
def test_a_forecast_fold_is_a_fit_to_the_past_alone(effects, trend):
    model, past = onwards(f"sex + {effects}", trend=trend), BY_SEX.between(last=2006)
    alone, scored = model.fit(past), cm.backtest([model], BY_SEX, horizon=2, min_waves=7)
    assert scored.table.error.iloc[0] == pytest.approx(alone.score(BY_SEX.between(2008)), rel=1e-3)
    result = cm.compare({"one": model}, BY_SEX, criteria=["tscv"], starts="quick")
    chain = result.fold_fit("one", "tscv", 5)
    assert_allclose(chain.rates(2012).probability, alone.rates(2012).probability, atol=1e-4)


def test_a_fold_too_early_for_a_curve_learns_nothing_from_later_waves():
    rows = BY_SEX.between(last=2004).to_frame()
    changed = rows.assign(count=np.where(rows.time < 2003, rows["count"], rows["count"][::-1]))
    first, second = (
        cm.backtest(
            [onwards("sex + smooth(time)")],
            cm.CrossSections.from_frame(x, states=studies.STATES, covariates=["sex"]),
            min_waves=2,
        ).errors.iloc[:, 0]
        for x in (rows, changed)
    )
    assert first[2002] == pytest.approx(second[2002])
    assert first[2003] < second[2003]


def sweep(**options):
    models = {"time": onwards("sex + time"), "shocks": cm.Shocks(onwards("sex + time"))}
    later, criteria = BY_SEX.between(2003), ["loocv", "tscv"]
    return cm.compare(models, later, criteria=criteria, starts="quick", **options).folds


def test_folds_are_the_same_on_threads_and_from_a_checkpoint(tmp_path):
    expected = sweep(threads=1)
    assert sweep(threads=2).equals(expected)
    with ThreadPoolExecutor(2) as executor:
        assert sweep(executor=executor, checkpoint=tmp_path / "folds").equals(expected)
    assert sweep(checkpoint=tmp_path / "folds").equals(expected)


def test_folds_and_replicates_are_the_same_on_dask():
    distributed, fit = pytest.importorskip("distributed"), fit_of("groups")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert sweep(executor=client).equals(sweep())
        assert fit.bootstrap(8, executor=client).rates().equals(fit.bootstrap(8).rates())


def test_flows_describe_the_pooled_data():
    fit, plain = fit_of("groups"), onwards(None).fit(BY_SEX.pool())
    assert_array_equal(fit.flows().lower, plain.flows().lower)
    assert_array_equal(fit.flows().upper, plain.flows().upper)
    pd.testing.assert_frame_equal(fit.net_transition(), plain.net_transition())


@pytest.mark.parametrize("step", [1, 2])
def test_a_fixed_rate_that_the_shares_contradict_closes_no_bounds(step):
    counts = studies.two_state_counts(size=50_000)[::step]
    waves = cm.CrossSections(counts, times=range(0, 12, step), step=1)
    assert not cm.CSM(known={(1, 0): 0.1}).fit(waves).diagnostics.assumes_constant_rates
    with pytest.warns(cm.IdentificationWarning):
        health = cm.CSM(known={(0, 1): 0.9 if step == 1 else 0.01}).fit(waves).diagnostics
    assert health.assumes_constant_rates
    assert "No moves at the `known` rates take the share" in health.cautions[0]
