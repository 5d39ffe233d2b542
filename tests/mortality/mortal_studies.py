"""A small old population, in which deaths matter: its truth, its surveys and their fits."""

from functools import cache

import numpy as np
import pandas as pd
from mortal_oracle import World, of_fit

import csmarkov as cm

STATES, SEXES = ("well", "ill"), ("female", "male")
BANDS, YEARS = ["70-74", "75-79", "80-84"], range(2000, 2006)
#: The life table goes on beyond the data.
AGES, LAST_YEAR = range(70, 96), 2007


def rate(sex, age, year):
    age, year = min(age, AGES[-1]), min(year, LAST_YEAR)
    return (0.05 if sex == "male" else 0.03) * 1.1 ** (age - 70) * 0.97 ** (year - 2000)


def risks(sex, age, year):
    return [1, (3.0 if age < 78 else 2.0) + (sex == "male")]


def people(sex, age, year):
    """With a baby boom and migrants. After the table's last year, survivors and entrants."""
    if year > LAST_YEAR:
        before = sex, max(age - 1, AGES[0]), year - 1
        return people(*before) * (1 if age == AGES[0] else np.exp(-rate(*before)))
    size = (900 if sex == "male" else 1000) * 0.92 ** (age - 70) * (1.5 + np.sin(year - age))
    return size * (age in AGES)


def _matrix(sex, age, year):
    falls = (0.14, 0.15, 0.16)[min((age - 70) // 5, 2)]
    return [[1 - falls, falls], [0.1, 0.9]]


def _start(sex, age, year):
    ill = (0.1, 0.7, 0.2)[min((age - 70) // 5, 2)]
    return [1 - ill, ill]


TRUTH = World(STATES, 70, 2000, _start, _matrix, rate, risks, people)
TABLE = TRUTH.table(SEXES, AGES, range(2000, LAST_YEAR + 1))
RISKS = pd.DataFrame(
    [(sex, age, risks(sex, age, 0)[1]) for sex in SEXES for age in (70, 78)],
    columns=["sex", "age", "ill"],
)
MORTALITY = cm.Mortality(TABLE, RISKS)
WAVE_ROWS = TRUTH.survey(SEXES, BANDS, YEARS, 3000, seed=0)
PANEL_ROWS = TRUTH.panel(SEXES, range(65, 85), YEARS, 700, missed=0.3)


def waves_of(rows, covariates=("sex",), **options):
    return cm.CrossSections.from_frame(rows, states=STATES, covariates=list(covariates), **options)


WAVES = waves_of(WAVE_ROWS)
PANEL = cm.Panel.from_frame(PANEL_ROWS, states=STATES, covariates=["sex"])


def fitted(mortality, *data, starts="quick", **options):
    model = cm.AgeingCohorts(cm.CSM(**options), bands=BANDS, cohort_years=5, mortality=mortality)
    return model.fit(*data or [WAVES, PANEL], starts=starts)


#: The data of each, and its settings.
STUDIES = {
    "waves": ([WAVES], {}),
    "effects": ([WAVES], {"effects": "sex + age + time"}),
    "panel": ([PANEL], {"effects": "sex"}),
    # It has several optima, and whether a quick search finds its best twice is a matter of chance.
    "memory": ([WAVES, PANEL], {"memory": 1, "starts": "auto"}),
}


@cache
def study(name):
    """A fit, and the oracle of its tables."""
    data, options = STUDIES[name]
    with np.errstate(all="raise"):
        fit = fitted(MORTALITY, *data, **options)
    return fit, of_fit(fit, rate, risks, people)
