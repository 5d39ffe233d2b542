"""Made-up data that determine their models well. `RandomState` never changes its streams."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import csmarkov as cm

SAVED = Path(__file__).parents[1] / "saved"
STATES = ["low", "mid", "high"]
MATRIX = np.array([[0.7, 0.25, 0.05], [0.05, 0.75, 0.2], [0.12, 0.08, 0.8]])
START = np.array([0.9, 0.06, 0.04])
ANSWERS = ["no", "yes"]
BANDS = ["20-24", "25-29", "30-34"]
BY_BAND = np.array([[[0.7, 0.3], [0.1, 0.9]], [[0.9, 0.1], [0.3, 0.7]], [[0.8, 0.2], [0.1, 0.9]]])


def saved(name, **options):
    """A fit whose parameters are the same to the bit on every machine."""
    return cm.load(SAVED / f"version_1_{name}.json", **options)


def _draw(random, rows):
    return (random.random_sample((len(rows), 1)) > rows.cumsum(axis=1)[:, :-1]).sum(axis=1)


def _long(paths, states, random, missed):
    """`paths` is waves x people. Nobody misses the first wave."""
    wave, person = np.indices(np.shape(paths)).reshape(2, -1)
    labels = np.array(states)[np.ravel(paths)]
    rows = pd.DataFrame({"id": person, "time": 2000 + wave, "state": labels})
    return rows[(wave == 0) | (random.random_sample(len(wave)) >= missed)]


@cache
def waves(cls=cm.CrossSections, size=20_000, seed=1):
    random, shares = np.random.RandomState(seed), [START]
    for _ in range(7):
        shares.append(shares[-1] @ MATRIX)
    counts = [np.bincount(_draw(random, np.tile(x, (size, 1)))) for x in shares]
    return cls(counts, times=range(2000, 2008), states=STATES)


def panel(missed=0.0, matrix=MATRIX):
    random = np.random.RandomState(2)
    paths = [_draw(random, np.tile([0.5, 0.3, 0.2], (400, 1)))]
    for _ in range(4):
        paths.append(_draw(random, np.array(matrix)[paths[-1]]))
    return cm.Panel.from_frame(_long(paths, STATES, random, missed), states=STATES)


@cache
def panel_with_memory():
    random = np.random.RandomState(3)
    rows = np.array([[0.9, 0.1], [0.6, 0.4], [0.4, 0.6], [0.15, 0.85]])
    paths = list(random.randint(2, size=(2, 500)))
    for _ in range(5):
        paths.append(_draw(random, rows[2 * paths[-2] + paths[-1]]))
    return cm.Panel.from_frame(_long(paths[1:], ANSWERS, random, 0), states=ANSWERS)


def _band(age):
    return np.minimum((age - 20) // 5, 2)


@cache
def waves_by_age():
    random, rows = np.random.RandomState(4), []
    shares = np.repeat([[0.9, 0.1], [0.15, 0.85], [0.85, 0.15]], 5, axis=0)
    for time in range(2000, 2008):
        for band, (share, _) in zip(BANDS, shares.reshape(3, 5, 2).mean(axis=1), strict=True):
            count = int((random.random_sample(20_000) < share).sum())
            rows += [(time, band, "no", count), (time, band, "yes", 20_000 - count)]
        older = np.einsum("as,ast->at", shares, BY_BAND[_band(np.arange(20, 35))])
        shares = np.vstack([[0.9, 0.1], older[:-1]])
    frame = pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    return cm.CrossSections.from_frame(frame, states=ANSWERS)


@cache
def panel_with_ages():
    random = np.random.RandomState(5)
    ages = 20 + np.arange(360) % 12
    paths = [_draw(random, np.array([[0.9, 0.1], [0.15, 0.85], [0.85, 0.15]])[_band(ages)])]
    for year in range(3):
        paths.append(_draw(random, BY_BAND[_band(ages + year), paths[-1]]))
    rows = _long(paths, ANSWERS, random, 0.1)
    return cm.Panel.from_frame(rows.assign(age=ages[rows.id] + rows.time - 2000), states=ANSWERS)
