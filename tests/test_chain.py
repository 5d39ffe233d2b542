import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
from chain_oracle import discounted_visits, latest, processes, random_process, square
from csmarkov._design import Design, Population, tables
from csmarkov._engine import CodedChain, Markov, Quantity, Reading, Term
from csmarkov._results import Ensemble

# So small that a state reached only through several leaks still has over 1e100 discounted visits.
TINY = Fraction(1, 10**220)


GRID = cm.CrossSections([[1, 1]] * 3, times=[2000, 2002, 2004])._timeline.grid


def chain(initial, transition, labels="zyxwv"):
    initial, transition = np.array(initial, float), np.array(transition, float)
    states = transition.shape[1]
    memory = round(np.log(len(initial)) / np.log(states)) - 1
    design = Design(tuple(labels[:states]), GRID, Markov(memory), Population())
    return cm.MarkovChain._of(ensemble=Ensemble(design, np.append(transition, initial)[None]))


def totals(visits, columns):
    """Sums of discounted visits, with those that grow as the discount nears 1 made infinite."""
    sums = (visits @ columns.astype(int).astype(object)).astype(float)
    return np.where(sums > 1e100, np.inf, sums)


@given(processes())
def test_forecast_and_n_step_are_powers_of_the_square_matrix(process):
    initial, transition = process
    model = chain(*process)
    powers = np.array([matrix_power(square(transition), n) @ latest(transition) for n in range(9)])
    assert_array_equal(model.expanded_transition(), square(transition))
    assert_allclose(model.forecast(2016), initial @ powers, atol=1e-14)
    for steps in (0, 1, 8):
        assert_allclose(model.n_step(steps), powers[steps], atol=1e-14)
        assert_allclose(model.expected_time(steps), powers[:steps].sum(axis=0), atol=1e-14)


@given(processes(), st.integers(1, 4))
def test_joint_agrees_with_path_enumeration(process, length):
    initial, transition = process
    model = chain(*process)
    matrix, shown = square(transition), latest(transition)
    table = model.joint(length, until=2004)
    assert list(table.index) == [2000, 2002, 2004]
    for step in range(3):
        for path in itertools.product(range(shown.shape[1]), repeat=length):
            mass = initial @ matrix_power(matrix, step)
            for state in path:
                mass = (mass * shown[:, state]) @ matrix
            column = table.columns.get_loc(tuple(model.states[state] for state in path))
            assert table.iloc[step, column] == pytest.approx(mass.sum(), abs=1e-14)


@given(processes(((3, 0), (5, 0), (2, 1), (3, 1), (2, 2))), st.sampled_from([0, 1e-12]))
def test_long_run_agrees_with_exact_arithmetic(process, leak):
    initial, transition = process
    transition = transition + leak * (np.arange(transition.size) % 3 == 1).reshape(transition.shape)
    model, shown = chain(initial, transition), latest(transition)
    visits = discounted_visits(square(transition), 1 - TINY)
    # The Abel limit equals the Cesaro limit.
    expected = initial @ (visits * TINY).astype(float) @ shown
    assert_allclose(model.steady_state(), expected, rtol=1e-10, atol=1e-50)
    assert_allclose(model.expected_time(), totals(visits, shown), rtol=1e-10)
    waiting = 1 - shown[:, :1]
    stopped = discounted_visits(square(transition) * waiting, 1 - TINY)
    assert_allclose(model.mean_first_passage()[["z"]], totals(stopped, waiting), rtol=1e-10)


@pytest.mark.parametrize(
    ("initial", "transition", "expected"),
    [
        ([1, 0], [[0, 1], [1, 0]], [0.5, 0.5]),
        ([0.3, 0.7], [[1, 0], [0, 1]], [0.3, 0.7]),
        ([0, 1, 0], [[1, 0, 0], [0.1, 0.6, 0.3], [0, 0, 1]], [0.25, 0, 0.75]),
        ([1, 0], [[1 - 1e-12, 1e-12], [3e-12, 1 - 3e-12]], [0.75, 0.25]),
        ([1, 0], [[1, 1e-300], [3e-300, 1]], [0.75, 0.25]),
        ([1, 0, 0], [[1, 1e-200, 0], [1, 0, 1e-200], [0, 0, 1]], [0, 0, 1]),
    ],
)
def test_steady_state_of_awkward_chains(initial, transition, expected):
    assert_allclose(chain(initial, transition).steady_state(), expected, rtol=1e-12)


def test_steady_state_with_a_long_memory_is_the_limit_of_the_forecast():
    model = chain(*random_process(np.random.default_rng(0), 3, 5))
    assert_allclose(model.steady_state(), model.forecast(2600).iloc[-1], rtol=1e-10)


def test_passage_times_of_a_progressive_disease():
    model = chain([1, 0, 0], [[0.8, 0.2, 0], [0, 0.75, 0.25], [0, 0, 1]])
    assert_allclose(model.mean_first_passage("x"), [9, 4, 0])
    assert_allclose(model.mean_first_passage(["y", "x"]), [5, 0, 0])
    assert_allclose(model.mean_first_passage("z"), [0, np.inf, np.inf])
    assert_allclose(model.expected_time().loc["z"], [5, 4, np.inf])
    assert_allclose(model.first_passage("y", 3)["z"], [0, 0.2, 0.16, 0.128])


@given(processes())
def test_first_passage_is_the_growth_of_an_absorbing_copy(process):
    arrived = latest(process[1])[:, 0]
    stopped = np.where(arrived[:, None], np.eye(len(arrived)), square(process[1]))
    expected = [matrix_power(stopped, steps) @ arrived for steps in range(7)]
    assert_allclose(chain(*process).first_passage("z", 6).cumsum(), expected, atol=1e-14)


def test_batches_equal_single_processes():
    rng = np.random.default_rng(1)
    batch = [random_process(rng, 3, 1, 0.4) for _ in range(9)]
    models = [chain(*process) for process in batch]
    design = models[0]._ensemble.design
    drawn = Ensemble(design, np.vstack([model._ensemble.parameters for model in models]))
    forecasts = drawn.read(tables.forecast(design).quantity)
    assert_array_equal(forecasts, [model.forecast() for model in models])
    joints = drawn.read(tables.joint(design, 3, None).quantity)
    assert_array_equal(joints, [model.joint(3) for model in models])
    limits = drawn.read(tables.steady_state(design).quantity)[:, 0]
    assert_array_equal(limits, [model.steady_state() for model in models])


def test_a_schedule_picks_the_matrix_and_its_last_entry_continues():
    rng = np.random.default_rng(2)
    (initial, first), (_, second) = random_process(rng, 2, 1), random_process(rng, 2, 1)
    parameters = np.append([first, second], initial)[None]

    def forecast(*schedule):
        asked = Quantity(Reading.STATES, 5, [CodedChain(0, 0, schedule)], [Term(0, 0, 0, rows=5)])
        return Markov(1, matrices=2).read(2, parameters, asked)[0]

    shares = [initial]
    for matrix in (second, first, second, second):
        shares.append(shares[-1] @ square(matrix))
    assert_allclose(forecast(1, 0, 1), shares @ latest(first))
    with pytest.raises(cm.DataError, match="names matrix 2"):
        forecast(2)


def test_tables_are_labelled_in_the_order_of_the_states():
    initial, transition = random_process(np.random.default_rng(3), 3, 1)
    model = pickle.loads(pickle.dumps(chain(initial, transition)))
    assert list(model.transition.index) == list(itertools.product("zyx", repeat=2))
    assert model.transition.loc[("y", "x"), "z"] == transition[5, 0]
    assert model.initial["x", "z"] == initial[6]
    assert_array_equal(model.transition.loc["y"], transition[3:6])
    assert list(model.forecast().index) == [2000, 2002, 2004]
    assert list(model.forecast().columns) == list(model.steady_state().index) == list("zyx")


def test_editing_a_result_leaves_the_model_alone():
    model = chain([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]])
    before = model.forecast().copy(deep=True)
    for table in (model.transition, model.initial, model.forecast()):
        table.iloc[0] = 7.0
        table.index.name = "edited"
    model.sampler().transition[:] = 7
    pd.testing.assert_frame_equal(model.forecast(), before)


def test_simulated_people_follow_the_forecast():
    model = chain(*random_process(np.random.default_rng(4), 3, 1, 0.3))
    counts = model.simulate(40_000, 5, seed=1).cross_sections().counts
    assert list(counts.index) == [2000, 2002, 2004, 2006, 2008]
    assert_allclose(counts / 40_000, model.forecast(2008), atol=0.01)
    assert counts.equals(model.simulate(40_000, 5, seed=1).cross_sections().counts)
    assert not counts.equals(model.simulate(40_000, 5, seed=2).cross_sections().counts)


def test_a_sampler_can_start_at_a_later_time():
    initial, transition = random_process(np.random.default_rng(5), 2, 2)
    later = chain(initial, transition).sampler(time=2010).initial
    assert_allclose(later, initial @ matrix_power(square(transition), 5))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda model: model.joint(length=40), "shorter paths"),
        (lambda model: model.joint(length=12, until=4000), "limit"),
        (lambda model: model.joint(length=0), "length is 0"),
        (lambda model: model.forecast(10**9), "1,?000,?000"),
        (lambda model: model.simulate(10**12, 5, 0), "people is"),
        (lambda model: model.simulate(10**8, 50, 0), "use a sampler"),
        (lambda model: model.simulate(10, 5, -1), "seed is -1"),
        (lambda model: model.n_step(10**30), "steps is"),
        (lambda model: model.n_step(1.5), "whole number"),
        (lambda model: model.expected_time(-1), "steps is -1"),
        (lambda model: model.mean_first_passage("q"), "'q' is not a state"),
        (lambda model: model.first_passage([], 3), "no target"),
    ],
)
def test_bad_and_oversized_requests_are_refused(ask, words):
    with pytest.raises(cm.DataError, match=words):
        ask(chain(*random_process(np.random.default_rng(6), 3, 0)))
