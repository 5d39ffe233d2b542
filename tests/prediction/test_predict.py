"""`predict` against closed forms, symmetries, and data whose truth is known."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import csmarkov as cm
import studies
from shared_data import shared_path

# Its curve has no weight, and it needs no search.
FREE = cm.Shocks(cm.LastWave())


@st.composite
def surveys(draw):
    waves, states = draw(st.integers(3, 9)), draw(st.integers(2, 4))
    cell = st.one_of(st.just(0), st.integers(0, 30), st.integers(0, 10**7))
    row = st.lists(cell, min_size=states, max_size=states).filter(any)
    gaps = draw(st.lists(st.integers(1, 12), min_size=waves, max_size=waves))
    return np.array(draw(st.lists(row, min_size=waves, max_size=waves))), np.cumsum(gaps)


def ends(interval):
    return np.array([interval.lower, interval.estimate, interval.upper])


def predicted(counts, times, ahead=3, step=1, **options):
    fit = FREE.fit(cm.CrossSections(counts, times=times, step=step))
    return ends(fit.predict(times[-1] + ahead * step, **options))


@given(surveys())
def test_any_waves_give_nested_shares(data):
    with np.errstate(all="raise"):
        wide, narrow = (predicted(*data, level=level) for level in (0.99, 0.5))
    assert_allclose(wide[1].sum(axis=1), 1)
    nest = np.array([0 * wide[0], wide[0], *narrow, wide[2], 1 + 0 * wide[0]])
    assert (np.diff(nest, axis=0) >= 0).all()


@given(surveys())
def test_neither_the_order_of_states_nor_the_step_matters(data):
    counts, times = data
    plain = predicted(counts, times)
    assert_allclose(predicted(counts[:, ::-1], times)[..., ::-1], plain, atol=1e-6)
    assert_allclose(predicted(counts, 7 * times, ahead=21)[:, 6::7], plain, atol=1e-6)


def test_two_states_mirror_each_other():
    found = predicted(studies.two_state_counts(), np.arange(12))
    assert_allclose(found[:, :, 0], 1 - found[::-1, :, 1], atol=1e-7)


def test_a_small_later_survey_has_the_binomial_interval():
    fit = FREE.fit(cm.CrossSections([[3e8, 7e8]] * 8))
    width = fit.predict(8, size=400).width.iloc[0, 0]
    # A design effect that the waves cannot rule out adds a little.
    assert 1 < width / (2 * 1.96 * math.sqrt(0.3 * 0.7 / 400)) < 1.25
    assert fit.predict(8, size=math.inf).width.iloc[0, 0] < 1e-3


def test_a_smooth_trend_goes_on_and_noise_is_averaged():
    line = 0.2 + 0.01 * np.arange(20)
    trend = FREE.fit(cm.CrossSections.from_shares(np.column_stack([line, 1 - line])))
    assert trend.predict(22).estimate.iloc[-1, 0] == pytest.approx(0.42, abs=0.003)
    saw = 0.4 + 0.03 * (-1) ** np.arange(20)
    noise = FREE.fit(cm.CrossSections.from_shares(np.column_stack([saw, 1 - saw])))
    assert noise.predict(20).estimate.iloc[0, 0] == pytest.approx(0.4, abs=0.01)


def test_a_small_wave_counts_for_little():
    steady = [[4000, 6000]] * 7
    small, large = (predicted([*steady, [6 * n, 4 * n]], np.arange(8))[1, 0, 0] for n in (1, 1000))
    assert small < 0.41 < 0.43 < large


def test_a_state_that_vanished_or_was_never_seen_keeps_a_chance():
    counts = [[500, 400, 100, 0], [560, 400, 40, 0], [590, 410, 0, 0], [600, 400, 0, 0]]
    lower, estimate, upper = predicted(counts, np.arange(4))[..., 2:]
    assert (lower == 0).all() and ((estimate > 0) & (estimate < 0.01)).all()
    assert (upper[:, 1] < 0.01).all() and (upper[:, 1] < upper[:, 0]).all()


def test_a_steady_rare_state_does_not_take_on_the_others_swings():
    counts = [[x, 99_990 - x, 10] for x in (60_000, 55_000, 58_000, 50_000, 52_000)]
    _, estimate, upper = 1e5 * predicted(counts, np.arange(5), ahead=5)[:, -1, 2]
    assert 8 < estimate < 15 and upper < 200


def test_an_interval_is_no_narrower_than_the_rounding():
    line = np.arange(25, 19, -1) / 100
    for shares in (line, np.full(6, 0.2)):
        fit = FREE.fit(cm.CrossSections.from_shares(np.column_stack([shares, 1 - shares])))
        assert 0.01 < fit.predict(6).width.iloc[0, 0] < 0.05


def test_intervals_hold_a_noisy_random_walk():
    random, held = np.random.default_rng(1), []
    for _ in range(150):
        odds = np.exp(random.normal(0, 0.06, (18, 3)).cumsum(axis=0))
        counts = random.multinomial(2000, odds / odds.sum(axis=1, keepdims=True))
        lower, _, upper = predicted(counts[:15], np.arange(15), level=0.8)
        held.append((lower <= counts[15:] / 2000) & (counts[15:] / 2000 <= upper))
    assert 0.72 < np.mean(held) < 0.88


def test_on_a_constant_chain_it_loses_little_to_the_plain_fit():
    truth, errors = studies.shares(17)[14:], []
    for seed in range(30):
        fit = cm.Shocks().fit(studies.waves(seed, 10_000, 14))
        both = fit.forecast(16), fit.base.forecast(16)
        errors.append([np.square(np.sqrt(x.to_numpy()[14:]) - np.sqrt(truth)).sum() for x in both])
    ours, plain = np.sum(errors, axis=0)
    assert ours < 1.15 * plain


def test_on_real_series_it_beats_the_last_wave():
    ratios, held = [], []
    for path in sorted(shared_path("series").glob("*.csv")):
        data = cm.CrossSections.from_frame(pd.read_csv(path, keep_default_na=False), step=1)
        roots, errors = np.sqrt(data.shares.to_numpy()), []
        for origin in range(len(roots) - 4, len(roots)):
            past, seen = data.between(last=data.times[origin - 1]), roots[origin]
            lower, estimate, upper = np.sqrt(
                ends(FREE.fit(past).predict(data.times[origin]))[:, -1]
            )
            errors.append([np.square(x - seen).sum() for x in (estimate, roots[origin - 1])])
            held.append(np.mean((lower <= seen) & (seen <= upper)))
        ratios.append(np.divide(*np.sum(errors, axis=0)))
    assert np.exp(np.log(ratios).mean()) < 0.9
    assert 0.92 < np.mean(held) < 0.98


def test_waves_of_one_time_are_pooled():
    counts = studies.two_state_counts()
    halves = cm.CrossSections(counts // 2), cm.CrossSections(counts - counts // 2)
    assert_allclose(ends(FREE.fit(*halves).predict(14)), predicted(counts, np.arange(12)))


def test_a_fit_saved_without_its_panel_predicts_the_same(tmp_path):
    fit = cm.CSM().fit(studies.panel(waves=7), studies.waves(count=5))
    fit.save(tmp_path / "fit")
    found = cm.load(tmp_path / "fit").predict(8)
    assert found.upper.equals(fit.predict(8).upper)
    assert found.estimate.index[0] == 5
    assert "The panel's later waves inform only" in " ".join(found.notes)


def test_joint_cohorts_predict_the_datas_own_bands():
    fit = cm.Shocks(cm.AgeingCohorts(bands=["20-49"])).fit(studies.waves_by_age(size=500, years=6))
    assert fit.predict(2006).estimate.loc[2006].index.tolist() == list(studies.BANDS)


def test_times_keep_their_labels():
    quarters = pd.period_range("2020Q1", periods=12, freq="Q")
    fit = FREE.fit(cm.CrossSections(studies.two_state_counts(), times=quarters))
    assert list(map(str, fit.predict("2023Q2").estimate.index)) == ["2023Q1", "2023Q2"]


def test_weak_predictions_say_so():
    notes = " ".join(FREE.fit(cm.CrossSections.from_shares([[0.4, 0.6]] * 3)).predict(9).notes)
    assert all(x in notes for x in ("With 3 waves", "further ahead", "never change"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.predict(2011), "after the last wave, such as until=2012"),
        (lambda fit: fit.predict(None), "after the last wave"),
        (lambda fit: fit.predict(900_000), "at most 100,000 rows"),
        (lambda fit: fit.predict(2020, level=95), "level is 95"),
        (lambda fit: fit.predict(2020, size=0), "size is 0"),
        (lambda fit: fit.predict(2020, size=math.nan), "size is nan"),
        (lambda fit: fit.predict(2020, size="large"), "size is 'large'"),
        (lambda fit: cm.LastWave().fit(fit.data[0].between(last=2001)).predict(2020), "have 2"),
        (lambda fit: cm.Shocks().fit(fit.data[0].between(last=2001)), "3 times or more"),
        (lambda fit: cm.Shocks().fit(studies.panel()), "needs cross-sections"),
        (lambda fit: cm.Shocks(cm.Shocks()), "without shocks"),
        (lambda fit: cm.Shocks(fit), "unfitted model"),
        (lambda fit: fit.sampler(), "baseline"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(cm.DataError, match=message):
        call(FREE.fit(studies.two_state_waves()))
