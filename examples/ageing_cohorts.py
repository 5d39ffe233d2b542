"""Ageing cohorts on real data: body mass in England, and marital status in Germany.

Data: Health Survey for England 2019, NHS Digital (Copyright 2020, Health and Social Care
Information Centre; Open Government Licence v3.0); and Statistisches Bundesamt (Destatis), 2026,
table 12411-0008. Neither is distributed with csmarkov.
"""

import os
import sys
from pathlib import Path

import pandas as pd

import csmarkov as cm

DATA = Path(os.environ.get("CSMARKOV_DATA", Path(__file__).parents[2] / "shared" / "data"))
if not (DATA / "hse_bmi_by_age.csv").exists():
    print("Skipped: the data are not distributed with csmarkov; set CSMARKOV_DATA to their folder.")
    sys.exit(0)

# Those in a band in 1993 are in the next ones ten and twenty years on. How near does a model come?
england = cm.read(DATA / "hse_bmi_by_age.csv")
misses = {}
for method in ("chained", "joint"):
    fit = cm.AgeingCohorts(cm.CSM(), method).fit(england)
    for place, band in enumerate(england.ages[:4]):
        cohort = fit.cohort(band, 1993)
        for decades in (1, 2):
            year = 1993 + 10 * decades
            observed = england.band(england.ages[place + decades]).shares.loc[year]
            misses[method, band, year] = (cohort.loc[year] - observed).abs().max()
misses = pd.Series(misses).unstack(0)
print("Largest error in a cohort's shares", misses.round(3), sep="\n")

# Nobody becomes never married again, and only the married are widowed or divorced.
states = ["never_married", "married", "widowed", "divorced"]
allowed = pd.DataFrame([[1, 1, 0, 0], [0, 1, 1, 1], [0, 1, 1, 0], [0, 1, 0, 1]], states, states)
germany = cm.read(DATA / "germany_marital_by_age.csv", states=states)
germany = germany.group_ages([(age, age + 4) for age in range(15, 85, 5)])
marital = cm.AgeingCohorts(cm.CSM(allowed=allowed), cohort_years=5).fit(germany)
moves = [("never_married", "married"), ("married", "divorced"), ("married", "widowed")]
rates = {age: [matrix.loc[move] for move in moves] for age, matrix in marital.transitions.items()}
print(
    "\nYearly rates in Germany", pd.DataFrame(rates, map(" to ".join, moves)).T.round(3), sep="\n"
)
print(f"Dispersion {marital.diagnostics.dispersion:,.0f}; converged: {marital.converged}")
