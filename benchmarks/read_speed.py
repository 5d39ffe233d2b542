"""Reading large files, against pandas."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import csmarkov as cm
from harness import in_time, print_table, timed


def respondents(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "year": random.integers(1990, 2020, rows),
            "age": random.integers(18, 90, rows),
            "sex": random.choice(["m", "f"], rows),
            "state": random.choice(["never", "current", "former smoker"], rows),
            "weight": random.uniform(0.2, 3, rows).round(4),
        }
    )


def rows(folder: Path) -> Iterator[list[object]]:
    people = respondents(1_500_000)
    panel = people.assign(id=people["id"] // 10, year=2000 + people["id"] % 10)
    files = {
        "Respondents": (people, {}),
        "The same, weighted": (people, {"weight": "weight"}),
        "The same, with zero-padded ids": (people.assign(id=people["id"].map("{:08}".format)), {}),
        "Only a year and a state": (respondents(3_500_000)[["year", "state"]], {}),
        "A panel of 150,000 people": (panel.drop(columns=["age", "sex"]), {}),
    }
    for name, (frame, options) in files.items():
        frame.to_csv(path := folder / "large.csv", index=False)
        times = [
            [timed(pd.read_csv, path)[0], timed(cm.read, path, **options)[0]] for _ in range(7)
        ]
        theirs, ours = np.median(times, axis=0)
        size = f"{path.stat().st_size / 1e6:.0f} MB"
        yield [name, size, in_time(ours), in_time(theirs), f"{ours / theirs:.1f}"]
    people[:300_000].to_excel(path := folder / "large.xlsx", index=False, engine="xlsxwriter")
    ours, theirs = timed(cm.read, path)[0], timed(pd.read_excel, path, engine="openpyxl")[0]
    size = f"{path.stat().st_size / 1e6:.0f} MB"
    yield [
        "A workbook of 300,000 rows",
        size,
        in_time(ours),
        in_time(theirs),
        f"{ours / theirs:.2f}",
    ]


def report_reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table("Reading", ["File", "Size", "`read`", "pandas", "Ratio"], rows(Path(folder)))
