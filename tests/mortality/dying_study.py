"""Surveys of two sexes who quit smoking, and a life table, small enough to fit in a moment."""

import warnings

import numpy as np
import pandas as pd

import csmarkov as cm

BANDS, YEARS = ("60-64", "65-69"), range(2000, 2005)
RISKS = {"smoker": 2.0}


def life_table():
    rows = [
        (sex, age, scale * np.exp((age - 60) / 6), 200_000 - 5_000 * (age - 60))
        for sex, scale in (("female", 0.02), ("male", 0.03))
        for age in range(60, 81)
    ]
    return pd.DataFrame(rows, columns=["sex", "age", "death_rate", "population"])


def surveys():
    rows = []
    for sex, start in ("female", 0.4), ("male", 0.6):
        for year in YEARS:
            for place, band in enumerate(BANDS):
                steps = np.minimum(np.arange(5) + 5 * place, year - YEARS[0])
                smokers = round(2000 * start * (0.9**steps).mean())
                rows += [(year, band, sex, "smoker", smokers)]
                rows += [(year, band, sex, "former", 2000 - smokers)]
    return pd.DataFrame(rows, columns=["time", "age", "sex", "state", "count"])


def waves(frame=None):
    frame = surveys() if frame is None else frame
    return cm.CrossSections.from_frame(
        frame, age="age", covariates=["sex"], states=["smoker", "former"]
    )


def model(mortality=None, **options):
    return cm.AgeingCohorts(cm.CSM(allowed=[[1, 1], [0, 1]]), mortality=mortality, **options)


def changed(source, *changes):
    """Its scenario, for tests to which it is beside the point whether a move is open."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cm.IdentificationWarning)
        return source.scenario(*changes)
