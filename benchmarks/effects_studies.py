"""Studies with covariates: real ones, and simulations in NumPy alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import csmarkov as cm
from harness import frame

FORWARD = [[1, 1, 0], [0, 1, 1], [0, 0, 1]]
SMOKING = ["never", "current", "former"]
COVARIATES = [f"x{place}" for place in range(5)]
#: The log odds of the two forward moves, from (time, age).
Odds = Callable[[Any, Any], tuple[Any, Any]]


def smoking(copies: int = 1) -> tuple[cm.AgeingCohorts, cm.CrossSections]:
    """With copies, each is a region that resamples the survey."""
    rows, formula, covariates = frame("nhanes_smoking.csv"), "sex + smooth(age) + time", ["sex"]
    if copies > 1:
        rng = np.random.default_rng(0)
        drawn = (
            rows.assign(region=f"r{x}", count=rng.poisson(rows["count"])) for x in range(copies)
        )
        rows, formula, covariates = (
            pd.concat(drawn),
            f"{formula} + pooled(region)",
            ["sex", "region"],
        )
    data = cm.CrossSections.from_frame(rows, covariates=covariates, states=SMOKING)
    return cm.AgeingCohorts(cm.CSM(allowed=FORWARD, effects=formula)), data


def marriage() -> tuple[cm.AgeingCohorts, cm.CrossSections]:
    states = ["never_married", "married", "divorced", "widowed"]
    allowed = [[1, 1, 0, 0], [0, 1, 1, 1], [0, 1, 1, 0], [0, 1, 0, 1]]
    data = cm.CrossSections.from_frame(frame("germany_marital_by_age.csv"), states=states)
    return cm.AgeingCohorts(cm.CSM(allowed=allowed, effects="smooth(age)")), data


def panel_rows(people: int, changing: bool = True, missed: float = 0.0) -> pd.DataFrame:
    """Ten waves of three states, with five continuous covariates."""
    rng, waves = np.random.default_rng(0), 10
    x = np.broadcast_to(rng.normal(size=(people, waves if changing else 1, 5)), (people, waves, 5))
    slopes = rng.normal(0, 0.2, (3, 3, 5)) * (1 - np.eye(3))[..., None]
    base, states = (
        np.log([[0.8, 0.15, 0.05], [0.1, 0.8, 0.1], [0.05, 0.05, 0.9]]),
        [rng.choice(3, people)],
    )
    for time in range(waves - 1):
        odds = np.exp(base[states[-1]] + np.einsum("nk,njk->nj", x[:, time], slopes[states[-1]]))
        states.append(
            (rng.random((people, 1)) * odds.sum(1, keepdims=True) > odds.cumsum(1)[:, :2]).sum(1)
        )
    labels = {"id": np.arange(people).repeat(waves), "time": np.tile(np.arange(waves), people)}
    rows = pd.DataFrame(
        labels
        | {"state": np.ravel(states, order="F")}
        | dict(zip(COVARIATES, x.reshape(-1, 5).T, strict=True))
    )
    return rows[rng.random(len(rows)) >= missed] if missed else rows


def panel(rows: pd.DataFrame) -> tuple[cm.CSM, cm.Panel]:
    return cm.CSM(effects=" + ".join(COVARIATES)), cm.Panel.from_frame(rows, covariates=COVARIATES)


def _step(shares: np.ndarray, start: Any, stop: Any) -> np.ndarray:
    """Along the last axis: never, current, former."""
    begun, ended = shares[..., 0] * expit(start), shares[..., 1] * expit(stop)
    return shares + np.stack([-begun, begun - ended, ended], axis=-1)


def surveys(odds: Odds, seed: int, size: int = 10_000, waves: int = 16) -> cm.CrossSections:
    shares = [np.array([0.7, 0.25, 0.05])]
    for time in range(waves - 1):
        shares.append(_step(shares[-1], *odds(time, None)))
    return cm.CrossSections(np.random.default_rng(seed).multinomial(size, shares), states=SMOKING)


def surveys_by_age(odds: Odds, seed: int, size: int = 2000, waves: int = 12) -> cm.CrossSections:
    """Ages 20 to 69 in bands of five. The first wave's shares are the same within a decade."""
    rng, ages, rows = np.random.default_rng(seed), np.arange(20, 70), []
    decades = [
        [0.7, 0.25, 0.05],
        [0.55, 0.33, 0.12],
        [0.5, 0.3, 0.2],
        [0.45, 0.27, 0.28],
        [0.4, 0.2, 0.4],
    ]
    shares = np.repeat(decades, 10, axis=0)
    for time in range(waves):
        for low, band in zip(ages[::5], shares.reshape(-1, 5, 3).mean(axis=1), strict=True):
            rows += [
                (time, f"{low}-{low + 4}", *x)
                for x in zip(SMOKING, rng.multinomial(size, band), strict=True)
            ]
        shares = np.vstack([decades[0], _step(shares, *odds(time, ages))[:-1]])
    return cm.CrossSections.from_frame(
        pd.DataFrame(rows, columns=["time", "age", "state", "count"]), states=SMOKING
    )


def regions(
    count: int, seed: int, size: int = 150, waves: int = 8
) -> tuple[cm.CrossSections, np.ndarray]:
    """Small surveys of regions whose log odds differ by 0.4; and their rates, regions x moves."""
    rng = np.random.default_rng(seed)
    odds = np.array([-2.8, -2.2]) + rng.normal(0, 0.4, (count, 2))
    shares = [rng.dirichlet([40, 20, 6], count)]
    for _ in range(waves - 1):
        shares.append(_step(shares[-1], *odds.T))
    index = pd.MultiIndex.from_product(
        [range(waves), [f"r{x:04}" for x in range(count)], SMOKING],
        names=["time", "region", "state"],
    )
    rows = pd.DataFrame({"count": rng.multinomial(size, shares).ravel()}, index).reset_index()
    return cm.CrossSections.from_frame(rows, covariates=["region"], states=SMOKING), expit(odds)
