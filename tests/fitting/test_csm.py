"""The model's options, and what its fit reports."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import csmarkov as cm

MATRIX = np.array([[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]])
STATES = ["low", "middle", "high"]


@pytest.fixture(scope="module")
def pairs():
    """A complete panel of two waves, whose transition counts are 200 times MATRIX."""
    counts = np.rint(200 * MATRIX).astype(int)
    return [
        [STATES[a], STATES[b]] for (a, b), count in np.ndenumerate(counts) for _ in range(count)
    ]


@pytest.fixture(scope="module")
def panel(pairs):
    return cm.Panel(pairs, states=STATES)


def test_a_complete_panel_gives_counts_and_binomial_errors(panel):
    fit = cm.CSM().fit(panel)
    np.testing.assert_allclose(fit.transition, MATRIX, atol=1e-8)
    assert fit.loglik == pytest.approx(200 * (MATRIX * np.log(MATRIX)).sum() + 600 * np.log(1 / 3))
    assert fit.objective == pytest.approx(-fit.loglik) == pytest.approx(fit.score(panel))
    assert fit.diagnostics.largest_standard_error == pytest.approx(np.sqrt(0.7 * 0.3 / 200))
    blocks = [200 * (np.diag(1 / np.delete(row, row.argmax())) + 1 / row.max()) for row in MATRIX]
    eigenvalues = np.concatenate([np.linalg.eigvalsh(block) for block in blocks])
    assert fit.diagnostics.condition == pytest.approx(
        eigenvalues.max() / eigenvalues.min(), rel=0.1
    )


def test_criteria_use_the_penalised_likelihood(panel):
    fit = cm.CSM(penalty=cm.JumpPenalty(500)).fit(panel)
    penalty = 500 * (fit.transition.iloc[0, 2] ** 2 + fit.transition.iloc[2, 0] ** 2)
    assert fit.objective == pytest.approx(penalty - fit.loglik)
    assert fit.aic == pytest.approx(16 + 2 * fit.objective)
    assert fit.aicc == pytest.approx(fit.aic + 2 * 8 * 9 / (600 - 9))
    assert fit.bic == pytest.approx(8 * np.log(600 / (2 * np.pi)) + 2 * fit.objective)


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_the_likelihood_of_waves_is_multinomial():
    data = cm.datasets.party()
    fit = cm.CSM().fit(data)
    loglik = (data.counts * np.log(fit.forecast().loc[data.times])).to_numpy().sum()
    assert fit.loglik == pytest.approx(loglik)
    assert fit.bic == pytest.approx(8 * np.log(63128 / (2 * np.pi)) - 2 * loglik)


def test_a_list_of_penalties_adds_them(panel):
    fit = cm.CSM(penalty=[cm.JumpPenalty(300), cm.TargetPenalty(100, 0.5)]).fit(panel)

    def row_objective(roots):
        row = roots**2 / (roots**2).sum()
        penalty = 300 * row[2] ** 2 + 100 * ((row - [0.5, 0, 0]) ** 2).sum()
        return penalty - 200 * MATRIX[0] @ np.log(row)

    roots = minimize(row_objective, np.ones(3)).x
    np.testing.assert_allclose(fit.transition.iloc[0], roots**2 / (roots**2).sum(), atol=1e-5)


def test_with_memory_penalties_and_masks_refer_to_the_latest_state():
    panel = cm.datasets.synthetic(people=200)
    latest = np.arange(9) % 3
    staying = cm.CSM(1, cm.TargetPenalty(1e10)).fit(panel)
    np.testing.assert_allclose(staying.transition, np.eye(3)[latest], atol=1e-3)
    jumps = np.abs(latest[:, None] - np.arange(3)) > 1
    assert cm.CSM(1, cm.JumpPenalty(1e10)).fit(panel).transition.to_numpy()[jumps].max() < 1e-3


def test_histories_that_a_mask_rules_out_are_not_called_uninformed():
    people = ["AAAA", "AAAB", "AABB", "ABBB", "BBBB"] * 20
    fit = cm.CSM(1, allowed=[[1, 1], [0, 1]]).fit(
        cm.Panel(list(map(list, people)), states=["A", "B"])
    )
    assert fit.initial["B", "A"] == 0
    assert fit.transition.loc[("A", "A"), "B"] == pytest.approx(3 / 9)
    assert fit.diagnostics.uninformed == ()


def test_labelled_targets_and_masks_are_matched_by_label(panel):
    target = pd.DataFrame(MATRIX[::-1], index=STATES, columns=STATES)
    shuffled = target.iloc[[2, 0, 1], [1, 2, 0]]
    fit = cm.CSM(penalty=cm.TargetPenalty(1e10, shuffled)).fit(panel)
    np.testing.assert_allclose(fit.transition, target, atol=1e-5)
    with pytest.raises(cm.DataError, match="state 'low' at time 0 and in state 'high'"):
        cm.CSM(allowed=shuffled < 0.75).fit(panel)
    with pytest.raises(cm.DataError, match=r"allowed has the rows.*'LOW'"):
        cm.CSM(allowed=(target > 0).rename(index=str.upper)).fit(panel)


def test_a_fit_with_memory_can_be_the_target_of_another():
    first = cm.CSM(1).fit(cm.datasets.synthetic(people=100))
    second = cm.CSM(1, cm.TargetPenalty(1e10, first.transition)).fit(
        cm.datasets.synthetic(100, seed=1)
    )
    np.testing.assert_allclose(second.transition, first.transition, atol=1e-3)


def test_a_guessed_order_warns_where_it_matters(pairs):
    guessed = cm.Panel(pairs)
    with pytest.warns(cm.DataWarning, match=r"JumpPenalty.*\['low', 'middle', 'high'\]"):
        cm.CSM(penalty=cm.JumpPenalty(1)).fit(guessed)
    assert cm.CSM(penalty=cm.TargetPenalty(1)).fit(guessed).converged


def test_weights_count_as_frequencies_up_to_their_unit():
    rows = pd.DataFrame(
        {"id": np.repeat(range(400), 2), "time": [0, 1] * 400, "state": list("AAABBABB") * 100}
    ).assign(weight=np.tile(np.repeat([3.0, 1, 1, 1], 2), 100))
    plain, scaled = (
        cm.CSM().fit(cm.Panel.from_frame(rows.assign(weight=rows.weight * unit), weight="weight"))
        for unit in (1, 1e6)
    )
    np.testing.assert_allclose(plain.transition, [[0.75, 0.25], [0.5, 0.5]], atol=1e-8)
    assert scaled.bic == pytest.approx(plain.bic)


def test_a_mixture_adds_its_parts_on_one_grid(panel):
    waves = cm.CrossSections(
        [(90, 60, 50), (70, 70, 60), (55, 75, 70)], times=[-3, 1, 4], states=STATES[::-1]
    )
    fit = cm.CSM().fit(waves, panel)
    assert list(fit.forecast().index) == list(range(-3, 5))
    assert fit.objective == pytest.approx(fit.score(waves) + fit.score(panel))
    assert fit.divergence == pytest.approx(fit.score(waves))
    assert 2 < fit.diagnostics.residual_dof < 6


def test_an_impossible_observation_is_counted_and_not_floored():
    fit = cm.CSM().fit(cm.Panel([list("AAB"), list("ABB")] * 20))
    with pytest.warns(cm.DataWarning, match="probability zero to 2 observation"):
        assert fit.score(cm.Panel([list("ABA"), list("ABA"), list("AAA")])) == np.inf


def test_symmetric_solutions_are_reported():
    # Two steps apart, staying and swapping look the same.
    people = (
        [["A", None, "A"]] * 820
        + [["A", None, "B"]] * 180
        + [["B", None, "A"]] * 180
        + [["B", None, "B"]] * 820
    )
    with pytest.warns(
        cm.IdentificationWarning, match="differs by 0.80 in an entry fits about as well"
    ):
        fit = cm.CSM().fit(cm.Panel(people, step=1))
    assert fit.diagnostics.rank == fit.diagnostics.directions


def test_enough_waves_do_not_hide_a_flat_direction():
    with pytest.warns(cm.IdentificationWarning, match="change without changing the fit"):
        health = cm.CSM().fit(cm.CrossSections([(300, 700)] * 12)).diagnostics
    assert (health.rank, health.directions) == (1, 2)


def test_the_summary_reads_in_a_terminal_and_a_notebook(pairs):
    fit = cm.CSM().fit(
        cm.Panel([[f"<{state}>" for state in pair] for pair in pairs], times=[2000, 2002])
    )
    summary = fit.summary()
    for expected in (
        "step 2",
        "600 people",
        "Converged",
        "starts agreed",
        "determine the matrix",
        "0.8000",
    ):
        assert expected in summary
    assert repr(summary) == str(summary) == repr(fit)
    assert max(map(len, summary.splitlines())) <= 88
    assert "&lt;low&gt;" in fit._repr_html_()
    assert "<low>" not in fit._repr_html_()


def test_models_and_fits_pickle(panel):
    model = cm.CSM(0, [cm.JumpPenalty(5), cm.TargetPenalty(2, MATRIX)], np.ones((3, 3)))
    fit = model.fit(panel)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.model == model
    assert hash(copy.model) == hash(model)
    assert copy.summary() == fit.summary()


def test_fitting_runs_when_numpy_raises_on_everything():
    with np.errstate(all="raise"):
        fit = cm.CSM(allowed=np.triu(np.ones((2, 2)))).fit(
            cm.CrossSections([(100, 0), (80, 20), (0, 0), (50, 50)])
        )
        assert "Converged" in fit.summary()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda data: cm.CSM(memory=-1), "memory is -1"),
        (lambda data: cm.CSM(memory=1.5), "memory is 1.5"),
        (lambda data: cm.CSM(penalty=1000), "penalty holds 1000"),
        (lambda data: cm.CSM(allowed=[[1, 0.5], [1, 1]]), "row 0, column 1"),
        (lambda data: cm.CSM(allowed=[[1, 1], [0, 0]]), "no move in row 1"),
        (lambda data: cm.CSM(allowed=[[1, 1], [1]]), "rows of one length"),
        (lambda data: cm.CSM(allowed=np.eye(2)).fit(data), "2 x 2; it must be 3 x 3"),
        (lambda data: cm.JumpPenalty(-1), "strength is -1"),
        (lambda data: cm.JumpPenalty(np.nan), "strength is nan"),
        (lambda data: cm.TargetPenalty(1, 2), "target is 2"),
        (lambda data: cm.TargetPenalty(1, [[0.5, 0.1], [0.2, 0.8]]), "row 0 of target sums to 0.6"),
        (lambda data: cm.CSM().fit(data, starts=0), "starts is 0"),
        (lambda data: cm.CSM().fit(data, starts="many"), "starts is 'many'"),
        (lambda data: cm.CSM().fit(data, solver="em"), "solver is 'em'"),
        (lambda data: cm.CSM().fit(data, seed=-1), "seed is -1"),
        (lambda data: cm.CSM().fit(data, threads=0), "threads is 0"),
        (lambda data: cm.CSM().fit(pd.DataFrame()), "not DataFrame"),
        (lambda data: cm.CSM(4).fit(data, solver="slsqp"), "SLSQP alone takes at most"),
    ],
)
def test_bad_arguments_name_their_cause(panel, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(panel)
