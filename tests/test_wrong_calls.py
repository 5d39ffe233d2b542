"""A call that cannot work says what to call."""

import numpy as np
import pytest

import csmarkov as cm
import studies

RESULTS = "MarkovChain AgeingChain CSMFit AgeingFit BaselineFit Bootstrap AgeingBootstrap"
RESULTS += " BaselineBootstrap Posterior Comparison Backtest"


@pytest.fixture(scope="module")
def plain():
    return cm.CSM().fit(studies.two_state_waves())


@pytest.fixture(scope="module")
def ageing():
    return cm.AgeingCohorts().fit(studies.waves_by_age())


@pytest.mark.parametrize("name", RESULTS.split())
def test_a_result_says_where_to_get_one(name):
    with pytest.raises(cm.DataError, match=rf"{name} has no public constructor; call .*\("):
        getattr(cm, name)(np.eye(2))


def test_what_a_result_lacks_is_explained_and_absent(plain, ageing):
    last = cm.LastWave().fit(*plain.data)
    for result, name, advice in [
        (plain, "cohort", "AgeingCohorts"),
        (ageing, "steady_state", "`cohort`"),
        (ageing, "posterior", "one for each age"),
        (last, "coefficients", "only an MLR"),
        (last.bootstrap(2), "sampler", "only shares"),
    ]:
        assert not hasattr(result, name)
        with pytest.raises(cm.DataError, match=advice):
            getattr(result, name)
    with pytest.raises(AttributeError, match="no attribute 'misspelt'"):
        _ = plain.misspelt


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plain, _: plain.profile(age=30), "no age bands"),
        (lambda plain, _: plain.delta(of="cohort", age=30), "needs the fit of AgeingCohorts"),
        (lambda plain, _: plain.delta(of="initial", until=2030), "until applies to a forecast"),
        (lambda plain, _: plain.plot([(25, 2000)]), "not a time like"),
        (lambda plain, _: cm.plots.cohorts(plain), "needs the fit of AgeingCohorts"),
        (lambda _, aged: aged.profile(of="steady_state"), "needs one transition matrix"),
        (lambda _, aged: aged.delta(age=31), r"one of the bands \['20-29'"),
        (lambda _, aged: aged.delta(of="cohort"), "such as age=25"),
        (lambda _, aged: aged.delta(age=np.array([25, 26])), "unless of='cohort'"),
        (lambda _, aged: aged.plot(25, 2030), r"list of \(age, time\)"),
        (lambda _, aged: aged.plot((25, 2000)), r"list of \(age, time\)"),
        (lambda _, aged: cm.plots.forecast(aged), "use plots.cohorts"),
        (lambda _, aged: cm.plots.joint(aged), "needs one transition matrix"),
        (lambda _, aged: cm.plots.matrix(aged), r"one of the bands \['20-29'"),
        (lambda plain, aged: plain.plot(interval=aged.bootstrap(2)), "another fit"),
    ],
)
def test_a_table_that_the_model_lacks(plain, ageing, call, message):
    with pytest.raises(cm.DataError, match=message):
        call(plain, ageing)
