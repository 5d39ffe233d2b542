"""What the benchmarks share: the data, the unit of time, and Markdown tables."""

import argparse
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import csmarkov as cm

ROOT = Path(__file__).parents[1]
FOLDER = Path(os.environ.get("CSMARKOV_DATA", ROOT.parent / "shared" / "data"))
sys.path.append(str(ROOT / "tests"))

import reference_problems as problems  # noqa: E402

warnings.simplefilter("ignore", cm.CSMarkovWarning)


@cache
def frame(name: str) -> pd.DataFrame:
    if not (FOLDER / name).exists():
        print(f"Skipped: {name} is not distributed with csmarkov; set CSMARKOV_DATA to its folder.")
        sys.exit(0)
    # "None" is a religion.
    return pd.read_csv(FOLDER / name, keep_default_na=False, na_values=[""])


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - began, result


def median_seconds(runs: int, work: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    return median(timed(work, *arguments, **options)[0] for _ in range(runs))


def scipy_fit(counts: np.ndarray) -> float:
    """A plain fit at memory 0 to yearly waves: a NumPy loop, SLSQP and a numerical gradient."""
    states, observed = counts.shape[1], counts / counts.sum(axis=1, keepdims=True)

    def divergence(parameters: np.ndarray) -> float:
        *matrix, shares = parameters.reshape(states + 1, states)
        transition, total = np.array(matrix), 0.0
        for wave, seen in zip(counts, observed, strict=True):
            total += wave @ np.log(seen / np.maximum(shares, 1e-300))
            shares = shares @ transition
        return float(total / counts.sum())

    # The tolerance is the loosest that reaches the optimum.
    start = np.append(0.9 * np.eye(states) + 0.1 / states, observed[0])
    sums = {"type": "eq", "fun": lambda x: x.reshape(-1, states).sum(axis=1) - 1}
    bounds, options = [(0, 1)] * len(start), {"ftol": 1e-9, "maxiter": 1000}
    found = minimize(
        divergence, start, method="SLSQP", bounds=bounds, constraints=sums, options=options
    )
    return float(found.fun * counts.sum())


@cache
def unit() -> float:
    """Seconds that `scipy_fit` takes on the Health Survey for England to 2013."""
    counts = problems.hse(frame)[0].counts.to_numpy()
    seconds = median_seconds(21, scipy_fit, counts)
    print(
        f"One unit, the SciPy baseline: {1e3 * seconds:.1f} ms, objective {scipy_fit(counts):.4f}"
    )
    return seconds


def in_units(seconds: float) -> str:
    units = seconds / unit()
    return f"{units:.2g}" if units < 10 else f"{units:,.0f}"


def in_time(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def chosen_sections(about: str | None, sections: Mapping[str, Callable[[], None]]) -> list[Any]:
    """Those that the command line names, or all."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    chosen = parser.parse_args().sections or list(sections)
    if unknown := set(chosen) - set(sections):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    return [sections[name] for name in chosen]
