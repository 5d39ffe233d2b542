"""Known rates, against closed forms and direct optimisation."""

import numpy as np
import pytest
from bent import BASE, ONE_WAY, aged_surveys, panel, people, quietly, sections, surveys
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq, minimize_scalar

import csmarkov as cm


def moves(frame):
    steps = frame.assign(next=frame.groupby("id").state.shift(-1)).dropna()
    return steps.groupby(["state", "next"]).size().unstack().to_numpy(float)


def rates_of(fit, origin, to):
    rates = fit.rates(2015)
    now = rates["from"].map(lambda x: x[-1] if fit.memory else x).astype(int)
    return rates.probability[(now == origin) & (rates.to == to)].to_numpy()


@pytest.mark.parametrize(
    ("known", "dof"),
    [
        ({(0, 1): 0.3}, 7),
        ({(0, 0): 0.5, (2, 1): 0.1}, 6),
        ({(1, 0): 0.2, (1, 2): 0.3}, 6),
        ({(1, 0): 0.2, (1, 1): 0.5, (1, 2): 0.3}, 6),
    ],
)
def test_other_moves_share_what_fixed_ones_leave(known, dof):
    frame = people()
    fit, counts, fixed = cm.CSM(known=known).fit(panel(frame)), moves(frame), np.zeros((3, 3))
    for move, probability in known.items():
        fixed[move] = probability
    free = counts * (fixed == 0) + 1e-30
    expected = fixed + (1 - fixed.sum(axis=1, keepdims=True)) * free / free.sum(
        axis=1, keepdims=True
    )
    assert_allclose(fit.transition, expected, atol=1e-7)
    first = np.bincount(frame.state[frame.time == 2004])
    loglik = (counts * np.log(expected)).sum() + first @ np.log(first / first.sum())
    assert (fit.loglik, fit.score(panel(frame))) == pytest.approx((loglik, -loglik), abs=1e-6)
    assert fit.dof == dof
    assert_allclose(fit.n_step(3), np.linalg.matrix_power(fit.transition, 3))
    assert_allclose(fit.steady_state() @ fit.transition, fit.steady_state())
    assert_allclose(fit.sampler().transition, fit.transition)


@pytest.mark.parametrize("move", [(0, 1), (1, 1)])
@pytest.mark.parametrize(
    "options",
    [{"effects": "sex + x + age + time"}, {"memory": 1}, {"memory": 1, "effects": "sex"}],
)
def test_a_fixed_rate_holds_for_everyone(move, options):
    data = panel(people(), "sex", "x", age="age")
    fit = quietly(cm.CSM(known={move: 0.35}, **options), data)
    assert_allclose(rates_of(fit, *move), 0.35, rtol=1e-14)
    assert np.ptp(rates_of(fit, move[0], 2)) > 0.01
    assert_allclose(fit.rates().probability.to_numpy().reshape(-1, 3).sum(axis=1), 1)


@pytest.mark.parametrize(
    ("effects", "options"),
    [(None, {}), (None, {"smoothing": 100}), (None, {"method": "chained"}), ("sex + age", {})],
)
def test_a_fixed_rate_holds_at_every_age(effects, options):
    inner = cm.CSM(allowed=ONE_WAY, known={(1, 2): 0.06}, effects=effects)
    data = sections(aged_surveys(), *["sex"] * bool(effects))
    fit = quietly(cm.AgeingCohorts(inner, cohort_years=10, **options), data)
    assert_allclose(rates_of(fit, 1, 2), 0.06, rtol=1e-14)
    assert_allclose([x.loc[1, 2] for x in fit.transitions.values()], 0.06, rtol=1e-14)
    assert np.ptp(rates_of(fit, 0, 1)) > 1e-3
    shares = fit.cohort(22, 2005, 2006).to_numpy()
    assert shares[1, 2] == pytest.approx(shares[0, 2] + 0.06 * shares[0, 1])
    assert_allclose(fit.at(age=22, time=2005).forecast(2006), shares)
    assert_allclose(fit.sampler().transitions[..., 1, 2], 0.06, rtol=1e-14)


def test_chained_bands_are_separate_fits():
    frame = aged_surveys()
    model = cm.CSM(allowed=ONE_WAY, known={(1, 2): 0.01, (0, 1): (0.02, 0.002)})
    fit = quietly(cm.AgeingCohorts(model, "chained"), sections(frame))
    for band, matrix in fit.transitions.items():
        alone = quietly(model, sections(frame[frame.age == band].drop(columns="age")))
        assert_allclose(matrix, alone.transition, atol=1e-7)


def test_zeros_and_ones_are_a_mask():
    data = sections(surveys())
    known = {(0, 2): 0, (1, 0): 0.0, (2, 2): 1}
    fit, masked = cm.CSM(known=known).fit(data), cm.CSM(allowed=ONE_WAY).fit(data)
    assert_array_equal(fit.transition, masked.transition)
    assert (fit.loglik, fit.dof) == (masked.loglik, masked.dof)


def test_a_wholly_known_matrix_leaves_the_start():
    frame = people()
    fit = cm.CSM(known=dict(np.ndenumerate(BASE))).fit(panel(frame))
    assert_allclose(fit.transition, BASE, rtol=1e-14)
    assert_allclose(fit.initial, np.bincount(frame.state[frame.time == 2004]) / 600, atol=1e-7)
    assert fit.dof == 2


@pytest.mark.parametrize("error", [1e-3, 0.02, 1])
def test_an_uncertain_rate_is_a_normal_observation(error):
    frame = people()
    fit, (stay, moved, other) = (
        cm.CSM(known={(0, 1): (0.2, error)}).fit(panel(frame)),
        moves(frame)[0],
    )
    best = brentq(lambda p: moved / p - (stay + other) / (1 - p) - (p - 0.2) / error**2, 0.01, 0.9)
    rest = (1 - best) / (stay + other)
    assert_allclose(fit.transition.loc[0], [stay * rest, best, other * rest], atol=1e-7)
    assert fit.objective + fit.loglik == pytest.approx((best - 0.2) ** 2 / 2 / error**2, abs=1e-5)
    assert fit.score(panel(frame)) == pytest.approx(-fit.loglik)


def test_a_penalty_sees_the_rates_that_a_fixed_one_leaves():
    frame = people()
    fit = cm.CSM(known={(0, 1): 0.4}, penalty=cm.JumpPenalty(3000)).fit(panel(frame))
    stay, _, jumped = moves(frame)[0]
    best = minimize_scalar(
        lambda p: 3000 * p**2 - jumped * np.log(p) - stay * np.log(0.6 - p),
        bounds=(1e-6, 0.5),
        options={"xatol": 1e-10},
    ).x
    assert_allclose(fit.transition.loc[0], [0.6 - best, 0.4, best], atol=1e-6)


def steady_waves(size=1e4):
    """They show only that twice as many of state 1 move as of state 0."""
    return cm.CrossSections([[2 * size, size]] * 4)


@pytest.mark.parametrize("rate", [0.1, (0.1, 0.01)])
def test_a_known_rate_determines_what_surveys_leave_open(rate):
    with pytest.warns(cm.IdentificationWarning, match="do not determine"):
        cm.CSM().fit(steady_waves())
    fit = cm.CSM(known={(0, 1): rate}).fit(steady_waves())
    assert fit.diagnostics.identified
    assert_allclose(fit.transition, [[0.9, 0.1], [0.2, 0.8]], atol=1e-6)


def test_the_bootstrap_redraws_an_uncertain_rate():
    fixed, unsure = (
        cm.CSM(known={(0, 1): x})
        .fit(steady_waves(1e6))
        .bootstrap(400, threads=1)
        .transition()
        .width
        for x in (0.1, (0.1, 0.01))
    )
    assert fixed.loc[0, 1] < 1e-14
    assert fixed.loc[1, 0] < 0.005
    assert_allclose([unsure.loc[0, 1], unsure.loc[1, 0]], [0.0392, 0.0784], rtol=0.15)
