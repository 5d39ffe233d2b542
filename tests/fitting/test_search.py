"""The search: its optimum, its effort, and its independence of threads and of the build."""

import multiprocessing
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import csmarkov as cm
import oracle
from csmarkov import _core
from csmarkov._engine import Search
from random_problems import KINDS, random_problem

too_many_parameters = pytest.mark.doubtful(cm.IdentificationWarning, "31 parameters face 24")
too_few_people = pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error")
# Whether a second random start finds a rare optimum is a matter of chance.
may_be_found_once = pytest.mark.filterwarnings(
    "ignore:The best value was found only once:csmarkov.ConvergenceWarning"
)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), size=st.sampled_from([(2, 0), (2, 1), (3, 0)]))
def test_scipy_finds_nothing_better(kind, seed, size):
    study, model, start = random_problem(seed, kind, *size)
    problem = _core.Problem(study, model)
    found = model.estimate(study, Search(), 1, None)
    assert found.diagnostics.converged
    assert found.likelihood.objective == pytest.approx(
        oracle.objective(study, model, found.parameters), abs=1e-8
    )

    def over_roots(roots):
        point = roots**2 + 1e-30
        for block in oracle.split(study, model, point):
            block /= block.sum(axis=-1, keepdims=True)
        return problem.score(point).objective

    for origin in (start, found.parameters + 1e-4):
        assert minimize(over_roots, np.sqrt(origin)).fun > found.likelihood.objective - 1e-3


@pytest.mark.parametrize("starts", ["auto", 9])
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_threads_do_not_change_the_fit(starts):
    fits = [
        cm.CSM(2).fit(cm.datasets.marijuana(), starts=starts, seed=5, threads=n) for n in (1, 2, 5)
    ]
    for fit in fits[1:]:
        assert fit.transition.equals(fits[0].transition)
        assert repr(fit.diagnostics) == repr(fits[0].diagnostics)


@pytest.mark.parametrize("starts", [1, 3, "quick"])
@pytest.mark.parametrize("seed", range(6))
@may_be_found_once
@pytest.mark.doubtful(cm.IdentificationWarning, "do not determine the matrix")
def test_a_longer_memory_never_fits_worse(starts, seed):
    data = cm.datasets.marijuana()
    objectives = [
        cm.CSM(memory).fit(data, starts=starts, seed=seed).objective for memory in range(5)
    ]
    assert np.diff(objectives).max() < 1e-4


@may_be_found_once
@too_many_parameters
def test_an_easy_problem_stops_sooner_than_a_hard_one():
    easy = cm.CSM().fit(cm.datasets.synthetic(people=100)).diagnostics
    hard = cm.CSM(3).fit(cm.datasets.marijuana()).diagnostics
    assert easy.starts_at_best == easy.starts < hard.starts / 2


@too_many_parameters
def test_a_best_value_found_once_is_reported():
    with pytest.warns(cm.ConvergenceWarning, match="found only once in 3 starts"):
        fit = cm.CSM(3).fit(cm.datasets.marijuana(), starts=3)
    assert fit.diagnostics.starts_at_best == 1
    assert "found only once" in fit.summary()


@pytest.mark.parametrize("solver", ["auto", "slsqp"])
@pytest.mark.parametrize(
    "factor",
    [
        pytest.param(1e-4, marks=too_few_people),
        pytest.param(
            1e5, marks=pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
        ),
    ],
)
def test_the_size_of_the_counts_does_not_move_the_optimum(solver, factor):
    counts = cm.datasets.party().counts
    fit = cm.CSM().fit(cm.CrossSections(counts * factor), solver=solver)
    assert fit.objective / factor == pytest.approx(203.2040, abs=0.01)
    assert fit.converged


def test_a_model_too_large_for_newton_still_reaches_the_counts():
    rng = np.random.default_rng(0)
    codes = rng.integers(50, size=(30_000, 2))
    fit = cm.CSM().fit(cm.Panel(codes), starts=1)
    counts = np.zeros((50, 50))
    np.add.at(counts, tuple(codes.T), 1)
    np.testing.assert_allclose(
        fit.transition, counts / counts.sum(axis=1, keepdims=True), atol=1e-6
    )
    assert fit.converged
    assert fit.diagnostics.identified is None
    assert "too large to check" in fit.summary()


FIT_PARTY = """
import csmarkov as cm
fit = cm.CSM().fit(cm.datasets.party(), starts=40, solver=%r)
print(cm._core.nlopt_source(), fit.objective, fit.converged)
"""


@pytest.mark.parametrize("solver", ["auto", "slsqp"])
@pytest.mark.parametrize(
    "setting", ["CSMARKOV_NLOPT=wheel", "CSMARKOV_NLOPT=system", "CSMARKOV_KERNELS=baseline"]
)
def test_each_nlopt_and_instruction_set_gives_the_optimum(setting, solver):
    name, value = setting.split("=")
    run = subprocess.run(
        [sys.executable, "-c", FIT_PARTY % solver],
        env=os.environ | {name: value},
        capture_output=True,
        text=True,
    )
    if "needs NLopt" in run.stderr:
        pytest.skip(f"this machine has no NLopt for {setting}")
    assert run.returncode == 0, run.stderr
    source, objective, converged = run.stdout.split()
    assert source == value or name != "CSMARKOV_NLOPT"
    assert float(objective) == pytest.approx(203.2040, abs=1e-3)
    assert converged == "True"


@pytest.mark.parametrize("solver", ["auto", "slsqp"])
def test_an_endless_fit_shows_progress_and_can_be_interrupted(solver, capsys):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.7)
    try:
        with pytest.raises(KeyboardInterrupt):
            cm.CSM(1).fit(cm.datasets.party(), starts=10**8, solver=solver, progress=True)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert "/100000000" in capsys.readouterr().err


def party_objective():
    return cm.CSM().fit(cm.datasets.party(), threads=2).objective


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_a_forked_child_can_fit_after_its_parent_used_threads():
    expected = party_objective()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(party_objective).get(timeout=120) == expected
