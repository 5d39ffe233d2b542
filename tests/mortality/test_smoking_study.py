"""The tutorial's script runs, in its quick form, and gives the estimates in docs/smoking.md."""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from pytest import approx

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "examples" / "smoking.py"


def test_the_pages_code_is_the_scripts():
    page = (ROOT / "docs" / "smoking.md").read_text(encoding="utf-8")
    lines = "".join(re.findall(r"```py\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(lines) > 5
    assert set(lines) <= set(SCRIPT.read_text(encoding="utf-8").splitlines())


def test_the_study(tmp_path):
    command = [sys.executable, SCRIPT, "--quick", "--output", tmp_path]
    subprocess.run(command, check=True, capture_output=True)
    assert len(list(tmp_path.glob("*.png"))) == 2

    def read(name):
        return pd.read_csv(tmp_path / f"smoking_{name}.csv", index_col=0)

    men = read("quitting").loc["male"]
    assert men.probability.tolist() == approx([3.9, 2.2, 3.7, 5.2, 7.2], abs=0.06)
    assert men.without_deaths.tolist() == approx([3.9, 2.3, 4.9, 8.3, 14.5], abs=0.06)
    backtest = read("backtest")
    assert backtest["with deaths"].tolist() == approx([3.3, 2.9, 2.8], abs=0.06)
    assert (backtest["with deaths"] < backtest["last wave"]).all()
    assert read("projection").loc[2060].tolist() == approx([178.1, 24.2, 57.5, 4.4], abs=0.06)
    years = read("impact").loc["years_gained"] / 1e6
    assert [years.estimate, years.weaker] == approx([16.1, 8.1], abs=0.06)
    assert years.lower < years.upper
