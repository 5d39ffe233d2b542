"""Fits with effects, against statsmodels, separate fits, the definition and dense formulas."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from bent import (
    BASE,
    ONE_WAY,
    SEXES,
    aged_surveys,
    definition,
    panel,
    panel_loglik,
    people,
    product_of,
    quietly,
    sections,
    shares_at,
    starts,
    survey_loglik,
    surveys,
)
from formulaic import model_matrix
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import csmarkov as cm
import oracle
from csmarkov._data import Observations
from csmarkov._engine import START, UNUSED, CodedChain, Problem
from shared_data import shared_frame

NO_STAY = np.array([[0, 1, 1], [1, 1, 1], [1, 1, 0]])


def assert_is_mnlogit(fit, frame, formula):
    steps = frame.assign(next=frame.groupby("id").state.shift(-1)).dropna()
    for origin, own in steps.groupby("state"):
        others = [x for x in range(3) if x != origin]
        columns = pd.DataFrame(model_matrix(formula, own))
        outcome = own.next.map({origin: 0, others[0]: 1, others[1]: 2})
        expected = sm.MNLogit(outcome, columns).fit(disp=0, tol=1e-12)
        for place, to in enumerate(others):
            found, errors = fit.coefficients.loc[origin, to], expected.bse.iloc[:, place]
            assert sorted(found.index) == sorted(columns)
            assert ((found.estimate - expected.params.iloc[:, place]).abs() < 1e-4 * errors).all()
            assert_allclose(found.standard_error[errors.index], errors, rtol=1e-4)


@pytest.mark.parametrize(
    "formula", ["sex", "x", "job", "z", "sex * x + region + job + z", "sex + age", "job * time"]
)
def test_a_complete_panel_is_a_multinomial_regression(formula):
    frame = people().assign(time=lambda x: x.time - 2000)
    data = panel(frame, "sex", "region", "x", "job", "z", age="age")
    assert_is_mnlogit(cm.CSM(effects=formula).fit(data), frame, formula)


def test_an_ageing_panel_is_the_same_regression():
    frame, formula = people(), "sex + age + job"
    model = cm.AgeingCohorts(cm.CSM(effects=formula), cohort_years=10)
    assert_is_mnlogit(model.fit(panel(frame, "sex", "job", age="age")), frame, formula)


def test_bands_have_their_own_intercepts():
    frame = people()
    model = cm.AgeingCohorts(cm.CSM(effects="sex"), bands=["20-34", "35-59"], cohort_years=50)
    fit = quietly(model, panel(frame, "sex", age="age"))
    steps = frame.assign(next=frame.groupby("id").state.shift(-1)).dropna().query("state == 0")
    columns = np.column_stack([steps.age < 35, steps.age >= 35, steps.sex == "m"]).astype(float)
    expected = sm.MNLogit(steps.next.to_numpy(), columns).fit(disp=0, tol=1e-12)
    found = fit.coefficients.loc[0, 1]
    assert found.index.tolist() == ["Intercept[20-34]", "Intercept[35-59]", "sex[T.m]"]
    assert_allclose(found.T, [expected.params[:, 0], expected.bse[:, 0]], atol=1e-5)


def test_two_panels_and_counts_are_one_panel():
    frame, model = people(300, gaps=0.2), cm.CSM(effects="sex + job + z")
    first, second = frame[frame.id < 100], frame[frame.id >= 100]
    names = "sex", "job", "z"
    fit = model.fit(panel(first.assign(n=2), *names, count="n"), panel(second, *names))
    joined = model.fit(panel(pd.concat([frame, first.assign(id=first.id + 300)]), *names))
    assert_allclose(fit.coefficients, joined.coefficients, atol=1e-5)
    assert fit.loglik == pytest.approx(joined.loglik, abs=1e-6)


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-9), (-3e12, 1e9)])
def test_units_change_only_the_units(shift, scale):
    frame, model = people(), cm.CSM(effects="x + sex")
    plain = model.fit(panel(frame, "x", "sex"))
    odd = model.fit(panel(frame.assign(x=shift + scale * frame.x), "x", "sex"))
    slopes, found = (x.coefficients.xs("x", level="term") for x in (plain, odd))
    assert_allclose(found * scale, slopes, rtol=1e-5)
    before, after = (x.coefficients.xs("Intercept", level="term") for x in (plain, odd))
    assert_allclose(after.estimate, before.estimate - shift * found.estimate, atol=1e-5)
    assert np.isfinite(after.standard_error).all()
    assert odd.loglik == pytest.approx(plain.loglik, abs=1e-6)


def test_a_step_uses_the_latest_known_value():
    frame = people()
    frame.loc[frame.time.isin([2005, 2006]) & (frame.id % 2 == 0), ["z", "job"]] = None
    fit = cm.CSM(effects="z + job").fit(panel(frame, "z", "job"))
    assert_is_mnlogit(fit, frame.ffill(), "z + job")


@pytest.mark.parametrize("kind", ["panel", "surveys"])
def test_a_fully_interacted_model_is_separate_fits(kind):
    frame, read, allowed = (
        (people(gaps=0.2), panel, None) if kind == "panel" else (surveys(), sections, ONE_WAY)
    )
    fit = cm.CSM(allowed=allowed, effects="sex").fit(read(frame, "sex"))
    apart = {x: cm.CSM(allowed=allowed).fit(read(frame[frame.sex == x])) for x in SEXES}
    assert fit.loglik == pytest.approx(sum(x.loglik for x in apart.values()), abs=1e-6)
    assert fit.dof == sum(x.dof for x in apart.values())
    for sex, own in apart.items():
        assert_allclose(fit.at(sex=sex).transition, own.transition, atol=1e-6)
        assert_allclose(fit.at(sex=sex).forecast(2020), own.forecast(2020), atol=1e-5)


def test_a_panels_unused_covariates_change_nothing():
    frame = people(gaps=0.2)
    kept, bare = cm.CSM().fit(panel(frame, "sex", "z")), cm.CSM().fit(panel(frame))
    assert_array_equal(kept.transition, bare.transition)
    assert_array_equal(kept.initial, bare.initial)
    assert (kept.loglik, kept.dof, kept.bic) == (bare.loglik, bare.dof, bare.bic)


@pytest.mark.parametrize(
    ("formula", "covariates", "options"),
    [
        ("sex + time", ["sex"], {}),
        ("job + I(time >= 2007)", ["job"], {}),
        ("z", ["z"], {}),
        ("sex + job", ["sex", "job"], {"memory": 1}),
        ("sex + job", ["sex", "job"], {"allowed": ONE_WAY}),
        ("sex", ["sex"], {"allowed": ONE_WAY, "memory": 1}),
        ("sex", ["sex"], {"allowed": NO_STAY}),
    ],
)
def test_panels_with_gaps_and_late_entry(formula, covariates, options):
    allowed = options.get("allowed")
    frame = people(250, 6, base=BASE if allowed is None else BASE * allowed, gaps=0.25)
    if "z" in covariates:
        frame = frame.assign(z=(2 * frame.z).round() + 0.1 * (frame.id % 2))
    fit = quietly(cm.CSM(effects=formula, **options), data := panel(frame, *covariates))
    expected = panel_loglik(frame, definition(fit, allowed), starts(fit), covariates)
    assert fit.loglik == pytest.approx(expected, rel=1e-10)
    assert fit.score(data) == pytest.approx(-expected, rel=1e-10)


def test_a_start_is_a_regression_on_continuous_covariates():
    frame = people()
    first = frame[frame.time == 2004]
    fit = cm.CSM(effects="z", initial=["x"]).fit(panel(frame, "x", "z"))
    expected = sm.MNLogit(first.state, sm.add_constant(first.x)).fit(disp=0, tol=1e-12)
    assert_allclose(fit.at(x=1.5).initial, expected.predict([[1, 1.5]])[0], atol=1e-6)
    same = cm.CSM(effects="z", initial=[]).fit(panel(frame, "x", "z"))
    assert_allclose(same.at(z=2).initial, np.bincount(first.state) / len(first), atol=1e-7)
    assert fit.dof == same.dof + 2 == 16


def test_a_mixture_of_surveys_and_a_panel():
    frame, waves, pooled = (
        people(300, gaps=0.2),
        surveys(5, base=BASE),
        surveys(7, base=BASE, seed=1),
    )
    data = panel(frame, "sex"), sections(waves, "sex"), sections(pooled)
    fit = quietly(cm.CSM(effects="sex + time"), *data)
    model = definition(fit), starts(fit)
    men = (frame.groupby("id").sex.first() == "m").sum() + 5000
    men /= frame.id.nunique() + 15000

    def mixed(row):
        return [1 - men, men] @ np.array([shares_at(row["time"], *model, sex=x) for x in SEXES])

    expected = (
        panel_loglik(frame, *model, ["sex"])
        + survey_loglik(waves, lambda row: shares_at(row["time"], *model, sex=row["sex"]))
        + survey_loglik(pooled, mixed)
    )
    assert fit.loglik == pytest.approx(expected, rel=1e-10)


def test_ageing_cohorts():
    frame = aged_surveys()
    model = cm.AgeingCohorts(cm.CSM(allowed=ONE_WAY, effects="sex + age + time"), cohort_years=5)
    fit = quietly(model, sections(frame, "sex"))
    matrix, initial = definition(fit, ONE_WAY), starts(fit)

    def cohort(sex, age, time):
        entry = max(2004, time - age + 20)
        steps = (matrix(sex=sex, age=age - time + x, time=x) for x in range(entry, time))
        return initial(sex=sex, age=age - time + entry, time=entry) @ product_of(steps)

    def band(row):
        low = int(row["age"][:2])
        return np.mean([cohort(row["sex"], low + x, row["time"]) for x in range(5)], axis=0)

    assert fit.loglik == pytest.approx(survey_loglik(frame, band), rel=1e-10)


def test_starts_follow_a_curve_within_the_bands():
    def start(sex, age):
        return expit(2 - (0.06 if sex == "m" else 0.03) * (np.maximum(age, 20) - 20))

    rows = []
    for sex, step, low in product(SEXES, range(10), range(20, 60, 10)):
        ages = np.arange(low, low + 10)
        share = np.mean(start(sex, ages - step) * 0.97 ** np.minimum(step, ages - 20))
        cell = sex, f"{low}-{low + 9}", 2004 + step
        rows += [(*cell, 0, round(1e5 * share)), (*cell, 1, round(1e5 * (1 - share)))]
    data = sections(pd.DataFrame(rows, columns=["sex", "age", "time", "state", "count"]), "sex")
    model = cm.CSM(allowed=[[1, 1], [0, 1]], effects="smooth(age)")
    curved, stepped = (
        quietly(cm.AgeingCohorts(model, cohort_years=years), data) for years in (None, 10)
    )
    for sex, age in product(SEXES, (21, 30, 39, 50)):
        path = curved.at(sex=sex).cohort(age).iloc[:10, 0]
        assert_allclose(path, start(sex, age) * 0.97 ** np.arange(10), atol=0.003)
    assert abs(stepped.at(sex="m").cohort(30).iloc[0, 0] - start("m", 30)) > 0.03


def test_each_move_may_have_its_own_formula():
    frame = people()
    fit = cm.CSM(effects={(0, 1): "x", (0, 2): "x", (2, 1): "sex"}).fit(panel(frame, "x", "sex"))
    every = cm.CSM(effects="x").fit(panel(frame, "x"))
    assert_allclose(fit.coefficients.loc[0], every.coefficients.loc[0], atol=1e-5)
    assert fit.coefficients.loc[2].index.tolist() == [(1, "Intercept"), (1, "sex[T.m]")]
    women, men = (fit.at(sex=x, x=0).transition.to_numpy() for x in SEXES)
    assert_allclose(men[:2], women[:2])
    assert men[2, 0] / men[2, 2] == pytest.approx(women[2, 0] / women[2, 2])
    assert_allclose(men[1], cm.CSM().fit(panel(frame)).transition.loc[1], atol=1e-6)


@pytest.mark.parametrize(
    ("trend", "times"),
    [("hold", [2011] * 3), ("continue", [2011, 2012, 2013]), (0.5, [2011, 2011.5, 2011.75])],
)
def test_trends_after_the_last_wave(trend, times):
    model = cm.CSM(allowed=ONE_WAY, effects="sex + time", trend=trend)
    fit = model.fit(sections(surveys(trend=0.1), "sex"))
    matrices = [definition(fit, ONE_WAY)(sex="m", time=x) for x in times]
    for step, expected in enumerate(matrices):
        assert_allclose(fit.at(sex="m", time=2011 + step).transition, expected, atol=1e-10)
    shares = fit.at(sex="m").forecast(2014)
    assert_allclose(shares.loc[2014], shares.loc[2011] @ product_of(matrices), atol=1e-10)


@pytest.mark.parametrize(
    ("label", "years"),
    [
        (lambda step: 2004 + 2 * step, 2),
        (lambda step: 2004 + step / 4, 0.25),
        (lambda step: pd.Timestamp(2004 + step, 1, 1), 1),
        (lambda step: pd.Timestamp(2004, 1 + step, 1), 1 / 12),
        (lambda step: pd.Period("2004Q1") + step, 0.25),
    ],
)
def test_time_counts_years_whatever_the_step(label, years):
    frame, model = surveys(trend=0.1), cm.CSM(allowed=ONE_WAY, effects="sex + time")
    yearly = model.fit(sections(frame, "sex"))
    fit = model.fit(sections(frame.assign(time=[label(x - 2004) for x in frame.time]), "sex"))
    slopes, found = (x.coefficients.xs("time", level="term") for x in (yearly, fit))
    assert_allclose(found * years, slopes, rtol=1e-4)
    expected = definition(fit, ONE_WAY)(sex="m", time=2004 + 3 * years)
    assert_allclose(fit.at(sex="m", time=label(3)).transition, expected, atol=1e-8)
    assert_allclose(fit.rates(label(9)).probability, yearly.rates(2013).probability, atol=1e-6)
    assert_allclose(fit.sampler().transitions, yearly.sampler().transitions, atol=1e-6)


def test_an_anonymised_cohort_with_a_trend():
    frame = people(3000, 8, base=BASE * ONE_WAY)
    counts = pd.crosstab(frame.time, frame.state)
    data = cm.CohortCounts.from_frame(counts.stack().rename("count").reset_index())
    fit = quietly(cm.CSM(allowed=ONE_WAY, effects="time"), data)
    matrix, shares = definition(fit, ONE_WAY), counts.to_numpy() / 3000
    expected = [fit.initial, *(x @ matrix(time=2004 + t) for t, x in enumerate(shares[:-1]))]
    assert fit.loglik == pytest.approx((counts.to_numpy() * np.log(expected)).sum(), rel=1e-10)


def expanded_objective(study, law, parameters):
    """The oracle's, with a matrix a cell and a start a chain. It takes complex parameters."""
    histories, cells, chains = 3 ** (law.memory + 1), study.cells, study.chains
    matrices, initials, slopes = np.split(
        parameters, np.cumsum([law.matrices * histories * 3, law.initials * histories])
    )
    matrices = matrices.reshape(-1, histories, 3)[cells.matrices]
    initials = initials.reshape(-1, histories)[chains.initials]
    for origin, to, roles in law.effects:
        own, slopes = np.split(slopes, [len(roles)])
        values = (cells.starts if origin == START else cells.steps).values
        factors = np.exp(values @ own)[:, None]
        if origin == START:
            initials[:, to::3] *= factors
        else:
            matrices[:, origin::3, to] *= factors
    flat = np.concatenate(
        [(x / x.sum(axis=-1, keepdims=True)).ravel() for x in (matrices, initials)]
    )
    schedules = np.split(chains.schedules, chains.offsets[1:-1])
    listed = [CodedChain(chains.starts[i], i, tuple(x)) for i, x in enumerate(schedules)]
    plain = SimpleNamespace(**{**vars(study), "chains": listed})
    return oracle.divergence(plain, law, flat) - oracle.panel_loglik(plain, law, flat)


@settings(max_examples=16, phases=[Phase.generate])
@given(
    st.sampled_from(["sex", "sex * time", "sex + age", {(0, 1): "sex", (2, 0): "time"}, "x + job"]),
    st.integers(0, 1),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_gradients_agree_with_the_oracle(effects, memory, with_waves, seed):
    frame, rng = people(8, 4, seed=seed, gaps=0.2), np.random.default_rng(seed)
    frame = frame.assign(sex=np.take(SEXES, frame.id % 2))
    data = [panel(frame, "sex", "x", "job", age="age", step=1)]
    data += [sections(surveys(3, base=BASE), "sex")] * (with_waves and effects != "sex + age")
    model = cm.CSM(memory, effects=effects)
    observed = Observations.of(data)
    design = model._design(observed)
    study, law, histories = design.code(observed), design.law, 3 ** (memory + 1)
    parts = [rng.dirichlet([3] * 3, histories), rng.dirichlet([3] * histories, law.initials)]
    moves = [rng.normal(size=x.shape) for x in parts]
    moves = [x - x.mean(axis=1, keepdims=True) for x in moves]
    used = np.concatenate([x.roles for x in law.effects]) != UNUSED
    slopes = rng.normal(0, 0.4, (2, len(used))) * used
    point, direction = (
        np.concatenate([*map(np.ravel, x), y]) for x, y in zip((parts, moves), slopes, strict=True)
    )
    value, gradient = Problem(study, law).value_and_gradient(point)
    expected = expanded_objective(study, law, point + 1e-30j * direction)
    assert value == pytest.approx(expected.real, rel=1e-10)
    assert gradient @ direction == pytest.approx(expected.imag * 1e30, rel=1e-8)


def test_smoothing_has_an_effective_dof():
    data = sections(aged_surveys())
    raw, slight, some, stiff = (
        quietly(cm.AgeingCohorts(cm.CSM(allowed=ONE_WAY), smoothing=x, cohort_years=10), data).dof
        for x in (0, 1e-3, 1e5, 1e12)
    )
    assert slight == pytest.approx(raw, abs=1e-3)
    assert stiff == pytest.approx(raw - 3 * 2, abs=1e-3)
    assert stiff + 0.5 < some < raw - 0.5


def two_waves(moved, **covariates):
    """Everyone begins in state 0, and state 1 is absorbing."""
    first = pd.DataFrame({"id": range(len(moved)), "time": 0, "state": 0, **covariates})
    frame = pd.concat([first, first.assign(time=1, state=moved.astype(int))])
    return cm.Panel.from_frame(frame, covariates=list(covariates))


@pytest.mark.parametrize("strength", [0.5, 30])
@pytest.mark.parametrize("term", ["pooled(g", "smooth(x"])
def test_shrunk_terms_have_the_trace_as_dof(term, strength):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"g": rng.choice(list("abcdefgh"), 800), "x": rng.uniform(0, 6, 800)})
    moved = rng.random(800) < expit(np.sin(frame.x) + (frame.g < "d") - 1)
    model = cm.CSM(allowed=[[1, 1], [0, 1]], effects=f"{term}, strength={strength})", initial=[])
    fit = model.fit(two_waves(moved, **frame))
    if term == "pooled(g":
        columns, ridge = pd.get_dummies(frame.g).to_numpy(float), [strength] * 8
    else:
        basis = fit._ensemble.design.terms.basis
        columns = basis.evaluate(frame)[0]
        ridge = [strength if x.shrunk else 0.04 for x in basis.columns]
    columns, ridge = sm.add_constant(columns), np.diag([0, *ridge])
    slopes = np.zeros(len(ridge))
    for _ in range(20):
        chances = expit(columns @ slopes)
        information = columns.T * (chances * (1 - chances)) @ columns
        slopes += np.linalg.solve(
            information + ridge, columns.T @ (moved - chances) - ridge @ slopes
        )
    shares = np.diag(np.linalg.solve(information + ridge, information))
    assert fit.loglik == pytest.approx(
        np.log(np.where(moved, chances, 1 - chances)).sum(), abs=1e-4
    )
    assert fit.dof == pytest.approx(shares.sum() + 1, abs=1e-3)
    own = shares[np.diag(ridge) == strength].sum()
    assert_allclose(fit.strengths, [[strength, own]], atol=1e-3)


def test_pooling_beats_separate_and_common_fits():
    rng = np.random.default_rng(0)
    truth, region = expit(rng.normal(-1, 0.4, 50)), np.arange(50).repeat(30)
    moved = rng.random(len(region)) < truth[region]
    model = cm.CSM(allowed=[[1, 1], [0, 1]], effects="pooled(region)", initial=[])
    fit = model.fit(two_waves(moved, region=region))
    rates = fit.rates(0).query("`from` == 0 and to == 1")
    assert rates.region.tolist() == list(range(50))
    pooled, separate, common = (
        np.mean((x - truth) ** 2)
        for x in (rates.probability, moved.reshape(50, 30).mean(axis=1), moved.mean())
    )
    assert pooled < 0.8 * min(separate, common)
    assert 0.25 < fit.strengths.strength.item() ** -0.5 < 0.6


def test_a_separated_coefficient_is_named_and_the_rest_stand():
    frame = people()
    following = frame.groupby("id").state.shift(-1)
    movers = frame.id[(frame.state == 0) & (following == 2) & (frame.sex == "m")]
    frame = frame[~frame.id.isin(movers)]
    with pytest.warns(cm.IdentificationWarning, match=r"coefficients sex\[T.m\] of 0 -> 2\."):
        fit = cm.CSM(effects="sex").fit(panel(frame, "sex"))
    assert fit.diagnostics.undetermined == ((0, 2, "sex[T.m]"),)
    steps = frame.assign(next=following).dropna()
    counts = steps.groupby(["state", "next", "sex"]).size()
    for (origin, to), found in fit.coefficients.groupby(level=["from", "to"]):
        moves, stays = counts[origin, to].reindex(SEXES), counts[origin, origin]
        odds, variances = np.log(moves / stays), 1 / moves + 1 / stays
        assert_allclose(found.iloc[0], [odds.f, variances.f**0.5], atol=1e-4)
        if (origin, to) != (0, 2):
            assert_allclose(found.iloc[1], [odds.m - odds.f, variances.sum() ** 0.5], atol=1e-4)
    assert fit.coefficients.standard_error[0, 2, "sex[T.m]"] == np.inf


def test_the_curve_of_a_move_that_nobody_makes_is_named_in_scattered_waves():
    counts = np.round(1e4 * 0.9 * 0.8 ** np.arange(12)) + 150 * (-1) ** np.arange(12)
    data = cm.CrossSections(np.c_[counts, 1e4 - counts, np.zeros(12)], times=range(12))
    fit = quietly(cm.CSM(allowed=[[1, 1, 1], [0, 1, 0], [0, 0, 1]], effects="smooth(time)"), data)
    assert fit.diagnostics.dispersion > 4
    errors = fit.coefficients.standard_error
    assert errors[0, 2, "smooth(time)[linear]"] == np.inf
    assert errors[0, 1, "smooth(time)[linear]"] < 0.1


def test_collinear_coefficients_are_named_and_the_rest_stand():
    data = panel(people().assign(twice=lambda x: 2 * x.x + 1), "x", "twice", "sex")
    with pytest.warns(cm.IdentificationWarning, match="terms repeat one another"):
        fit = cm.CSM(effects="x + twice + sex").fit(data)
    single = cm.CSM(effects="x + sex").fit(data)
    moves = [(a, b) for a, b in product(range(3), repeat=2) if a != b]
    assert {(*x, y) for x in moves for y in ("x", "twice")} <= set(fit.diagnostics.undetermined)
    found, expected = (x.coefficients.xs("sex[T.m]", level="term") for x in (fit, single))
    assert_allclose(found, expected, atol=1e-4)
    assert fit.loglik == pytest.approx(single.loglik, abs=1e-6)


@pytest.mark.doubtful(cm.DataWarning, "Rounding merged")
def test_sex_in_the_heart_transplant_data():
    frame = shared_frame("cav_covariates.csv")
    states = frame.state.unique().tolist()
    data = cm.Panel.from_frame(frame, step=1, round_times=True, covariates="sex", age=False)
    allowed = pd.DataFrame(True, states, states)
    allowed.loc["dead"] = allowed.columns == "dead"
    with pytest.warns(cm.IdentificationWarning, match="do not determine the coefficients"):
        fit = cm.CSM(allowed=allowed, effects="sex").fit(data)
    slope, error = fit.coefficients.loc["no_cav", "mild", "sex[T.male]"]
    assert np.exp(-slope) == pytest.approx(0.56, abs=0.08)
    assert error < 0.4
