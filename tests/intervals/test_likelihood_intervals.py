import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize
from scipy.special import expit, logit
from scipy.stats import beta, binom, chi2, norm

import csmarkov as cm
import studies
from reference_problems import hse
from shared_data import shared_frame

DROP = chi2.ppf(0.95, 1) / 2
COUNTS = studies.two_state_counts()


def pairs(table):
    return cm.Panel([[i, j] for (i, j), count in np.ndenumerate(table) for _ in range(count)])


def second_share(rates, time):
    up, down, first = rates
    return up / (up + down) + (first - up / (up + down)) * (1 - up - down) ** time


def loss(rates):
    second = second_share(rates, np.arange(len(COUNTS)))
    return -(COUNTS * np.log(np.column_stack([1 - second, second]))).sum()


QUANTITIES = {
    "transition": ({}, lambda rates: rates[0], (0, 1)),
    "initial": ({}, lambda rates: rates[2], 1),
    "forecast": ({"until": 2015}, lambda rates: second_share(rates, 15), (15, 1)),
    "steady_state": ({}, lambda rates: rates[0] / (rates[0] + rates[1]), 1),
}


@pytest.fixture(scope="module")
def fit():
    return cm.CSM().fit(studies.two_state_waves())


@settings(max_examples=15)
@given(st.lists(st.integers(1, 60), min_size=4, max_size=4), st.sampled_from([0.8, 0.95, 0.99]))
@example([1, 1, 1, 1], 0.95)
@pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error")
def test_a_panel_has_the_binomial_likelihood_interval(counts, level):
    stayed, moved = counts[:2]
    rate = moved / (stayed + moved)

    def excess(p):
        drop = moved * np.log(rate / p) + stayed * np.log((1 - rate) / (1 - p))
        return drop - chi2.ppf(level, 1) / 2

    interval = cm.CSM().fit(pairs(np.reshape(counts, (2, 2)))).profile(level)
    assert interval.lower.iloc[0, 1] == pytest.approx(brentq(excess, 1e-12, rate), abs=2e-4)
    assert interval.upper.iloc[0, 1] == pytest.approx(brentq(excess, rate, 1 - 1e-12), abs=2e-4)


def test_each_move_of_a_sparse_panel_has_its_binomial_interval():
    """Entries leave zero, reach one, and overtake the largest of their row."""
    counts = np.array([[3, 2, 0, 1], [0, 5, 0, 0], [1, 1, 1, 1], [40, 0, 1, 38]])
    interval = cm.CSM().fit(pairs(counts)).profile()
    for place, moved in np.ndenumerate(counts):
        people = counts[place[0]].sum()
        rate = moved / people

        def excess(p, moved=moved, people=people, rate=rate):
            return binom.logpmf(moved, people, rate) - binom.logpmf(moved, people, p) - DROP

        lower = brentq(excess, 1e-12, rate) if rate > 0 else 0
        upper = brentq(excess, rate, 1 - 1e-12) if rate < 1 else 1
        found = interval.lower.iloc[place], interval.upper.iloc[place]
        assert found == pytest.approx((lower, upper), abs=5e-5)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # older SciPy's own SLSQP
@pytest.mark.parametrize("of", QUANTITIES)
def test_the_likelihood_drops_by_half_a_chi_square_at_each_bound(fit, of):
    options, quantity, place = QUANTITIES[of]
    interval = fit.profile(of=of, **options)
    for bound in (interval.lower.to_numpy()[place], interval.upper.to_numpy()[place]):
        found = minimize(
            lambda rates: (loss(rates) + fit.loglik) / 1e3,
            [0.2, 0.1, 0.1],
            method="SLSQP",
            bounds=[(0.01, 0.4)] * 3,
            constraints={"type": "eq", "fun": lambda rates, bound=bound: quantity(rates) - bound},
            options={"ftol": 1e-13},
        )
        assert 1e3 * found.fun == pytest.approx(DROP, abs=0.01)


@pytest.mark.parametrize("of", QUANTITIES)
def test_the_delta_method_matches_finite_differences(fit, of):
    options, quantity, place = QUANTITIES[of]
    rates = np.array([fit.transition.iloc[0, 1], fit.transition.iloc[1, 0], fit.initial.iloc[1]])

    def slopes(function):
        return (
            np.array([function(rates + h) - function(rates - h) for h in 1e-6 * np.eye(3)]) / 2e-6
        )

    second = second_share(rates, np.arange(12))
    jacobian = slopes(lambda x: second_share(x, np.arange(12)))
    information = (jacobian * 5000 / (second * (1 - second))) @ jacobian.T
    value, gradient = quantity(rates), slopes(quantity)
    error = np.sqrt(gradient @ np.linalg.solve(information, gradient)) / (value * (1 - value))
    upper = fit.delta(of=of, **options).upper.to_numpy()[place]
    assert upper == pytest.approx(expit(logit(value) + norm.ppf(0.975) * error), abs=1e-6)


@pytest.mark.parametrize("method", ["profile", "delta"])
@pytest.mark.doubtful(cm.IdentificationWarning, "change without changing the fit")
def test_constant_waves_say_nothing_about_staying(method):
    find = getattr(cm.CSM().fit(cm.CrossSections([[50, 50]] * 3)), method)
    assert find().lower.max(axis=None) < 0.01
    assert find().upper.min(axis=None) > 0.99
    assert find(of="forecast").width.max(axis=None) < 0.25


def test_the_hse_profile():
    interval = cm.CSM().fit(*hse(shared_frame)).profile().to_frame()
    grid = np.arange(0, 1, 0.02)
    for move, ends in [
        (("normal", "overweight"), [0.04, 0.10]),
        (("overweight", "normal"), [0, 0.08]),
    ]:
        _, lower, upper = interval.loc[move]
        assert_allclose(grid[(grid >= lower - 1e-9) & (grid <= upper)][[0, -1]], ends)


@pytest.mark.doubtful(cm.IdentificationWarning, "differs by 0.40 in an entry fits about as well")
def test_the_profile_spans_twin_optima_and_keeps_to_the_mask():
    twins = cm.CSM().fit(studies.twin_waves()).profile()
    assert twins.lower.iloc[1, 1] < 0.3 < 0.7 < twins.upper.iloc[1, 1]
    waves = [[1000, 0, 0], [800, 200, 0], [640, 300, 60], [512, 338, 150]]
    allowed = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])
    masked = cm.CSM(allowed=allowed).fit(cm.CrossSections(waves))
    assert (masked.profile().upper.to_numpy()[allowed == 0] == 0).all()
    assert masked.profile(of="steady_state").lower.iloc[2] > 0.999


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_a_profile_reports_a_fit_that_was_not_the_best():
    fits = (cm.CSM().fit(cm.datasets.party(), starts=1, seed=seed) for seed in range(30))
    poor = next(fit for fit in fits if fit.objective > 204)
    with pytest.warns(cm.ConvergenceWarning, match="better by"):
        poor.profile(design_effect=1)


def test_a_design_effect_scales_the_width_and_threads_change_nothing(fit):
    assert_allclose(fit.profile(design_effect=4).width, 2 * fit.profile().width, rtol=0.02)
    assert fit.profile(threads=1).upper.equals(fit.profile(threads=3).upper)


def test_the_posterior_is_dirichlet():
    posterior = cm.CSM().fit(pairs([[30, 10], [5, 15]])).posterior(20_000)
    assert_allclose(posterior.concentration, [[31, 11], [6, 16]])
    interval = posterior.transition(0.9)
    assert_allclose(interval.to_frame().loc[(0, 1)], [0.25, *beta.interval(0.9, 11, 31)])
    assert posterior.initial().upper.iloc[1] == pytest.approx(beta.ppf(0.975, 21, 41))
    assert_allclose(posterior.transitions.mean(axis=0), posterior.mean, atol=0.003)
    rng = np.random.default_rng(0)
    up, down = rng.beta(11, 31, 100_000), rng.beta(6, 16, 100_000)
    expected = np.quantile(up / (up + down), 0.975)
    assert posterior.steady_state().upper.iloc[1] == pytest.approx(expected, abs=0.01)


def test_the_posterior_with_a_mask_and_with_memory():
    masked = cm.CSM(allowed=[[1, 1], [0, 1]]).fit(pairs([[30, 10], [0, 15]])).posterior(prior=1e-3)
    assert masked.transition().to_frame().loc[1].to_numpy().tolist() == [[0, 0, 0], [1, 1, 1]]
    assert (masked.transitions[:, 1, 0] == 0).all()
    posterior = cm.CSM(1).fit(cm.Panel([list("AABB" * 10)])).posterior()
    assert posterior.concentration.loc[("A", "A")].tolist() == [1, 11]
    with pytest.raises(cm.DataError, match="only for the transition matrix"):
        posterior.forecast()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.posterior(), "complete panels"),
        pytest.param(
            lambda fit: cm.CSM().fit(cm.Panel([[0, 1, 1], [0, None, 1]])).posterior(),
            "person 1.*time 1",
            marks=pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error"),
        ),
        (lambda fit: fit.profile(of="matrix"), "'transition'"),
        (lambda fit: fit.profile(of="initial", until=2020), "until applies"),
        (lambda fit: fit.profile(1.0), "level"),
        (lambda fit: fit.delta(until=900_000), "at most"),
        pytest.param(
            lambda fit: cm.CSM(7).fit(*fit.data, starts=1).profile(),
            "at most 500",
            marks=pytest.mark.doubtful(
                cm.IdentificationWarning, "511 parameters face 12 constraints"
            ),
        ),
    ],
)
def test_requests_that_cannot_be_met(fit, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(fit)
