"""A fit says when its matrix rests on constant rates, and warns when the waves reject them."""

import json

import numpy as np
import pytest

import changing
import csmarkov as cm
import studies
from changing import ONE_WAY, SMOKERS, SMOKING, fitted, scaled

REJECTED = "waves reject constant rates"


def words(result):
    return " ".join(result.summary().split())


def wavy(size, swing):
    second = 2 / 3 - 0.5 * 0.8 ** np.arange(80) + swing * np.sin(np.arange(80) / 3)
    return cm.CrossSections(size * np.column_stack([1 - second, second]))


@pytest.mark.parametrize("kind", [cm.CrossSections, cm.CohortCounts])
def test_shares_alone_determine_it_only_if_rates_never_changed(kind):
    fit = cm.CSM().fit(kind(studies.two_state_counts()))
    health, text = fit.diagnostics, words(fit)
    assert (health.identified, health.assumes_constant_rates) == (True, True)
    assert "determine the matrix only if rates never changed" in text
    assert all(x in text for x in ("flows()", "a panel", "`allowed`", "predict()"))
    assert not any(x in text for x in ("rank", "condition"))


@pytest.mark.parametrize("penalty", [None, cm.JumpPenalty(1e3), cm.TargetPenalty(1e3)])
def test_rejected_rates_warn_whatever_the_penalty(penalty):
    with pytest.warns(cm.IdentificationWarning, match=REJECTED):
        fit = cm.CSM(penalty=penalty).fit(cm.datasets.party())
    assert fit.diagnostics.identified is False
    notes = " ".join(fit.delta(design_effect="estimated").notes)
    assert "which the waves reject" in notes
    assert "profile likelihood shows" not in notes


def test_a_comparison_gives_that_reason():
    (note, *_) = cm.compare({"plain": cm.CSM()}, wavy(1e4, 0.05), criteria=["aic"]).notes
    assert "reject the constant rates of plain" in note


def test_runs_reject_them_where_dispersion_does_not():
    waves = wavy(1000, 0.023)
    for data in waves, cm.CrossSections.from_shares(waves.shares):
        with pytest.warns(cm.IdentificationWarning, match="leave the fit in runs"):
            fit = cm.CSM().fit(data)
        gaps = (waves.shares - fit.forecast())[1].to_numpy()
        assert not fit.diagnostics.overdispersed
        expected = gaps[1:] @ gaps[:-1] / (gaps @ gaps)
        assert fit.diagnostics.serial_correlation == pytest.approx(expected, abs=0.01)


def test_exact_and_rounded_data_raise_no_alarm():
    shares = studies.shares(40)
    counts = cm.CrossSections(1e6 * shares), cm.CrossSections((1000 * shares).round())
    for data in *counts, *map(cm.CrossSections.from_shares, (shares, counts[1].shares)):
        assert not fitted(data).diagnostics.rejects_constant_rates


def test_false_alarms_are_rare():
    fits = (fitted(studies.two_state_waves(seed, waves=30)) for seed in range(300))
    assert sum(fit.diagnostics.rejects_constant_rates for fit in fits) <= 9


def test_a_one_way_mask_closes_the_bounds():
    matrices = scaled(SMOKING, np.geomspace(0.3, 3, 14))
    waves = changing.surveys(np.random.default_rng(0), SMOKERS, matrices, 10_000)
    fit = cm.CSM(allowed=ONE_WAY).fit(waves)
    assert (fit.diagnostics.identified, fit.diagnostics.rejects_constant_rates) == (True, True)
    assert "at best an average over time" in words(fit)
    relapse, shortcut = ONE_WAY | np.eye(3, k=-1, dtype=bool), np.triu(np.ones((3, 3)))
    for options in {"allowed": relapse}, {"allowed": shortcut}, {"allowed": ONE_WAY, "memory": 1}:
        assert fitted(waves, **options).diagnostics.assumes_constant_rates


@pytest.mark.parametrize("repeats", [True, False])
@pytest.mark.parametrize("panels", [True, False])
def test_a_panel_seen_throughout_counts_even_once_left_out(repeats, panels, tmp_path):
    chain = fitted(wavy(1e4, 0.05))
    matrices = [chain.transition.to_numpy()] * 79
    codes = changing.paths(np.random.default_rng(0), chain.initial.to_numpy(), matrices, 160)
    panel = changing.panel(codes, repeats or np.arange(160)[:, None] % 80 == np.arange(80))
    fit = fitted(wavy(1e4, 0.05), panel)
    assert (fit.diagnostics.identified, fit.diagnostics.rejects_constant_rates) == (repeats, True)
    fit.save(tmp_path / "fit", panels=panels)
    loaded = cm.load(tmp_path / "fit")
    assert (repr(loaded), repr(loaded.diagnostics)) == (repr(fit), repr(fit.diagnostics))
    loaded.save(tmp_path / "again", panels=panels)
    assert (tmp_path / "again").read_bytes() == (tmp_path / "fit").read_bytes()


def test_an_old_verdict_is_corrected_as_the_file_opens(tmp_path):
    fitted(wavy(1e4, 0.05)).save(path := tmp_path / "fit")
    saved = json.loads(path.read_text())
    assert saved["estimation"]["diagnostics"]["identified"] is False
    saved["estimation"]["diagnostics"]["identified"] = True
    del saved["sha256"]
    path.write_text(json.dumps(saved))
    assert cm.load(path).diagnostics.identified is False


@pytest.mark.parametrize("method", ["joint", "chained"])
def test_ageing_fits_are_judged_so_too(method, tmp_path):
    model = cm.AgeingCohorts(cm.CSM(penalty=cm.TargetPenalty(100)), method, bands=["18-44", "45+"])
    with pytest.warns(cm.IdentificationWarning, match=REJECTED):
        fit = model.fit(cm.datasets.party(by_age=True))
    fit.save(tmp_path / "fit")
    assert repr(cm.load(tmp_path / "fit").diagnostics) == repr(fit.diagnostics)


def followers(people, waves):
    """People who change state at three steps in ten."""
    switches = np.random.default_rng(0).random((people, waves)) < 0.3
    return cm.Panel(switches.cumsum(axis=1) % 2)


@pytest.mark.parametrize(
    ("panel", "reason"),
    [
        (followers(1, 2), "sees a person again only 1 time"),
        (followers(500, 5), "both ends of 4 of the waves' 79 steps"),
        (followers(10, 80), "the waves outweigh it"),
    ],
)
def test_a_panel_that_leaves_the_matrix_to_the_waves_does_not_settle_it(panel, reason, tmp_path):
    with pytest.warns(cm.IdentificationWarning, match=REJECTED):
        fit = cm.CSM().fit(wavy(10**7, 0.02), panel)
    fit.save(tmp_path / "fit")
    for result in (fit, cm.load(tmp_path / "fit"), cm.load(tmp_path / "fit", data=panel)):
        assert result.diagnostics.identified is False
        assert words(result).count(reason) == 1


def test_a_mask_that_the_waves_contradict_does_not_settle_it():
    never = np.linspace(0.4, 0.6, 8)
    waves = cm.CrossSections(10_000 * np.column_stack([never, 0.8 - never, np.full(8, 0.2)]))
    with pytest.warns(cm.IdentificationWarning, match=REJECTED):
        fit = cm.CSM(allowed=ONE_WAY).fit(waves)
    assert "lets nobody into 0, yet that share rises from 40.0% at time 0 to 60.0%" in words(fit)
