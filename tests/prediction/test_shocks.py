"""`Shocks` in backtests, comparisons, figures and files."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm
import studies

SAVED = Path(__file__).parents[1] / "saved"
MODELS = {"shocks": cm.Shocks(), "last": cm.LastWave()}


@pytest.fixture(autouse=True)
def drawn_and_closed():
    plt.switch_backend("Agg")
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


@pytest.fixture(scope="module")
def data():
    return cm.datasets.marijuana()


@pytest.fixture(scope="module")
def backtest(data):
    return cm.backtest(MODELS, data, horizon=2, min_waves=8, level=0.6)


def test_a_backtest_is_that_of_predictions_made_by_hand(data, backtest):
    errors, held = [], []
    for time in backtest.errors.index:
        fit, seen = cm.Shocks().fit(data.between(last=time - 2)), data.shares.loc[time]
        found = fit.predict(time, level=0.6, size=data.sizes[time]).to_frame().loc[time]
        errors.append(data.counts.loc[time] @ np.log(seen / found.estimate))
        held += list(seen.between(found.lower, found.upper))
    assert_allclose(backtest.errors["shocks"], errors, rtol=1e-4, atol=1e-3)
    assert 0 < backtest.table.coverage["shocks"] == pytest.approx(np.mean(held))
    assert np.isnan(backtest.table.coverage["last"])
    assert "60% prediction intervals" in backtest.summary()


def test_without_shocks_a_backtest_has_its_old_columns(data):
    assert list(cm.backtest([cm.LastWave()], data).table) == ["error", "median", "wins"]


def test_a_wave_that_is_left_out_is_smoothed_over(data):
    folds = cm.compare(MODELS, data, criteria=["loocv"]).folds.set_index(["model", "fold"])
    rest = cm.CrossSections(data.counts.drop(1985), step=1)
    expected = cm.Shocks().fit(rest).score(data.between(1985, 1985))
    assert folds.loc["shocks", 9].held_out == (1985,)
    assert folds.loc["shocks", 9].error == pytest.approx(expected, rel=1e-3)


def test_folds_are_the_same_on_any_threads_and_from_a_checkpoint(data, backtest, tmp_path):
    options = {"horizon": 2, "min_waves": 8, "level": 0.6, "checkpoint": tmp_path / "kept"}
    for _ in range(2):
        assert cm.backtest(MODELS, data, threads=1, **options).folds.equals(backtest.folds)


def test_only_the_base_is_judged_on_constant_rates(data):
    fit = cm.Shocks().fit(data)
    assert "The data" not in fit.summary()
    assert "reject constant rates" in " ".join(fit.base.summary().split())
    assert (fit.base.model, fit.base.diagnostics.identified) == (cm.CSM(), False)
    assert np.isnan(fit.aic) and np.isfinite(fit.base.aic)


def test_a_fan_has_three_levels_and_a_name(data):
    fit = cm.Shocks().fit(data)
    for ax in (fit.plot(2005), fit.base.plot(interval=fit.base.predict(2005))):
        assert ax.get_title("left").startswith("Fan: 50%, 80%, 95% prediction of a later survey")
        bands = [x for x in ax.collections if x.get_alpha() < 0.2]
        for band, level in zip(bands[:3], (0.95, 0.8, 0.5), strict=True):
            x, y = band.get_paths()[0].vertices.T
            assert y[x == 2005].max() == fit.predict(2005, level=level).upper.iloc[-1, 0]
    assert fit.plot(1999).get_xlim()[1] < 2001
    assert fit.plot().get_xlim()[1] > 2005


def test_a_band_says_that_it_is_not_for_later_surveys():
    fit = cm.CSM().fit(studies.two_state_waves())
    assert fit.plot().get_title("left") == ""
    for interval, method in [(fit.bootstrap(50), "bootstrap"), (fit.delta(until=2020), "delta")]:
        title = fit.plot(2020, interval=interval).get_title("left")
        assert "not for later surveys" in title and method in title
    assert "bootstrap" in cm.plots.joint(fit, interval=fit.bootstrap(50)).flat[0].get_title("left")


def test_a_fan_refuses_what_is_not_its_own(data):
    fit, other = cm.Shocks().fit(data), cm.Shocks().fit(studies.two_state_waves())
    for call, message in [
        (lambda: fit.plot(interval=other.predict(2020)), "same fit's predict"),
        (lambda: fit.base.plot(interval=other.predict(2020)), "another fit"),
        (lambda: fit.plot(age="20-29"), "no age bands"),
        (lambda: cm.plots.backtest(fit), "takes a backtest"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            call()


def test_a_backtest_is_plotted(backtest):
    ax = backtest.plot()
    assert_allclose(ax.lines[1].get_xydata(), backtest.errors["last"].reset_index())
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert ["coverage" in text for text in texts] == [True, False]


@pytest.mark.parametrize(
    ("name", "time", "bounds"),
    [
        ("shocks", 2030, [0.2312713, 0.1572475, 0.3148048]),
        ("aged", 2010, [0.4710992, 0.3312523, 0.6046104]),
    ],
)
def test_files_of_version_2_keep_their_predictions(name, time, bounds):
    path = SAVED / f"version_2_{name}.json"
    fit, saved = cm.load(path), json.loads(path.read_text())
    assert_allclose(fit.predict(time).to_frame().iloc[-1], bounds, atol=1e-6)
    sampler = fit.sampler(fit.data[0].times[-1])
    assert_allclose(sampler.transitions.ravel(), np.ravel(saved["transitions"]), atol=1e-6)


def test_only_shocks_are_saved_in_version_2(data, tmp_path):
    for model, version in [(cm.Shocks(cm.MLR()), 2), (cm.MLR(), 1)]:
        model.fit(data).save(tmp_path / "fit")
        assert json.loads((tmp_path / "fit").read_text())["version"] == version
        assert cm.load(tmp_path / "fit").model == model


def test_an_unknown_method_is_refused(tmp_path):
    saved = json.loads((SAVED / "version_2_shocks.json").read_text()) | {"method": 2}
    del saved["sha256"]
    (tmp_path / "fit").write_text(json.dumps(saved))
    with pytest.raises(cm.DataError, match="method of prediction is 2"):
        cm.load(tmp_path / "fit")
