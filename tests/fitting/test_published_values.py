"""Fits of real data against optima and matrices that were found without this library."""

import numpy as np
import pytest

import csmarkov as cm
from reference_problems import REFERENCES, hse
from shared_data import shared_frame

# Why the data do not determine the best matrix.
DOUBTS = {
    "GSS party-0": "reject constant rates",
    "HSE-1": "standard error|fits about as well",
    "HSE, 5 states-0": "an entry has a standard error",
    "GSS legalisation-0": "reject constant rates",
    "GSS legalisation-1": "reject constant rates",
    "Marijuana-0": "reject constant rates",
    "Marijuana-1": "an entry has a standard error",
    "Marijuana-2": "reject constant rates",
    "Marijuana-3": "31 parameters face 24 constraints",
    "Marijuana-4": "63 parameters face 24 constraints",
    "Marijuana-5": "127 parameters face 24 constraints",
    "NLSY79-2": "standard error|fits about as well",
}


def case(row):
    name = f"{row.name}-{row.memory}"
    marks = [pytest.mark.doubtful(cm.IdentificationWarning, DOUBTS[name])] if name in DOUBTS else []
    return pytest.param(row, id=name, marks=marks)


def cases(keep):
    return [case(row) for row in REFERENCES if keep(row)]


@pytest.mark.parametrize("row", cases(lambda row: row.hit >= 0.1))
def test_the_default_search_reaches_the_best_value_on_19_of_20_seeds(row):
    data = row.load(shared_frame)
    fits = [cm.CSM(row.memory).fit(*data, seed=seed) for seed in range(20)]
    assert sum(abs(fit.objective - row.best) < 0.01 for fit in fits) >= 19
    assert all(fit.converged for fit in fits)


# Whether a second random start finds a rare optimum is a matter of chance.
@pytest.mark.filterwarnings("ignore:The best value was found only once:csmarkov.ConvergenceWarning")
@pytest.mark.parametrize("row", cases(lambda row: row.hit < 0.1))
def test_rare_optima(row):
    data, model = row.load(shared_frame), cm.CSM(row.memory)
    assert model.fit(*data).objective <= row.original
    assert model.fit(*data, starts="thorough").objective < row.best + 0.01


@pytest.mark.parametrize("solver", ["auto", "slsqp"])
@pytest.mark.parametrize(
    ("penalty", "rows", "divergence", "objective", "forecast"),
    [
        (
            None,
            [[0.9393, 0.0607, 0], [0, 0.9334, 0.0666], [0.0921, 0.0005, 0.9074]],
            25.829,
            25.829,
            45.14,
        ),
        pytest.param(
            cm.JumpPenalty(1000),
            [[0.8777, 0.1223, 0], [0.0979, 0.8369, 0.0652], [0.0352, 0.0547, 0.9100]],
            28.501,
            29.743,
            36.30,
            marks=pytest.mark.doubtful(cm.IdentificationWarning, "constant rates, or the penalty"),
        ),
    ],
)
def test_hse_matrices(solver, penalty, rows, divergence, objective, forecast):
    fit = cm.CSM(penalty=penalty).fit(*hse(shared_frame), solver=solver)
    np.testing.assert_allclose(fit.transition, rows, atol=5e-4)
    assert fit.divergence == pytest.approx(divergence, abs=2e-3)
    assert fit.objective == pytest.approx(objective, abs=1e-3)
    assert fit.score(*hse(shared_frame, 2014, 2019)) == pytest.approx(forecast, abs=0.02)
    assert fit.converged
    assert fit.diagnostics.identified is (penalty is None)


def test_alofi_rainfall():
    days = shared_frame("alofi_rain.csv").astype({"state": str})
    fit = cm.CSM().fit(cm.Panel.from_frame(days, states=["0", "1-5", "6+"]))
    published = [
        [0.6605839, 0.2299270, 0.1094891],
        [0.4625850, 0.3061224, 0.2312925],
        [0.1976285, 0.3122530, 0.4901186],
    ]
    np.testing.assert_allclose(fit.transition, published, atol=1e-7)
    np.testing.assert_allclose(fit.steady_state(), [0.5008871, 0.2693656, 0.2297473], atol=1e-7)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_mvad_school_leavers(weight):
    months = shared_frame("mvad.csv").query("time >= 3")
    states = ["employment", "FE", "HE", "joblessness", "school", "training"]
    fit = cm.CSM().fit(cm.Panel.from_frame(months, weight=weight, states=states))
    published = [
        [0.99, 0.00, 0.00, 0.01, 0.00, 0.00],
        [0.03, 0.95, 0.01, 0.01, 0.00, 0.00],
        [0.01, 0.00, 0.99, 0.00, 0.00, 0.00],
        [0.04, 0.01, 0.00, 0.94, 0.00, 0.01],
        [0.01, 0.01, 0.02, 0.01, 0.95, 0.00],
        [0.04, 0.00, 0.00, 0.01, 0.00, 0.94],
    ]
    np.testing.assert_allclose(fit.transition, published, atol=0.005)


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_the_party_surveys_are_overdispersed():
    fit = cm.CSM().fit(cm.datasets.party())
    assert fit.diagnostics.residual_dof == 56
    assert fit.diagnostics.dispersion == pytest.approx(406.4 / 56, abs=1e-3)
    assert "scatter more than" in " ".join(fit.summary().split())


def test_the_synthetic_process_is_recovered_within_sampling_error():
    truth = np.array(
        [
            [0.8, 0.1, 0.1], [0.15, 0.75, 0.1], [0.18, 0.7, 0.12],
            [0.8, 0.19, 0.01], [0.03, 0.94, 0.03], [0.01, 0.14, 0.85],
            [0.1, 0.6, 0.3], [0.2, 0.5, 0.3], [0.09, 0.9, 0.01],
        ]
    )  # fmt: skip
    fit = cm.CSM(memory=1).fit(cm.datasets.synthetic())
    visits = 1000 * fit.joint(2).to_numpy()[:-2].sum(axis=0)
    errors = np.sqrt(truth * (1 - truth) / visits[:, None])
    assert np.abs((fit.transition.to_numpy() - truth) / errors).max() < 3.5
    assert fit.diagnostics.identified
