import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import rel_entr
from scipy.stats import binom, kstest

import csmarkov as cm
import studies
from csmarkov._engine import Outcome, Runner


@pytest.fixture(scope="module")
def fit():
    return cm.CSM().fit(studies.panel(missed=0.2), studies.waves())


@pytest.fixture(scope="module")
def drawn(fit):
    return fit.bootstrap(200, seed=1)


def resampled_share(counts, replicates=4000, **options):
    """The last-wave baseline's replicates are the resampled shares themselves."""
    fit = cm.LastWave().fit(cm.CrossSections([counts]))
    return fit.bootstrap(replicates, **options).forecasts()[:, 0, 0]


@pytest.mark.parametrize(("size", "share"), [(10, 0.3), (200, 0.5), (5000, 0.9), (10**12, 0.01)])
def test_waves_are_drawn_from_the_binomial(size, share):
    counts = np.round(size * resampled_share([size * share, size * (1 - share)]))
    jitter = np.random.default_rng(0).random(len(counts))
    uniforms = binom.cdf(counts, size, share) - jitter * binom.pmf(counts, size, share)
    assert kstest(uniforms, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "factor"),
    [({}, 1), ({"resample": "dirichlet"}, 2), ({"design_effect": 3}, 3)],
)
def test_the_variance_of_each_scheme(options, factor):
    variance = resampled_share([900, 2100], **options).var()
    assert variance == pytest.approx(factor * 0.3 * 0.7 / 3000, rel=0.08)


def test_the_dirichlet_scheme_has_the_papers_flat_prior():
    assert resampled_share([0, 8], resample="dirichlet").mean() == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("replicates", [200, 2000])
@pytest.mark.doubtful(cm.IdentificationWarning, "no data inform the row for 'B'")
def test_the_interval_does_not_shrink_with_the_replicates(replicates):
    fit = cm.CSM().fit(cm.Panel([["A", "A"]] * 50 + [["A", "B"]] * 50))
    interval = fit.bootstrap(replicates).transition()
    assert interval.lower.loc["A", "B"] == pytest.approx(0.4, abs=0.025)
    assert interval.upper.loc["A", "B"] == pytest.approx(0.6, abs=0.025)
    assert_array_equal(interval.width.loc["B"], [1, 1])
    assert "no data inform" in repr(interval)


@pytest.mark.parametrize("effect", [1, 4])
def test_people_are_resampled_whole_with_their_weights(effect):
    rng = np.random.default_rng(0)
    codes, weights = studies.trajectories(people=2000, waves=4), rng.uniform(0.2, 3, 2000)
    frame = pd.DataFrame(
        {"id": np.repeat(range(2000), 4), "time": np.tile(range(4), 2000), "state": codes.ravel()}
    ).assign(w=np.repeat(weights, 4))
    fit = cm.CSM().fit(cm.Panel.from_frame(frame, weight="w"))
    at_risk = (codes[:, :-1] == 0).sum(axis=1)
    moved = ((codes[:, :-1] == 0) & (codes[:, 1:] == 1)).sum(axis=1)
    rate = weights @ moved / (weights @ at_risk)
    sandwich = ((weights * (moved - rate * at_risk)) ** 2).sum() / (weights @ at_risk) ** 2
    drawn = fit.bootstrap(1500, design_effect=effect).transitions[:, 0, 1]
    assert drawn.var() == pytest.approx(effect * sandwich, rel=0.12)


@pytest.mark.parametrize("retained", [1, 0.7])
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_an_anonymised_cohort_varies_as_fresh_cohorts_do(retained):
    def rate(seed):
        rng, counts = np.random.default_rng(seed), [np.array([4000, 0])]
        for _ in range(8):
            staying = rng.binomial(counts[-1], retained)
            counts.append(rng.multinomial(staying, [[0.8, 0.2], [0.1, 0.9]]).sum(axis=0))
        kept = [0, 1, 2, 4, 8]
        return cm.CSM().fit(cm.CohortCounts(np.array(counts)[kept], times=kept), starts=2)

    fresh = np.std([rate(seed).transition.iloc[1, 0] for seed in range(1, 300)])
    assert rate(0).bootstrap(1000).transitions[:, 1, 0].std() == pytest.approx(fresh, rel=0.15)


def test_pointwise_bounds_are_quantiles_of_the_replicates(fit, drawn):
    for name, arguments in [("forecast", [15]), ("steady_state", []), ("joint", [3, 9])]:
        each = [getattr(chain, name)(*arguments) for chain in drawn.replicates]
        interval = getattr(drawn, name)(*arguments, level=0.9)
        expected = np.quantile(each, [0.05, 0.95], axis=0, method="weibull")
        assert_allclose([interval.lower, interval.upper], expected)
        assert interval.estimate.equals(getattr(fit, name)(*arguments))
        assert interval.upper.index.equals(interval.estimate.index)


@given(level=st.sampled_from([0.5, 0.8, 0.95]), until=st.integers(0, 30))
def test_the_envelope_is_the_papers(fit, drawn, level, until):
    def envelope(estimate, ranked, values):
        divergence = rel_entr(np.asarray(estimate), ranked).sum(axis=(1, 2))
        kept = values[np.argsort(divergence)[: round(level * len(values))]]
        return kept.min(axis=0), kept.max(axis=0)

    powers = [np.linalg.matrix_power(drawn.transitions, time) for time in range(31)]
    trends = np.einsum("ri,trij->rtj", drawn.initials, powers)
    asked = trends[:, : until + 1]
    for interval, expected in [
        (drawn.forecast(until, level, "envelope"), envelope(fit.forecast(until), asked, asked)),
        (drawn.transition(level, "envelope"), envelope(fit.transition, *[drawn.transitions] * 2)),
        (drawn.initial(level, "envelope"), envelope(fit.forecast(), trends[:, :8], drawn.initials)),
    ]:
        assert_allclose([interval.lower, interval.upper], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("data", "memory"),
    [
        (cm.datasets.party(), 0),
        pytest.param(
            cm.datasets.marijuana(),
            1,
            marks=pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error"),
        ),
    ],
)
@pytest.mark.doubtful(cm.DataWarning, "waves scatter")
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_each_replicate_is_the_best_optimum_of_its_own_data(data, memory):
    # One seed gives every model the same resampled waves.
    shares = (
        cm.LastWave().fit(data).bootstrap(15, seed=3).forecasts()[:, data.times - data.times[0]]
    )
    chains = cm.CSM(memory).fit(data).bootstrap(15, seed=3).replicates
    for resampled, chain in zip(shares, chains, strict=True):
        counts = resampled * data.sizes.to_numpy()[:, None]
        fitted = chain.forecast().loc[data.times].to_numpy()
        best = cm.CSM(memory).fit(cm.CrossSections(counts, times=data.times)).objective
        assert (counts * np.log(resampled / fitted)).sum() == pytest.approx(best, abs=0.01)


@pytest.mark.doubtful(cm.IdentificationWarning, "8 parameters face 4 constraints")
@pytest.mark.doubtful(cm.IdentificationWarning, "differs by 0.40 in an entry fits about as well")
def test_replicates_spread_over_a_flat_surface_and_between_twins():
    flat = cm.CSM().fit(cm.CrossSections([[400, 300, 300], [350, 300, 350]])).bootstrap(300)
    assert flat.transition().width.min(axis=None) > 0.3
    assert "do not determine" in repr(flat.transition())
    staying = cm.CSM().fit(studies.twin_waves()).bootstrap(200).transitions[:, 0, 0]
    assert 0.1 < (staying > 0.6).mean() < 0.9


@pytest.mark.parametrize("resample", ["multinomial", "dirichlet"])
@pytest.mark.doubtful(cm.DataWarning, "waves scatter 3.5 times")
@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_masks_and_penalties_hold_in_every_replicate(resample):
    allowed = [[0, 1, 0], [0, 1, 1], [0, 0, 1]]
    data = cm.CrossSections([[90, 10, 0], [0, 95, 5], [0, 70, 30], [0, 50, 50]])
    masked = cm.CSM(1, allowed=allowed).fit(data).bootstrap(50, resample=resample)
    assert masked.failed == 0
    assert (masked.transitions[:, ~np.tile(allowed, (3, 1)).astype(bool)] == 0).all()
    penalised = cm.CSM(penalty=cm.JumpPenalty(1e9)).fit(studies.waves())
    assert penalised.bootstrap(50, resample=resample).transitions[:, 0, 2].max() < 1e-4


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_overdispersion_is_told_and_can_widen_the_interval():
    fit = cm.CSM().fit(cm.datasets.party())
    with pytest.warns(cm.DataWarning, match="7.3 times"):
        plain = fit.bootstrap(400).forecast()
    assert "dispersion" in repr(plain)
    wide = fit.bootstrap(400, design_effect="estimated").forecast()
    assert (wide.width / plain.width).mean(axis=None) == pytest.approx(7.26**0.5, rel=0.2)


def test_what_resampling_cannot_see_is_told():
    fit = cm.CSM().fit(cm.Panel([list("AABABBBCCBAACCCB")]))
    with pytest.warns(cm.DataWarning, match="only 1"):
        interval = fit.bootstrap(50).transition()
    assert interval.upper.loc["C", "A"] < 1e-9 < fit.profile().upper.loc["C", "A"]
    assert "may still happen" in repr(interval)


def test_failed_replicates_are_kept_counted_and_reported(fit, drawn, monkeypatch):
    run = Runner.run

    def with_trouble(*arguments):
        tables = run(*arguments)
        tables[0][:3, -1] = Outcome.FAILED, Outcome.RETRIED, Outcome.FAILED
        return tables

    monkeypatch.setattr(Runner, "run", with_trouble)
    with pytest.warns(cm.ConvergenceWarning, match="2 of 200 replicates did not converge"):
        troubled = fit.bootstrap(200, seed=1)
    assert (troubled.failed, troubled.retried, troubled.converged.sum()) == (2, 3, 198)
    assert troubled.forecast().lower.equals(drawn.forecast().lower)
    assert "retry" in repr(troubled.forecast())


def test_the_seed_alone_decides_the_replicates(fit, drawn):
    for threads in (1, 3):
        assert_array_equal(
            fit.bootstrap(50, seed=1, threads=threads).transitions, drawn.transitions[:50]
        )
    assert not np.array_equal(fit.bootstrap(50, seed=2).transitions, drawn.transitions[:50])
    assert_array_equal(pickle.loads(pickle.dumps(drawn)).initials, drawn.initials)


def test_a_replicate_gives_a_sampler(drawn):
    assert_array_equal(drawn.sampler(7).transition, drawn.transitions[7])
    assert len(list(drawn)) == len(drawn) == 200


def test_intervals_run_when_numpy_raises_on_everything(fit, drawn):
    with np.errstate(all="raise"):
        intervals = [drawn.joint(band="envelope"), drawn.forecast(5000), fit.delta(), fit.profile()]
    assert all((interval.width >= 0).all(axis=None) for interval in intervals)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, _: fit.bootstrap(0), "replicates is 0"),
        (lambda *_: cm.CSM(1).fit(cm.datasets.synthetic()).bootstrap(10**7), "limit"),
        (lambda fit, _: fit.bootstrap(10, resample="wild"), "'multinomial' or 'dirichlet'"),
        (lambda fit, _: fit.bootstrap(10, design_effect=np.nan), "design_effect is nan"),
        (lambda fit, _: fit.bootstrap(10, design_effect="auto"), "a number or 'estimated'"),
        (lambda fit, _: fit.bootstrap(10, executor=4), "executor is 4"),
        (lambda _, drawn: drawn.forecast(level=95), "level is 95"),
        (lambda _, drawn: drawn.transition(band="hull"), "'pointwise' or 'envelope'"),
        (lambda _, drawn: drawn.forecast(999_999), "limit"),
        (lambda *_: cm.CSM().fit(studies.panel()).bootstrap(design_effect="estimated"), "waves"),
        (lambda *_: cm.MLR().fit(cm.CrossSections([[0.4, 0.6], [0.5, 0.5]])).bootstrap(), "sizes"),
    ],
)
def test_bad_requests_name_their_cause(fit, drawn, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(fit, drawn)
