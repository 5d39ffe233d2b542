"""Every kind of model goes through every facility, or is refused with a reason."""

import json
import multiprocessing
import pickle
import re
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies
from csmarkov._cli import main
from csmarkov._models import Model
from kinds import KINDS

LATER = 3


@cache
def fit_of(name):
    return KINDS[name].model.fit(*KINDS[name].data)


@pytest.fixture(params=KINDS)
def name(request):
    return request.param


@pytest.fixture
def kind(name):
    return KINDS[name]


@pytest.fixture
def fit(name):
    return fit_of(name)


@pytest.fixture(scope="module")
def workers():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


def refused(kind, facility, call):
    """Whether the kind must refuse this, in which case it has, naming itself as the reason."""
    if facility in kind.refuses:
        with pytest.raises(cm.DataError, match=r"baseline|[sS]hocks"):
            call()
    return facility in kind.refuses


def times_of(fit):
    return fit.forecast().index.unique("time")


def matrices_of(chain):
    chain = getattr(chain, "base", chain)
    aged = hasattr(chain, "cohort")
    return np.array(list(chain.transitions.values()) if aged else [chain.transition])


def is_aged(fit):
    return "age" in fit.forecast().index.names


def is_mortal(kind):
    return getattr(kind.model, "mortality", None) is not None


def upper_bounds(fit, replicates=5, **options):
    """Of whichever kind of interval the fit has."""
    if hasattr(fit, "bootstrap"):
        return fit.bootstrap(replicates, **options).forecast().upper
    return fit.predict(times_of(fit)[-1] + LATER).upper


def until(data, time):
    return [item.between(last=time) for item in data]


def test_every_model_is_among_the_kinds():
    public = {x for x in map(vars(cm).get, cm.__all__) if isinstance(x, type)}
    assert {x for x in public if issubclass(x, Model)} == {type(x.model) for x in KINDS.values()}


def test_fit(kind, fit):
    assert (fit.model, fit.data, fit.converged) == (kind.model, kind.data, True)
    assert fit.diagnostics.identified
    assert fit.dof == fit.diagnostics.parameters > 0
    with np.errstate(all="raise"):
        assert kind.model.fit(*kind.data, threads=1).forecast().equals(fit.forecast())
    with pytest.raises(cm.DataError, match="must be CrossSections, Panel or CohortCounts"):
        kind.model.fit(pd.DataFrame())
    with pytest.raises(cm.DataError, match=r"no public constructor; call .*fit\(data\)"):
        type(fit)(np.eye(2))


def test_summary(fit):
    text = " ".join(fit.summary().split())
    assert repr(fit) == fit.summary()
    assert f"States {', '.join(map(str, fit.states))} Times {times_of(fit)[0]} to" in text
    shrunk = re.search(r"smoothing=|smooth\(|pooled\(", repr(fit.model))
    count = f"{fit.dof:.1f} effective" if shrunk else f"{fit.dof} free"
    assert (f"{count} parameters" in text) == np.isfinite(fit.loglik)
    assert "<table" in fit._repr_html_()


def test_forecast(fit):
    end = times_of(fit)[-1] + LATER
    forecast = fit.forecast(end)
    assert (tuple(forecast.columns), forecast.index.unique("time")[-1]) == (fit.states, end)
    assert_allclose(forecast.sum(axis=1), 1)
    assert forecast.iloc[: len(fit.forecast())].equals(fit.forecast())
    forecast.iloc[:] = 0
    assert_allclose(fit.forecast(end).sum(axis=1), 1)


def test_score_is_the_divergence_from_the_forecast(kind, fit):
    time = times_of(fit)[-1] + LATER
    shares = fit.forecast(time, seen=True).loc[[time]].stack().rename("fitted").reset_index()
    later = cm.CrossSections.from_frame(shares.assign(count=50), states=fit.states)
    with pytest.warns(cm.DataWarning, match="of everyone") if kind.group else nullcontext():
        score = fit.score(later)
    assert score == pytest.approx(-50 * np.log(shares.fitted * len(fit.states)).sum())
    if np.isfinite(fit.objective):
        penalty = (fit.aic - 2 * fit.dof) / 2 + fit.loglik
        assert fit.score(*kind.data) == pytest.approx(fit.objective - penalty, abs=1e-6)


def test_predict(kind, fit):
    last = times_of(fit)[-1]
    if all(isinstance(item, cm.Panel) for item in kind.data):
        with pytest.raises(cm.DataError, match="needs cross-sections"):
            fit.predict(last + LATER)
        return
    with np.errstate(all="raise"):
        survey, population = (fit.predict(last + LATER, size=x) for x in (None, np.inf))
    assert survey.estimate.index.unique("time").tolist() == [last + 1, last + 2, last + 3]
    assert_allclose(survey.estimate.sum(axis=1), 1)
    assert survey.estimate.equals(population.estimate)
    assert ((survey.lower < population.lower) & (population.upper < survey.upper)).all(axis=None)
    # These data follow their models, so the prediction is near the curve.
    curve = fit.forecast(last + LATER, seen=True)
    assert_allclose(survey.estimate, curve.loc[last + 1 :], atol=0.05)
    shocks = kind.model if hasattr(fit, "base") else cm.Shocks(kind.model)
    shocked = shocks.fit(*kind.data).forecast(last + LATER, seen=True)
    assert shocked.loc[last + 1 :].equals(survey.estimate)


def test_bootstrap(kind, fit):
    if refused(kind, "bootstrap", lambda: fit.bootstrap()):
        return
    with np.errstate(all="raise"):
        drawn = fit.bootstrap(40, seed=1)
        interval = drawn.forecast(level=0.9)
    assert (len(drawn), drawn.failed) == (40, 0)
    assert interval.estimate.equals(fit.forecast())
    assert 0 < interval.width.min(axis=None) <= interval.width.max(axis=None) < 0.15
    assert fit.bootstrap(40, seed=1, threads=1).forecast(level=0.9).upper.equals(interval.upper)
    assert not fit.bootstrap(40, seed=2).forecast(level=0.9).upper.equals(interval.upper)


def test_profile(kind, fit):
    if refused(kind, "profile", lambda: fit.profile()):
        return
    profile, delta = fit.profile(), fit.delta()
    assert_array_equal(profile.estimate, np.vstack(matrices_of(fit)))
    assert ((profile.lower <= profile.estimate) & (profile.estimate <= profile.upper)).all(
        axis=None
    )
    # With samples this large, the likelihood is close to quadratic.
    gaps, widths = np.ravel(np.abs(profile.width - delta.width)), np.ravel(delta.width)
    assert np.median(gaps[widths > 1e-9]) < 0.1 * np.median(widths[widths > 1e-9])
    assert_allclose(gaps[widths <= 1e-9], 0, atol=1e-9)


def test_delta(kind, fit):
    if refused(kind, "delta", lambda: fit.delta()):
        return
    end = times_of(fit)[-1] + LATER
    delta, drawn = fit.delta(until=end), fit.bootstrap(200).forecast(end)
    assert delta.estimate.equals(fit.forecast(end))
    # They agree to a few points, but for an anonymised cohort, whose likelihood is approximate.
    rough = isinstance(kind.data[0], cm.CohortCounts)
    assert np.median(delta.width / drawn.width) == pytest.approx(1, abs=0.3 if rough else 0.15)


def test_flows(kind, fit):
    if refused(kind, "flows", lambda: fit.flows()):
        return
    with np.errstate(all="raise"):
        flows = fit.flows()
    assert flows.lower.index.names[-1:] + flows.lower.columns.names == ["from", "to"]
    assert len(flows.lower) == len(fit.states) * len(matrices_of(fit))
    assert ((flows.lower <= flows.estimate) & (flows.estimate <= flows.upper)).all(axis=None)
    assert_allclose(flows.estimate.sum(axis=1), 1)
    if getattr(fit, "base", fit).memory == 0:
        # The rates behind these data are constant, or nearly so.
        assert_allclose(flows.estimate, np.vstack(matrices_of(fit)), atol=0.02)


def test_net_transition(kind, fit):
    if refused(kind, "net_transition", lambda: fit.net_transition()):
        return
    with np.errstate(all="raise"):
        net = fit.net_transition()
    assert_allclose(net.sum(axis=1), 1)
    assert net.min(axis=None) >= 0
    for move, rate in (getattr(kind.model, "known", None) or {}).items():
        assert net.loc[move] == pytest.approx(rate)
        net.loc[move] = 0
    for matrix in net.to_numpy().reshape(len(matrices_of(fit)), *[len(fit.states)] * 2):
        assert not np.triu(matrix * matrix.T, 1).any()


def test_compare(kind, fit):
    result = cm.compare({"one": kind.model, "same": kind.model}, *kind.data, folds=2, repeats=1)
    assert result.fits["one"].forecast().equals(fit.forecast())
    assert_array_equal(result.table.loc["one"], result.table.loc["same"])
    assert_array_equal(result.table.loc["one", ["dof", "bic"]], [fit.dof, fit.bic])
    assert result.best("tscv") == "one"
    assert (result.folds.error > 0).all()
    last = len(times_of(fit)) - 3
    if refused(kind, "fold_fit", lambda: result.fold_fit("one", "tscv", last)):
        return
    chain = result.fold_fit("one", "tscv", last)
    alone = kind.model.fit(*until(kind.data, times_of(fit)[-2]))
    assert isinstance(fit, type(chain))
    assert_allclose(chain.forecast(), alone.forecast(times_of(fit)[-1]), atol=1e-4)


def test_backtest_scores_a_fit_to_the_past_alone(kind, fit):
    *_, origin, target = times_of(fit)
    result = cm.backtest([kind.model], *kind.data, min_waves=len(times_of(fit)) - 1)
    past = kind.model.fit(*until(kind.data, origin))
    expected = past.score(*kind.data) - past.score(*until(kind.data, origin))
    assert result.errors.index.tolist() == [target]
    assert result.table.error.iloc[0] == pytest.approx(expected, abs=0.01)


def test_simulate(kind, fit):
    if refused(kind, "simulate", lambda: fit.simulate(9, 3)):
        return
    panel = fit.simulate(200_000, 4, seed=1)
    assert (panel.people, panel.states) == (200_000, fit.states)
    assert list(panel.times) == list(times_of(fit)[:4])
    rows, few = panel.to_frame(), fit.simulate(50, 4, seed=1).to_frame()
    assert few.equals(rows[rows.id < 50])
    assert (len(few) < 200) == is_mortal(kind)
    if hasattr(fit, "cohort"):
        rows = rows[rows.id.isin(rows.query("time == time.min() and age == 28").id)]
        expected = fit.cohort(28)
    elif is_aged(fit):
        rows, expected = rows.query("30 <= age <= 34"), fit.forecast().xs("30-34", level="age")
    else:
        expected = fit.forecast()
    shares = pd.crosstab(rows.time, rows.state, normalize="index")
    assert_allclose(
        shares, expected.iloc[:4], atol=4 * (0.25 / rows.time.value_counts().min()) ** 0.5
    )


def test_what_is_seen(kind, fit):
    errors = getattr(getattr(fit, "base", fit), "misclassification", np.eye(len(fit.states)))
    assert_allclose(fit.forecast(seen=True), fit.forecast().to_numpy() @ errors, atol=1e-12)
    if "simulate" in kind.refuses:
        return
    true, seen = (fit.simulate(5000, 2, 1, seen=x).to_frame().state for x in (False, True))
    assert_allclose(pd.crosstab(true, seen, normalize="index"), errors, atol=0.04)


def test_decode(kind, fit):
    if "rates" in kind.refuses:
        assert not hasattr(fit, "decode")
        return
    panel = fit.simulate(50, 4, seed=1, seen=True)
    if getattr(kind.model, "method", None) == "chained":
        with pytest.raises(cm.DataError, match="needs method='joint'"):
            fit.decode(panel)
        return
    rows = panel.to_frame()
    with np.errstate(all="raise"):
        chances = fit.decode(panel).set_index(["id", "time", "state"]).probability
    assert_allclose(chances.to_numpy().reshape(len(rows), -1).sum(axis=1), 1)
    as_seen = chances.loc[pd.MultiIndex.from_frame(rows[["id", "time", "state"]])]
    assert (
        as_seen.mean() > 0.8 if np.diag(fit.misclassification).min() < 1 else (as_seen == 1).all()
    )


def shares_of(codes, fit):
    return np.bincount(codes, minlength=len(fit.states)) / len(codes)


def check_sampler_of_group(fit, group, time, uniforms):
    age = {"age": 30} if is_aged(fit) else {}
    sampler, chain = fit.sampler(time, **group), fit.at(time=time, **group, **age)
    people = group | ({"ages": 30} if age else {})
    started = sampler.start(uniforms, **people)
    assert_allclose(shares_of(started, fit), chain.forecast().loc[time], atol=1e-4)
    moved = sampler.step(np.zeros(len(uniforms), int), uniforms, time=time, **people)
    expected = chain.transition.iloc[0]
    if sampler.dead is not None:
        death = fit.rates(time, time=time, **group, **age).death[0]
        expected = [*expected * (1 - death), death]
    assert_allclose(shares_of(moved, fit), expected, atol=1e-4)
    drawn = fit.bootstrap(3).sampler(2, time, **group)
    assert drawn.transitions.shape == sampler.transitions.shape
    assert not np.array_equal(drawn.transitions, sampler.transitions)


def test_sampler(kind, fit):
    if refused(kind, "sampler", lambda: fit.sampler()):
        return
    time, uniforms = times_of(fit)[2], (np.arange(10_000) + 0.5) / 10_000
    if kind.group:
        return check_sampler_of_group(fit, kind.group, time, uniforms)
    sampler, ages = fit.sampler(time), [30] * is_aged(fit)
    sampler = sampler.at(time) if hasattr(fit, "base") else sampler
    shares = np.bincount(sampler.state(sampler.start(uniforms, *ages))) / 10_000
    assert_allclose(shares, fit.forecast().loc[(time, "30-34") if ages else time], atol=1e-3)
    moved = sampler.state(sampler.step(np.zeros(10_000, int), uniforms, *ages))
    if "bootstrap" in kind.refuses:
        # Shocks bend the matrix. With ages, those of 29 have one of their own, and 30 the third.
        bent = fit.sampler(time).transitions[0]
        assert_allclose(shares_of(moved, fit), (bent[2] if ages else bent)[0], atol=1e-4)
        return
    assert_allclose(np.bincount(moved) / 10_000, matrices_of(fit)[len(ages), 0], atol=1e-4)
    drawn = fit.bootstrap(3)
    assert type(drawn.sampler(2)) is type(sampler)
    assert not np.array_equal(matrices_of(drawn[2]), matrices_of(fit))


def test_rates(kind, fit):
    if refused(kind, "rates", lambda: fit.rates()):
        return
    end, group = times_of(fit)[-1] + LATER, kind.group or {}
    with np.errstate(all="raise"):
        rates = fit.rates(end)
    keys = [*group, *["age"] * is_aged(fit), "time", "from", "to"]
    assert list(rates) == [*keys, "probability", *["death"] * is_mortal(kind)]
    assert rates.time.unique().tolist() == times_of(fit).union(range(end - 2, end + 1)).tolist()
    assert not rates.duplicated(keys).any()
    assert_allclose(rates.probability.to_numpy().reshape(-1, len(fit.states)).sum(axis=1), 1)
    if not group:
        assert_allclose(rates.query("time == @end").probability, np.ravel(matrices_of(fit)))
    bounds = fit.bootstrap(40).rates(end)
    assert bounds[list(rates)].equals(rates)
    assert bounds.probability.between(bounds.lower, bounds.upper).all()


def test_at(kind, fit):
    time = times_of(fit)[2]
    if refused(kind, "at", lambda: fit.at(time=time)):
        return
    assert_allclose(fit.at(time=time).forecast(), fit.forecast().loc[time:])
    values = (kind.group or {}) | {"time": time} | ({"age": 30} if is_aged(fit) else {})
    with np.errstate(all="raise"):
        chain, rates = fit.at(**values), fit.rates(time, **values)
        assert_allclose(np.ravel(chain.transition), rates.probability)
    if not fit.memory:
        deaths = rates.death.to_numpy()[:: len(fit.states)] if is_mortal(kind) else 0
        alive = chain.initial * (1 - deaths)
        assert_allclose(alive / alive.sum() @ chain.transition, chain.forecast().iloc[1])
    assert fit.bootstrap(5).at(**values).transition().estimate.equals(chain.transition)
    with pytest.raises(cm.DataError, match="no covariate 'height'"):
        fit.at(height=2)


def test_project_and_life_expectancy(kind, fit):
    end = times_of(fit)[-1] + LATER
    if not is_mortal(kind):
        for call in lambda: fit.project(end), lambda: fit.life_expectancy(30):
            with pytest.raises(
                (cm.DataError, AttributeError), match=r"needs deaths|who moves or dies"
            ):
                call()
        return
    with np.errstate(all="raise"):
        projection, years = fit.project(end), fit.life_expectancy(30, **kind.group)
    assert list(projection) == ["time", "age", *kind.group, "state", "people", "deaths"]
    assert projection.deaths.between(0, projection.people, "neither").all()
    assert (tuple(years.index), tuple(years.columns)) == (fit.states, fit.states)
    drawn = fit.bootstrap(40)
    totals = projection.groupby(["time", "state"], sort=False)[["people", "deaths"]].sum()
    for interval, estimate in (
        (drawn.project(end), totals),
        (drawn.life_expectancy(30, **kind.group), years),
    ):
        assert_allclose(interval.estimate, estimate)
        assert ((interval.lower < estimate) & (estimate < interval.upper)).all(axis=None)


def test_plot(kind, fit):
    end, aged = times_of(fit)[-1] + LATER, hasattr(fit, "cohort")
    band = "30-34" if is_aged(fit) else None
    try:
        if "bootstrap" in kind.refuses:
            ax, expected = fit.plot(end), fit.forecast(end - LATER + 1)
            expected = expected.xs("20-29", level="age") if is_aged(fit) else expected
        else:
            ax = fit.plot(end, interval=fit.bootstrap(40))
            expected = fit.cohort(20, None, end) if aged else fit.forecast(end)
        assert_array_equal(ax.lines[0].get_xydata(), expected.iloc[:, 0].reset_index())
        assert len(ax.collections) >= len(fit.states)
        if not refused(kind, "matrix", lambda: cm.plots.matrix(fit, age=band)):
            ax = cm.plots.matrix(fit, interval=fit.delta(), age=band)
            assert_array_equal(ax.lines[0].get_xdata(), matrices_of(fit)[int(aged), :, 0])
    finally:
        plt.close("all")


def test_save_and_load(fit, tmp_path):
    fit.save(tmp_path / "fit", panels=True)
    loaded = cm.load(tmp_path / "fit")
    assert (type(loaded), loaded.model, loaded.data) == (type(fit), fit.model, fit.data)
    assert (repr(loaded), repr(loaded.diagnostics)) == (repr(fit), repr(fit.diagnostics))
    assert upper_bounds(loaded).equals(upper_bounds(fit))
    loaded.save(tmp_path / "again", panels=True)
    assert (tmp_path / "again").read_bytes() == (tmp_path / "fit").read_bytes()


def test_pickle(kind, fit):
    model, twin = pickle.loads(pickle.dumps((kind.model, fit)))
    assert (model, hash(model), repr(twin)) == (kind.model, hash(kind.model), repr(fit))
    assert upper_bounds(twin).equals(upper_bounds(fit))
    if "bootstrap" not in kind.refuses:
        drawn = pickle.loads(pickle.dumps(fit.bootstrap(5)))
        assert drawn.forecast().upper.equals(upper_bounds(fit))


def test_executor(kind, fit, workers, tmp_path):
    there = {"executor": workers, "checkpoint": tmp_path / "checkpoint"}
    assert upper_bounds(fit, 20, **there).equals(upper_bounds(fit, 20))
    options = {"min_waves": len(times_of(fit)) - 2, "starts": "quick"}
    remote = cm.backtest([kind.model], *kind.data, **options, executor=workers)
    assert remote.folds.equals(cm.backtest([kind.model], *kind.data, **options).folds)


def test_command_line(kind, fit, tmp_path, monkeypatch, capsys):
    def run(*words):
        status = main([*words, "--format", "json"])
        printed = capsys.readouterr()
        if status:
            raise cm.DataError(printed.err)
        return json.loads(printed.out)

    def column(table, name="estimate"):
        return [row[name] for row in table]

    monkeypatch.chdir(tmp_path)
    fit.save("model", panels=True)
    if not refused(kind, "bootstrap", lambda: run("forecast", "model", "--bootstrap")):
        bounds = run("forecast", "model", "--bootstrap", "40")["forecast"]
        assert column(bounds, "upper") == np.ravel(upper_bounds(fit, 40)).tolist()
    end = times_of(fit)[-1] + LATER
    ahead = run("forecast", "model", "--until", str(end))
    if all(isinstance(item, cm.Panel) for item in kind.data):
        assert "There is no prediction" in ahead["notes"][-1]
    else:
        assert column(ahead["prediction"], "upper") == np.ravel(fit.predict(end).upper).tolist()
    if not refused(kind, "simulate", lambda: run("simulate", "model")):
        people = run("simulate", "model", "--people", "5")["panel"]
        assert column(people, "state") == fit.simulate(5, 10, seed=0).to_frame().state.tolist()
    if not refused(kind, "profile", lambda: run("forecast", "model", "--profile")):
        bounds = run("forecast", "model", "--profile")["transition"]
        assert column(bounds, "lower") == np.ravel(fit.profile().lower).tolist()
    files = [f"{place}.csv" for place in range(len(kind.data))]
    for file, item in zip(files, kind.data, strict=True):
        item.to_frame().to_csv(file, index=False)
    studies.life_table().to_csv("life_table.csv", index=False)
    flags = [*(kind.flags or "").split(), "--states", "|".join(map(str, fit.states))]
    scores = run("compare", *files, "--memory", "0", *flags, "--criteria", "bic")["table"]
    assert fit.dof in column(scores, "dof")
    assert np.isnan(fit.bic) or pytest.approx(fit.bic) in column(scores, "bic")
    if kind.flags is not None:
        assert_allclose(column(run("fit", *files, *flags)["forecast"]), np.ravel(fit.forecast()))
