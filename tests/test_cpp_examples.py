"""C++ programs give the same people the same states as Python does."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import csmarkov as cm
import studies

EXAMPLES = Path(__file__).parents[1] / "examples" / "cpp"


def output_of(*command):
    lines = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
    rows = [line.split() for line in lines.splitlines()]
    steps = [list(map(int, row[2:])) for row in rows if row[0] == "step"]
    return {row[0]: row[1:] for row in rows}, steps


def simulate(sampler, people=1_000_000):
    """As examples/cpp/microsimulation.hpp does."""
    rng, squares, steps = np.random.RandomState(1), np.arange(people) ** 2, []
    histories = sampler.start(rng.random_sample(people))
    for _ in range(10):
        states = sampler.state(histories)
        steps.append([*np.bincount(states, minlength=len(sampler.states)), squares @ states])
        histories = sampler.step(histories, rng.random_sample(people))
    return steps


def test_the_installed_library_fits_and_simulates_as_python_does():
    if "CSMARKOV_CPP_EXAMPLE" not in os.environ:
        pytest.skip("scripts/test builds the C++ example, and sets CSMARKOV_CPP_EXAMPLE")
    fitted, steps = output_of(Path(os.environ["CSMARKOV_CPP_EXAMPLE"]) / "fit_and_simulate")
    matrix, initial = (np.array(fitted[name], dtype=float) for name in ("transition", "initial"))
    assert steps == simulate(cm.Sampler(matrix.reshape(3, 3), initial))
    counts = [[9000, 800, 200], [7280, 2290, 430], [6060, 3050, 890]]
    counts += [[4420, 3650, 1930], [3140, 3600, 3260], [2340, 3240, 4420]]
    model = cm.CSM(allowed=[[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    with pytest.warns(cm.IdentificationWarning, match="reject constant rates"):
        fit = model.fit(cm.CrossSections(counts, times=[0, 1, 2, 4, 7, 12]))
    assert_allclose(matrix, fit.transition.to_numpy().ravel(), atol=1e-7)


@pytest.mark.skipif(shutil.which("g++") is None, reason="needs g++")
def test_the_packaged_headers_alone_run_a_model_fitted_in_python(tmp_path):
    program, names = tmp_path / "host", ["größer", '"\\"', "\N{GRINNING FACE}"]
    source = EXAMPLES / "run_saved_model.cpp"
    subprocess.run(
        ["g++", "-std=c++17", "-O1", "-I", cm.get_include(), source, "-o", program], check=True
    )
    panel = cm.Panel(np.array(names)[studies.trajectories(people=3000)], states=names)
    fit = cm.CSM(1, cm.TargetPenalty(1)).fit(panel)
    fit.save(tmp_path / "fit.json")
    printed, steps = output_of(program, tmp_path / "fit.json")
    assert printed["states"] == names
    assert steps == simulate(fit.sampler())
