import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm
import studies


@pytest.fixture(autouse=True)
def drawn_and_closed():
    plt.switch_backend("Agg")
    yield
    try:
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
    finally:
        plt.close("all")


@pytest.fixture(scope="module")
def fit():
    return cm.CSM().fit(studies.panel(missed=0.2))


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_matplotlib_is_imported_on_first_use():
    code = "import sys, csmarkov; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_forecast_has_lines_bands_and_markers_sized_by_count():
    data = studies.two_state_waves()
    fit, (_, given) = cm.CSM().fit(data), plt.subplots()
    interval = fit.bootstrap(50).forecast(2030)
    ax = fit.plot(interval=interval, ax=given)
    assert ax is given
    assert_allclose(ax.lines[1].get_xydata(), fit.forecast(2030)["yes"].reset_index())
    band, markers = ax.collections[1], ax.collections[3]
    assert band.get_paths()[0].vertices[:, 1].max() == interval.upper["yes"].max()
    assert_allclose(markers.get_offsets()[:, 1], data.shares["yes"])
    assert np.ptp(markers.get_sizes() / data.counts["yes"]) < 1e-12


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2020Q1", periods=4, freq="Q"),
        pd.date_range("2020-01-31", periods=4, freq="ME"),
        pd.to_timedelta([0, 7, 14, 28], "D"),
        ["2011/12", "2012/13", "2013/14", "2015/16"],
        [0.5, 1.0, 1.5, 2.5],
    ],
)
def test_any_time_and_any_label_can_be_drawn(times):
    states = [r"$\bad{ to $", "_hidden"]
    fit = cm.CSM().fit(
        cm.CrossSections(studies.two_state_counts(waves=4), times=times, states=states)
    )
    panel = fit.simulate(30, 4, seed=1)
    for ax in (
        fit.plot(),
        cm.plots.residuals(fit),
        cm.plots.matrix(fit),
        cm.plots.joint(fit, data=panel)[0, 1],
    ):
        assert legend_of(ax) == [r"\$\bad{ to \$", "_hidden"]
    assert len(cm.plots.panel(panel)) == 3


@pytest.mark.doubtful(cm.DataWarning, "waves scatter")
def test_models_overlaid_and_their_scores():
    models = {"markov": cm.CSM(), "line": cm.MLR(), "last": cm.LastWave()}
    result = cm.compare(models, studies.two_state_waves(), criteria=["bic", "loocv"])
    ax = cm.plots.overlay(result.fits, 2020, intervals={"line": result.fits["line"].bootstrap(40)})
    assert legend_of(ax) == ["no", "yes", "markov", "line (bands)", "last"]
    assert len({line.get_linestyle() for line in ax.lines[:6]}) == 3
    assert_allclose(result.plot().lines[0].get_ydata(), result.deltas.bic)


def test_fits_on_different_grids_can_be_overlaid():
    counts = studies.two_state_waves().counts
    fits = {
        name: cm.CSM().fit(cm.CrossSections(x))
        for name, x in [("late", counts[3::2]), ("all", counts)]
    }
    lines = cm.plots.overlay(fits, 2015).lines
    assert [list(line.get_xdata()[:2]) for line in lines[:4:2]] == [[2003, 2005], [2000, 2001]]


def test_observed_paths_count_only_unbroken_runs(fit):
    wide = fit.data[0].to_frame().pivot(index="id", columns="time", values="state")
    runs = wide[[1, 2, 3]].dropna()
    axes = cm.plots.joint(fit, 3, interval=fit.bootstrap(40))
    assert axes.shape == (3, 3)
    assert_allclose(axes[0, 1].lines[1].get_ydata(), fit.joint(3)["low", "middle", "middle"])
    observed = axes[0, 1].collections[3].get_offsets()[1]
    assert_allclose(observed, [1, (runs == ["low", "middle", "middle"]).all(axis=1).mean()])
    assert len(cm.plots.joint(fit, ax=plt.subplots()[1]).lines) == 9


def test_gaps_and_attrition():
    panel = cm.Panel([[0, 0, 1, 1], [0, None, None, 1], [None, 1, 1, None], [1]])
    waves, people, runs = (
        [list(bars.datavalues) for bars in ax.containers] for ax in cm.plots.panel(panel)
    )
    assert waves == [[3, 2, 2, 2], [0, 1, 1, 0], [0, 1, 1, 2]]
    assert people == [[1, 2, 1]]
    assert runs == [[3, 1, 1], [1]]


def test_the_matrix_and_the_residuals(fit):
    interval = fit.profile()
    whiskers = np.array(cm.plots.matrix(fit, interval=interval).collections[2].get_segments())
    assert_allclose(whiskers[:, :, 0].T, [interval.lower["high"], interval.upper["high"]])
    waves = cm.CSM().fit(studies.two_state_waves())
    pearson = (cm.plots.residuals(waves).lines[1].get_ydata() ** 2).sum()
    assert pearson == pytest.approx(2 * waves.divergence, rel=0.02)


def test_ageing_cohorts():
    fit = cm.AgeingCohorts().fit(studies.waves_by_age(years=8))
    drawn = fit.bootstrap(40)
    ax = fit.plot([(22, 2003), ("30-34", 2000)], 2020, interval=drawn)
    assert_allclose(ax.lines[0].get_xydata(), fit.cohort(22, 2003, 2020)["no"].reset_index())
    assert legend_of(ax)[2:] == ["aged 22 in 2003", "aged 30-34 in 2000"]
    with pytest.raises(cm.DataError, match="another cohort"):
        fit.plot(interval=drawn.cohort(40))
    assert len(cm.plots.residuals(fit).lines) == 1 + 3 * 2
    assert len(cm.plots.matrix(fit, age="30-34", interval=drawn).collections) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.plot(interval=fit.delta()), "another table"),
        (lambda fit: fit.plot(interval=0.95), "give an Interval"),
        (lambda fit: cm.plots.overlay([fit]), "dictionary"),
        (lambda fit: cm.plots.cohorts(fit), "AgeingCohorts"),
        (lambda fit: cm.plots.joint(fit, 1), "at least 2"),
        (lambda fit: cm.plots.panel(studies.waves()), "takes a Panel"),
    ],
)
def test_bad_requests_name_their_cause(fit, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(fit)
