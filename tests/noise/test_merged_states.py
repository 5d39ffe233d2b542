"""Waves and panels in which a label stands for several states."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import entropy

import csmarkov as cm
import studies
from studies import MATRIX, STATES, UPPER

WAVES = studies.merged_waves(size=200_000)


@pytest.fixture(scope="module")
def fit():
    return cm.CSM().fit(WAVES)


@pytest.mark.parametrize("errors", [None, studies.ERRORS])
def test_waves_that_merge_two_states_in_half_the_years_recover_the_process(errors):
    waves = studies.merged_waves(None, 1e7, errors=errors)
    fit = cm.CSM(misclassification=errors).fit(waves)
    assert_allclose(fit.transition, MATRIX, atol=1e-4)
    assert_allclose(fit.forecast(), studies.shares(12), atol=1e-6)
    assert (fit.diagnostics.constraints, fit.diagnostics.residual_dof) == (18, 10)


def test_the_divergence_is_of_the_cells_that_were_counted(fit):
    shares = fit.forecast().assign(upper=lambda x: x.middle + x.high).to_numpy()
    counts = WAVES.counts.to_numpy()
    each = [
        row.sum() * entropy(row[row > 0], q[row > 0]) for row, q in zip(counts, shares, strict=True)
    ]
    assert fit.divergence == pytest.approx(sum(each))
    assert fit.loglik == pytest.approx((counts * np.log(shares)).sum())
    assert fit.diagnostics.dispersion == pytest.approx(2 * sum(each) / 10)


def test_people_known_in_part_count_beside_those_known_exactly():
    waves = cm.CrossSections([[20, 45, 15, 20]], states=STATES, partial=UPPER)
    with pytest.warns(cm.IdentificationWarning):
        fit = cm.CSM().fit(waves)
    assert_allclose(fit.initial, [0.2, 0.6, 0.2], atol=1e-7)
    assert fit.objective == pytest.approx(0, abs=1e-9)
    # The share of "low" rests on all 100 people, and the split of the rest on 60.
    width = fit.delta(0.1, of="initial").width / (2 * 0.125661)
    assert_allclose(width[:2] ** 2, [0.0016, 0.75**2 * 0.0016 + 0.64 * 0.1875 / 60], rtol=1e-3)


def test_the_bootstrap_draws_the_cells_that_were_counted(fit):
    delta = fit.delta(of="forecast").width
    for scheme, factor in ("multinomial", 1), ("dirichlet", 2**0.5):
        ratios = fit.bootstrap(200, resample=scheme).forecast().width / delta
        assert np.median(ratios) == pytest.approx(factor, rel=0.15)


def test_predictions_and_flows_say_what_they_leave_out(fit):
    later = fit.predict(13)
    assert later.estimate.index.tolist() == [12, 13]
    assert_allclose(later.estimate, studies.shares(14)[12:], atol=0.01)
    assert "6 waves that merge states inform only the model's curve." in later.notes
    flows = fit.flows()
    assert ((flows.lower <= MATRIX) & (flows.upper >= MATRIX)).all(axis=None)
    assert any("Waves that merge states" in note for note in flows.notes)
    with pytest.raises(cm.DataError, match="have 2 that show every state"):
        cm.Shocks().fit(WAVES.between(last=3))
    with pytest.raises(cm.DataError, match="'upper' stands for a set"):
        cm.MLR().fit(WAVES)


def test_shocks_are_scored_on_the_cells_of_a_merged_wave():
    past = cm.Shocks().fit(WAVES.between(last=10))
    low, counts = past.forecast(11).loc[11, "low"], WAVES.counts.loc[11, ["low", "upper"]]
    expected = counts.sum() * entropy(counts, [low, 1 - low])
    assert past.score(WAVES.between(11)) == pytest.approx(expected, rel=1e-3)
    result = cm.backtest([cm.Shocks()], WAVES, min_waves=10)
    assert result.folds.error.iloc[-1] == pytest.approx(expected, rel=1e-2)
    assert result.folds.shares.tolist() == [3, 0]


def test_merged_waves_by_age_and_group():
    whole = studies.waves_by_age_and_sex(size=20_000)
    frame = whole.to_frame().astype({"state": object})
    frame.loc[frame.time == 2003, "state"] = "either"
    frame = frame.groupby(["sex", "time", "age", "state"], observed=True).sum().reset_index()
    options = {"states": whole.states, "covariates": ["sex"]}
    merged = cm.CrossSections.from_frame(frame, partial={"either": whole.states}, **options)
    # A label for every state tells nothing.
    without = cm.CrossSections.from_frame(frame[frame.time != 2003], **options)
    model = cm.AgeingCohorts(cm.CSM(allowed=[[1, 1], [0, 1]], effects="sex"))
    one, other = (model.fit(data, starts=4) for data in (merged, without))
    assert_allclose(one.forecast(), other.forecast(), atol=1e-6)
    assert one.diagnostics.dispersion == pytest.approx(other.diagnostics.dispersion)


def test_a_censored_state_is_decoded_by_the_matrix():
    fit = cm.CSM().fit(studies.partial_panel(people=300))
    frame = pd.DataFrame({"id": "a", "time": [0, 1], "state": ["low", "upper"]})
    decoded = fit.decode(cm.Panel.from_frame(frame, states=STATES, partial=UPPER))
    row = fit.transition.loc["low"] * [0, 1, 1]
    assert_allclose(decoded.probability, [1, 0, 0, *row / row.sum()])
    frame["state"] = ["upper", "low"]
    with pytest.raises(cm.DataError, match="person a is seen as 'low' at time 1, which `allowed`"):
        cm.CSM(allowed=studies.ONWARDS).fit(
            cm.Panel.from_frame(frame, states=STATES, partial=UPPER)
        )


def _blurred(panel, chosen):
    rows = panel.to_frame().astype({"state": object})
    rows.loc[chosen(rows) & (rows.state != "low"), "state"] = "upper"
    return cm.Panel.from_frame(rows, states=STATES, partial=UPPER)


def test_sets_raise_no_false_alarm_and_a_few_hide_nothing():
    clean = studies.panel(people=8000)
    noisy = studies.misread(clean, studies.ERRORS)
    halved = _blurred(clean, lambda x: np.random.default_rng(0).random(len(x)) < 0.5)
    assert not cm.CSM().fit(halved, starts=2).diagnostics.cautions
    few = [cm.CSM().fit(_blurred(x, lambda x: x.id < 2), starts=2) for x in (clean, noisy)]
    assert_allclose(few[0].flows().upper, cm.CSM().fit(clean).flows().upper, atol=1e-3)
    assert "matrix squared" in few[1].summary()


def test_states_that_are_never_apart_are_named():
    low = 1e4 * studies.shares(8)[:, :1]
    waves = cm.CrossSections(low * [1, 0, 0, -1] + [0, 0, 0, 1e4], states=STATES, partial=UPPER)
    with pytest.warns(cm.IdentificationWarning):
        (caution,) = cm.CSM().fit(waves).diagnostics.cautions
    assert caution.startswith("No data show 'middle', 'high' apart")


def test_figures_mark_only_the_shares_that_were_seen(fit):
    noisy = cm.CSM(misclassification=studies.ERRORS).fit(
        studies.partial_panel(people=300), starts=2
    )
    try:
        assert [len(x.get_offsets()) for x in fit.plot().collections] == [12, 6, 6]
        assert np.isnan(cm.plots.residuals(fit).lines[-1].get_ydata()).sum() == 6
        thin = noisy.plot().lines[3]
        assert_allclose(thin.get_ydata(), noisy.forecast(seen=True)["low"])
        assert len(cm.plots.joint(noisy).flat[0].collections[0].get_offsets()) == 2
    finally:
        plt.close("all")
