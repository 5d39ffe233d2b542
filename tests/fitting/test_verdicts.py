"""What a fit says of itself is true, and the same for every kind of model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm
import studies

ABSORBING = [[1, 1], [0, 1]]
TWO_WAVES = cm.CrossSections([[90, 10], [80, 20]])
SAVED = Path(__file__).parents[1] / "saved"


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (cm.CSM(1, cm.TargetPenalty(1e6), ABSORBING), TWO_WAVES),
        (cm.CSM(2, cm.TargetPenalty(1e6), ABSORBING), TWO_WAVES),
        (cm.CSM(penalty=cm.TargetPenalty(10)), cm.Panel(["AAB"], states=["A", "B"])),
        (cm.CSM(penalty=cm.JumpPenalty(10, 0)), cm.Panel(["AAB"], states=["A", "B"])),
    ],
)
def test_a_penalty_settles_rows_that_nobody_uses(model, data):
    fit = model.fit(data)
    assert (fit.diagnostics.identified, fit.diagnostics.settled_by_penalty) == (False, True)
    assert "The penalty settles it" in " ".join(fit.summary().split())
    assert_allclose(fit.transition.iloc[-1], [0, 1], atol=1e-4)


def test_smoothing_settles_a_band_that_nobody_reaches():
    rows = studies.panel_by_age().to_frame().query("age < 35")
    fit = cm.AgeingCohorts(smoothing=5, bands=studies.BANDS).fit(cm.Panel.from_frame(rows))
    assert fit.diagnostics.uninformed == (("35-49", "no"), ("35-49", "yes"))
    assert fit.diagnostics.settled_by_penalty
    assert (fit.delta(age="35-49").width == 1).all(axis=None)


def test_a_penalty_that_leaves_two_moves_free_does_not():
    panel = cm.Panel(["AABAB", "BBAAC"], states=["A", "B", "C"])
    with pytest.warns(cm.IdentificationWarning, match="row for 'C'"):
        assert not cm.CSM(penalty=cm.JumpPenalty(1e6)).fit(panel).diagnostics.settled_by_penalty


def test_without_sizes_the_matrix_is_not_called_determined():
    shares = cm.CrossSections.from_shares(studies.two_state_waves().shares)
    by_age = studies.waves_by_age(seed=None).to_frame().eval("share = count / 100000")
    aged = cm.CrossSections.from_frame(by_age.drop(columns="count"))
    fits = cm.CSM().fit(shares), cm.AgeingCohorts().fit(aged), cm.load(SAVED / "judged_by_0.1.json")
    for fit in fits:
        assert fit.diagnostics.identified is None
        assert "determine the matrix" not in fit.summary()
        assert "Without sample sizes it cannot be told" in fit.summary()


def test_without_sizes_a_lack_of_rank_still_shows():
    with pytest.warns(cm.IdentificationWarning, match="change without changing the fit"):
        health = cm.CSM().fit(cm.CrossSections.from_shares([[0.5, 0.5]] * 4)).diagnostics
    assert (health.identified, health.rank, health.directions) == (False, 1, 2)


def aged(codes, states):
    people, waves = np.indices(codes.shape).reshape(2, -1)
    columns = {"id": people, "time": waves, "age": 20 + people % 20 + waves}
    frame = pd.DataFrame({**columns, "state": np.array(states)[codes.ravel()]})
    return cm.Panel.from_frame(frame, states=states)


MODELS = [
    cm.CSM(),
    *(cm.AgeingCohorts(None, x, bands=["20-29", "30+"]) for x in ("joint", "chained")),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_model_cautions_that_it_misses_a_panels_shares(model, tmp_path):
    rises_and_falls = np.random.default_rng(0).random((4000, 5)) < [0.2, 0.2, 0.8, 0.2, 0.2]
    fit = model.fit(aged(rises_and_falls.astype(int), ["no", "yes"]))
    caution, *others = fit.diagnostics.cautions
    # Only a fit with one matrix has its moves over two steps checked.
    assert ["matrix squared" in x for x in others] == [True] * isinstance(model, cm.CSM)
    assert "misses the panel's shares: at time 2" in caution
    fit.save(tmp_path / "fit")
    assert cm.load(tmp_path / "fit").diagnostics.cautions == fit.diagnostics.cautions
    assert caution in " ".join(fit.summary().split())


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_and_that_it_lets_people_leave_where_nobody_does(model):
    codes = np.zeros((400, 3), int)
    codes[:100, -1] = 1
    with pytest.warns(cm.IdentificationWarning, match="no data inform"):
        fit = model.fit(aged(codes, ["alive", "dead"]))
    assert "Nobody is seen to leave 'dead'" in fit.diagnostics.cautions[0]


def test_the_row_of_an_impossible_history_draws_no_caution():
    codes = np.array([[0, 0, 1, 1, 1], [0, 0, 0, 1, 1], [1, 1, 1, 1, 1], [2, 2, 2, 2, 2]] * 30)
    fit = cm.CSM(1, allowed=[[1, 1, 0], [0, 1, 0], [0, 1, 1]]).fit(cm.Panel(codes))
    assert fit.transition.loc[(0, 2), 1] == 0.5
    assert not any("leave 2" in caution for caution in fit.diagnostics.cautions)


@pytest.mark.parametrize(
    "run",
    [
        lambda model, data: model.fit(data),
        lambda model, data: cm.backtest([model], data, min_waves=8),
        lambda model, data: cm.compare([model], data, criteria=["aic"]),
    ],
)
@pytest.mark.parametrize(
    "wrap", [lambda model: model, lambda model: cm.AgeingCohorts(model, "chained")]
)
def test_a_guessed_order_warns_once_wherever_it_matters(run, wrap):
    frame = studies.trends_by_age().to_frame().astype({"state": str})
    guessed = cm.CrossSections.from_frame(frame.replace({"no": "pear", "yes": "fig"}))
    with pytest.warns(cm.DataWarning, match="JumpPenalty depends on the order") as caught:
        run(wrap(cm.CSM(penalty=cm.JumpPenalty(1, 0))), guessed)
    assert len(caught) == 1
