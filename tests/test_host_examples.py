"""The examples that run a fitted model inside a simulation."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
@pytest.mark.doubtful(cm.IdentificationWarning, "leave the move .* open")
def test_the_intervention_has_the_effect_that_its_matrix_implies():
    with np.errstate(all="raise"):
        example = runpy.run_path(str(EXAMPLES / "intervention.py"))
    forecast = example["fit"].forecast(2038).loc[2018:]
    assert_allclose(example["baseline"], forecast, atol=0.005)
    matrix = example["fit"].transition
    for party in ("democrat", "republican"):
        kept = 0.25 * matrix.loc[party, "independent"]
        matrix.loc[party, [party, "independent"]] += [kept, -kept]
    expected = forecast.loc[2018].to_numpy() @ np.linalg.matrix_power(matrix, 20)
    assert_allclose(example["intervention"].loc[2038], expected, atol=0.005)
    assert (example["intervention"] - example["baseline"]).loc[2038, "independent"] < -0.01


@pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
def test_voters_in_mesa_follow_the_forecast():
    pytest.importorskip("mesa")
    example = runpy.run_path(str(EXAMPLES / "mesa_voters.py"))
    forecast = example["fit"].forecast(2028).loc[2019:]
    assert_allclose(example["results"][forecast.columns], forecast, atol=0.02)
