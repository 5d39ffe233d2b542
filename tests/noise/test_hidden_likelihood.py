"""Noisy and partly known states, against path enumeration, hmmlearn and published fits."""

import numpy as np
import pandas as pd
import pytest
from hidden_oracle import sightings_of, weigh
from hmmlearn.hmm import CategoricalHMM
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import csmarkov as cm
import reference_problems as problems
import studies
from csmarkov._engine import Problem
from shared_data import shared_frame

NOISY = cm.CSM(misclassification=True)


def core_of(model, *data):
    posed = model._pose(cm._data.Observations.of(data))
    return Problem(posed.study, posed.design.law)


def vague_panel(rng, people=6, waves=4):
    labels = rng.choice([*studies.STATES, "upper"], people * waves)
    rows = pd.MultiIndex.from_product([range(people), range(waves)], names=["id", "time"])
    frame = rows.to_frame(index=False).assign(state=labels, exact=rng.random(len(rows)) < 0.3)
    frame.loc[0, "state"] = "upper"
    kept = frame[(rng.random(len(rows)) < 0.7) | (frame.id == 0)]
    return cm.Panel.from_frame(kept, states=studies.STATES, partial=studies.UPPER, exact="exact")


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.integers(0, 1))
def test_the_value_and_gradient_are_those_of_the_sum_over_paths(seed, memory):
    rng, histories = np.random.default_rng(seed), 3 ** (memory + 1)
    panel = vague_panel(rng, people=3)
    errors = 0.6 * np.eye(3) + 0.4 * rng.dirichlet(np.ones(3), 3)
    matrix, start = rng.dirichlet(np.ones(3), histories), rng.dirichlet(np.ones(histories))
    point = np.concatenate([matrix.ravel(), start, errors.ravel()])

    def loss(x):
        moves, first, wrong = np.split(x, [3 * histories, 4 * histories])
        model = first, [moves.reshape(-1, 3)] * 3, wrong.reshape(3, 3)
        return -sum(np.log(weigh(*model, x)[0]) for x in sightings_of(panel, 0).values())

    core = core_of(cm.CSM(memory, misclassification=True), panel)
    value, gradient = core.value_and_gradient(point)
    assert value == pytest.approx(loss(point), rel=1e-12)
    # Along a line on which every row still sums to one.
    others = rng.dirichlet(np.ones(3), histories), start[::-1], errors[:, ::-1]
    line = np.concatenate([np.ravel(x) for x in others]) - point
    slope = (loss(point + 1e-7 * line) - loss(point - 1e-7 * line)) / 2e-7
    assert gradient @ line == pytest.approx(slope, rel=1e-5, abs=1e-6)


@pytest.mark.filterwarnings("ignore:Setting the shape:DeprecationWarning:hmmlearn")
def test_hmmlearn_has_the_same_likelihood_gradient_and_posterior():
    panel = studies.misread(studies.panel(people=400, waves=12), studies.ERRORS)
    codes, lengths = panel.to_frame().state.cat.codes.to_numpy()[:, None], [12] * 400

    def theirs(*parts):
        model = CategoricalHMM(3, n_features=3, n_iter=1, init_params="")
        model.transmat_, model.startprob_, model.emissionprob_ = map(np.array, parts)
        return model

    fit = NOISY.fit(panel, starts=4)
    best = theirs(fit.transition, fit.initial, fit.misclassification)
    assert best.score(codes, lengths) == pytest.approx(fit.loglik, rel=1e-12)
    decoded = fit.decode().probability.to_numpy().reshape(-1, 3)
    assert_allclose(decoded, best.predict_proba(codes, lengths), atol=1e-11)
    # A step of EM is each probability times its slope, as a share of the row's.
    parts = studies.MATRIX, studies.INITIAL, studies.ERRORS
    point = np.concatenate([x.ravel() for x in parts])
    uses = (point * core_of(NOISY, panel).value_and_gradient(point)[1]).reshape(-1, 3)
    step = theirs(*parts).fit(codes, lengths)
    expected = np.vstack([step.transmat_, step.startprob_, step.emissionprob_])
    assert_allclose(uses / uses.sum(axis=1, keepdims=True), expected, atol=1e-11)


def test_effects_and_ages_are_weighed_and_decoded_by_each_person_s_own_steps():
    true = studies.panel_by_age(people=600, years=4).to_frame().sample(frac=0.85, random_state=1)
    true["sex"] = np.take(studies.SEXES, true.id % 2)
    panel = cm.Panel.from_frame(true, states=["no", "yes"], covariates=["sex"])
    panel = studies.misread(panel, studies.TWO_ERRORS, exact=0.3, covariates=["sex"])
    base = cm.CSM(effects="sex + time", misclassification=True)
    fit = cm.AgeingCohorts(base, bands=["20-29", "30-49"]).fit(panel, starts=4)
    few = panel.to_frame().query("id < 6")
    some = cm.Panel.from_frame(few, states=panel.states, covariates=["sex"], exact="exact")
    decoded, total = fit.decode(some).set_index("id"), 0
    for person, sightings in sightings_of(some, 2000).items():
        row = few[few.id == person].iloc[0]
        age, sex = row.age - (row.time - 2000), row.sex
        chains = [fit.at(sex=sex, age=age + step, time=2000 + step) for step in range(3)]
        steps = [chain.transition.to_numpy() for chain in chains]
        chance, truth = weigh(chains[0].initial, steps, fit.misclassification.to_numpy(), sightings)
        total -= np.log(chance)
        expected = truth[sightings[0][0] : sightings[-1][0] + 1].ravel()
        assert_allclose(decoded.probability.loc[person], expected, atol=1e-12)
    assert fit.score(some) == pytest.approx(total)


def test_decoding_with_deaths_is_given_survival_to_the_last_sighting():
    deaths = cm.Mortality(studies.life_table(), {"yes": 3})
    model = cm.AgeingCohorts(cm.CSM(misclassification=studies.TWO_ERRORS), mortality=deaths)
    fit = model.fit(studies.waves_of_survivors(size=2000, risk=3), starts=2)
    rows = {"id": 1, "time": [2000, 2002], "age": [25, 27], "sex": "male", "state": ["no", "yes"]}
    panel = cm.Panel.from_frame(pd.DataFrame(rows), covariates=["sex"])
    steps = []
    for step in range(2):
        rates = fit.rates(2000 + step, time=2000 + step, age=25 + step, sex="male")
        steps.append((rates.probability * (1 - rates.death)).to_numpy().reshape(2, 2))
    start = fit.at(sex="male", age=25).initial
    truth = weigh(start, steps, studies.TWO_ERRORS, sightings_of(panel, 2000)[1])[1]
    assert_allclose(fit.decode(panel).probability, truth.ravel(), atol=1e-12)


def test_the_general_social_survey_s_panel():
    panel = problems.party_panel(shared_frame)
    plain, fit = cm.CSM().fit(panel), NOISY.fit(panel)
    assert (plain.objective, fit.objective) == pytest.approx((11512.1333, 11290.4579), abs=1e-3)
    assert_allclose(fit.transition, problems.PARTY_MOVES, atol=2e-4)
    assert_allclose(fit.misclassification, problems.PARTY_ERRORS, atol=2e-4)
    assert (fit.dof, fit.diagnostics.identified, fit.diagnostics.cautions) == (14, True, ())
    assert "disagree with the matrix squared" in plain.diagnostics.cautions[0]


def test_forward_moves_fit_cav_with_errors_near_those_of_msm():
    panel = problems.cav_panel(shared_frame)
    with pytest.raises(cm.DataError, match=r"rules out.* give `misclassification`"):
        cm.CSM(allowed=problems.CAV_FORWARDS).fit(panel)
    fit = cm.CSM(allowed=problems.CAV_FORWARDS, misclassification=problems.CAV_MISREAD).fit(panel)
    for error, published in problems.CAV_ERRORS.items():
        assert fit.misclassification.loc[error] == pytest.approx(published, abs=0.02)
