import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import csmarkov as cm
import studies
from reference_problems import hse
from shared_data import shared_frame


@settings(max_examples=15)
@given(seed=st.integers(0, 1000), states=st.integers(2, 5))
def test_the_regression_matches_statsmodels(seed, states):
    times = np.array([0, 1, 3, 4, 9])
    counts = np.random.default_rng(seed).integers(1, 60, (5, states))
    fit = cm.MLR().fit(cm.CrossSections(counts, times=1990 + times))
    wave, state = (np.repeat(x.ravel(), counts.ravel()) for x in np.indices(counts.shape))
    reference = sm.MNLogit(state, sm.add_constant(times[wave])).fit(disp=0)
    assert_allclose(fit.coefficients.iloc[:, 1:], reference.params, atol=1e-7)
    assert_allclose([fit.loglik, fit.aic], [reference.llf, reference.aic])
    assert_allclose(fit.forecast(2010).loc[2010], reference.predict([[1, 20]])[0], atol=1e-7)


def test_the_hse_values():
    (early,), (late,) = hse(shared_frame), hse(shared_frame, 2014, 2019)
    fit = cm.MLR().fit(early)
    assert fit.objective == pytest.approx(135.921, abs=5e-4)
    assert fit.score(late) == pytest.approx(111.90, abs=5e-3)
    assert cm.LastWave().fit(early).score(late) == pytest.approx(71.43, abs=5e-3)


def test_the_regressions_bootstrap_has_the_textbook_width():
    times = np.arange(10)
    shares = 1 / (1 + np.exp(1 - 0.1 * times))
    fit = cm.MLR().fit(cm.CrossSections(2000 * np.column_stack([1 - shares, shares])))
    design = sm.add_constant(times)
    covariance = np.linalg.inv((design.T * 2000 * shares * (1 - shares)) @ design)
    error = np.sqrt(np.array([1, 20]) @ covariance @ [1, 20]) * fit.forecast(20).loc[20].prod()
    assert fit.bootstrap(3000).forecast(20).width.loc[20, 1] == pytest.approx(
        3.92 * error, rel=0.06
    )


@pytest.mark.parametrize(
    "counts",
    [[[10, 0], [5, 5], [0, 10]], [[10, 0, 3], [12, 0, 4]], [[3, 4]], [[9, 0], [9, 0], [8, 1]]],
)
def test_separation_is_reported_and_the_shares_still_fit(counts):
    with np.errstate(all="raise"), pytest.warns(cm.IdentificationWarning, match="coefficients"):
        fit = cm.MLR().fit(cm.CrossSections(counts))
        assert np.isfinite(fit.forecast(10_000)).all(axis=None)
    assert fit.objective < 1e-6


def test_the_last_wave_is_carried_over_gaps_and_forward():
    fit = cm.LastWave().fit(cm.CrossSections([[8, 2], [10, 0]], times=[0, 2], step=1))
    assert fit.forecast(4)[0].tolist() == [0.8, 0.8, 1, 1, 1]
    assert np.isnan(fit.aic)
    with pytest.warns(cm.DataWarning, match="probability zero to 3"):
        assert fit.score(cm.CrossSections([[5, 3]], times=[4])) == np.inf


@pytest.mark.parametrize("model", [cm.MLR(), cm.LastWave()])
def test_a_panel_is_refused_with_advice(model):
    with pytest.raises(cm.DataError, match=r"panel.cross_sections\(\)"):
        model.fit(studies.panel())
