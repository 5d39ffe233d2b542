"""A frame whose labels are numbers in sequence is read by them, if they are the states."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm
import studies

TARGET = np.array([[0.9, 0.1], [0.3, 0.7]])


def fitted(states, target=None, allowed=None):
    data = cm.CrossSections(studies.two_state_counts(), states=states)
    return cm.CSM(0, None if target is None else cm.TargetPenalty(1e12, target), allowed).fit(data)


@pytest.mark.parametrize(
    ("states", "rows", "columns"),
    [
        ([2, 1], range(1, 3), range(1, 3)),
        ([2, 1], [1, 2], range(1, 3)),
        ([2, 1], range(1, 3), [2, 1]),
        ([1, 2], range(2, 0, -1), range(1, 3)),
        ([1, 0], range(2), range(2)),
        ([10, 5], range(5, 15, 5), range(5, 15, 5)),
    ],
)
def test_a_target_is_read_by_label_and_saved_so(states, rows, columns, tmp_path):
    target = pd.DataFrame(TARGET, rows, columns)
    fit = fitted(states, target)
    assert_allclose(fit.transition, target.loc[states, states], atol=1e-5)
    fit.save(tmp_path / "fit")
    refitted = cm.load(tmp_path / "fit").model.fit(*fit.data)
    assert refitted.transition.equals(fit.transition)


def test_so_is_a_mask():
    mask = pd.DataFrame([[1, 0], [1, 1]], range(1, 3), range(1, 3))
    assert fitted([2, 1], allowed=mask).transition.loc[1].tolist() == [0, 1]


@pytest.mark.parametrize("axis", ["index", "columns"])
def test_an_axis_left_at_its_default_follows_the_other(axis):
    fit = fitted(["no", "yes"], pd.DataFrame(TARGET, **{axis: ["yes", "no"]}))
    assert_allclose(fit.transition, TARGET[::-1, ::-1], atol=1e-5)


@pytest.mark.parametrize("numbers", [range(2), range(1, 3)])
def test_numbers_that_are_not_the_states_are_positions(numbers):
    fit = fitted(["no", "yes"], pd.DataFrame(TARGET, numbers, numbers))
    assert_allclose(fit.transition, TARGET, atol=1e-5)


def test_a_sampler_refuses_them_in_another_order():
    matrix = pd.DataFrame(TARGET, range(1, 3), range(1, 3))
    assert list(cm.Sampler(matrix, [1, 0]).states) == [1, 2]
    with pytest.raises(cm.DataError, match=r"labels begin \[1, 2\], where \[2, 1\]"):
        cm.Sampler(matrix, [1, 0], states=[2, 1])
