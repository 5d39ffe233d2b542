"""Small fits to change, and what a change must do, from a fit's public rates and NumPy alone."""

import warnings
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd

import csmarkov as cm
import studies
from csmarkov._inference import open_moves
from kinds import NO_RETURN

UP, DOWN = ("no", "yes"), ("yes", "no")
RISK, AGES, YEARS = 3.0, range(60, 68), range(2000, 2005)


def scenario(result, *changes):
    """For the tests that are not about open moves, whose bounds take most of the time."""
    with mock.patch.object(open_moves, "_doubt", return_value=None):
        return result.scenario(*changes)


def strength(change, row, first):
    low, high = change.ages or (0, None)
    age = int(str(row.get("age", 0)).split("-")[0])
    start = first if change.start is None else change.start
    holds = start <= row["time"] <= (np.inf if change.end is None else change.end)
    holds &= low <= age <= (np.inf if high is None else high)
    holds &= all(row[name] in np.ravel(x) for name, x in (change.where or {}).items())
    return (1 - change.decay) ** (row["time"] - start) if holds else 0


def changed_rates(rates, *changes, first=None):
    """Times must be a step apart."""
    states, first = list(rates["to"].unique()), rates["time"].min() if first is None else first
    rows = rates["probability"].to_numpy(copy=True).reshape(-1, len(states))
    for moves, row in zip(rows, rates.iloc[:: len(states)].to_dict("records"), strict=True):
        latest = row["from"][-1] if isinstance(row["from"], tuple) else row["from"]
        for change in (x for x in changes if x.move[0] == latest):
            origin, destination = map(states.index, change.move)
            old = moves[destination]
            target = change.probability if change.factor is None else change.factor * old
            moves[[origin, destination]] += np.multiply(
                [-1, 1], strength(change, row, first) * (target - old)
            )
    return rates.assign(probability=rows.ravel())


def matrices(rates, **cell):
    """Times x histories x states. A label that the rates lack makes no difference."""
    for name, value in cell.items():
        rates = rates[rates[name] == value] if name in rates else rates
    shape = rates["time"].nunique(), -1, rates["to"].nunique()
    return rates["probability"].to_numpy().reshape(shape)


def follow(start, steps):
    """The shares of the states before each of the steps, and after the last."""
    path, states = [np.asarray(start)], steps[0].shape[1]
    for matrix in steps:
        path.append((path[-1][:, None] * matrix).reshape(states, -1).sum(axis=0))
    return np.array(path).reshape(len(path), -1, states).sum(axis=1)


def along_life(rates, age, **cell):
    """The matrices that someone meets, from this age at the first time."""
    labels, steps = rates["age"].unique(), range(rates["time"].nunique())
    lows = [int(str(label).split("-")[0]) for label in labels]
    held = np.searchsorted(lows, np.add(age, steps), "right") - 1
    every = matrices(rates, **cell)
    return every.reshape(len(labels), len(steps), -1, every.shape[2])[held, steps]


def death_rate(age):
    return 0.04 * 1.3 ** (np.minimum(age, AGES[-1]) - AGES[0])


def survival(shares, age):
    """By state, at the hazard that gives the life table's rate: found by bisection."""
    low, high, risks = 0.0, 10.0, np.array([1, RISK])
    for _ in range(60):
        middle = (low + high) / 2
        too_few = shares @ np.exp(-middle * risks) < np.exp(-death_rate(age))
        low, high = (low, middle) if too_few else (middle, high)
    return np.exp(-low * risks)


def life_table():
    return pd.DataFrame({"age": AGES, "death_rate": death_rate(np.array(AGES))})


@cache
def mortal_fit(memory=0):
    """Two states by sex. Those in "yes" die at `RISK` times the rate of the others."""
    rng, rows = np.random.default_rng(0), []
    for sex, rate in zip(studies.SEXES, (0.08, 0.12), strict=True):
        shares = np.array([0.9, 0.1])
        for age in AGES[:6]:
            for year in YEARS:
                counts = rng.multinomial(20_000, shares)
                rows += [(sex, year, age, *cell) for cell in zip(UP, counts, strict=True)]
            shares = shares * survival(shares, age) @ [[1 - rate, rate], [0, 1]]
            shares /= shares.sum()
    frame = pd.DataFrame(rows, columns=["sex", "time", "age", "state", "count"])
    data = cm.CrossSections.from_frame(frame, states=UP, covariates=["sex"])
    model = cm.AgeingCohorts(
        cm.CSM(memory, allowed=NO_RETURN, effects="sex"),
        bands=["60-62", "63-65"],
        cohort_years=1,
        mortality=cm.Mortality(life_table(), {"yes": RISK}),
    )
    with warnings.catch_warnings():
        if memory:  # Cross-sections cannot determine it, and no test needs them to.
            warnings.simplefilter("ignore", cm.IdentificationWarning)
        return model.fit(data, starts=2)
