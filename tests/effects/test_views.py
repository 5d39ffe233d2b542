"""What a fit with effects gives for its groups, ages and times, against products of matrices."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from bent import (
    BASE,
    ONE_WAY,
    SEXES,
    aged_surveys,
    definition,
    latest,
    panel,
    people,
    product_of,
    quietly,
    sections,
    surveys,
)
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm

EXACT = {"atol": 1e-10, "rtol": 0}


@pytest.fixture(autouse=True)
def _strict_arithmetic():
    with np.errstate(all="raise"):
        yield


def _ageing(effects, *covariates, **options):
    model = cm.AgeingCohorts(cm.CSM(allowed=ONE_WAY, effects=effects, **options), cohort_years=10)
    return model, sections(aged_surveys(), *covariates)


MODELS = {
    "surveys": lambda: (
        cm.CSM(allowed=ONE_WAY, effects="sex + time"),
        sections(surveys(trend=0.1), "sex"),
    ),
    "panel": lambda: (
        cm.CSM(effects="sex + x + age + time"),
        panel(people(200), "sex", "x", age="age"),
    ),
    "changing": lambda: (cm.CSM(effects="sex + job"), panel(people(), "sex", "job")),
    "memory": lambda: (cm.CSM(1, effects="sex + time"), panel(people(), "sex")),
    "ageing": lambda: _ageing("sex + age + time", "sex"),
    "banded": lambda: _ageing("sex", "sex"),
    "starts": lambda: (cm.CSM(allowed=ONE_WAY), sections(surveys(), "sex")),
    "plain": lambda: (cm.CSM(), panel(people())),
    "plain bands": lambda: _ageing(None),
}


@cache
def fitted(name):
    return quietly(*MODELS[name]())


def course(name, steps, time, age=None, **values):
    """The matrices that someone meets from a time on, by the definition."""
    fit = fitted(name)
    last = {"surveys": 2011, "ageing": 2009}.get(name, 2008)
    if name == "plain":
        return [fit.transition.to_numpy()] * steps
    if name in ("banded", "plain bands"):
        bands = list((fit.at(**values) if values else fit).transitions.values())
        return [bands[min((age + x - 20) // 5, 3)].to_numpy() for x in range(steps)]
    matrix = definition(fit, ONE_WAY if name in ("surveys", "ageing") else None)
    oldest = 39 if name == "ageing" else np.inf
    return [
        matrix(time=min(time + x, last), age=min((age or 0) + x, oldest), **values)
        for x in range(steps)
    ]


VIEWS = [
    ("surveys", {"sex": "m", "time": 2004}),
    ("surveys", {"sex": "f", "time": 2009}),
    ("surveys", {"sex": "f", "time": 2015}),
    ("panel", {"sex": "m", "x": 0.7, "age": 33, "time": 2006}),
    ("panel", {"sex": "f", "x": -1, "age": 18, "time": 2004}),
    ("changing", {"sex": "f", "job": "out", "time": 2005}),
    ("memory", {"sex": "m", "time": 2006}),
    ("ageing", {"sex": "m", "age": 20, "time": 2006}),
    ("ageing", {"sex": "f", "age": 37, "time": 2008}),
    ("banded", {"sex": "m", "age": 23, "time": 2006}),
    ("plain bands", {"age": 28, "time": 2007}),
    ("plain", {"time": 2006}),
]
each_view = pytest.mark.parametrize(("name", "values"), VIEWS)


@each_view
def test_a_view_is_a_product_of_matrices(name, values):
    view, matrices, time = fitted(name).at(**values), course(name, 6, **values), values["time"]
    start = view.initial.to_numpy()
    powers = np.array([product_of(matrices[:x], len(start)) for x in range(7)])
    shares = start @ powers
    assert_allclose(view.transition, matrices[0], **EXACT)
    assert_allclose(view.expanded_transition(), powers[1], **EXACT)
    assert view.forecast(time + 6).index.tolist() == list(range(time, time + 7))
    assert_allclose(view.forecast(time + 6), latest(shares), **EXACT)
    assert_allclose(view.n_step(0), latest(powers[0]), **EXACT)
    assert_allclose(view.n_step(6), latest(powers[6]), **EXACT)
    assert_allclose(view.expected_time(6), latest(powers[:6].sum(axis=0)), **EXACT)
    flows = (shares[:6, :, None] * matrices).reshape(6, -1, 9).sum(axis=1)
    assert_allclose(view.joint(2, time + 5), flows, **EXACT)
    outside = np.arange(len(start)) % 3 != 2
    avoiding = [x * outside[:, None] for x in matrices]
    arrivals = [product_of(avoiding[:x], len(start)) @ ~outside for x in range(7)]
    assert_allclose(view.first_passage(2, 6), arrivals, **EXACT)
    assert_allclose(view.at(time=time + 3).initial, shares[3], **EXACT)
    assert_allclose(view.at(time=time + 3).transition, matrices[3], **EXACT)
    rates = view.rates(time + 5)
    assert_allclose(rates.probability, np.ravel(matrices), **EXACT)


@pytest.mark.parametrize(("name", "values"), [x for x in VIEWS if x[0] != "panel"])
def test_a_views_long_run(name, values):
    view, matrices = fitted(name).at(**values), course(name, 30, **values)
    size = len(view.initial)
    matrices += matrices[-1:] * 600
    assert_allclose(
        view.steady_state(), latest(view.initial @ product_of(matrices, size)), atol=1e-8
    )
    outside = np.arange(size) % 3 != 2
    waiting, total = np.diag(outside * 1.0), 0
    for matrix in matrices:
        total, waiting = total + waiting.sum(axis=1), waiting @ product_of([matrix], size) * outside
    assert_allclose(view.mean_first_passage(2), total, rtol=1e-8)


@each_view
def test_nested_views_are_one_view(name, values):
    fit, others = fitted(name), {x: values[x] for x in values if x not in ("time", "age")}
    when = {x: values[x] for x in ("time", "age") if x in values}
    expected = fit.at(**values).forecast(2020)
    assert_allclose(fit.at(**others).at(**when).forecast(2020), expected, **EXACT)
    assert_allclose(fit.at(**when).at(**others).forecast(2020), expected, **EXACT)


@each_view
def test_a_view_simulates_and_samples_its_own_people(name, values):
    view, time = fitted(name).at(**values), values["time"]
    expected, frame = view.forecast(time + 3), view.simulate(20_000, 4, seed=0).to_frame()
    found = frame.groupby(["time", "state"], observed=False).size().unstack() / 20_000
    assert_allclose(found, expected, atol=0.012)
    first = frame[frame.time == time]
    for covariate, value in values.items():
        assert first[covariate].unique().tolist() == pytest.approx([value])
    sampler, rng = view.sampler(), np.random.default_rng(0)
    histories = sampler.start(rng, 20_000)
    for step in range(3):
        histories = sampler.step(
            histories, rng, *[time + step] * isinstance(sampler, cm.RateSampler)
        )
    assert_allclose(np.bincount(histories % 3) / 20_000, expected.iloc[3], atol=0.012)


@pytest.mark.parametrize(
    ("name", "men"), [("surveys", 1 / 3), ("starts", 1 / 3), ("ageing", 0.4), ("banded", 0.4)]
)
def test_the_whole_is_the_mean_of_its_groups(name, men):
    fit = fitted(name)
    groups = [fit.at(sex=x) for x in SEXES]
    tables = [lambda x: x.forecast(2020), lambda x: x.at(time=2008).forecast(2020)]
    if isinstance(fit, cm.AgeingChain):
        tables += [lambda x: x.cohort(25, 2006, 2020), lambda x: x.transitions["25-29"]]
    else:
        tables += [lambda x: x.initial, lambda x: x.joint(3)]
    for table in tables:
        assert_allclose(table(fit), (1 - men) * table(groups[0]) + men * table(groups[1]), **EXACT)


def test_a_panels_whole_is_the_mean_over_its_people_at_entry():
    fit, first = fitted("changing"), people().query("time == 2004")
    shares = first.value_counts(["sex", "job"], normalize=True).items()
    expected = sum(x * fit.at(sex=sex, job=job).forecast(2012) for (sex, job), x in shares)
    assert_allclose(fit.forecast(2012), expected, **EXACT)
    assert_allclose(fit.initial, np.bincount(first.state) / len(first), atol=1e-7)


@pytest.mark.parametrize("name", ["ageing", "banded", "plain bands"])
def test_an_age_is_its_cohort(name):
    fit = fitted(name)
    for age, time in (20, 2004), (20, 2012), (27, 2007), (39, 2009):
        found = fit.at(age=age, time=time).forecast(2030)
        assert_allclose(found, fit.cohort(age, time, 2030), **EXACT)
    assert_allclose(fit.at(time=2007).forecast(2012), fit.forecast(2012).loc[2007:], **EXACT)


@pytest.mark.parametrize("step", [2, 0.5])
def test_ages_pass_by_the_length_of_the_step(step):
    frame = aged_surveys().assign(time=lambda x: 2004 + (x.time - 2004) * step)
    fit = quietly(_ageing("sex + age")[0], sections(frame, "sex"))
    age, until, matrix = 24.5 if step == 2 else 25, 2004 + 5 * step, definition(fit, ONE_WAY)
    view = fit.at(sex="m", age=age)
    matrices = [matrix(sex="m", age=age + x * step) for x in range(5)]
    assert_allclose(view.n_step(5), product_of(matrices), **EXACT)
    assert_allclose(view.forecast(until), fit.at(sex="m").cohort(int(age), None, until), **EXACT)
    assert_allclose(view.rates(until - step).probability, np.ravel(matrices), **EXACT)


def test_a_bands_matrix_is_the_mean_of_its_ages():
    expected = [course("ageing", 1, 2006, age, sex="m")[0] for age in range(25, 30)]
    found = fitted("ageing").at(sex="m", time=2006).transitions["25-29"]
    assert_allclose(found, np.mean(expected, axis=0), **EXACT)


def test_a_group_is_predicted_from_its_own_waves():
    frame, model = surveys(), cm.CSM(allowed=ONE_WAY, effects="sex")
    fit = model.fit(sections(frame, "sex"))
    alone = cm.CSM(allowed=ONE_WAY).fit(sections(frame[frame.sex == "m"])).predict(2015)
    for found in fit.at(sex="m").predict(2015), fit.predict(2015, sex="m"):
        assert_allclose(found.to_frame(), alone.to_frame(), atol=1e-3)
    later = fit.at(sex="m", time=2008).predict(2015)
    assert_allclose(later.to_frame(), fit.predict(2015, sex="m").to_frame(), **EXACT)


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("surveys", ["sex"]),
        ("panel", ["sex", "x", "age"]),
        ("changing", ["sex", "job"]),
        ("memory", ["sex"]),
        ("ageing", ["sex", "age"]),
        ("banded", ["sex", "age"]),
        ("starts", []),
        ("plain", []),
        ("plain bands", ["age"]),
    ],
)
def test_rates_are_those_of_the_views(name, axes):
    fit, keys = fitted(name), [*axes, "time"]
    rates = fit.rates(2013)
    assert rates.columns.tolist() == [*keys, "from", "to", "probability"]
    assert rates.time.unique().tolist() == list(range(2004, 2014))
    assert not rates.duplicated([*keys, "from", "to"]).any()
    assert_allclose(rates.probability.to_numpy().reshape(-1, 3).sum(axis=1), 1)
    size = 3 ** (fit.memory + 2)
    for cell in np.linspace(0, len(rates) // size - 1, 6, dtype=int):
        own = rates.iloc[cell * size :][:size]
        (values,) = own[keys].drop_duplicates().to_dict("records")
        if isinstance(values.get("age"), str):
            values["age"] = int(values["age"][:2])
        expected = fit.at(**values).transition
        assert own["from"].tolist()[::3] == expected.index.tolist()
        assert_allclose(own.probability, expected.to_numpy().ravel(), **EXACT)


def test_rates_take_given_values():
    fit = fitted("panel")
    assert fit.rates().x.unique() == pytest.approx([people(200).x.mean()])
    rates = fit.rates(2007, sex="m", x=[-1, 2.5], age=[15, 30.5], time=2006)
    cells = product([-1, 2.5], [15, 30.5], [2006, 2007])
    expected = [definition(fit)(sex="m", x=x, age=age, time=time) for x, age, time in cells]
    assert_allclose(rates.probability, np.ravel(expected), **EXACT)
    arrays = fit.rates(2007, sex=["m"], x=np.array([-1, 2.5]), age=np.array([15, 30.5]), time=2006)
    pd.testing.assert_frame_equal(arrays, rates)


@pytest.mark.parametrize("name", ["surveys", "panel", "changing", "memory", "ageing", "banded"])
def test_the_sampler_holds_the_rates(name):
    fit = fitted(name)
    sampler = fit.sampler(2005)
    rates = fit.rates(sampler.times[-1], time=2005)
    assert_allclose(sampler.transitions.ravel(), rates.probability, **EXACT)
    groups = sampler.groups.to_frame(index=False).to_dict("records")
    assert groups == rates[sampler.groups.names].drop_duplicates().to_dict("records")
    age = {"age": 30} if name in ("panel", "ageing") else {}
    place = sampler.lower_bounds.tolist().index(30) if age else 0
    if name != "banded":
        expected = fit.at(time=2005, **groups[-1], **age).initial
        assert_allclose(sampler.initials[-1, place], expected, **EXACT)


def test_rates_take_bands_tuples_and_ages_in_any_order():
    fit = fitted("banded")
    every = fit.rates()
    expected = every[every.age.isin(["20-24", "30-34"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(fit.rates(age=("30-34", "20-24"), sex=("f", "m")), expected)
    assert fitted("ageing").sampler(age=[30, 25]).lower_bounds.tolist() == [25, 30]


def test_a_level_that_no_step_began_from_has_no_rates():
    frame = people(200)
    frame.loc[(frame.time == 2008) & (frame.id < 5), "job"] = "retired"
    fit = cm.CSM(effects="job").fit(panel(frame, "job"))
    assert fit.rates().job.unique().tolist() == fit.sampler().groups.tolist() == ["in", "out"]


def test_age_as_a_category_holds_its_last_level():
    frame = people().assign(age=lambda x: x.time - 1980)
    fit = cm.CSM(effects="C(age)", initial=[]).fit(panel(frame, age="age"))
    by_time = cm.CSM(effects="C(time)").fit(panel(frame))
    assert fit.rates().age.unique().tolist() == [24, 25, 26, 27]
    assert_allclose(fit.forecast(2015), by_time.forecast(2015), atol=1e-6)


def test_a_later_value_replaces_an_earlier_one():
    fit = fitted("surveys")
    women, men = (fit.at(sex=x) for x in SEXES)
    assert_allclose(men.at(sex="f").forecast(), women.forecast(), **EXACT)
    assert_allclose(men.sampler(sex="f").initials, women.sampler(sex="f").initials, **EXACT)
    assert_allclose(men.at(sex="f").sampler().transitions, women.sampler().transitions, **EXACT)


def test_a_combination_that_nobody_has_takes_its_own_start():
    frame = people().assign(children=lambda x: x.id % np.where(x.sex == "m", 4, 3))
    fit = cm.CSM(effects="children + sex", initial=["sex"]).fit(panel(frame, "sex", "children"))
    for view in fit.at(children=3, sex="f"), fit.at(children=3).at(sex="f"):
        assert_allclose(view.initial, fit.at(sex="f").initial, **EXACT)


def test_the_order_of_the_covariates_does_not_matter():
    frame = pd.concat([surveys().assign(g="a"), surveys(seed=2).assign(g="b").query("sex == 'm'")])
    fit = cm.CSM(allowed=ONE_WAY, effects="sex + g").fit(sections(frame, "sex", "g"))
    assert_array_equal(fit.at(sex="f", g="b").forecast(), fit.at(g="b", sex="f").forecast())


def test_the_sampler_follows_a_cohort():
    fit, rng = fitted("ageing"), np.random.default_rng(0)
    sampler = fit.sampler(2006)
    states = sampler.start(rng, 50_000, sex="m", ages=32)
    for step in range(12):
        states = sampler.step(states, rng, 2006 + step, sex="m", ages=32 + step)
    expected = fit.at(sex="m").cohort(32, 2006, 2018).iloc[-1]
    assert_allclose(np.bincount(states) / 50_000, expected, atol=0.007)


def test_groups_that_share_rates_keep_their_starts():
    fit = fitted("starts")
    sampler = fit.sampler()
    assert_array_equal(*sampler.transitions)
    assert_allclose(sampler.initials[:, 0], [fit.at(sex=x).initial for x in SEXES], **EXACT)
    assert_allclose(fit.sampler(sex="m").initials[0, 0], fit.at(sex="m").initial, **EXACT)


def test_a_simulated_panel_gives_the_coefficients_back():
    fit = quietly(cm.CSM(effects="sex + time"), panel(people(base=BASE), "sex"))
    again = fit.model.fit(fit.simulate(20_000, 5, seed=1)).coefficients
    assert ((again.estimate - fit.coefficients.estimate).abs() < 3.5 * again.standard_error).all()
