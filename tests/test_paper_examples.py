"""Each of the paper's studies runs, in its quick form, and gives the results in docs/paper.md.

Objectives to two or more decimals are the best known, as in reference_problems.py. The quick search
may miss a rare optimum, so there the bounds are the best known value and that of the authors' own
program. Whole numbers are from the tables of docs/paper.md.
"""

import subprocess
import sys
from pathlib import Path

import pandas as pd
from pytest import approx

from shared_data import shared_path

FOLDER = Path(__file__).parents[1] / "examples" / "paper"


def run(study, folder, figures):
    """Gives a reader of the study's tables."""
    command = [sys.executable, FOLDER / f"{study}.py", "--quick", "--output", folder]
    subprocess.run(command, check=True, capture_output=True)
    assert len(list(folder.glob("*.png"))) == figures
    return lambda name: pd.read_csv(folder / f"{study}_{name}.csv", index_col=0)


def rows(table, prefix):
    return table.filter(like=prefix, axis=0).rename(lambda name: name.removeprefix(prefix))


def ranking(column):
    return list(column.dropna().sort_values().index)


def rounded(*values):
    return approx(list(values), abs=1)


def test_synthetic(tmp_path):
    read = run("synthetic", tmp_path, figures=2)
    panel, waves = (rows(read("selection"), x) for x in ("panel, ", "waves, "))
    assert (panel.dof.tolist(), waves.dof.tolist()) == ([8, 26, 80], [8, 26])
    assert panel.aicc.tolist() == rounded(5219, 0, 89)
    assert panel.bic.tolist() == rounded(5165, 0, 242)
    for criterion in ("kfcv", "tscv"):
        assert ranking(panel[criterion]) == ["CSM(1)", "CSM(2)", "CSM(0)"]
    assert waves.bic.tolist() == approx([0, 112], abs=5)
    distance = read("distance_from_truth").frobenius
    assert distance["panel, CSM(1)"] == approx(0.046, abs=1e-3)
    assert distance["waves, CSM(1)"] > 1


def test_english_bmi(tmp_path):
    shared_path("hse_bmi.csv")
    read = run("english_bmi", tmp_path, figures=5)
    table = read("selection").drop("last wave")
    assert table.dof.tolist() == [8, 8, 26, 4]
    assert 14.39 < table.objective["CSM(1)"] < 18.03
    assert ranking(table.bic) == ["CSM(0)", "CSM(0), penalised", "CSM(1)", "MLR"]
    assert ranking(table.loocv) == ["CSM(0)", "CSM(0), penalised", "MLR", "CSM(1)"]
    sure = table.loc[["CSM(0), penalised", "CSM(0)", "MLR"]]
    assert sure.objective.tolist()[:2] == approx([29.743, 25.829], abs=1e-3)
    assert sure.objective["MLR"] == approx(135.9, abs=0.05)
    assert sure.bic.tolist() == rounded(8, 0, 179)
    assert sure.loocv.tolist() == rounded(3, 0, 119)
    assert sure.forecast_2014_to_2019.tolist() == approx([36.3, 45.14, 111.9], abs=0.05)
    steady = read("steady_states")["CSM(0), penalised"]
    assert steady.tolist() == approx([0.37, 0.37, 0.27], abs=0.01)


def test_marijuana(tmp_path):
    table = run("marijuana", tmp_path, figures=2)("selection")
    models = table.drop("last wave")
    assert models.dof.tolist() == [2, 3, 7, 15, 31, 63, 127]
    assert 108.45 < models.objective["CSM(3)"] < 418.7
    sure = models.drop("CSM(3)")
    assert sure.objective["MLR"] == approx(2670, abs=1)
    assert sure.objective.tolist()[1:] == approx([2680.07, 1941.52, 1083.31, 0, 0], abs=0.1)
    assert sure.aicc.tolist() == rounded(5219, 5240, 3771, 2071, 0, 128)
    # The best by BIC is memory 3 or 4, as the search falls out, so these count from memory 4.
    behind = sure.bic - sure.bic["CSM(4)"] + 135
    assert behind.tolist() == rounded(4805, 4835, 3402, 1774, 135, 839)
    assert models.bic.idxmin() in ("CSM(3)", "CSM(4)")
    assert ranking(table.loocv)[:2] == ["last wave", "CSM(2)"]
    assert table.tscv.idxmin() == table.kfcv.idxmin() == "last wave"


def test_nlsy79(tmp_path):
    shared_path("nlsy79_bmi.csv")
    read = run("nlsy79", tmp_path, figures=4)
    panel, waves = (rows(read("selection"), x) for x in ("panel, ", "waves, "))
    assert (panel.dof.tolist(), waves.dof.tolist()) == ([8, 26, 80], [4, 8, 26])
    assert panel.objective.tolist()[:2] == approx([34889.40, 33259.99], abs=0.01)
    assert 32777.86 < panel.objective["CSM(2)"] < 32790.7
    assert panel.bic["CSM(0)"] - panel.bic["CSM(1)"] == approx(3676 - 554, abs=1)
    for criterion in ("aicc", "bic", "kfcv"):
        assert ranking(panel[criterion]) == ["CSM(2)", "CSM(1)", "CSM(0)"]
    assert panel.tscv.idxmin() == "CSM(1)"
    assert waves.objective.tolist() == rounded(57, 38, 0)
    assert waves.bic.tolist() == rounded(3, 0, 88)
    assert read("yo_yo").squeeze().tolist() == approx([0.59, 0.5], abs=0.03)
