"""The tables of docs/mortality.md. Name sections to run only those.

The known population is of men who live under CISNET's rates of 2010, with former smokers at 1.3
times the risk of never-smokers. They are surveyed without noise in six years.
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

import csmarkov as cm
import mortality_studies
from harness import ROOT, chosen_sections, frame, in_time, print_table, timed

sys.path.append(str(ROOT / "tests" / "mortality"))

from mortal_oracle import ONWARDS, ages_of, bands_of, quit_rates, stationary

SINGLE, FIVES = bands_of(*range(20, 91)), bands_of(*range(20, 91, 5))
# Nobody is seen after a step from 89.
RANGES = "20-24", "25-39", "40-59", "60-79", "80-88"
SETUPS = {
    "The data's bands": (None, {}),
    "`bands` of single ages": (None, {"bands": SINGLE}),
    "`bs(age, df=8)`": ("bs(age, df=8)", {}),
    "`bs(age, df=14)`": ("bs(age, df=14)", {}),
    "`bs(age, df=24)`": ("bs(age, df=24)", {}),
    "`smooth(age)`": ("smooth(age)", {}),
}


@cache
def men():
    rows = frame("cisnet_us_smoking_rates.csv").query("time == 2010 and sex == 'male'")
    return rows.set_index("age")


def population(bands):
    rates = men()
    never, current = (-np.log1p(-rates[x]) for x in ("death_never", "death_current"))
    hazards = pd.DataFrame({"never": never, "current": current, "former": 1.3 * never})
    return stationary([1, 0, 0], rates.initiation, rates.cessation, hazards, bands)


def fitted(waves, mortality, effects=None, **options):
    model = cm.CSM(allowed=ONWARDS, effects=effects)
    return cm.AgeingCohorts(model, mortality=mortality, **options).fit(waves)


def report_bias():
    waves, mortality = population(FIVES)
    shown = "40-44", "60-64", "70-74", "85-89"

    def row(name, rates):
        return name, *(f"{100 * rates[ages_of(x)].mean():.1f}" for x in shown)

    def rows():
        yield row("True", men().cessation.loc)
        for effects in None, "smooth(age)":
            for name, deaths in ("without deaths", None), ("with `mortality`", mortality):
                rates = quit_rates(fitted(waves, deaths, effects), range(20, 90))
                yield row(f"{f'`{effects}`' if effects else 'Bands'}, {name}", rates.loc)

    print_table("Quitting, % a year, from five-year bands", ("Ages", *shown), rows())


def report_errors(title, bands):
    waves, mortality = population(bands)

    def row(name, deaths, effects, options):
        seconds, fit = timed(fitted, waves, deaths, effects, **options)
        errors = quit_rates(fit, range(20, 89)) / men().cessation - 1
        worst = (max(errors.loc[ages_of(x)], key=abs) for x in RANGES)
        return name, *(f"{x:+.1%}" for x in worst), fit.diagnostics.identified, in_time(seconds)

    def rows():
        for name, (effects, options) in SETUPS.items():
            if options.get("bands") != bands:
                yield row(name, mortality, effects, options)
        yield row("`smooth(age)`, without deaths", None, "smooth(age)", {})

    header = "Model", *RANGES, "`identified`", "Time"
    print_table(f"Largest relative error of the quit rate, from {title}", header, rows())


SECTIONS = {
    "bias": report_bias,
    "single": lambda: report_errors("single ages", SINGLE),
    "bands": lambda: report_errors("five-year bands", FIVES),
    "projection": mortality_studies.projection,
    "england": mortality_studies.england,
}

if __name__ == "__main__":
    for report in chosen_sections(__doc__, SECTIONS):
        report()
