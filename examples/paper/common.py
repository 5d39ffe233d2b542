"""Where the studies find their data, and write their tables and figures."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("CSMARKOV_DATA", ROOT.parent / "shared" / "data"))
BMI = ["normal", "overweight", "obese"]

parser = argparse.ArgumentParser(description="One of the paper's four studies.")
parser.add_argument("--output", type=Path, default=ROOT / "examples" / "output")
parser.add_argument("--quick", action="store_true", help="few replicates, repeats and starts")
options = parser.parse_args()

REPLICATES = 40 if options.quick else 1000
COMPARE: dict[str, Any] = {"criteria": ("aic", "aicc", "bic", "loocv", "kfcv", "tscv")}
COMPARE |= {"repeats": 1, "starts": "quick"} if options.quick else {"starts": "thorough"}


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        print(f"Skipped: {name} is not distributed with csmarkov; set CSMARKOV_DATA to its folder.")
        sys.exit(0)
    return DATA / name


def destination(name: str) -> Path:
    options.output.mkdir(parents=True, exist_ok=True)
    return options.output / f"{Path(sys.argv[0]).stem}_{name}"


def write_table(name: str, table: pd.DataFrame) -> None:
    table.to_csv(destination(f"{name}.csv"))
    print(f"\n{name}\n{table.round(3).to_string()}")


def write_figure(name: str, axes: Any) -> None:
    figure = np.ravel(axes)[0].figure
    figure.savefig(destination(f"{name}.png"), dpi=130)
    plt.close(figure)
