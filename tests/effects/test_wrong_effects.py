"""Mistakes with effects get clear errors, and scant data get honest fits."""

from functools import cache

import numpy as np
import pytest
from bent import ONE_WAY, SEXES, aged_surveys, panel, people, quietly, sections, surveys
from numpy.testing import assert_allclose

import csmarkov as cm

FRAME, WAVES = people(120), surveys()
PANEL, SURVEYS = panel(FRAME, "sex", "x", "job"), sections(WAVES, "sex")


@cache
def fitted():
    return cm.CSM(effects="sex + x + job", initial=["sex"]).fit(PANEL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effects": 3}, "must be a string"),
        ({"effects": ["sex"]}, "must be a string"),
        ({"effects": ""}, "write '1' for no effects"),
        ({"effects": "sex +"}, "syntax error"),
        ({"effects": {0: "sex"}}, "a move is a pair"),
        ({"effects": {(0, 7): "sex"}}, "7 is not among the states"),
        ({"effects": {(0, 0): "sex"}}, "against which the odds"),
        ({"effects": {(0, 1): "sex"}, "known": {(0, 1): 0.2}}, "has a fixed rate"),
        ({"effects": "sx"}, "no covariate 'sx'.*did you mean 'sex'"),
        ({"effects": "age"}, "a panel has none"),
        ({"effects": "year"}, "times are called 'time'"),
        ({"effects": "s(x)"}, "did you mean smooth"),
        ({"effects": "x + x^2"}, "write poly"),
        ({"effects": "sex", "allowed": np.eye(3)}, "no move to act on"),
        ({"effects": "log(x)"}, "not finite where x is"),
        ({"known": [0.1]}, "must be a dictionary"),
        ({"known": {(0, 1): "a"}}, "must be a number"),
        ({"known": {(0, 1): np.nan}}, "from 0 to 1"),
        ({"known": {(0, 1): (0.1, -1)}}, "standard error of"),
        ({"known": {(0, 1): (0.1, 0.2, 0.3)}}, "must be a number"),
        ({"known": {(0, 3): 0.1}}, "3 is not among the states"),
        ({"known": {(0, 1): 0.7, (0, 2): 0.7}}, "sum to 1.4"),
        ({"known": {(0, 1): 1, (0, 2): (0.1, 0.1)}}, "leave nothing"),
        ({"known": {(0, 2): 0.1}, "allowed": ONE_WAY}, "`allowed` forbids"),
        ({"known": {(2, 2): 0.9}, "allowed": ONE_WAY}, "no other move is allowed"),
        ({"known": {(0, 1): 0}}, "person 0 is in state 0 .* rules out"),
        ({"effects": "time", "trend": "up"}, "'hold', 'continue' or a number"),
        ({"effects": "time", "trend": 2}, "from 0 to 1"),
        ({"effects": "sex", "trend": 0.5}, "`effects` has none"),
        ({"effects": "C(time)", "trend": "continue"}, "can only be held"),
        ({"initial": 3}, "list of covariates"),
        ({"initial": ["time"]}, "list of covariates"),
        ({"initial": ["sx"]}, "did you mean 'sex'"),
    ],
)
def test_wrong_models(options, message):
    with pytest.raises(cm.DataError, match=message):
        cm.CSM(**options).fit(PANEL)


@pytest.mark.parametrize(
    ("formula", "data", "message"),
    [
        ("sex", [panel(FRAME)], "the panel has no covariates; keep it with"),
        ("sex", [sections(WAVES)], "the survey has no covariates; keep it with"),
        ("sex", [SURVEYS, panel(FRAME)], "the panel has no covariates"),
        ("sx", [SURVEYS], "did you mean 'sex'"),
        ("age", [SURVEYS], "needs AgeingCohorts"),
        ("x", [panel(FRAME, "x"), SURVEYS], "no data set has all of the covariates"),
    ],
)
def test_data_without_the_covariate(formula, data, message):
    with pytest.raises(cm.DataError, match=message):
        cm.CSM(effects=formula).fit(*data)


@pytest.mark.parametrize("method", ["at", "rates", "sampler"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"sex": "q"}, "has not seen; it has 'f', 'm'"),
        ({"sex": None}, "has not seen"),
        ({"sex": [["m"]]}, "has not seen"),
        ({"sx": "m"}, "did you mean 'sex'"),
        ({"x": "a"}, "finite number"),
        ({"x": np.nan}, "finite number"),
        ({"age": 30}, "has no ages"),
        ({"age": [[30]]}, "must be a number"),
        ({"time": 1990}, "before the first time"),
        ({"time": 2004.5}, "whole number of steps"),
    ],
)
def test_wrong_values(method, values, message):
    with pytest.raises(cm.DataError, match=message):
        getattr(fitted(), method)(**values)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (panel(FRAME.assign(sex="q"), "sex", "x", "job"), "sex='q', which the fit has not seen"),
        (panel(FRAME.assign(job="q"), "sex", "x", "job"), "job has no level 'q'"),
        (panel(FRAME.assign(x="a"), "sex", "x", "job"), "x must be a number"),
        (panel(FRAME, "sex", "job"), "no covariate 'x'"),
        (sections(WAVES.assign(sex=WAVES.sex + "q"), "sex"), "sex='fq', which the fit has not"),
    ],
)
def test_wrong_data_to_score(data, message):
    with pytest.raises(cm.DataError, match=message):
        fitted().score(data)


def test_a_view_cannot_look_back():
    view = fitted().at(time=2007)
    for call in lambda: view.at(time=2006), lambda: view.forecast(2006), lambda: view.rates(2006):
        with pytest.raises(cm.DataError, match="before this chain's time, 2007"):
            call()


def test_an_age_below_the_bands():
    fit = quietly(cm.AgeingCohorts(cm.CSM(allowed=ONE_WAY), "chained"), sections(aged_surveys()))
    for method in fit.at, fit.rates:
        with pytest.raises(cm.DataError, match="the youngest band is '20-24'"):
            method(age=5)


@pytest.mark.parametrize(("trend", "message"), [("continue", "never settle"), (0.999999, "damp")])
def test_the_long_run_of_a_lasting_trend(trend, message):
    fit = cm.CSM(effects="time", trend=trend).fit(PANEL)
    for method in fit.steady_state, fit.expected_time:
        with pytest.raises(cm.DataError, match=message):
            method()


@pytest.mark.parametrize("name", ["until", "level", "self", "groups", "my var"])
def test_covariates_named_like_arguments(name):
    fit = cm.CSM(effects=f"`{name}`").fit(panel(FRAME.rename(columns={"sex": name}), name))
    usual, view = cm.CSM(effects="sex").fit(PANEL), fit.at(**{name: "m"})
    assert_allclose(view.forecast(2010), usual.at(sex="m").forecast(2010))
    assert_allclose(view.rates().probability, usual.rates(sex="m").probability)
    assert fit.rates()[name].unique().tolist() == fit.sampler().groups.tolist() == SEXES


@pytest.mark.parametrize("name", ["from", "to", "probability"])
def test_covariates_named_like_columns_of_results(name):
    with pytest.raises(cm.DataError, match="Rename the column"):
        panel(FRAME.rename(columns={"sex": name}), name)


def test_one_group_is_a_plain_fit():
    men = FRAME[FRAME.sex == "m"]
    with pytest.warns(cm.DataWarning, match="sex is 'm' for everyone"):
        fit, plain = cm.CSM(effects="sex").fit(panel(men, "sex")), cm.CSM().fit(panel(men))
    assert_allclose(fit.at(sex="m").transition, plain.transition, atol=1e-7)
    assert fit.dof == plain.dof


@pytest.mark.parametrize(
    ("formula", "data"),
    [
        ("x", panel(FRAME.assign(x=1.0), "x")),
        ("x", panel(FRAME[FRAME.id == 0], "x")),
        ("x", panel(FRAME[FRAME.time == 2004], "x")),
        ("time", panel(FRAME[FRAME.time < 2006])),
        ("time", sections(WAVES[WAVES.time == 2004], "sex")),
        ("I(time >= 2050)", PANEL),
    ],
)
def test_a_term_that_never_varies_over_steps_is_named(formula, data):
    fit = quietly(cm.CSM(effects=formula), data)
    assert fit.diagnostics.identified is False
    assert np.isinf(fit.coefficients.standard_error.xs(formula, level="term")).all()
    assert "do not determine the coefficients" in str(fit.summary())
    assert_allclose(fit.forecast(2012).sum(axis=1), 1)


def test_people_of_no_weight_are_left_out():
    frame, model = (
        people().assign(w=lambda x: 1.0 * (x.region != "e")),
        cm.CSM(effects="region + x"),
    )
    fit = model.fit(panel(frame, "region", "x", weight="w"))
    without = model.fit(panel(frame[frame.w > 0], "region", "x"))
    assert_allclose(fit.coefficients, without.coefficients, atol=1e-7)
    with pytest.raises(cm.DataError, match="'e', which the fit has not seen"):
        fit.at(region="e")


def test_doubtful_levels_are_named():
    model = cm.CSM(allowed=ONE_WAY, effects="sex")
    with pytest.warns(cm.DataWarning, match="'f'.*'m' in one data set and 'F'.*'M' in another"):
        quietly(model, SURVEYS, sections(WAVES.assign(sex=WAVES.sex.str.upper()), "sex"))
    with pytest.warns(cm.DataWarning, match="has 'NA', which is kept as a level"):
        sections(WAVES.replace({"sex": {"m": "NA"}}), "sex")
    with pytest.warns(cm.DataWarning, match="no sex, so they are scored as samples of everyone"):
        quietly(model, SURVEYS).score(SURVEYS.where(sex="m"))


def test_the_summary_says_what_the_groups_rest_on():
    def said(model, *data):
        return " ".join(quietly(model, *data).summary().split())

    assert "No survey has sex" in said(cm.CSM(effects="sex"), sections(WAVES), PANEL)
    assert "at the covariates' means" in said(cm.CSM(allowed=ONE_WAY, effects="sex"), SURVEYS)
    rate = quietly(cm.CSM(allowed=ONE_WAY), SURVEYS).transition.iloc[0, 1]
    for gap in 0, 0.3:
        model = cm.CSM(allowed=ONE_WAY, known={(0, 1): (rate + gap, 0.03)})
        assert ("standard errors from its known rate" in said(model, SURVEYS)) == bool(gap)


def test_a_trend_around_a_known_rate_does_not_contradict_it():
    rates = 1 / (1 + np.exp(2.2 - 0.15 * (np.arange(12) - 5.5)))
    left = 9e4 * np.cumprod([1, *(1 - rates)])
    model = cm.CSM(allowed=[[1, 1], [0, 1]], effects="time", known={(0, 1): (0.1, 0.01)})
    fit = quietly(model, cm.CrossSections(np.c_[left, 1e5 - left].round()))
    assert fit.transition.iloc[0, 1] < 0.06
    assert fit.diagnostics.cautions == ()
