"""Surveys of many states, which are fitted at sparse points; and the notice before a long fit."""

import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import csmarkov as cm

# Such surveys never determine the matrix, and their starts seldom end in the same place.
pytestmark = [
    pytest.mark.filterwarnings("ignore::csmarkov.IdentificationWarning"),
    pytest.mark.filterwarnings("ignore:The best value was found only once"),
]


def shares_of(initial, transition, waves):
    return np.array([initial @ np.linalg.matrix_power(transition, t) for t in range(waves)])


def divergence(counts, initial, transition):
    expected = counts.sum(axis=1, keepdims=True) * shares_of(initial, transition, len(counts))
    seen = counts > 0
    return (counts[seen] * np.log(counts[seen] / expected[seen])).sum()


def surveys(states, seed, people=2000, waves=8, allowed=None):
    rng = np.random.default_rng(seed)
    moves = rng.dirichlet(np.ones(states), states) * (1 if allowed is None else allowed)
    transition = 0.7 * np.eye(states) + 0.3 * moves / moves.sum(axis=1, keepdims=True)
    initial = rng.dirichlet(np.ones(states))
    return rng.multinomial(people, shares_of(initial, transition, waves)), initial, transition


def mask_of(kind, states):
    gaps = np.subtract.outer(range(states), range(states))
    return {"none": None, "band": abs(gaps) <= 1, "forwards": gaps <= 0}[kind]


@pytest.mark.parametrize("kind", ["none", "band", "forwards"])
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), states=st.integers(12, 16), people=st.sampled_from([60, 5000]))
def test_no_entry_can_improve_a_sparse_fit(kind, seed, states, people):
    allowed = mask_of(kind, states)
    counts, *truth = surveys(states, seed, people, allowed=allowed)
    fit = cm.CSM(allowed=allowed).fit(cm.CrossSections(counts), starts="quick")
    initial, transition = fit.initial.to_numpy(), fit.transition.to_numpy()
    best = divergence(counts, initial, transition)
    assert fit.converged
    assert fit.objective == pytest.approx(best, abs=1e-6)
    assert best < divergence(counts, *truth)
    open_moves = np.ones((states, states), bool) if allowed is None else allowed
    assert not transition[~open_moves].any()
    for origin, destination in np.argwhere(open_moves):
        moved = transition.copy()
        moved[origin] += 1e-5 * (np.eye(states)[destination] - moved[origin])
        assert divergence(counts, initial, moved) > best - 1e-6


def test_a_full_matrix_is_recovered_where_the_surveys_determine_it():
    states, rng = 12, np.random.default_rng(0)
    transition = 0.95 * np.roll(np.eye(states), 1, axis=1) + 0.05 * rng.dirichlet(
        np.full(states, 5), states
    )
    counts = 1e7 * shares_of(np.eye(states)[0], transition, 40)
    fit = cm.CSM().fit(cm.CrossSections(counts))
    np.testing.assert_allclose(fit.transition, transition, atol=1e-6)


@pytest.mark.parametrize("memory", [0, 1])
def test_threads_do_not_change_a_sparse_fit(memory):
    data = cm.CrossSections(surveys(12, 1, waves=5)[0])
    one, three = (cm.CSM(memory).fit(data, starts="quick", threads=n) for n in (1, 3))
    assert one.transition.equals(three.transition)


def test_replicates_of_a_sparse_fit_converge():
    fit = cm.CSM().fit(cm.CrossSections(surveys(12, 2)[0]), starts="quick")
    assert fit.bootstrap(8).failed == 0


def interrupted_fit(model, data, **options):
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 1)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.fit(data, **options)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.parametrize(
    ("states", "options"), [(200, {"threads": 1}), (3, {"starts": 10**8})], ids=["large", "many"]
)
def test_a_long_fit_says_so_at_its_start(states, options, capsys):
    interrupted_fit(cm.CSM(), cm.CrossSections(surveys(states, 0, waves=20)[0]), **options)
    assert capsys.readouterr().err.count("this fit may take about") == 1


def test_a_short_fit_or_one_without_progress_says_nothing(capsys):
    data = cm.CrossSections(surveys(3, 0)[0])
    cm.CSM().fit(data)
    interrupted_fit(cm.CSM(), data, starts=10**8, progress=False)
    assert capsys.readouterr().err == ""
