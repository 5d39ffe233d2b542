"""A program that uses every public name of the release. Its results are in program.json."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import csmarkov as cm

from . import studies, tables
from .recorder import BOUND, EXACT, FITTED, KIND, SCORE, Fresh
from .studies import MATRIX, STATES

PARTS = {}
SEARCH = {"starts": "auto", "solver": "auto", "seed": 3, "threads": 1, "progress": False}
BAND = {"level": 0.8, "band": "envelope"}
AX = Fresh(lambda: Figure().add_subplot())
UNIFORMS = (np.arange(40) * 0.6180339887) % 1
FOLD_COLUMNS = ["model", "held_out", "origin", "error", "impossible", "converged"]


def part(function):
    PARTS[function.__name__] = function
    return function


def _sweep(checkpoint, executor):
    return {"threads": 1, "executor": executor, "checkpoint": checkpoint, "progress": False}


def _any_data(pin, data, first, last):
    pin.each(data, "states times step")
    pin(data).between(first=first, last=last)
    pin(data).to_frame()
    assert pickle.loads(pickle.dumps(data)) == data


@part
def counts(pin):
    rows = pd.DataFrame(
        [
            (year + 0.1, state, age, 10 + year % 5 * len(state) + int(age[:2]))
            for year in (2000, 2002, 2006)
            for age in ("16-24", "25-44", "45+")
            for state in ("ill", "well")
        ],
        columns=["year", "health", "band", "people"],
    )
    columns = {"time": "year", "state": "health", "step": 2, "round_times": True}
    for name in ("CrossSections", "CohortCounts"):
        cls, table = getattr(cm, name), [[50, 30], [0, 0], [45, 40.5], [40, 50]]
        data = getattr(pin(cm), name)(counts=table, times=[2, 4, 8, 6], states=["b", "a"], step=1)
        _any_data(pin, data, 4, 6)
        pin.each(data, "counts shares sizes has_sizes ages")
        pin(cls).from_shares(
            shares=[[33, 33, 33], [30, 34, 36]],
            sizes=[1200, 900],
            times=["2020Q1", "2020Q3"],
            states=STATES,
            step="3 months",
        )
        pin.each(pin(cls).from_shares([[0.2, 0.8], [0.3, 0.7]]), "has_sizes counts sizes")
        by_age = pin(cls).from_frame(df=rows, count="people", age="band", **columns)
        pin.each(by_age, "ages counts")
        pin(by_age).band(label="25+")
        pin(by_age).group_ages(bands=["16-44", "45+"])
        pin(cls).from_frame(rows, weight="people", states=["well", "ill"], **columns)
        percent = rows[rows.band == "45+"].assign(p=[40, 60, 45, 55, 48, 52], asked=500)
        pin(cls).from_frame(percent, share="p", size="asked", **columns)
    dates = pd.to_datetime(["2020-01-01", "2020-07-01", "2021-07-01"])
    for times in (dates, ["2011/12", "2012/13", "2014/15"], ["wave 1", "wave 2", "wave 4"]):
        data = cm.CrossSections([[9, 1], [8, 2], [7, 3]], times=times, states=[("a", 1), 2.5])
        pin(cm.LastWave().fit(data)).forecast()


@part
def panels(pin):
    sequences = {"A": ["x", None, "y"], "B": ["y", "y"], "C": [pd.NA, "x", "x"]}
    panel = pin(cm).Panel(sequences=sequences, times=[2018, 2019, 2021], states=["y", "x"], step=1)
    _any_data(pin, panel, 2019, 2021)
    pin.each(panel, "ids people")
    pin(panel).cross_sections()
    visits = pd.DataFrame({"who": [1, 1, 2, 2], "year": [0, 1.1, 0.1, 2.9], "is": [*"wiww"]})
    pin(cm.Panel).from_frame(
        df=visits.assign(w=[1, 1, 3, 3], years=[30, 31, 50, 52]),
        id="who",
        time="year",
        state="is",
        weight="w",
        age="years",
        states=["w", "i"],
        step=1,
        round_times="down",
    )


@part
def files_and_data_sets(pin):
    for name, content, options in tables.TABLES:
        tables.write(name, content, options)
        pin(cm).read(path=name, **options)
    with open("published.csv", "rb") as file:
        assert cm.read(file) == cm.read(Path("published.csv"))
    datasets = pin(cm).datasets
    for data in (
        pin(datasets).party(),
        pin(datasets).party(by_age=True),
        pin(datasets).marijuana(),
        pin(datasets).marijuana(period="30-day"),
        pin(datasets).synthetic(people=30, steps=4, seed=5).cross_sections(),
        pin(datasets).synthetic().cross_sections(),
    ):
        pin.value("totals", data.counts.sum())


def _any_fit(pin, fit, other, until, tolerance=FITTED):
    pin.each(fit, "model data states dof converged")
    pin.each(fit, "loglik divergence aic aicc bic", SCORE)
    pin.each(fit, "objective", BOUND)
    pin.each(fit, "diagnostics")
    pin(fit, tolerance).forecast(until=until)
    pin(fit, SCORE).score(data=other)
    pin(fit, SCORE).score(other, other)
    assert pin(fit, KIND).summary() in str(fit)
    pin(fit).save(path="fit.json", panels=True)
    for copy in (cm.load("fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.model, copy.data) == (fit.model, fit.data)
        assert copy.forecast(until).equals(fit.forecast(until))


@part
def markov_fits(pin):
    waves, gaps = studies.waves(), studies.panel(missed=0.2)
    fit = pin(pin(cm).CSM(), FITTED).fit(data=waves, **SEARCH)
    _any_fit(pin, fit, studies.waves(size=500, seed=9), 2010)
    assert all(state in fit.summary() for state in STATES)
    health = fit.diagnostics
    pin.each(health, "converged exact parameters constraints residual_dof overdispersed")
    pin.each(health, "directions rank uninformed settled_by_penalty rival_gap rival_distance")
    pin.each(health, "dispersion largest_standard_error", BOUND)
    pin.each(health, "optimality starts starts_at_best condition cautions", KIND)
    for options in ({"starts": "quick"}, {"starts": 4, "seed": 2**64 - 1}):
        pin(cm.CSM(), FITTED).fit(waves, **options)
    pin(cm.CSM(), FITTED).fit(gaps, starts="thorough")
    pin(cm.CSM(), BOUND).fit(gaps, solver="slsqp")

    jump = pin(cm).JumpPenalty(strength=1000, max_jump=1)
    pin.each(jump, "strength max_jump")
    target = pin(cm).TargetPenalty(strength=200, target=pd.DataFrame(MATRIX, STATES, STATES))
    pin.each(target, "strength target")
    mask = [[True, True, False], [True, True, True], [False, False, True]]
    model = pin(cm).CSM(memory=0, penalty=[jump, target], allowed=mask)
    for each in (model, cm.CSM(), cm.CSM(1, jump)):
        pin.each(each, "memory penalty allowed")
    absorbed = studies.panel(0.1, [[0.7, 0.3, 0], [0.2, 0.6, 0.2], [0, 0, 1]])
    cohort = studies.waves(cm.CohortCounts)
    for each, *data in (
        (cm.CSM(penalty=jump), gaps),
        (cm.CSM(penalty=cm.TargetPenalty(100)), waves),
        (cm.CSM(penalty=cm.TargetPenalty(100, 0)), gaps),
        (model, absorbed),
        (cm.CSM(1), studies.panel_with_memory()),
        (cm.CSM(), cohort),
        (cm.CSM(), waves, gaps),
        (cm.CSM(), waves, gaps, cohort),
    ):
        fit = pin(each, FITTED).fit(*data)
        pin.each(fit, "transition initial", FITTED)
        pin.each(fit, "memory dof converged")
        pin.each(fit, "objective loglik divergence aic aicc bic", SCORE)
    fit = cm.CSM(1, allowed=mask).fit(absorbed, starts="quick")
    pin(fit, BOUND).forecast()
    assert fit.transition.loc[("low", "low"), "high"] == 0
    pin(cm.CSM(), FITTED).fit(cm.CrossSections.from_shares(waves.shares))


@part
def identification(pin):
    pin.each(cm.CSM().fit(studies.panel()).diagnostics, "identified")
    with pytest.warns(cm.IdentificationWarning):
        flat = cm.CSM().fit(cm.CrossSections([[50, 50]] * 3))
    pin.each(flat.diagnostics, "identified exact")
    pin.value("flat profile", flat.profile().width, BOUND)
    unseen = cm.CSM().fit(cm.Panel([[0, 1, 1], [1, 0, 0]] * 20, states=[0, 1, 2]))
    pin.each(unseen.diagnostics, "uninformed")


def _any_chain(pin, chain, time, tolerance):
    pin.each(chain, "states memory transition initial", tolerance)
    pinned, (first, *_, last) = pin(chain, tolerance), chain.states
    pinned.forecast(until=time)
    pinned.steady_state()
    pinned.joint(length=2, until=time)
    pinned.n_step(steps=3)
    pinned.first_passage(to=last, steps=3)
    pinned.expanded_transition()
    pinned.sampler(time=time)
    durations = pin(chain, 100 * tolerance)
    durations.expected_time(steps=4)
    durations.expected_time()
    durations.mean_first_passage(to=[first, last])
    durations.mean_first_passage()
    pin(chain, EXACT if tolerance == EXACT else KIND).simulate(people=6, steps=4, seed=7)


@part
def chains(pin):
    _any_chain(pin, pin(cm).load(path=studies.SAVED / "version_1_plain.json"), 1974, EXACT)
    _any_chain(pin, studies.saved("mixture"), 2, EXACT)
    pin(studies.saved("mixture").simulate(2000, 5, seed=1)).cross_sections()
    panel = studies.panel()
    cm.CSM().fit(panel).save("private.json")
    pin.each(cm.load("private.json"), "data")
    pin.each(pin(cm, FITTED).load("private.json", data=panel), "data")


def _any_bootstrap(pin, fit, replicates, tolerance=FITTED):
    options = {"resample": "dirichlet", "design_effect": 2, "starts": 2, "seed": 5}
    with ThreadPoolExecutor(2) as executor:
        sweep = _sweep(f"{type(fit.model).__name__}.checkpoint", executor)
        pin(fit, tolerance).bootstrap(replicates=replicates, **options, **sweep)
    assert Path(sweep["checkpoint"]).exists()
    bootstrap = pin(fit, tolerance).bootstrap(replicates)
    pin.each(bootstrap, "converged failed")
    pin.each(bootstrap, "retried notes", KIND)
    pin(bootstrap, KIND).summary()
    pin(bootstrap, tolerance).forecast(until=2008, **BAND)
    return bootstrap


def _any_draws(pin, draws):
    pinned = pin(draws, FITTED)
    pinned.forecast(2006)
    pinned.transition()
    pinned.transition(**BAND)
    pinned.initial(**BAND)
    pinned.steady_state(**BAND)
    pinned.joint(length=2, until=2001, **BAND)
    pinned.sampler(replicate=3, time=2002)
    pin.each(draws, "transitions initials", FITTED)
    assert len(pin(draws, KIND).replicates) == len(draws)
    pin.value("replicates", [draws[3], draws.replicates[3], draws[-1]], FITTED)


@part
def bootstraps(pin):
    fit = cm.CSM().fit(studies.waves(), studies.panel(missed=0.2))
    bootstrap = _any_bootstrap(pin, fit, 12)
    _any_draws(pin, bootstrap)
    _any_chain(pin, bootstrap[1], 2002, FITTED)
    interval = bootstrap.steady_state(0.9)
    pin.each(interval, "estimate lower upper width level", FITTED)
    pin.each(interval, "notes", KIND)
    assert "bootstrap" in pin(interval, KIND).method
    pin(interval, KIND).summary()
    pin(interval, FITTED).to_frame()
    pin(bootstrap.transition(), FITTED).to_frame()
    pin(cm.CSM(1).fit(studies.panel_with_memory()).bootstrap(10), FITTED).transition()
    # A cohort is simulated from the fit, so the fit's last digits can change the draws.
    pin(cm.CSM().fit(studies.waves(cm.CohortCounts)), 0.01).bootstrap(40)
    pin(cm.MLR().fit(studies.waves()), BOUND).bootstrap(10, design_effect="estimated")


@part
def likelihood_intervals(pin):
    fit = cm.CSM().fit(studies.waves(), studies.panel(missed=0.2))
    options = {"level": 0.9, "of": "forecast", "until": 2002, "design_effect": 2}
    assert "profile" in pin(fit, BOUND).profile(**options, threads=1, progress=False).method.lower()
    assert "delta" in pin(fit, FITTED).delta(**options).method.lower()
    for of in (None, "initial", "steady_state"):
        pin(fit, BOUND).profile(of=of)
        pin(fit, FITTED).delta(of=of)
    pin(fit, BOUND).delta(of="transition", design_effect="estimated")

    posterior = pin(cm.CSM().fit(studies.panel()), FITTED).posterior(draws=12, prior=0.5, seed=2)
    pin.each(posterior, "concentration mean")
    pin.each(posterior, "notes", KIND)
    pin(posterior, KIND).summary()
    pin(posterior, FITTED).forecast(until=2005, **BAND)
    _any_draws(pin, posterior)
    pin(cm.CSM(1).fit(studies.panel_with_memory()).posterior(), FITTED).transition()


@part
def baselines(pin):
    waves, other = studies.waves(), studies.waves(size=500, seed=9)
    for model in (pin(cm).MLR(), pin(cm).LastWave()):
        pin(model, FITTED).fit(waves, other)
        fit = pin(model, FITTED).fit(data=waves, **SEARCH)
        pin(_any_bootstrap(pin, fit, 6), FITTED).forecasts(until=2001)
        if isinstance(model, cm.MLR):
            _any_fit(pin, fit, other, 2010)
            pin.each(fit, "coefficients", FITTED)
        else:
            pin(fit).forecast(2010)
            pin(fit).score(other)


@part
def ageing(pin):
    waves, panel = studies.waves_by_age(), studies.panel_with_ages()
    model = pin(cm).AgeingCohorts(
        model=cm.CSM(), method="joint", smoothing=5, bands=studies.BANDS, cohort_years=5, max_age=80
    )
    chained = pin(cm).AgeingCohorts(method="chained")
    for each in (model, chained):
        pin.each(each, "model method smoothing bands cohort_years max_age")
    fit = pin(model, FITTED).fit(data=waves, **SEARCH)
    _any_fit(pin, fit, waves.between(2006), 2008)
    pin.each(fit, "memory")
    pin(fit, BOUND).sampler(time=2003)
    for each in (
        fit,
        pin(model, FITTED).fit(waves, panel),
        pin(model, FITTED).fit(panel),
        pin(chained, FITTED).fit(waves),
        pin(chained, FITTED).fit(waves, panel),
        pin(cm.AgeingCohorts(), FITTED).fit(waves),
    ):
        pin.each(each, "transitions dof converged", BOUND)
        pin.each(each, "objective", SCORE)
        pin(each, BOUND).cohort(age=22, time=2001, until=2009)
    pin(fit, BOUND).cohort("25-29")

    bootstrap = _any_bootstrap(pin, fit, 6, BOUND)
    pin.each(bootstrap, "matrices", BOUND)
    pin(bootstrap, BOUND).cohort(age=22, time=2001, until=2009, **BAND)
    pin(bootstrap, BOUND).transitions(**BAND)
    pin(bootstrap, BOUND).sampler(replicate=2, time=2003)
    pin(chained.fit(waves, panel).bootstrap(6), BOUND).transitions()


@part
def selection(pin):
    waves, panel = studies.waves(size=1000), studies.panel(missed=0.1)
    # The penalty determines the matrix even in a fold with two waves.
    held = cm.CSM(penalty=cm.TargetPenalty(1000, MATRIX))
    models = {"held": held, "MLR": cm.MLR(), "last": cm.LastWave()}
    with ThreadPoolExecutor(2) as executor:
        comparison = pin(cm).compare(
            models=models,
            data=waves,
            criteria=["aic", "aicc", "bic", "loocv", "kfcv", "tscv"],
            folds=3,
            repeats=2,
            starts="auto",
            fold_starts="auto",
            floor=1e-10,
            seed=4,
            **_sweep("compare.checkpoint", executor),
        )
        backtest = pin(cm).backtest(
            models=models,
            data=waves,
            horizon=2,
            min_waves=4,
            starts="quick",
            floor=1e-10,
            seed=4,
            **_sweep("backtest.checkpoint", executor),
        )
    pin.each(comparison, "table deltas spread repeats", 5 * SCORE)
    pin.each(comparison, "fits", FITTED)
    pin(comparison).best(criterion="tscv")
    pin(comparison, FITTED).fold_fit(model="held", criterion="kfcv", fold=1, repeat=1)
    pin(comparison, 5 * SCORE).plot(ax=AX)
    pin(cm.plots, 5 * SCORE).selection(comparison=comparison, ax=AX)
    pin.each(backtest, "table errors", 5 * SCORE)
    pin(backtest).best()
    for result, more in ((comparison, ["criterion", "repeat", "fold"]), (backtest, [])):
        folds = pin(result, KIND).folds
        assert "starts" in folds
        pin.value("folds", folds[FOLD_COLUMNS + more], 5 * SCORE)
        pin.each(result, "notes", KIND)
        assert "held" in pin(result, KIND).summary()
    models = {0: cm.CSM(), 1: held}
    pin.each(pin(cm).compare(models, waves, panel, repeats=1), "table", 5 * SCORE)
    pin.each(pin(cm).backtest(models, waves, panel), "errors", 5 * SCORE)
    memories = {m: cm.CSM(m) for m in range(2)}
    by_memory = cm.compare(memories, studies.panel_with_memory(), repeats=1)
    pin.value("memories", by_memory.table[["dof", "bic", "loocv", "kfcv"]], 5 * SCORE)


@part
def samplers(pin):
    generator = Fresh(lambda: np.random.Generator(np.random.PCG64(1)))
    known, ages = np.arange(40) % 2, 16 + 2 * np.arange(40)
    built = pin(cm).Sampler(transition=MATRIX, initial=studies.START, states=STATES)
    fit = studies.saved("mixture")
    for sampler in (built, fit.sampler(3), pin(cm).Sampler(fit.transition, fit.initial)):
        pin.each(sampler, "states histories memory transition initial")
        pin(sampler).start(uniforms=generator, people=10)
        pin(sampler).start(UNIFORMS, given=known)
        people = pin(sampler).step(histories=sampler.start(UNIFORMS), uniforms=UNIFORMS[::-1])
        pin(sampler).step(people, generator)
        pin(sampler).state(histories=people)
    built = pin(cm).AgeingSampler(
        lower_bounds=[16, 40, 65],
        transitions=studies.BY_BAND,
        initials=[[1, 0], [0.5, 0.5], [0.2, 0.8]],
        states=["well", "ill"],
    )
    for sampler in (built, studies.saved("joint").sampler(2004)):
        pin.each(sampler, "states histories memory lower_bounds transitions initials")
        people = pin(sampler).start(uniforms=UNIFORMS, ages=ages + 4)
        pin(sampler).start(generator, 45, given=known)
        pin(sampler).step(histories=people, uniforms=UNIFORMS[::-1], ages=ages + 4)
        pin(pickle.loads(pickle.dumps(sampler))).state(histories=people)
    headers = Path(pin(cm, KIND).get_include()) / "csmarkov"
    assert all((headers / f"{x}.hpp").is_file() for x in ("sampler", "saved_model", "process"))


@part
def plots(pin):
    waves, panel = studies.waves(), studies.panel(missed=0.2)
    fit, line = cm.CSM().fit(panel), cm.MLR().fit(waves)
    bootstrap, drawn = fit.bootstrap(10), pin(pin(cm).plots, FITTED)
    shown = {"until": 2008, "interval": bootstrap, "data": waves, "ax": AX}
    ax = drawn.forecast(fit=fit, **shown)
    assert set(STATES) <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert fit.plot(ax=ax) is ax
    pin(fit, FITTED).plot(**shown)
    pin(line, FITTED).plot(**shown | {"interval": line.bootstrap(10).forecast(2008)})
    fits = {"chain": fit, "line": line}
    drawn.overlay(fits=fits, until=2008, intervals={"chain": bootstrap}, data=waves, ax=AX)
    three = Fresh(lambda: Figure().subplots(1, 3))
    drawn.panel(data=panel, ax=three)
    drawn.joint(fit=fit, length=2, until=2004, interval=bootstrap, data=panel, ax=three)
    drawn.matrix(fit=fit, interval=bootstrap, ax=AX)
    pin(cm.plots, SCORE).residuals(fit=fit, ax=AX)

    aged = studies.saved("joint")
    chained = cm.AgeingCohorts(method="chained").fit(studies.waves_by_age())
    cohorts = [(22, 2000), (31, 2002)]
    shown = {"cohorts": cohorts, "until": 2008, "interval": chained.bootstrap(6), "ax": AX}
    pin(cm.plots, BOUND).cohorts(fit=chained, **shown)
    pin(chained, BOUND).plot(**shown)
    pin(cm.plots).matrix(aged, age="30-34", ax=AX)
    pin(cm.plots).cohorts(aged, ax=AX)


@part
def errors_and_warnings(pin):
    pin.each(cm, "__version__", KIND)
    assert issubclass(cm.DataError, ValueError)
    for category in (cm.DataWarning, cm.IdentificationWarning, cm.ConvergenceWarning):
        assert issubclass(category, UserWarning)
    with pytest.raises(cm.DataError):
        cm.CrossSections([[1, -1], [1, 1]])
    with pytest.raises(cm.DataError):
        cm.Sampler(MATRIX, studies.START).start([1.0])
    with pytest.raises(FileNotFoundError):
        cm.read("absent.csv")
    scattered = cm.MLR().fit(studies.waves())
    with pytest.warns(cm.DataWarning):
        scattered.bootstrap(5)
    # A fit that was moved off its optimum, which the profile then finds.
    cm.CSM().fit(studies.panel()).save("moved.json", panels=True)
    document = json.loads(Path("moved.json").read_text())
    del document["sha256"]
    Path("moved.json").write_text(json.dumps(document | {"initial": [0.4, 0.4, 0.2]}))
    with pytest.warns(cm.ConvergenceWarning):
        cm.load("moved.json").profile()
