"""Small inputs of kinds that trip Markov software, each with its closed-form answer."""

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm

ADVANCE = np.eye(3, dtype=bool) | np.eye(3, k=1, dtype=bool)
CONSTANT = [(50, 50)] * 3


@pytest.mark.parametrize("kind", [cm.CrossSections, cm.CohortCounts])
def test_progression_with_an_absorbing_state(kind):
    waves = kind([(1000, 0, 0), (800, 200, 0), (640, 300, 60), (512, 338, 150)])
    fit = cm.CSM(allowed=ADVANCE).fit(waves)
    np.testing.assert_allclose(fit.transition, [[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]], atol=1e-6)
    assert (fit.transition.to_numpy()[~ADVANCE] == 0).all()
    np.testing.assert_allclose(fit.steady_state(), [0, 0, 1], atol=1e-12)
    assert fit.dof == 4
    assert fit.diagnostics.identified


def test_constant_waves_warn():
    with pytest.warns(cm.IdentificationWarning, match="do not determine") as caught:
        fit = cm.CSM().fit(cm.CrossSections(CONSTANT))
    assert caught[0].filename == __file__
    assert fit.converged
    assert fit.diagnostics.identified is False


@pytest.mark.parametrize("strength", [1e-2, 1, 1e3, 1e9])
@pytest.mark.parametrize(("target", "expected"), [(1, np.eye(2)), (0, np.full((2, 2), 0.5))])
def test_a_target_penalty_settles_constant_waves(strength, target, expected):
    fit = cm.CSM(penalty=cm.TargetPenalty(strength, target)).fit(cm.CrossSections(CONSTANT))
    np.testing.assert_allclose(fit.transition, expected, atol=1e-4)
    assert fit.diagnostics.identified is False
    assert fit.diagnostics.settled_by_penalty


def test_too_few_constraints_is_not_a_convergence_failure():
    with pytest.warns(cm.IdentificationWarning, match="15 parameters face 6 constraints"):
        fit = cm.CSM().fit(cm.CrossSections([(40, 30, 20, 10), (35, 30, 20, 15)]))
    assert fit.converged
    assert fit.objective == pytest.approx(0, abs=1e-8)


@pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error")
def test_gaps_count_in_the_likelihood():
    fit = cm.CSM().fit(cm.Panel([["A", None, "B"], ["A", np.nan, "A"], ["B", pd.NA, "B"]]))
    assert fit.states == ("A", "B")
    two_steps = np.linalg.matrix_power(fit.transition.to_numpy(), 2)
    np.testing.assert_allclose(two_steps, [[0.5, 0.5], [0, 1]], atol=1e-6)
    assert fit.loglik == pytest.approx(np.log((2 / 3) ** 2 / 3 / 4))


def test_a_state_never_left_has_a_valid_row_and_is_flagged():
    with pytest.warns(cm.IdentificationWarning, match="no data inform the row for 'B'"):
        fit = cm.CSM().fit(cm.Panel([["A", "A", "B"]]))
    np.testing.assert_allclose(fit.transition, 0.5, atol=1e-7)
    assert fit.diagnostics.uninformed == ("B",)


def test_memory_finds_a_cycle_and_an_unknown_past_is_no_cause_to_warn():
    panel = cm.Panel([list("AABB" * 10)])
    short, long = cm.CSM(0).fit(panel), cm.CSM(1).fit(panel)
    assert list(long.transition.index) == [("A", "A"), ("A", "B"), ("B", "A"), ("B", "B")]
    assert long.transition.loc[("A", "A"), "B"] == pytest.approx(1)
    assert long.loglik == pytest.approx(0, abs=1e-8)
    assert long.loglik > short.loglik + 20


@pytest.mark.parametrize("target", [[[0.9, 0.3], [0.1, 0.7]], [[0.9, 0.105], [0.1, 0.895]]])
def test_a_transposed_target_is_refused(target):
    with pytest.raises(cm.DataError, match=r"orientation.*transpose"):
        cm.TargetPenalty(1, target)


def test_leaving_an_absorbing_state_is_refused_by_name():
    rows = pd.DataFrame(
        {"id": [3, 3, 7, 7], "time": [2001, 2002, 2001, 2003], "state": list("ABBA")}
    )
    panel = cm.Panel.from_frame(rows, states=["A", "B"])
    with pytest.raises(
        cm.DataError, match=r"person 7 is in state 'B' at time 2001 and .*'A' at time 2003"
    ):
        cm.CSM(allowed=[[1, 1], [0, 1]]).fit(panel)


def test_a_state_that_cannot_be_entered_is_refused_after_the_first_time():
    model, states = cm.CSM(allowed=[[0, 1], [0, 1]]), ["new", "old"]
    with pytest.raises(cm.DataError, match="time 1 has people in state 'new'"):
        model.fit(cm.CrossSections([(5, 5), (1, 9)], states=states))
    with pytest.raises(cm.DataError, match="person 1 is in state 'new' at time 1"):
        model.fit(cm.Panel([["new", "old"], [None, "new"]], states=states))


@pytest.mark.doubtful(cm.IdentificationWarning, "no data inform the row for 'B'")
def test_the_order_of_rows_does_not_matter():
    rows = pd.DataFrame({"id": 1, "time": [2, 0, 1], "state": list("BAA")})
    shuffled, ordered = (
        cm.CSM().fit(cm.Panel.from_frame(frame)) for frame in (rows, rows.sort_values("time"))
    )
    pd.testing.assert_frame_equal(shuffled.transition, ordered.transition, check_like=True)


@pytest.mark.doubtful(cm.IdentificationWarning, "8 parameters face 6 constraints")
def test_shares_without_sizes_fit_but_have_no_criteria():
    rows = pd.DataFrame(
        {
            "time": np.repeat([0, 1, 2], 3),
            "state": list("abc") * 3,
            "share": [33, 33, 34, 30, 35, 35, 28, 36, 36],
        }
    )
    fit = cm.CSM().fit(cm.CrossSections.from_frame(rows))
    np.testing.assert_allclose(fit.forecast().iloc[1], [0.3, 0.35, 0.35], atol=1e-3)
    assert "need sample sizes" in fit.summary()
    assert np.isnan(fit.diagnostics.dispersion)
    for criterion in ("aic", "aicc", "bic"):
        with pytest.raises(cm.DataError, match="needs sample sizes"):
            getattr(fit, criterion)
    with pytest.raises(cm.DataError, match="cannot be weighed"):
        cm.CSM().fit(fit.data[0], cm.Panel([list("abc")]))


@pytest.mark.doubtful(cm.IdentificationWarning, "3 parameters face 2 constraints")
def test_an_empty_wave_is_a_missing_wave():
    empty = cm.CSM().fit(cm.CrossSections([(80, 20), (0, 0), (60, 40)]))
    missing = cm.CSM().fit(cm.CrossSections([(80, 20), (60, 40)], times=[0, 2], step=1))
    pd.testing.assert_frame_equal(empty.transition, missing.transition)
    pd.testing.assert_frame_equal(empty.forecast(), missing.forecast())
    assert empty.bic == missing.bic


def test_models_past_the_limits_are_refused():
    with pytest.raises(cm.DataError, match="memory is 30"):
        cm.CSM(memory=30)
    with pytest.raises(cm.DataError, match="memory 12 with 3 states"):
        cm.CSM(memory=12).fit(cm.datasets.party())


def test_an_anonymised_cohort_has_no_memory():
    with pytest.raises(cm.DataError, match="anonymised cohort allows only memory 0"):
        cm.CSM(memory=1).fit(cm.CohortCounts([(9, 1), (7, 3), (6, 4)]))
