"""A scenario of every kind of model, against a NumPy loop over the fit's own rates."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from policies import along_life, changed_rates, follow, matrices, scenario

import csmarkov as cm
from kinds import KINDS
from test_contract import fit_of

CHAINS = [name for name, kind in KINDS.items() if "rates" not in kind.refuses]
AGED = [name for name in CHAINS if isinstance(KINDS[name].model, cm.AgeingCohorts)]
AGELESS = [name for name in CHAINS if name not in AGED]


class Case:
    def __init__(self, name):
        self.fit, self.group = fit_of(name), KINDS[name].group or {}
        self.first, *_, last = self.fit.forecast().index.unique("time")
        self.until, move = last + 2, self.fit.states[:2]
        self.changes = (
            cm.Change(move, factor=0.5, start=self.first + 1, end=self.first + 4),
            cm.Change(move, probability=0.3, start=self.first + 3, decay=0.25),
        )
        self.scenario = scenario(self.fit, *self.changes)
        self.rates = changed_rates(self.fit.rates(self.until, **self.group), *self.changes)


@pytest.fixture(scope="module")
def case(request):
    return Case(request.param)


def every(names):
    return pytest.mark.parametrize("case", names, indirect=True)


@pytest.mark.parametrize("name", sorted(set(KINDS) - set(CHAINS)))
def test_a_model_without_moves_says_why_it_has_none(name):
    with pytest.raises(cm.DataError, match=r"has no scenario: (a baseline|shocks)"):
        fit_of(name).scenario(cm.Change((0, 1), factor=2))


@every(CHAINS)
def test_a_factor_of_one_has_no_impact(case):
    idle = cm.Change(case.fit.states[:2], factor=1, start=case.first + 1, decay=0.3)
    assert not scenario(case.fit, idle).impact(case.until).to_numpy().any()


@every(CHAINS)
def test_rates_and_the_sampler_are_changed(case):
    found = case.scenario.rates(case.until, **case.group)
    assert found.drop(columns="probability").equals(case.rates.drop(columns="probability"))
    assert_allclose(found["probability"], case.rates["probability"], atol=1e-14)
    sampler = case.scenario.sampler(**case.group)
    held = sampler.transitions[:, :, : case.until - case.first + 1]
    assert_allclose(held.ravel(), case.rates["probability"], atol=1e-14)


@every(CHAINS)
def test_it_is_saved_and_pickled_with_its_changes(case, tmp_path):
    case.scenario.save(tmp_path / "scenario")
    impact = case.scenario.impact(case.until)
    if "death" in case.rates:
        saved = case.fit.project(case.until).deaths - case.scenario.project(case.until).deaths
        assert impact.deaths_averted.iloc[-1] == pytest.approx(saved.sum())
    else:
        assert impact.equals(case.scenario.forecast(case.until) - case.fit.forecast(case.until))
    assert impact.abs().to_numpy().max() > 0.01
    for copy in cm.load(tmp_path / "scenario"), pickle.loads(pickle.dumps(case.scenario)):
        assert (type(copy), repr(copy)) == (type(case.scenario), repr(case.scenario))
        assert copy.changes == case.changes
        assert copy.impact(case.until).equals(impact)


def assert_simulates(chain, expected):
    frame = chain.simulate(4000, len(expected), seed=1).to_frame()
    last = frame.loc[frame["time"] == frame["time"].max(), "state"]
    assert_allclose([(last == x).mean() for x in chain.states], expected[-1], atol=0.03)


@every(AGELESS)
def test_the_tables_of_one_matrix(case):
    chain, steps = case.scenario.at(**case.group), matrices(case.rates)
    start, states = case.fit.at(**case.group).initial.to_numpy(), len(chain.states)
    if "income" in case.group:  # Its people have several starts, but the same rates.
        assert_allclose(chain.initial, start)
    expected = follow(start, steps[:-1])
    assert_allclose(chain.forecast(case.until), expected, atol=1e-13)
    assert_simulates(chain, expected[:6])
    later = chain.at(time=case.first + 2)
    assert_allclose(later.forecast(case.until), expected[2:], atol=1e-13)
    assert_allclose(later.transition, steps[2], atol=1e-14)
    each = np.array([follow(row, steps[2:6]) for row in np.eye(len(start))])
    assert_allclose(later.n_step(4), each[:, 4], atol=1e-13)
    assert_allclose(later.expected_time(4), each[:, :4].sum(axis=1), atol=1e-13)
    flows = chain.joint(2, case.until - 1).to_numpy().reshape(-1, states, states)
    assert_allclose(flows.sum(axis=2), expected[:-1], atol=1e-13)
    assert_allclose(flows.sum(axis=1), expected[1:], atol=1e-13)


@every(AGELESS)
def test_a_lasting_change_moves_the_long_run(case):
    change = cm.Change(case.fit.states[:2], factor=0.5)
    chain = scenario(case.fit, change).at(**case.group)
    steps = matrices(changed_rates(case.fit.rates(case.until + 30, **case.group), change))
    limit = follow(chain.initial, [*steps, *[steps[-1]] * 800])[-1]
    with np.errstate(under="ignore"):
        assert_allclose(chain.steady_state(), limit, atol=1e-7)
    if chain.memory or np.ptp(steps, axis=0).any():
        with pytest.raises(cm.DataError, match=r"memory|vary"):
            chain.rescale(2)
    else:
        assert_allclose(chain.rescale(2).transition, steps[0] @ steps[0], atol=1e-13)


@every(AGED)
def test_the_tables_of_ageing_cohorts(case):
    chain, fit = case.scenario.at(**case.group), case.fit.at(**case.group)
    rates, stop = case.rates, case.first + 5
    living = rates.assign(probability=rates.probability * (1 - rates.get("death", 0)))
    alive = np.array(
        [follow(fit.cohort(age).iloc[0], along_life(living, age)[:5]) for age in range(25, 30)]
    )
    paths = alive / alive.sum(axis=2, keepdims=True)
    assert_allclose(chain.cohort(27, until=stop), paths[2], atol=1e-13)
    assert_allclose(chain.at(age=27).forecast(stop), paths[2], atol=1e-13)
    assert_simulates(chain.at(age=27), paths[2])
    if "death" in rates:
        people = chain.project(stop).query("time == @stop and 30 <= age <= 34")
        expected = people.groupby("state", sort=False).people.sum() / people.people.sum()
    elif case.fit.model.method == "joint":
        expected = np.mean(paths, axis=0)[-1]
    else:
        start = fit.forecast().loc[case.first, "30-34"]
        expected = follow(start, matrices(case.rates, age="30-34")[:5])[-1]
    assert_allclose(chain.forecast(stop).loc[stop, "30-34"], expected, atol=1e-13)
    assert chain.at(time=case.first + 3).transitions["30-34"].iloc[0, 1] == pytest.approx(0.3)
