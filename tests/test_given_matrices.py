"""Chains from given matrices, and chains on other steps."""

import pickle
from fractions import Fraction

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm
from scipy.optimize import minimize

import csmarkov as cm
import studies
from csmarkov._support import held_warnings

chain_of = cm.MarkovChain.from_matrix
STATES = ["well", "ill"]
TWO = np.array([[0.9, 0.1], [0.3, 0.7]])
FRAME = pd.DataFrame(TWO, STATES, STATES)
SWAP = [[0.1, 0.9], [0.9, 0.1]]
SMOKING = np.array([[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]])
COUNTS = np.array([1e4 * matrix_power(TWO, step)[0] for step in range(4)])


@pytest.fixture(autouse=True)
def strict_arithmetic():
    with np.errstate(all="raise"):
        yield


def two_state_power(a, b, power):
    return np.eye(2) + (1 - (1 - a - b) ** power) / (a + b) * np.array([[-a, a], [b, -b]])


def fit_at(times):
    return cm.CSM().fit(cm.CrossSections(COUNTS, times=times))


def test_a_given_chain_has_every_facility():
    chain = pickle.loads(pickle.dumps(chain_of(TWO, {"well": 1}, states=STATES)))
    assert type(chain) is cm.MarkovChain
    assert_array_equal(chain.transition, TWO)
    assert chain.forecast().index.tolist() == list(range(11))
    assert_allclose(chain.forecast(3), COUNTS / 1e4)
    assert_allclose(chain.steady_state(), [0.75, 0.25])
    assert_allclose(chain.n_step(3), matrix_power(TWO, 3))
    assert_allclose(chain.expected_time(2), np.eye(2) + TWO)
    assert_allclose(chain.first_passage("ill", 2)["well"], [0, 0.1, 0.09])
    assert_allclose(chain.joint(until=0), [[0.9, 0.1, 0, 0]])
    assert_allclose(chain.rates(0).probability, TWO.ravel())
    assert_allclose(chain.at(time=1).initial, TWO[0])
    assert chain.simulate(5, 3, seed=0).states == chain.states
    assert_array_equal(chain.sampler().transition, TWO)
    plt.close(cm.plots.matrix(chain).figure)
    assert chain.rescaling_error == 0
    assert "error" not in repr(chain)
    with pytest.raises(cm.DataError, match="no waves; use forecast"):
        chain.predict(20)


def test_the_defaults_and_the_callers_array():
    matrix = TWO.copy()
    chain = chain_of(matrix)
    matrix[:] = 0
    assert (chain.states, chain.initial.tolist()) == ((0, 1), [0.5, 0.5])
    assert_array_equal(chain.transition, TWO)
    assert_allclose(chain_of(TWO.astype(np.float32)).transition.sum(axis=1), 1, rtol=1e-15)


@pytest.mark.parametrize(
    ("frame", "states"),
    [
        (FRAME[STATES[::-1]], None),
        (FRAME.iloc[::-1], STATES),
        (pd.DataFrame(TWO), STATES),
        (pd.DataFrame(TWO, index=STATES), None),
        (pd.DataFrame(TWO[::-1, ::-1], columns=STATES[::-1]), STATES),
    ],
)
def test_tables_are_read_by_their_labels(frame, states):
    chain = chain_of(frame, pd.Series({"ill": 0.2, "well": 0.8}), states=states)
    assert (list(chain.states), chain.initial.tolist()) == (STATES, [0.8, 0.2])
    assert_array_equal(chain.transition, TWO)


def test_numbered_states_in_another_order():
    assert_array_equal(chain_of(pd.DataFrame(TWO)[[1, 0]]).transition, TWO)


def test_memory():
    matrix = [[0.9, 0.1], [0.4, 0.6], [0.7, 0.3], [0.2, 0.8]]
    chain = chain_of(matrix, {("ill", "well"): 1}, states=STATES)
    assert chain.memory == 1
    assert_allclose(chain.forecast(1), [[1, 0], [0.7, 0.3]])
    again = chain_of(chain.transition.iloc[::-1], chain.initial.iloc[::-1])
    assert again.forecast().equals(chain.forecast())
    assert chain.rescale(1).forecast().equals(chain.forecast())
    for fraction in (1 / 2, 2):
        with pytest.raises(cm.DataError, match="memory 1 cannot be rescaled"):
            chain.rescale(fraction)


@pytest.mark.parametrize(
    ("transition", "options", "message"),
    [
        (100 * FRAME, {}, "row 'well' of transition sums to 100, not 1. These look like percent"),
        (FRAME.T, {}, "row 'well' .* 1.2, .* transposed"),
        (100 * TWO.T, {}, "transpose, divided by 100"),
        ([[0.9, 0.1], [0.33, 0.66]], {}, "row 1 .* 0.99, .* rounding"),
        ([[0.9, 0.1], [0, 0]], {}, "nobody leaves"),
        ([[9, 1], [3, 17]], {}, "counts"),
        ([[0.9, 0.1], [0.3, 0.3]], {}, "0.6, not 1$"),
        ([[1.1, -0.1], [0, 1]], {}, "row 0 of transition has -0.1 for 1"),
        ([[1, np.nan], [0, 1]], {}, "has nan"),
        (TWO - np.eye(2), {}, "expm"),
        ([[1, 0], [1]], {}, "not an array"),
        ([[1]], {}, "shape"),
        (SMOKING[:2], {}, "shape"),
        ("matrix.csv", {}, "must be numbers"),
        (np.eye(201), {}, "200"),
        (FRAME.rename(columns={"ill": "sick"}), {}, "columns have 'sick', which is not among"),
        (FRAME.rename(columns={"ill": "well"}), {}, "'well' twice"),
        (FRAME, {"states": ["a", "b"]}, "not among"),
        (TWO, {"states": ["a"]}, "2 distinct labels"),
        (TWO, {"states": ["a", "a"]}, "twice"),
        (TWO, {"states": "ab"}, "list of labels"),
        (TWO, {"initial": [1, 0, 0]}, "initial has shape"),
        (TWO, {"initial": [60, 40]}, "initial sums to 100, .* percentages"),
        (FRAME, {"initial": {"dead": 1}}, "'dead', which is not among"),
    ],
)
def test_a_bad_matrix(transition, options, message):
    with pytest.raises(cm.DataError, match=message):
        chain_of(transition, **options)


@pytest.mark.parametrize("fraction", [1e-6, 1 / 52, Fraction(1, 12), 7 / 365.25, 1, 2.5, 3, np.pi])
def test_two_states_follow_the_closed_form(fraction):
    chain = chain_of(TWO, [0.2, 0.8]).rescale(fraction)
    assert_allclose(chain.transition, two_state_power(0.1, 0.3, float(fraction)), rtol=1e-8)
    assert (chain.rescaling_error, chain.initial.tolist()) == (0, [0.2, 0.8])


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(2, 7), st.sampled_from([1 / 52, 1 / 12, 1 / 3, 2.5]))
def test_a_generator_gives_every_step(seed, states, fraction):
    random = np.random.default_rng(seed)
    rates = random.uniform(0, 2 / states, (states, states)) * (random.random((states,) * 2) < 0.5)
    rates -= np.diag(rates.sum(axis=1))
    chain = chain_of(expm(rates).clip(0)).rescale(fraction)
    assert_allclose(chain.transition, expm(rates * fraction), atol=1e-10)
    assert chain.rescaling_error == 0


@pytest.mark.parametrize(
    ("root", "degree"),
    [
        ([[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]], 12),  # Defective
        ([[0.2, 0.3, 0.5]] * 3, 12),  # Of rank one
        ([[0.6, 0.3, 0.1], [0.6, 0.3, 0.1], [0.1, 0, 0.9]], 12),  # Singular
        ([[0.1, 0.8, 0.1], [0.8, 0.1, 0.1], [0, 0, 1]], 3),  # With a negative eigenvalue
        (np.eye(3), 52),
    ],
)
def test_awkward_matrices_give_back_their_roots(root, degree):
    chain = chain_of(matrix_power(root, degree)).rescale(1 / degree)
    assert_allclose(chain.transition, root, atol=1e-10)


def test_an_odd_root_of_a_negative_eigenvalue():
    assert_allclose(chain_of(SWAP).rescale(1 / 3).transition.iloc[0, 0], (1 - 0.8 ** (1 / 3)) / 2)
    assert_allclose(chain_of(SWAP).rescale(2 / 3).transition.iloc[0, 0], (1 + 0.8 ** (2 / 3)) / 2)


@pytest.mark.parametrize(
    ("matrix", "fraction", "message"),
    [
        (SWAP, 1 / 2, "negative eigenvalue -0.8.* by 0.4 and .* the limit is 0.05"),
        (SWAP, 0.501, "negative eigenvalue"),
        (SWAP, 2.5, "negative eigenvalue"),
        ([[0, 1], [1, 0]], 1 / 2, "cycle"),
        (np.kron([[0, 1], [1, 0]], np.full((12, 12), 1 / 12)), 1 / 2, "cycle.* misplaces"),
        (np.roll(np.eye(3), 1, axis=1), 1 / 12, "cycle"),
        ([[0, 1, 0], [0, 0, 1], [0, 0, 1]], 1 / 2, "last for a fixed time"),
        ([[0.3, 0.7, 0], [0, 0.3, 0.7], [0, 0, 1]], 1 / 12, "negative probabilities"),
        *((TWO, x, "fraction is") for x in (0, -1, np.nan, np.inf, "1/12", True, None)),
    ],
)
def test_a_refusal_says_why(matrix, fraction, message):
    with pytest.raises(cm.DataError, match=message):
        chain_of(matrix).rescale(fraction)


def test_the_nearest_root_is_reported():
    with pytest.warns(cm.DataWarning, match="largest difference in an entry") as caught:
        chain = chain_of(SMOKING).rescale(1 / 12)
    gap = chain.n_step(12).to_numpy() - SMOKING
    assert chain.rescaling_error == pytest.approx(abs(gap).max())
    assert f"{chain.rescaling_error:.3g}" in str(caught[0].message)
    assert f"rescaling error {chain.rescaling_error:.3g}" in repr(chain)
    for other in (chain.at(time=1), chain.rescale(3), pickle.loads(pickle.dumps(chain))):
        assert other.rescaling_error == chain.rescaling_error

    def misfit(x):
        root = [[1 - x[0] - x[1], x[0], x[1]], [0, 1 - x[2], x[2]], [0, 0, 1]]
        return ((matrix_power(root, 12) - SMOKING) ** 2).sum()

    best = minimize(misfit, [0.01] * 3, method="SLSQP", bounds=[(0, 0.5)] * 3, tol=1e-14)
    assert (gap**2).sum() == pytest.approx(best.fun, rel=1e-6)


def test_a_power_may_be_exact_where_the_root_is_not():
    found = chain_of(SMOKING).rescale(2.5).transition
    assert_allclose(matrix_power(found, 2), matrix_power(SMOKING, 5), atol=1e-12)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(2, 6), st.sampled_from([2, 3, 12, 52]))
def test_a_root_is_stochastic_and_opens_no_new_way(seed, states, degree):
    random = np.random.default_rng(seed)
    matrix = random.random((states,) * 2) * (random.random((states,) * 2) < 0.4)
    matrix += states * np.eye(states)
    matrix /= matrix.sum(axis=1, keepdims=True)
    with held_warnings() as said:
        chain = chain_of(matrix).rescale(1 / degree)
    root = chain.transition.to_numpy()
    assert root.min() >= 0
    assert_allclose(root.sum(axis=1), 1, rtol=1e-15)
    assert not root[matrix_power(matrix, states) == 0].any()
    assert (root.diagonal()[matrix.diagonal() == 1] == 1).all()
    distance = abs(matrix_power(root, degree) - matrix).max()
    assert chain.rescaling_error == pytest.approx(distance, abs=1e-9)
    assert len(said) == (chain.rescaling_error > 0)


@pytest.mark.doubtful(cm.DataWarning, "nearest")
def test_many_states_in_a_row():
    matrix = 0.9 * np.eye(200) + 0.1 * np.eye(200, k=1)
    matrix[-1, -1] = 1
    chain = chain_of(matrix).rescale(1 / 2)
    assert chain.rescaling_error < 0.005
    assert not np.tril(chain.transition, -1).any()


def test_a_given_chain_by_months():
    times = chain_of(TWO).rescale(1 / 12).forecast(until=1).index
    assert times.tolist() == [month / 12 for month in range(13)]


def test_a_fit_agrees_at_whole_years():
    fit = fit_at(range(1993, 1997))
    monthly, yearly = fit.rescale(1 / 12), fit.forecast(2030)
    assert type(monthly) is cm.MarkovChain
    assert_allclose(monthly.forecast(2030).loc[yearly.index], yearly)
    assert monthly.forecast().index[[0, -1]].tolist() == [1993, 1996]
    assert_allclose(fit.at(time=2000).rescale(5).forecast(2010), yearly.loc[[2000, 2005, 2010]])


YEARS = pd.date_range("2000-01-01", periods=4, freq="YS")
WEEKS = pd.date_range("2000-01-03", periods=4, freq="7D")


@pytest.mark.parametrize(
    ("times", "degree", "second"),
    [
        (YEARS, 12, pd.Timestamp("2000-02-01")),
        (YEARS, 52, 2000 + 1 / 52),
        (YEARS.to_period("Y"), 12, pd.Period("2000-02")),
        (YEARS.to_period("Y"), 52, 2000 + 1 / 52),
        (WEEKS, 7, pd.Timestamp("2000-01-04")),
        (WEEKS, 11, pd.Timestamp("2000-01-03 15:16:21.818181")),
        (WEEKS.to_period("W"), 7, pd.Timestamp("2000-01-04")),
        (WEEKS - WEEKS[0], 14, pd.Timedelta(hours=12)),
        (["2011/12", "2012/13", "2013/14", "2014/15"], 2, 2011.5),
        (["wave 1", "wave 2", "wave 3", "wave 4"], 4, 1.25),
    ],
)
def test_other_kinds_of_time(times, degree, second):
    fit = fit_at(times)
    shares = fit.rescale(1 / degree).forecast()
    assert shares.index[1] == second
    assert_allclose(shares.iloc[::degree], fit.forecast(), atol=1e-12)
    assert fit.rescale(3).forecast().index.equals(fit.forecast().index[::3])


def panel_by_sex():
    parts = []
    for number, (sex, matrix) in enumerate({"f": TWO, "m": [[0.8, 0.2], [0.2, 0.8]]}.items()):
        rows = chain_of(matrix).simulate(200, 4, seed=number).to_frame()
        parts.append(rows.assign(sex=sex, id=rows["id"] + 1000 * number))
    return cm.Panel.from_frame(pd.concat(parts), covariates=["sex"])


def test_only_rates_that_stay_the_same_are_rescaled():
    panel = panel_by_sex()
    by_sex, held = cm.CSM(effects="sex").fit(panel), cm.CSM(effects="time").fit(panel)
    trend = cm.CSM(effects="time", trend="continue").fit(panel)
    known = cm.CSM(known={(0, 1): 0.1}).fit(panel)
    for chain in (by_sex.at(sex="m"), held.at(time=3), known):
        assert_allclose(chain.rescale(1 / 4).forecast(8).iloc[::4], chain.forecast(8))
    for chain in (by_sex, held, trend.at(time=5)):
        with pytest.raises(cm.DataError, match=r"from_matrix\(fit.at\(...\).transition\).rescale"):
            chain.rescale(1 / 4)


def test_ageing_cohorts():
    fit = cm.AgeingCohorts().fit(studies.waves_by_age())
    for name in ("from_matrix", "rescale", "rescaling_error"):
        with pytest.raises(cm.DataError, match="one of its `transitions`"):
            getattr(fit, name)
    with pytest.raises(cm.DataError, match="vary by group, age or time"):
        fit.at(age=20).rescale(2)
    assert_allclose(fit.at(age=90).rescale(2).transition, fit.at(age=90).n_step(2))
