"""Fits with errors: what they recover, what they say, and what they refuse."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies
from csmarkov._cli import main
from studies import ERRORS, MATRIX, STATES, TWO_ERRORS

NOISY = cm.CSM(misclassification=True)
PANEL = studies.misread(studies.panel(people=3000, missed=0.1), ERRORS)
NEIGHBOURS = np.abs(np.subtract.outer(range(3), range(3))) <= 1
FIXTURE = Path(__file__).parents[1] / "saved" / "version_2_misclassification.json"


@pytest.fixture(scope="module")
def fit():
    return NOISY.fit(PANEL)


def test_the_moves_and_errors_lie_within_their_intervals(fit):
    drawn = fit.bootstrap(200)
    for of, truth in ("transition", MATRIX), ("misclassification", ERRORS):
        delta, profile = fit.delta(0.999, of=of), fit.profile(0.999, of=of)
        assert ((profile.lower <= truth) & (truth <= profile.upper)).all(axis=None)
        assert np.median(profile.width / delta.width) == pytest.approx(1, abs=0.1)
        ratios = getattr(drawn, of)().width / fit.delta(of=of).width
        assert np.median(ratios) == pytest.approx(1, abs=0.15)
    assert fit.misclassification.index.names + fit.misclassification.columns.names == [
        "true",
        "seen",
    ]
    seen = fit.delta(of="seen", until=6)
    assert_allclose(seen.estimate, fit.forecast(6) @ fit.misclassification.to_numpy())
    ratios = drawn.forecast(6, seen=True).width / seen.width
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_a_mask_limits_the_errors_whatever_its_form():
    labelled = pd.DataFrame(NEIGHBOURS, STATES, STATES).iloc[::-1]
    off_diagonal = NEIGHBOURS.astype(int) - np.eye(3, dtype=int)
    fits = [cm.CSM(misclassification=x).fit(PANEL, starts=4) for x in (labelled, off_diagonal)]
    assert fits[0].misclassification.equals(fits[1].misclassification)
    assert_array_equal(fits[0].misclassification > 0, NEIGHBOURS)
    assert fits[0].dof == 12


@pytest.mark.parametrize("errors", [False, None, np.eye(3), np.eye(3, dtype=bool)])
def test_no_errors_is_the_plain_model(errors):
    fit = cm.CSM(misclassification=errors).fit(PANEL, starts=2)
    assert fit.transition.equals(cm.CSM().fit(PANEL, starts=2).transition)
    assert_array_equal(fit.misclassification, np.eye(3))


def test_given_errors_let_surveys_show_the_true_process():
    waves = cm.CrossSections(1e6 * studies.shares(9) @ ERRORS, states=STATES)
    fit = cm.CSM(misclassification=ERRORS).fit(waves)
    assert_allclose(fit.transition, MATRIX, atol=1e-4)
    assert_allclose(fit.forecast(), studies.shares(9), atol=1e-6)
    assert_allclose(fit.predict(11).estimate, studies.shares(12)[9:] @ ERRORS, atol=1e-3)
    truth = cm.CSM().fit(cm.CrossSections(1e6 * studies.shares(9), states=STATES))
    assert_allclose(fit.net_transition(), truth.net_transition(), atol=1e-6)
    assert (fit.flows().width >= truth.flows().width - 1e-9).all(axis=None)
    shocked = cm.Shocks(fit.model).fit(waves)
    assert_allclose(shocked.forecast(11), studies.shares(12), atol=2e-3)
    people = shocked.simulate(20_000, 9, seed=1).cross_sections().shares
    assert_allclose(people, studies.shares(9), atol=0.015)
    with pytest.raises(cm.DataError, match="did not estimate misclassification"):
        fit.delta(of="misclassification")


def test_a_prediction_that_no_true_shares_give_is_flagged():
    waves = cm.CrossSections([[990, 10], [985, 15], [992, 8], [988, 12]])
    with pytest.warns(cm.IdentificationWarning):
        fit = cm.CSM(misclassification=TWO_ERRORS).fit(waves)
    with pytest.warns(cm.DataWarning, match="beyond any that the misclassification can show"):
        assert_allclose(cm.Shocks(fit.model).fit(waves).forecast()[0], 1)


def test_one_long_trajectory_determines_the_errors():
    chain = cm.MarkovChain.from_matrix([[0.95, 0.05], [0.1, 0.9]], misclassification=TWO_ERRORS)
    fit = NOISY.fit(chain.simulate(1, 1500, seed=3, seen=True), starts=4)
    bounds = fit.delta(0.999, of="misclassification")
    assert ((bounds.lower < TWO_ERRORS) & (bounds.upper > TWO_ERRORS)).all(axis=None)
    assert bounds.width.max(axis=None) < 0.25
    assert_array_equal(chain.rescale(0.5).misclassification, TWO_ERRORS)


def test_a_state_is_never_read_more_often_as_another():
    errors = np.array([[0.9, 0.1], [0.6, 0.4]])
    chain = cm.MarkovChain.from_matrix([[0.95, 0.05], [0.05, 0.95]], misclassification=errors)
    fit = NOISY.fit(chain.simulate(3000, 6, seed=1, seen=True))
    assert 0.5 < fit.misclassification.iloc[1, 1] < 0.503
    assert "reads 1 as 0 about as often as it reads it right" in fit.diagnostics.cautions[0]


def test_two_waves_cannot_tell_errors_from_moves():
    with pytest.warns(cm.IdentificationWarning, match="do not determine"):
        fit = NOISY.fit(PANEL.between(last=1))
    assert "Nobody is seen three times" in fit.diagnostics.cautions[0]


def test_a_plain_fit_doubts_noise_and_not_a_markov_chain():
    (caution,) = cm.CSM().fit(PANEL).diagnostics.cautions[-1:]
    assert "disagree with the matrix squared" in caution
    assert "CSM(misclassification=True) and CSM(memory=1)" in caution
    for seed in range(10):
        assert (
            not cm.CSM().fit(studies.panel(seed, 3000, missed=0.2), starts=2).diagnostics.cautions
        )
    assert "squared" not in cm.CSM(1).fit(PANEL, starts=2).summary()


def test_errors_too_large_for_the_surveys_are_named():
    waves = cm.CrossSections([[990, 10], [985, 15], [992, 8], [988, 12]])
    with pytest.warns(cm.IdentificationWarning):
        fit = cm.CSM(misclassification=[[0.9, 0.1], [0.2, 0.8]]).fit(waves)
    (caution,) = fit.diagnostics.cautions
    assert "at time 2: the misclassification comes no nearer than" in caution
    assert caution in fit.flows().notes


def test_misread_deaths_are_doubted():
    matrix = [[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0, 0, 1]]
    errors = np.array([[0.9, 0.1, 0], [0.1, 0.9, 0], [0, 0, 1]])
    chain = cm.MarkovChain.from_matrix(matrix, [0.5, 0.5, 0], misclassification=errors)
    rows = chain.simulate(2000, 6, seed=1, seen=True).to_frame().astype({"state": int})
    panel = cm.Panel.from_frame(rows[rows.groupby("id").state.shift() != 2], states=range(3))
    free, masked = (
        cm.CSM(allowed=np.array(matrix) > 0, misclassification=x) for x in (True, errors > 0)
    )
    assert "confuses" not in masked.fit(panel).summary()
    assert "Nobody is seen to leave 2, yet the fit confuses it" in free.fit(panel).summary()


def test_an_exact_panel_keeps_its_moves_and_residuals():
    rows = studies.panel(people=3000).to_frame().assign(exact=True)
    exact = cm.Panel.from_frame(rows, states=STATES, exact="exact")
    given, plain = cm.CSM(misclassification=ERRORS).fit(exact), cm.CSM().fit(exact)
    assert_allclose(given.flows().upper, plain.flows().upper, atol=1e-9)
    try:
        assert max(np.abs(x.get_ydata()).max() for x in cm.plots.residuals(given).lines) < 3
    finally:
        plt.close("all")
    with pytest.warns(cm.IdentificationWarning):
        assert "nothing informs the misclassification" in NOISY.fit(exact, starts=2).summary()


def test_errors_add_to_the_same_true_paths_on_request(fit):
    true, seen = (fit.simulate(500, 4, seed=2, seen=x).to_frame() for x in (False, True))
    assert 0.05 < (true.state != seen.state).mean() < 0.2
    assert fit.simulate(20, 4, seed=2, seen=True).to_frame().equals(seen[seen.id < 20])
    assert type(fit.sampler()) is cm.Sampler


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        ("yes", "must be True, a Boolean mask or a matrix"),
        (0.1, "must be True, a Boolean mask or a matrix"),
        ([0.9, 0.1], r"must be a matrix, \[true, seen\]"),
        ([[0.9, 0.1]], "must be square"),
        ([[0.9, 0.2], [0.1, 0.8]], "looks transposed; rows are the true states"),
        ([[90, 10], [20, 80]], "look like percentages"),
        ([[1.1, -0.1], [0, 1]], "row 0 of misclassification has -0.1 for 1"),
        ([[np.nan, 1], [0, 1]], "has nan"),
        (TWO_ERRORS, "is 2 x 2; it must be 3 x 3"),
        (pd.DataFrame(ERRORS, [*"abc"], [*"abc"]), "the data need"),
        (
            [[1.0, 0, 0], [1, 0, 0], [0, 0, 1]],
            "seen as 'middle' at time .*`misclassification` rules",
        ),
    ],
)
def test_wrong_errors_are_refused(errors, message):
    with pytest.raises(cm.DataError, match=message):
        cm.CSM(misclassification=errors).fit(PANEL)


def test_what_errors_cannot_do_is_refused(fit):
    stuck = cm.CSM(allowed=np.eye(3), misclassification=NEIGHBOURS)
    frame = pd.DataFrame({"id": 7, "time": [0, 1, 2], "state": ["low", "middle", "high"]})
    leaps = cm.Panel.from_frame(frame.assign(exact=[1, 0, 0]), states=STATES, exact="exact")
    still = cm.CSM(
        allowed=np.eye(3), misclassification=ERRORS * NEIGHBOURS + np.diag([0.02, 0, 0.01])
    )
    for call, message in [
        (lambda: NOISY.fit(studies.waves()), "cross-sections alone cannot determine"),
        (lambda: NOISY.fit(PANEL, cm.CohortCounts(studies.waves().counts)), "as CrossSections"),
        (lambda: cm.AgeingCohorts(NOISY, "chained"), "needs method='joint'"),
        (lambda: stuck.fit(leaps), "person 7 is seen as 'high' at time 2, which `allowed` with"),
        (lambda: still.fit(cm.Panel([["middle"] * 3], states=STATES)).decode(leaps), "person 7"),
        (fit.posterior, "only where every state is seen as it is"),
        (lambda: fit.forecast(seen="yes"), "must be True or False"),
        (lambda: fit.decode(studies.waves()), "takes a Panel, not a CrossSections"),
        (cm.CSM().fit(studies.two_state_waves()).decode, "this fit has no panels"),
        (lambda: cm.MarkovChain.from_matrix(MATRIX, misclassification=True), "give their matrix"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            call()


@pytest.mark.parametrize("errors", [True, NEIGHBOURS, pd.DataFrame(ERRORS, STATES, STATES)])
def test_a_saved_model_keeps_its_errors(errors, tmp_path):
    fit = cm.CSM(misclassification=errors).fit(PANEL, starts=2)
    fit.save(tmp_path / "fit")
    loaded = cm.load(tmp_path / "fit")
    assert (loaded.model, repr(loaded)) == (fit.model, repr(fit))
    assert_array_equal(loaded.model.misclassification, errors)
    assert loaded.decode(PANEL).equals(fit.decode())
    document = json.loads((tmp_path / "fit").read_text())
    assert document["misclassification"] == fit.misclassification.to_numpy().tolist()


def test_the_file_of_version_2_opens_whole(tmp_path):
    loaded = cm.load(FIXTURE)
    assert (loaded.data[0].partial, loaded.dof) == ({"upper": ("middle", "high")}, 12)
    assert loaded.score(*loaded.data) == pytest.approx(loaded.objective)
    assert loaded.model.fit(*loaded.data).objective == pytest.approx(loaded.objective)
    document = json.loads(FIXTURE.read_text())
    del document["sha256"]
    for damage in (
        {"misclassification": np.eye(3).tolist()},
        {"base": document["base"] | {"model": {"penalties": [], "allowed": None}}},
    ):
        (tmp_path / "damaged").write_text(json.dumps(document | damage))
        with pytest.raises(cm.DataError, match="is damaged"):
            cm.load(tmp_path / "damaged")


def test_the_command_line(fit, tmp_path, monkeypatch, capsys):
    def table(*words):
        assert main([*words, "-o", "out.csv"]) == 0
        return pd.read_csv("out.csv")

    monkeypatch.chdir(tmp_path)
    PANEL.to_frame().to_csv("panel.csv", index=False)
    fitting = "fit", "panel.csv", "--states", "low|middle|high"
    found = table(*fitting, "--misclassification", "--table", "misclassification", "--save", "fit")
    assert_allclose(found.estimate, np.ravel(fit.misclassification))
    assert_allclose(table("forecast", "fit", "--seen").estimate, np.ravel(fit.forecast(seen=True)))
    assert_allclose(table("decode", "fit", "panel.csv").probability, fit.decode().probability)
    people = table("simulate", "fit", "--seen", "--people", "9")
    assert people.state.tolist() == fit.simulate(9, 10, 0, seen=True).to_frame().state.tolist()
    PANEL.to_frame().assign(checked=lambda x: x.time == 0).to_csv("panel.csv", index=False)
    table(*fitting, "--misclassification", "--exact", "checked", "--save", "fit")
    table("decode", "fit", "panel.csv")
    assert "was fitted with --exact" in capsys.readouterr().err
    PANEL.to_frame().to_csv("panel.csv", index=False)
    one = "--misread", "low", "middle", "estimate"
    assert (table(*fitting, *one, "--table", "misclassification").estimate > 0).sum() == 4
    assert main([*fitting, *one, "--misread", "high", "low", "0.1"]) == 1
    assert "either all estimated or all given" in capsys.readouterr().err
    for other in (
        cm.LastWave().fit(studies.waves()),
        fit.scenario(cm.Change(("low", "high"), factor=2)),
    ):
        other.save("other")
        assert main(["decode", "other", "panel.csv"]) == 1
        assert "has no decode" in capsys.readouterr().err
