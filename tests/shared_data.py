"""Real data sets that may not ship with the package. Tests that need them skip without them."""

import os
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(os.environ.get("CSMARKOV_DATA", Path(__file__).parents[2] / "shared" / "data"))


def shared_path(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed with csmarkov; set CSMARKOV_DATA to its folder")
    return path


def shared_frame(name):
    return pd.read_csv(shared_path(name))
