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


@pytest.fixture(scope="module")
def by_sex():
    return cm.CSM(allowed=studies.ONWARDS, effects="sex + time").fit(studies.waves_by_sex())


@pytest.fixture(scope="module")
def by_age_and_sex():
    model = cm.AgeingCohorts(cm.CSM(allowed=[[1, 1], [0, 1]], effects="sex + age"), cohort_years=10)
    return model.fit(studies.waves_by_age_and_sex(size=1000), starts="quick")


def test_rates_over_time(by_sex):
    drawn = by_sex.bootstrap(40)
    first, second = cm.plots.rates(by_sex, until=2012, interval=drawn)
    rates = drawn.rates(2012, sex="male").query("`from` == 'middle' and to == 'high'")
    assert_allclose(second.lines[-1].get_xydata(), rates[["time", "probability"]])
    assert second.collections[-1].get_paths()[0].vertices[:, 1].max() == rates.upper.max()
    assert (first.get_title(), legend_of(second)) == ("low → middle", ["female", "male"])
    other = by_sex.model.fit(studies.waves_by_sex(seed=1))
    with pytest.raises(cm.DataError, match="for another fit"):
        cm.plots.rates(other, interval=drawn)


def test_rates_by_age(by_age_and_sex):
    fit, move = by_age_and_sex, "`from` == 'no' and to == 'yes'"
    (ax,) = cm.plots.rates(fit)
    rates = fit.rates(sex="male", time=2006).query(move)
    assert_allclose(ax.lines[1].get_xydata(), rates[["age", "probability"]])
    (ax,) = cm.plots.rates(fit, "time")
    assert legend_of(ax) == ["female", "male", "age 26", "age 35", "age 44"]
    (ax,) = cm.plots.rates(fit.at(sex="male", age=25), interval=fit.bootstrap(5))
    assert_allclose(ax.lines[0].get_ydata(), rates.probability[5:12])


def test_rates_of_bands_are_steps():
    fit = cm.AgeingCohorts().fit(studies.waves_by_age(years=8))
    (ax,) = cm.plots.rates(fit, moves=("no", "yes"))
    assert ax.lines[0].get_xdata().tolist() == [20, 30, 30, 35, 35, 50]
    assert_allclose(ax.lines[0].get_ydata()[::2], [x.iloc[0, 1] for x in fit.transitions.values()])
    assert legend_of(cm.plots.rates(fit, "time")[-1]) == [f"age {x}" for x in studies.BANDS]
    (ax, _) = cm.plots.rates(fit, age=[22, 32, 42])
    assert ax.lines[0].get_xdata().tolist() == [22, 32, 42]


def test_rates_with_memory_and_of_many_groups():
    axes = cm.plots.rates(cm.CSM(1, effects="sex").fit(studies.panel_with_covariates()))
    assert [ax.get_title() for ax in axes[:2]] == ["no → no → yes", "no → yes → no"]
    model = cm.CSM(allowed=[[1, 1], [0, 1]], effects="pooled(region)")
    (ax,) = cm.plots.rates(model.fit(studies.waves_by_region(regions=50), starts="quick"))
    assert (len(ax.lines), legend_of(ax)) == (50, ["50 groups by\nregion"])


def test_figures_of_a_group(by_sex):
    men, later = by_sex.at(sex="male", time=2004), by_sex.predict(2012, sex="male")
    ax = cm.plots.forecast(men, interval=later)
    assert_allclose(ax.lines[0].get_xydata(), men.forecast().low.reset_index())
    ax = cm.plots.prediction(men, 2012)
    assert_allclose(ax.lines[3].get_xydata(), later.estimate.low.reset_index())
    whole, own = (cm.plots.residuals(x).lines[1].get_ydata() for x in (by_sex, men))
    assert_allclose(own, whole[9:])
    ax = cm.plots.matrix(men, interval=by_sex.bootstrap(5))
    assert_allclose(ax.lines[1].get_xdata(), men.transition.middle)
    assert ax.get_title("left") == "The step from 2004\n95% interval from draws"
    for figure in (cm.plots.forecast, cm.plots.prediction):
        for people, interval in (by_sex, later), (men, by_sex.predict(2012)):
            with pytest.raises(cm.DataError, match="for other people"):
                figure(people, interval=interval)
