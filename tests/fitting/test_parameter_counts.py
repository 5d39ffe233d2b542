"""Histories that a mask rules out have no parameters."""

import json
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import csmarkov as cm
import studies
from csmarkov._core import describe_model
from csmarkov._engine import Markov
from shared_data import shared_frame

ADVANCING = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]], dtype=bool)
SAVED = Path(__file__).parents[1] / "saved"


def count_by_enumeration(allowed, memory, matrices=1, initials=1):
    paths = product(range(len(allowed)), repeat=memory + 1)
    histories = [path for path in paths if all(allowed[move] for move in pairwise(path))]
    in_matrix = sum(allowed[history[-1]].sum() - 1 for history in histories)
    return matrices * in_matrix + initials * (len(histories) - 1)


@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(0, 3), st.integers(1, 3))
def test_the_count_is_that_of_the_possible_paths(seed, states, memory, matrices):
    allowed = (np.random.default_rng(seed).random((states, states)) < 0.5) | np.eye(
        states, dtype=bool
    )
    law = Markov(memory, allowed, matrices=matrices, initials=2)
    assert describe_model(states, law)[0] == count_by_enumeration(allowed, memory, matrices, 2)


UNDETERMINED = pytest.mark.doubtful(cm.IdentificationWarning, "do not determine")


@pytest.mark.parametrize(
    ("memory", "dof"), [(0, 12), (1, 39), pytest.param(2, 120, marks=UNDETERMINED)]
)
def test_heart_transplants_with_death_absorbing(memory, dof):
    panel = cm.Panel.from_frame(
        shared_frame("cav.csv"), states=["no_cav", "mild", "severe", "dead"]
    )
    allowed = np.vstack([np.ones((3, 4)), [0, 0, 0, 1]])
    fit = cm.CSM(memory, allowed=allowed).fit(panel, starts=1)
    assert fit.dof == fit.diagnostics.parameters == dof
    assert fit.aic == pytest.approx(2 * dof - 2 * fit.loglik)
    assert fit.bic == pytest.approx(dof * np.log(panel.people / 2 / np.pi) - 2 * fit.loglik)


def advancing_waves():
    matrix = np.array([[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]])
    shares = [[0.7, 0.2, 0.1] @ np.linalg.matrix_power(matrix, time) for time in range(10)]
    return cm.CrossSections(
        np.round(5000 * np.array(shares)) + np.tile([[9, 0, 0], [0, 9, 0]], (5, 1))
    )


def test_the_dispersion_and_a_comparison_follow():
    models = {memory: cm.CSM(memory, allowed=ADVANCING) for memory in (0, 1)}
    result = cm.compare(models, advancing_waves(), criteria=["aic"])
    fit = result.fits[1]
    assert (
        result.table.dof.tolist() == [4, 7] == [count_by_enumeration(ADVANCING, m) for m in models]
    )
    assert fit.diagnostics.residual_dof == 20 - 7
    assert fit.diagnostics.dispersion == pytest.approx(2 * fit.divergence / 13)


@pytest.mark.parametrize(("method", "starts"), [("joint", 4), ("chained", 3)])
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_every_band_is_counted_so(method, starts):
    allowed = np.array([[1, 1], [0, 1]], dtype=bool)
    model = cm.AgeingCohorts(cm.CSM(1, allowed=allowed), method, cohort_years=20)
    fit = model.fit(studies.waves_by_age(years=6), starts=1)
    assert fit.dof == count_by_enumeration(allowed, 1, 3, starts)


def test_a_file_with_the_old_count_is_corrected_as_it_opens():
    path = SAVED / "counted_by_0.1.json"
    saved, loaded = json.loads(path.read_text()), cm.load(path)
    assert (saved["estimation"]["likelihood"]["dof"], loaded.dof) == (10, 7)
    assert loaded.diagnostics.dispersion == pytest.approx(2 * loaded.divergence / 13)
    assert loaded.transition.to_numpy().tolist() == saved["transition"]
    assert loaded.data == (advancing_waves(),)
