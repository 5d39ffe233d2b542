"""Deaths on real data: body mass in England, and a projection against what then happened."""

from typing import Any

import numpy as np

import csmarkov as cm
from harness import frame, print_table, timed

BMI = ["normal", "overweight", "obese"]
NO_JUMP_DOWN = np.array([[1, 1, 1], [1, 1, 1], [0, 1, 1]])


def english_risks(obese: str) -> dict[str, float]:
    """Of the Global BMI Mortality Collaboration. Overweight is the mean of its two classes."""
    risks = frame("death_relative_risks.csv").set_index("state").relative_risk
    return {"overweight": risks[["25_to_27.5", "27.5_to_30"]].mean(), "obese": risks[obese]}


def england() -> None:
    data = cm.CrossSections.from_frame(frame("hse_bmi_by_age.csv"), states=BMI)
    table = frame("uk_mortality.csv")
    mortalities = {
        "None": None,
        "Population alone": cm.Mortality(table),
        "Obese 1.45": cm.Mortality(table, english_risks("30_to_35")),
        "Obese 1.94": cm.Mortality(table, english_risks("35_to_40")),
    }

    def row(name: str, smoothing: float) -> list[Any]:
        options: Any = {"smoothing": smoothing, "cohort_years": 10, "mortality": mortalities[name]}
        free, masked = (
            cm.AgeingCohorts(cm.CSM(allowed=mask), **options).fit(data)
            for mask in (None, NO_JUMP_DOWN)
        )
        flows = [f"{100 * x.loc['obese', 'normal']:.1f}" for x in free.transitions.values()]
        leaving = 1 - free.transitions["75+"].loc["obese", "obese"]
        scores = f"{free.objective:.1f}", f"{masked.objective - free.objective:.1f}"
        return [name, f"{smoothing:g}", *flows, f"{100 * leaving:.1f}", *scores]

    print_table(
        "England: obese to normal, % a year",
        ["Deaths", "Smoothing", *data.ages, "Leaving obese at 75+", "Objective", "Cost of none"],
        (row(name, smoothing) for smoothing in (0, 1e3) for name in mortalities),
    )


def projection() -> None:
    """From the life table to 2007, against its own later years."""
    table, data = cm.datasets.us_mortality(), cm.datasets.smoking().between(last=2008)
    moves = cm.CSM(allowed=[[1, 1, 0], [0, 1, 1], [0, 0, 1]], effects="sex + smooth(age)")
    known = cm.Mortality(table[table.time <= 2007], {"current": 2.8, "former": 1.3})
    seconds, projected = timed(cm.AgeingCohorts(moves, mortality=known).fit(data).project, 2017)
    truth = table.assign(people=table.population, deaths=table.population * table.death_rate)
    ours, theirs = (x.groupby("time")[["people", "deaths"]].sum() for x in (projected, truth))
    errors = 100 * (ours / theirs - 1)
    print_table(
        f"United States from 2007: error of the projection, % ({seconds:.2f} s)",
        ["Year", "People", "Deaths"],
        ([year, *(f"{x:+.1f}" for x in errors.loc[year])] for year in (2007, 2012, 2017)),
    )
