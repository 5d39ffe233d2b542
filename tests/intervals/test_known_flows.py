"""Flows under known rates, against closed forms, a plain linear program and known populations."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.stats import norm

import changing
import csmarkov as cm
import studies
from changing import ONE_WAY, SMOKERS, SMOKING, average, fitted, holds, scaled, shares_under
from csmarkov._engine import KnownRate, Markov

Z = norm.ppf(0.975)
RELAPSE = np.array([[1, 1, 0], [0, 1, 1], [0, 1, 1]], dtype=bool)
TWO = np.array([[[0.9, 0.1], [x, 1 - x]] for x in np.geomspace(0.05, 0.3, 8)])
RELAPSING = scaled(SMOKING, np.geomspace(0.5, 2, 8))
RELAPSING[:, 2] = 0, 0.04, 0.96


def knowing(known, *data, ageing=False, **options):
    model = cm.CSM(known=known, **options)
    return fitted(*data, model=cm.AgeingCohorts(model) if ageing else model)


def exact(initial, matrices):
    return cm.CrossSections.from_shares(shares_under(initial, matrices))


def entry(flows, *move):
    return [x.to_numpy()[move] for x in (flows.lower, flows.estimate, flows.upper)]


def is_coherent(flows):
    return holds(flows, flows.estimate, 0).all() and np.allclose(flows.estimate.sum(axis=1), 1)


def by_plain_program(shares, ranges):
    """Each step by itself, with one unknown for each move."""
    count = shares.shape[1]
    each, ends = np.eye(count), np.zeros((2, count, count))
    sums = np.vstack([np.kron(each, np.ones(count)), np.kron(np.ones(count), each)])
    for before, after in itertools.pairwise(shares):
        limits = [
            before[i] * np.array(ranges.get((i, j), (0, 1))) for i, j in np.ndindex(each.shape)
        ]
        for side, move in itertools.product((0, 1), np.ndindex(each.shape)):
            cost = (1 - 2 * side) * np.outer(*each[list(move)]).ravel()
            found = linprog(cost, A_eq=sums, b_eq=np.append(before, after), bounds=limits)
            ends[side][move] += abs(found.fun)
    return ends / shares[:-1].sum(axis=0)[:, None]


@pytest.mark.parametrize("seed", range(6))
def test_they_are_the_extremes_of_a_plain_program(seed):
    rng = np.random.default_rng(seed)
    count = 3 + seed % 3
    matrix = 0.5 * np.eye(count) + 0.5 * rng.dirichlet(np.full(count, 2), count)
    shares = shares_under(rng.dirichlet(np.full(count, 2)), [matrix] * 2)
    moves = [divmod(int(x), count) for x in rng.choice(count**2, 3, replace=False)]
    errors = 0.01 * (seed % 2), 0, 0
    known = {move: (matrix[move], error) for move, error in zip(moves, errors, strict=True)}
    with np.errstate(all="raise"):
        flows = knowing(known, cm.CrossSections.from_shares(shares)).flows()
    ranges = {move: (max(x - Z * error, 0), x + Z * error) for move, (x, error) in known.items()}
    assert_allclose([flows.lower, flows.upper], by_plain_program(shares, ranges), atol=1e-6)
    assert entry(flows, *moves[1]) == [matrix[moves[1]]] * 3
    assert is_coherent(flows)


@pytest.mark.parametrize("known", [{(0, 1): 0.1}, {(0, 0): 0.9}])
@pytest.mark.parametrize("change", [None, 1.5])
def test_one_of_two_rates_gives_the_other(known, change):
    flows = knowing(known, exact([0.7, 0.3], TWO)).flows(change=change)
    assert_allclose([flows.lower, flows.estimate, flows.upper], [average([0.7, 0.3], TWO)] * 3)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_an_uncertain_rate_passes_its_range_on(level):
    flows = knowing({(0, 1): (0.1, 0.005)}, exact([0.7, 0.3], TWO)).flows(level)
    held = shares_under([0.7, 0.3], TWO)[:-1].sum(axis=0)
    spread = 0.005 * norm.ppf((1 + level) / 2) * np.array([-1, 0, 1])
    assert_allclose(entry(flows, 0, 1), 0.1 + spread)
    assert_allclose(entry(flows, 1, 0), average([0.7, 0.3], TWO)[1, 0] + spread * held[0] / held[1])


def test_the_data_narrow_a_vague_rate():
    waves = changing.surveys(np.random.default_rng(0), SMOKERS, [SMOKING] * 8, 10_000)
    flows = knowing({(1, 2): (0.06, 0.03)}, waves, allowed=ONE_WAY).flows()
    assert_allclose(flows.width, fitted(waves, allowed=ONE_WAY).flows().width, rtol=0.05)
    vague = knowing({(0, 1): (0.5, 1)}, waves).flows()
    assert_allclose(vague.width, fitted(waves).flows().width, atol=0.01)


def test_a_fixed_zero_is_a_mask():
    waves = changing.surveys(np.random.default_rng(0), SMOKERS, [SMOKING] * 4, 10_000)
    fit = knowing({(2, 1): 0.0}, waves, allowed=RELAPSE)
    masked = fitted(waves, allowed=ONE_WAY)
    assert_array_equal(fit.flows().width, masked.flows().width)
    assert_array_equal(fit.net_transition(), masked.net_transition())


@pytest.mark.parametrize(
    ("initial", "matrices", "allowed", "given", "sought", "error"),
    [
        ([0.7, 0.3], TWO, None, (0, 1), (1, 0), 0),
        ([0.7, 0.3], TWO, None, (0, 1), (1, 0), 0.002),
        (SMOKERS, RELAPSING, RELAPSE, (2, 1), (1, 2), 0),
        (SMOKERS, RELAPSING, RELAPSE, (2, 1), (1, 2), 0.004),
    ],
)
def test_closed_bounds_leave_only_sampling_error(initial, matrices, allowed, given, sought, error):
    rng, truth, found = np.random.default_rng(0), average(initial, matrices), []
    # The spread of the rate that balances state 1's books, by simulation.
    shares = rng.multinomial(5000, shares_under(initial, matrices), (4000, 9)) / 5000
    held, gained = shares[:, :-1].sum(axis=1), shares[:, -1] - shares[:, 0]
    returned = rng.normal(truth[given], error, 4000) * held[:, given[0]]
    spread = np.std((gained[:, given[0]] + returned) / held[:, 1])
    for _ in range(25):
        known = {given: (rng.normal(truth[given], error), error)}
        waves = changing.surveys(rng, initial, matrices, 5000)
        flows = knowing(known, waves, allowed=allowed).flows(0.8)
        found.append((holds(flows, truth, 0)[sought], flows.width.to_numpy()[sought]))
    coverage, width = np.mean(found, axis=0)
    assert 0.6 <= coverage < 1
    assert width == pytest.approx(2 * norm.ppf(0.9) * spread, rel=0.06)


@pytest.mark.parametrize("change", [None, 1.3])
@pytest.mark.parametrize("times", [range(9), [0, 1, 3, 6, 8]])
@pytest.mark.parametrize("error", [0, 0.004])
def test_changing_rates_are_held_more_tightly(change, times, error):
    counts = 1e6 * shares_under(SMOKERS, RELAPSING)[list(times)]
    waves = cm.CrossSections(counts, times=list(times), step=1)
    flows = knowing({(2, 1): (0.04, error)}, waves, allowed=RELAPSE).flows(change=change)
    free = fitted(waves, allowed=RELAPSE).flows(change=change)
    assert holds(flows, average(SMOKERS, RELAPSING)).all()
    assert flows.width.iloc[1, 2] < min(free.width.iloc[1, 2] / 3, 0.03)
    assert is_coherent(flows)


def test_a_cap_on_blocks_keeps_them():
    matrices = np.array([[[0.98, 0.02], [x, 1 - x]] for x in 0.01 * 1.002 ** np.arange(60)])
    waves = cm.CrossSections(1e7 * shares_under([0.95, 0.05], matrices))
    flows = knowing({(0, 1): (0.02, 1e-4)}, waves).flows(change=1.002)
    assert holds(flows, average([0.95, 0.05], matrices)).all()
    assert flows.width.max(axis=None) < 0.002


@pytest.mark.parametrize("with_waves", [False, True])
@pytest.mark.parametrize("change", [None, 1.5])
def test_beside_a_panel(with_waves, change):
    rng, matrices = np.random.default_rng(1), [studies.MATRIX] * 4
    codes = changing.paths(rng, studies.INITIAL, matrices, 2000)
    data = [changing.panel(codes, np.arange(5) != 3)]
    data += [changing.surveys(rng, studies.INITIAL, matrices, 5000)] * with_waves
    known = {(0, 0): studies.MATRIX[0][0], (1, 2): (studies.MATRIX[1][2], 0.002)}
    flows, free = knowing(known, *data).flows(change=change), fitted(*data).flows(change=change)
    assert entry(flows, 0, 0) == [studies.MATRIX[0][0]] * 3
    assert flows.width.iloc[1, 2] <= 2 * Z * 0.002 + 1e-12
    assert (flows.width.iloc[0] <= free.width.iloc[0]).all()
    assert holds(flows, studies.MATRIX).all()
    assert is_coherent(flows)


def test_they_hold_in_every_age_band():
    young, old = np.array([[0.9, 0.1], [0.2, 0.8]]), np.array([[0.9, 0.1], [0.05, 0.95]])
    by_age = shares_under([0.9, 0.1], [young] * 3 + [old] * 2)
    rows = [
        (year, f"{age}-{age + 2}", state, 1e6 * by_age[age - 20 :][:3, state].mean())
        for year, age, state in itertools.product(range(2000, 2004), (20, 23), (0, 1))
    ]
    waves = cm.CrossSections.from_frame(
        pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    )
    fit = knowing({(0, 1): 0.1}, waves, ageing=True)
    flows, free = fit.flows(), fitted(waves, model=cm.AgeingCohorts()).flows()
    assert holds(flows, np.vstack([young, old])).all()
    assert (flows.width.to_numpy()[::2] < 1e-12).all()
    assert flows.width.iloc[1::2].mean(axis=None) < free.width.iloc[1::2].mean(axis=None)
    assert_array_equal(fit.net_transition().to_numpy()[::2, 1], 0.1)


@pytest.mark.parametrize("rate", [0.02, (0.02, 0.002)])
def test_rates_that_the_shares_contradict_are_reported(rate):
    fit = knowing({(0, 1): rate}, cm.CrossSections([[9000, 1000], [8000, 2000], [7000, 3000]]))
    with pytest.warns(cm.DataWarning, match="No moves at the known rates give .* `known` or the"):
        flows = fit.flows()
    assert 0.016 < flows.lower.iloc[0, 1] <= flows.upper.iloc[0, 1] < 0.024
    assert is_coherent(flows)
    with pytest.warns(cm.DataWarning, match="`known` cannot give the observed change"):
        assert 0.02 <= fit.net_transition().iloc[0, 1] < 0.024


def test_rates_that_a_panel_contradicts_are_reported():
    codes = changing.paths(np.random.default_rng(0), [0.7, 0.3], TWO, 1000)
    with pytest.warns(cm.DataWarning, match="The panel moves from 0 to 1 .* `known` or the"):
        flows = knowing({(0, 1): (0.3, 0.01)}, cm.Panel(codes)).flows()
    assert_allclose(entry(flows, 0, 1)[::2], [0.3 - Z * 0.01, 0.3 + Z * 0.01])
    assert is_coherent(flows)


def test_rates_that_cannot_make_a_row_are_refused():
    fit = knowing({(0, 0): (0.7, 0.01), (0, 1): (0.6, 0.01)}, exact([0.7, 0.3], TWO))
    for method in fit.flows, fit.net_transition:
        with pytest.raises(cm.DataError, match="by `known`, the moves from 0 add up to at least"):
            method()


@pytest.mark.parametrize("known", [{(0, 1): 0.1}, {(0, 0): 0.9}, {(0, 1): (0.1, 0.02)}])
def test_the_least_movement_balances_a_known_rate(known):
    net = knowing(known, exact([0.7, 0.3], TWO)).net_transition()
    assert_allclose(net, average([0.7, 0.3], TWO))


def test_an_uncertain_rate_gives_way_only_as_far_as_the_change_needs():
    waves = cm.CrossSections([[9000, 1000], [8100, 1900]])
    assert_allclose(
        knowing({(0, 1): (0.08, 0.02)}, waves).net_transition(), [[0.9, 0.1], [0, 1]], atol=1e-9
    )


def test_the_least_movement_is_that_of_a_plain_program():
    shares = shares_under(studies.INITIAL, [studies.MATRIX])
    known = {(0, 0): studies.MATRIX[0][0], (2, 1): studies.MATRIX[2][1]}
    net = knowing(known, cm.CrossSections.from_shares(shares)).net_transition().to_numpy()
    sums = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(shares[0], np.eye(3))])
    limits = [(known.get(x, 0), known.get(x, 1)) for x in np.ndindex(3, 3)]
    cost = (shares[0][:, None] * (1 - np.eye(3))).ravel()
    least = linprog(cost, A_eq=sums, b_eq=np.append(np.ones(3), shares[1]), bounds=limits).fun
    assert_allclose(shares[0] @ net, shares[1])
    assert cost @ net.ravel() == pytest.approx(least)


def test_an_empty_state_keeps_its_known_rates():
    waves = cm.CrossSections.from_shares([[1, 0, 0], [0.8, 0.2, 0], [0.7, 0.3, 0]])
    fit = knowing({(2, 0): 0.3}, waves)
    assert_allclose(fit.net_transition().iloc[2], [0.3, 0, 0.7])
    flows = fit.flows()
    assert_allclose([flows.lower.iloc[2], flows.upper.iloc[2]], [[0.3, 0, 0], [0.3, 0.7, 0.7]])


@pytest.mark.parametrize(
    ("states", "allowed", "known", "closes"),
    [
        (2, None, [], False),
        (2, None, [(0, 1, 0.1)], True),
        (2, None, [(1, 1, 0.9, 0.01)], True),
        (3, RELAPSE, [(2, 1, 0.0)], True),
        (3, RELAPSE, [(0, 1, 0.1)], False),
        (3, None, [(0, 1, 0.1), (0, 2, 0.1), (1, 0, 0.1), (2, 0, 0.1)], False),
        (3, None, [(0, 1, 0.1), (0, 2, 0.1), (1, 0, 0.1), (1, 2, 0.1)], True),
    ],
)
def test_a_known_move_is_no_edge_of_a_cycle(states, allowed, known, closes):
    law = Markov(allowed=allowed, known=tuple(itertools.starmap(KnownRate, known)))
    assert law.closes_bounds(states) is closes
    assert not replace(law, memory=1).closes_bounds(states)
    assert RELAPSE.sum() == 6
