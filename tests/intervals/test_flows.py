"""Bounds on average flows, against closed forms, enumeration and known populations."""

import itertools
import math
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import changing
import csmarkov as cm
import studies
from changing import ONE_WAY, SMOKERS, SMOKING, average, fitted, holds, scaled, shares_under
from shared_data import shared_frame

RISING = scaled(studies.MATRIX, np.geomspace(0.5, 2, 6))


def frechet(shares):
    before, after = shares[:-1, :, None], shares[1:, None, :]
    ends = np.maximum(before + after - 1, 0), np.minimum(before, after)
    return [end.sum(axis=0) / before.sum(axis=0) for end in ends]


def is_within(inner, outer):
    return ((outer.lower - 1e-6 <= inner.lower) & (inner.upper <= outer.upper + 1e-6)).all(
        axis=None
    )


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 5))
def test_without_sizes_they_are_frechets(seed, states, waves):
    shares = np.random.default_rng(seed).dirichlet(np.full(states, 0.7), waves) + 1e-3
    shares /= shares.sum(axis=1, keepdims=True)
    with np.errstate(all="raise"):
        flows = fitted(cm.CrossSections.from_shares(shares)).flows()
    assert_allclose([flows.lower, flows.upper], frechet(shares), atol=1e-6)
    assert "sampling error is left out" in str(flows.notes)
    assert holds(flows, flows.estimate, 0).all()
    assert_allclose(flows.estimate.sum(axis=1), 1)


def test_large_samples_come_to_the_same():
    shares = shares_under(studies.INITIAL, RISING)
    flows = fitted(cm.CrossSections(1e10 * shares)).flows()
    assert_allclose([flows.lower, flows.upper], frechet(shares), atol=1e-4)


def test_under_a_mask_they_are_the_extremes_of_every_table():
    allowed = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]], dtype=bool)
    counts = np.array([[5, 2, 1], [4, 2, 2], [2, 3, 3]])

    def tables(before, after):
        rows = [
            [x for x in itertools.product(range(n + 1), repeat=3) if sum(x) == n] for n in before
        ]
        every = np.array(list(itertools.product(*rows)))
        return every[(every.sum(axis=1) == after).all(axis=1) & ~every[:, ~allowed].any(axis=1)]

    steps = [tables(*pair) for pair in itertools.pairwise(counts)]
    ends = [sum(end(x, axis=0) for x in steps) for end in (np.min, np.max)]
    flows = fitted(cm.CrossSections.from_shares(counts / 8), allowed=allowed).flows()
    assert_allclose([flows.lower, flows.upper], ends / counts[:-1].sum(axis=0)[:, None], atol=1e-6)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([1, 1.1, 2]), st.booleans())
def test_the_truth_is_held_under_any_mask_cap_and_gaps(seed, change, gaps):
    rng = np.random.default_rng(seed)
    allowed = (rng.random((3, 3)) < 0.6) | np.eye(3, dtype=bool)
    moves = 0.02 * rng.random((3, 3)) * (allowed & ~np.eye(3, dtype=bool))
    moves = moves * np.cumprod(change ** rng.uniform(-1, 1, (4, 3, 3)), axis=0)
    matrices = moves + np.eye(3) * (1 - moves.sum(axis=2, keepdims=True))
    initial, times = rng.dirichlet(np.full(3, 3)), [0, 1, 4] if gaps else list(range(5))
    waves = cm.CrossSections(1e6 * shares_under(initial, matrices)[times], times=times)
    flows = fitted(waves, allowed=allowed).flows(change=change)
    assert holds(flows, average(initial, matrices)).all()


@pytest.mark.parametrize("factors", [np.geomspace(0.4, 2.4, 14), np.full(14, 0.1)])
def test_a_one_way_mask_leaves_only_sampling_error(factors):
    rng, matrices, held = np.random.default_rng(0), scaled(SMOKING, factors), []
    for _ in range(20):
        waves = changing.surveys(rng, SMOKERS, matrices, 10_000)
        flows = fitted(waves, allowed=ONE_WAY).flows(0.8)
        held.append(holds(flows, average(SMOKERS, matrices), 0)[[0, 1], [1, 2]])
        assert flows.width.max(axis=None) < 0.01
    assert 0.65 <= np.mean(held) <= 0.95


def test_nobody_moving_is_not_ruled_out_by_noise():
    waves = changing.surveys(np.random.default_rng(0), SMOKERS, [np.eye(3)] * 30, 1000)
    assert holds(fitted(waves).flows(), np.eye(3)).all()


def test_shares_that_the_mask_cannot_give_are_reported():
    fit = fitted(
        cm.CrossSections([[9000, 1000], [5000, 5000], [6000, 4000]]), allowed=ONE_WAY[1:, 1:]
    )
    with pytest.warns(cm.DataWarning, match="No allowed moves give the observed shares, even"):
        flows = fit.flows()
    assert "No allowed moves" in flows.notes[-1]
    assert holds(flows, flows.estimate, 0).all()


def test_tighter_caps_and_lower_levels_nest():
    fit = fitted(studies.two_state_waves(size=50_000))
    found = [fit.flows(change=change) for change in (1, 1.05, 1.5, 1e9, math.inf)]
    assert all(itertools.starmap(is_within, itertools.pairwise(found)))
    assert found[0].width.max(axis=None) < 0.05 < found[2].width.min(axis=None)
    assert holds(found[0], [[0.8, 0.2], [0.1, 0.9]]).all()
    assert is_within(fit.flows(0.5), found[-1])


def test_a_cap_on_a_long_series_holds_the_truth():
    matrices = scaled(np.array([[0.98, 0.02], [0.01, 0.99]]), 1.002 ** np.arange(120))
    fit = fitted(cm.CrossSections(1e7 * shares_under([0.95, 0.05], matrices)))
    flows = fit.flows(change=1.002)
    assert holds(flows, average([0.95, 0.05], matrices)).all()
    assert flows.width.max(axis=None) < fit.flows().width.min(axis=None) / 2
    assert "blocks of 3 steps" in flows.notes[-1]


def test_a_cap_that_the_data_reject_is_refused():
    rng, matrices = np.random.default_rng(0), scaled(SMOKING, [0.2, 0.2, 5, 5])
    waves = changing.surveys(rng, SMOKERS, matrices, 100_000)
    panel = changing.panel(changing.paths(rng, SMOKERS, matrices, 5000))
    for data in waves, panel:
        fit = fitted(data, allowed=ONE_WAY)
        with pytest.raises(cm.DataError, match=r"the data reject change=1\.2"):
            fit.flows(change=1.2)
        assert holds(fit.flows(0.999, change=30), average(SMOKERS, matrices)).all()


@cache
def population():
    rng = np.random.default_rng(1)
    codes = changing.paths(rng, studies.INITIAL, RISING, 2000)
    return changing.surveys(rng, studies.INITIAL, RISING, 5000), codes


@pytest.mark.parametrize(("missed", "most"), [(0, 1.1), (0.2, 1.3)])
def test_a_panel_that_spans_the_waves_gives_its_own_interval(missed, most):
    waves, codes = population()
    panel = changing.panel(codes, np.random.default_rng(0).random(codes.shape) >= missed)
    flows, own = fitted(waves, panel).flows(), fitted(panel).delta()
    assert 0.9 < (flows.width / own.width).mean(axis=None) < most
    assert_allclose(flows.estimate, own.estimate, atol=0.02)
    assert holds(flows, average(studies.INITIAL, RISING)).mean() > 0.75


def test_a_panel_narrows_only_the_steps_that_it_sees():
    waves, codes = population()
    alone, part = fitted(waves).flows(), fitted(waves, changing.panel(codes[:, :4])).flows()
    assert 0.3 < (part.width / alone.width).mean(axis=None) < 0.7
    assert holds(part, average(studies.INITIAL, RISING)).all()
    assert "both ends of 3 of the 6 steps" in part.notes[-1]
    once = changing.panel(codes, np.arange(2000)[:, None] % 7 == np.arange(7))
    assert_allclose(fitted(waves, once).flows().width, alone.width)
    assert fitted(once).flows().width.min(axis=None) > 0.1


def test_a_panel_alone_gives_its_pooled_moves_whatever_the_memory():
    codes = population()[1]
    pooled = pd.crosstab(codes[:, :-1].ravel(), codes[:, 1:].ravel(), normalize="index")
    flows = fitted(cm.Panel(codes), memory=1).flows()
    assert (flows.lower.index.name, flows.lower.columns.name) == ("from", "to")
    assert_allclose(flows.estimate, pooled)
    assert_allclose(flows.width, fitted(cm.Panel(codes)).delta().width, rtol=0.02)


def test_a_wave_that_a_panel_skips_widens_it_unless_a_cap_bridges_it():
    fit = fitted(changing.panel(population()[1], np.arange(7) != 3))
    free, capped = fit.flows(), fit.flows(change=1.4)
    assert is_within(capped, free)
    assert capped.width.max(axis=None) < 0.3 < free.width.min(axis=None)
    assert holds(capped, average(studies.INITIAL, RISING)).all()


def test_waves_at_one_time_are_pooled():
    first, second = studies.waves(0, count=4), studies.waves(1, count=4)
    both = cm.CrossSections((first.counts + second.counts).to_numpy(), states=first.states)
    assert_allclose(fitted(first, second).flows().upper, fitted(both).flows().upper)


@pytest.mark.parametrize("make", [cm.CrossSections, cm.CohortCounts, cm.CrossSections.from_shares])
def test_an_empty_state_may_go_anywhere(make):
    counts = np.array([[1000, 0, 0], [800, 200, 0], [700, 300, 0]])
    with np.errstate(all="raise"):
        flows = fitted(make(counts if isinstance(make, type) else counts / 1000)).flows()
    assert_allclose([flows.lower.iloc[2], flows.upper.iloc[2]], [[0] * 3, [1] * 3], atol=1e-6)
    assert flows.upper.iloc[0, 2] < 0.01
    assert flows.lower.iloc[0, 1] > 0.08


def test_age_bands_hold_their_matrices():
    fit = fitted(studies.waves_by_age(years=6), model=cm.AgeingCohorts())
    flows = fit.flows()
    assert flows.lower.index.names == ["age", "from"]
    assert holds(flows, np.vstack(studies.BY_AGE)).all()
    assert fit.flows(age="30-34").upper.equals(flows.upper.loc["30-34"])


def test_a_mask_narrows_age_bands():
    ages, years = np.arange(20, 35), range(2000, 2005)
    never = (0.9 * 0.95 ** (ages - 20)).reshape(5, 3).mean(axis=1)
    rows = [
        (year, f"{low}-{low + 2}", state, 1e6 * share)
        for year in years
        for low, x in zip(ages[::3], never, strict=True)
        for state, share in ((0, x), (1, 1 - x))
    ]
    waves = cm.CrossSections.from_frame(
        pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    )
    flows = fitted(waves, model=cm.AgeingCohorts(cm.CSM(allowed=ONE_WAY[1:, 1:]))).flows(
        age="26-28"
    )
    assert holds(flows, [[0.95, 0.05], [0, 1]]).all()
    free = fitted(waves, model=cm.AgeingCohorts()).flows(age="26-28")
    assert flows.upper.iloc[0, 1] < free.upper.iloc[0, 1] / 2


def test_a_loaded_fit_needs_its_panel(tmp_path):
    fit = fitted(studies.waves(count=3), panel := studies.panel(waves=3))
    fit.save(tmp_path / "fit")
    for name in "flows", "net_transition":
        with pytest.raises(cm.DataError, match=rf"{name}\(\) needs the panel"):
            getattr(cm.load(tmp_path / "fit"), name)()
    assert cm.load(tmp_path / "fit", data=panel).flows().upper.equals(fit.flows().upper)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change": 0.9}, "change is 0.9"),
        ({"change": math.nan}, "change is nan"),
        ({"change": "slow"}, "must be a number"),
        ({"level": 95}, "level is 95"),
        ({"age": "20-29"}, "no age bands"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(cm.DataError, match=message):
        fitted(studies.two_state_waves()).flows(**options)


@pytest.mark.parametrize(
    ("times", "message"),
    [([0], "two times or more"), ([0, 9000], "units of work"), ([0, 20_000], "10,000 steps")],
)
def test_too_little_and_too_much_are_refused(times, message):
    waves = cm.CrossSections([[50, 30, 20]] * len(times), times=times, step=1)
    with pytest.raises(cm.DataError, match=message):
        fitted(waves).flows()


@pytest.mark.parametrize("name", ["mvad", "nlsy79_bmi_by_age", "shp_health"])
def test_a_real_panels_cross_sections_hold_its_moves(name):
    rows = shared_frame(f"{name}.csv")[["id", "time", "state"]]
    pairs = rows.merge(rows.assign(time=rows.time - 1), on=["id", "time"])
    fit = fitted(cm.Panel.from_frame(rows).cross_sections())
    truth = pd.crosstab(pairs.state_x, pairs.state_y, normalize="index")
    assert holds(fit.flows(), truth.loc[list(fit.states), list(fit.states)]).mean() >= 0.9


def test_the_figure_shows_them_and_says_so():
    fit = fitted(population()[0], memory=1)
    flows = fit.flows(0.9)
    try:
        ax = cm.plots.matrix(fit, interval=flows)
        assert ax.get_title("left") == "90% bounds on average flows, with rates free to change"
        assert_array_equal(ax.lines[1].get_xdata(), flows.estimate[1])
        ends = np.array(ax.collections[1].get_segments())[:, :, 0]
        assert_array_equal(ends.T, [flows.lower[1], flows.upper[1]])
        other = fitted(studies.two_state_waves())
        assert "as constant" in cm.plots.matrix(other, interval=other.delta()).get_title("left")
        with pytest.raises(cm.DataError, match="another table"):
            cm.plots.matrix(other, interval=flows)
    finally:
        plt.close("all")
