"""Each of the paper's studies runs, in its quick form, and writes its tables and figures."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from shared_data import shared_path

FOLDER = Path(__file__).parents[1] / "examples" / "paper"


@pytest.mark.parametrize(
    ("study", "needs", "best_by_bic", "figures"),
    [
        ("synthetic", None, "panel, CSM(1)", 2),
        ("english_bmi", "hse_bmi.csv", "CSM(0)", 5),
        ("marijuana", None, None, 2),
        ("nlsy79", "nlsy79_bmi.csv", "panel, CSM(2)", 4),
    ],
)
def test_study(study, needs, best_by_bic, figures, tmp_path):
    if needs:
        shared_path(needs)
    command = [sys.executable, FOLDER / f"{study}.py", "--quick", "--output", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    table = pd.read_csv(tmp_path / f"{study}_selection.csv", index_col=0)
    assert table.bic.min() == 0
    assert best_by_bic is None or table.bic[best_by_bic] == 0
    assert len(list(tmp_path.glob("*.png"))) == figures
