"""The compiled likelihood against the oracle, path enumeration and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csmarkov as cm
import oracle
from csmarkov._core import Problem
from csmarkov._engine import CodedPanel, CodedStudy, CodedWave, Markov
from random_problems import KINDS, random_problem

seeds = st.integers(0, 10**6)
# Up to five states have kernels of their own.
sizes = st.sampled_from(
    [(2, 0), (2, 1), (2, 3), (3, 0), (3, 1), (3, 2), (4, 1), (5, 0), (6, 1), (7, 0)]
)
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
@given(seed=seeds, size=sizes, span=st.sampled_from([4, 7, 30]))
def test_value_and_its_parts_match_the_oracle(kind, seed, size, span):
    study, model, point = random_problem(seed, kind, *size, span)
    problem = Problem(study, model)
    score = problem.score(point)
    assert score.divergence == pytest.approx(oracle.divergence(study, model, point), rel=1e-11)
    assert score.panel_loss == pytest.approx(-oracle.panel_loglik(study, model, point), rel=1e-11)
    assert score.penalty == pytest.approx(oracle.penalty(study, model, point), rel=1e-11)
    assert problem.value_and_gradient(point)[0] == pytest.approx(score.objective, rel=1e-11)


@pytest.mark.parametrize("kind", ["panel", "schedules"])
@given(seed=seeds, size=st.sampled_from([(2, 0), (2, 2), (3, 0), (3, 1)]))
def test_panels_match_path_enumeration(kind, seed, size):
    study, model, point = random_problem(seed, kind, *size, span=5)
    expected = oracle.enumerated_panel_loglik(study, model, point)
    assert -Problem(study, model).score(point).panel_loss == pytest.approx(expected, rel=1e-11)


@every_kind
@given(seed=seeds, size=sizes, span=st.sampled_from([5, 25]))
def test_gradient_matches_the_oracle_and_finite_differences(kind, seed, size, span):
    study, model, point = random_problem(seed, kind, *size, span)
    problem = Problem(study, model)
    direction = np.random.default_rng(seed).normal(size=len(point)) * point
    # The core relies on rows that sum to one, so the direction keeps their sums.
    for block, base in zip(
        oracle.split(study, model, direction), oracle.split(study, model, point), strict=True
    ):
        block -= base * block.sum(axis=-1, keepdims=True)
    slope = problem.value_and_gradient(point)[1] @ direction
    complex_step = oracle.objective(study, model, point + 1e-30j * direction).imag * 1e30
    assert slope == pytest.approx(complex_step, rel=1e-9, abs=1e-9)
    above, below = (problem.score(point + step * direction).objective for step in (1e-6, -1e-6))
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("memory", [0, 1])
def test_a_trajectory_of_100_000_steps_does_not_underflow(memory):
    # Every second wave is missed, so with memory it is never cut into pieces.
    rng = np.random.default_rng(0)
    times = np.arange(0, 100_001, 2, dtype=np.int32)
    person = CodedPanel(
        np.array([0, len(times)]), times, rng.integers(3, size=len(times), dtype=np.int32)
    )
    study, model = CodedStudy(3, panels=(person,)), Markov(memory)
    point = random_problem(1, "waves", 3, memory)[2]
    value, gradient = Problem(study, model).value_and_gradient(point)
    assert value == pytest.approx(oracle.objective(study, model, point), rel=1e-10)
    # Parameter times gradient is minus the expected count: one a step, and one for the start.
    assert -point @ gradient == pytest.approx(100_001, rel=1e-10)


def test_cost_depends_on_distinct_pieces_and_not_on_people():
    study, model, point = random_problem(3, "panel", 3, 1)
    once = Problem(study, Markov(model.memory))
    repeated = Problem(CodedStudy(3, panels=study.panels * 500), Markov(model.memory))
    assert repeated.nodes == once.nodes
    assert repeated.score(point).objective == pytest.approx(500 * once.score(point).objective)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (CodedStudy(2, (CodedWave(0, np.array([1.0, np.nan])),)), "wave 0, state 1"),
        (CodedStudy(2, (CodedWave(-1, np.ones(2)),)), "time -1"),
        (CodedStudy(2, (CodedWave(0, np.ones(3)),)), "3 counts for 2 states"),
        (CodedStudy(2, (CodedWave(0, np.ones(2), 5),)), "follows wave 5"),
        (CodedStudy(2, panels=(CodedPanel([0, 2], [0, 1], [0, 2]),)), "person 0 has state 2"),
        (CodedStudy(2, panels=(CodedPanel([0, 2], [1, 1], [0, 1]),)), "time 1 after 1"),
        (CodedStudy(2, panels=(CodedPanel([0, 9], [0, 1], [0, 1]),)), "offsets"),
    ],
)
def test_the_core_checks_its_own_input(study, message):
    with pytest.raises(cm.DataError, match=message):
        Problem(study, Markov())
