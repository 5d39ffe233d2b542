"""The matrix of least movement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import changing
import csmarkov as cm
import studies
from changing import ONE_WAY, SMOKERS, SMOKING, fitted


@given(st.integers(0, 10**6), st.integers(2, 5))
def test_one_step_moves_only_the_total_variation(seed, states):
    before, after = shares = np.random.default_rng(seed).dirichlet(np.ones(states), 2)
    net = fitted(cm.CrossSections.from_shares(shares)).net_transition().to_numpy()
    assert_allclose(before @ net, after, atol=1e-9)
    assert 1 - before @ np.diag(net) == pytest.approx(np.abs(after - before).sum() / 2)


def test_a_mask_sends_people_the_long_way():
    waves = cm.CrossSections([[50, 30, 20], [40, 30, 30]])
    assert_allclose(fitted(waves).net_transition(), [[0.8, 0, 0.2], [0, 1, 0], [0, 0, 1]])
    net = fitted(waves, allowed=ONE_WAY).net_transition()
    assert_allclose(net, [[0.8, 0.2, 0], [0, 2 / 3, 1 / 3], [0, 0, 1]])


@pytest.mark.parametrize("times", [list(range(10)), [0, 1, 5, 9], [0, 9]])
def test_it_recovers_a_one_way_chain_from_uneven_waves(times):
    shares = changing.shares_under(SMOKERS, [SMOKING] * 9)[times]
    fit = fitted(cm.CrossSections(1e4 * shares, times=times, step=1), allowed=ONE_WAY)
    assert_allclose(fit.net_transition(), SMOKING, atol=1e-8)


def test_noise_is_not_movement():
    waves = changing.surveys(np.random.default_rng(0), SMOKERS, [np.eye(3)] * 40, 500)
    assert waves.shares.diff().abs().mean(axis=None) > 0.015
    assert np.diag(fitted(waves).net_transition()).min() > 0.995


def test_a_change_that_the_mask_cannot_give_is_reported():
    fit = fitted(cm.CrossSections([[50, 30, 20], [60, 10, 30]]), allowed=ONE_WAY)
    with pytest.warns(cm.DataWarning, match=r"cannot give the observed change.* 0\.1 too"):
        net = fit.net_transition()
    assert_allclose(net.sum(axis=1), 1)
    assert not net.to_numpy()[~ONE_WAY].any()


def test_a_panel_gives_that_of_its_cross_sections():
    panel = studies.panel()
    assert_allclose(fitted(panel).net_transition(), fitted(panel.cross_sections()).net_transition())


def test_age_bands_follow_cohorts():
    fit = fitted(studies.waves_by_age(seed=None, years=8), model=cm.AgeingCohorts())
    people = studies.ageing_population(8)[:-1, studies.BAND_OF_AGE == 1].sum(axis=(0, 1))
    net = fit.net_transition(age="30-34")
    assert_allclose(people @ net, people @ studies.BY_AGE[1], rtol=1e-3)
    assert net.equals(fit.net_transition().loc["30-34"])
