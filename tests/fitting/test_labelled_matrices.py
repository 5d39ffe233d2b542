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
        ([0, 1], range(1, -1, -1), range(1, -1, -1)),
        ([10, 5], range(5, 15, 5), range(5, 15, 5)),
    ],
)
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_a_target_is_read_by_label_and_saved_so(states, rows, columns, tmp_path):
    target = pd.DataFrame(TARGET, rows, columns)
    fit = fitted(states, target)
    assert_allclose(fit.transition, target.loc[states, states], atol=1e-5)
    fit.save(tmp_path / "fit")
    rebuilt = cm.CSM(0, cm.TargetPenalty(1e12, fit.model.penalty.target))
    for model in (cm.load(tmp_path / "fit").model, rebuilt):
        assert model == fit.model != cm.CSM(0, cm.TargetPenalty(1e12, TARGET))
        assert model.fit(*fit.data).transition.equals(fit.transition)


@pytest.mark.parametrize("states", [[1, 0], [True, False]])
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_default_axes_stay_positions_and_warn_where_they_could_be_labels(states):
    with pytest.warns(cm.DataWarning, match="default labels, so it is read in the order"):
        fit = fitted(states, pd.DataFrame(TARGET))
    assert_allclose(fit.transition, TARGET, atol=1e-5)
    assert_allclose(fitted(states[::-1], pd.DataFrame(TARGET)).transition, TARGET, atol=1e-5)


def test_so_is_a_mask():
    mask = pd.DataFrame([[1, 0], [1, 1]], range(1, 3), range(1, 3))
    assert fitted([2, 1], allowed=mask).transition.loc[1].tolist() == [0, 1]


@pytest.mark.parametrize("axis", ["index", "columns"])
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_an_axis_left_at_its_default_follows_the_other(axis):
    fit = fitted(["no", "yes"], pd.DataFrame(TARGET, **{axis: ["yes", "no"]}))
    assert_allclose(fit.transition, TARGET[::-1, ::-1], atol=1e-5)


@pytest.mark.parametrize("numbers", [range(2), range(1, 3)])
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_numbers_that_are_not_the_states_are_positions(numbers):
    fit = fitted(["no", "yes"], pd.DataFrame(TARGET, numbers, numbers))
    assert_allclose(fit.transition, TARGET, atol=1e-5)


def test_a_sampler_refuses_them_in_another_order():
    matrix = pd.DataFrame(TARGET, range(1, 3), range(1, 3))
    assert list(cm.Sampler(matrix, [1, 0]).states) == [1, 2]
    with pytest.raises(cm.DataError, match=r"labels begin \[1, 2\], where \[2, 1\]"):
        cm.Sampler(matrix, [1, 0], states=[2, 1])
