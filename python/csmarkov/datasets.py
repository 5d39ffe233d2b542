"""Data that come with the package, each with its credit."""

from importlib import resources
from typing import Any, Literal

import numpy as np
import pandas as pd

from ._data import MAX_STEPS, CrossSections, Panel
from ._results import Sampler
from ._support import DataError, seed_or_fresh, whole_number

__all__ = ["marijuana", "party", "smoking", "synthetic", "us_mortality"]

# A row a history (previous state, current state): (0, 0), (0, 1), ..., (2, 2).
_SYNTHETIC_TRANSITION = np.array(
    [
        [0.80, 0.10, 0.10],
        [0.15, 0.75, 0.10],
        [0.18, 0.70, 0.12],
        [0.80, 0.19, 0.01],
        [0.03, 0.94, 0.03],
        [0.01, 0.14, 0.85],
        [0.10, 0.60, 0.30],
        [0.20, 0.50, 0.30],
        [0.09, 0.90, 0.01],
    ]
)
# On the same histories. The paper's matrix has the current state first, so this is its transpose.
_SYNTHETIC_INITIAL = np.array([0.08, 0.14, 0.10, 0.14, 0.08, 0.10, 0.08, 0.08, 0.20])
_MAX_OBSERVATIONS = 500_000_000


def party(by_age: bool = False) -> CrossSections:
    """Party identification in the United States: 32 surveys from 1972 to 2018.

    Unweighted counts of 63,128 respondents. Independents include those who lean to a party;
    supporters of other parties and respondents without an age are left out.

    Credit: General Social Survey, NORC at the University of Chicago, as given in the data set
    `gss_abortion` of the R package stevedata.

    Parameters
    ----------
    by_age : bool
        Split the counts into seven age bands, as ageing cohorts need.

    Returns
    -------
    CrossSections
        Of democrats, independents and republicans.
    """
    return _embedded(
        "gss_party_by_age" if by_age else "gss_party",
        ["democrat", "independent", "republican"],
        "Source: General Social Survey, NORC at the University of Chicago, through the R package "
        "stevedata. Unweighted.",
    )


def marijuana(period: Literal["lifetime", "30-day"] = "lifetime") -> CrossSections:
    """Marijuana use among 12th graders in the United States, surveyed every year.

    Counts are the published percentages times the approximate sample sizes.

    Credit: Monitoring the Future, Institute for Social Research, University of Michigan (Johnston,
    O'Malley, Bachman and others), sponsored by the National Institute on Drug Abuse. Public domain.

    Parameters
    ----------
    period : "lifetime" or "30-day"
        Use at any time (1975 to 1998), or in the last 30 days (1991 to 2002).

    Returns
    -------
    CrossSections
        Of those who did not use it, and those who did.
    """
    if period not in ("lifetime", "30-day"):
        raise DataError(f"period is {period!r}; it must be 'lifetime' or '30-day'")
    return _embedded(
        f"mtf_marijuana_{period.replace('-', '')}",
        ["never", "ever"] if period == "lifetime" else ["no_use", "use"],
        "Source: Monitoring the Future, Institute for Social Research, University of Michigan; "
        f"sponsored by NIDA. 12th graders, {period} use.",
    )


def smoking() -> CrossSections:
    """Smoking among adults in the United States, by age and sex: 10 surveys from 2000 to 2019.

    A survey's time is the second year of its two-year cycle, or 2019 for that of 2017 to March
    2020. Counts are the weighted shares times Kish's effective size of each band and sex, which
    ignores the survey's clustering.

    Credit: National Health and Nutrition Examination Survey (NHANES), National Center for Health
    Statistics; aggregated from its public-use files, as given in the R package cardioStatsUSA.

    Returns
    -------
    CrossSections
        Of never, current and former smokers, in 13 age bands from 20-24 to 80+, with the covariate
        `sex` and a step of one year.
    """
    return _embedded(
        "nhanes_smoking",
        ["never", "current", "former"],
        "Source: National Health and Nutrition Examination Survey, National Center for Health "
        "Statistics, through the R package cardioStatsUSA. Weighted, at effective sample sizes.",
        covariates=["sex"],
        step=1,
    )


def us_mortality() -> pd.DataFrame:
    """Death rates in the United States by sex and single age, from 1999 to 2017.

    Credit: Human Mortality Database. Max Planck Institute for Demographic Research, University of
    California, Berkeley, and French Institute for Demographic Studies; mortality.org. Licensed
    under CC BY 4.0 (https://creativecommons.org/licenses/by/4.0/). Changes: cut to the years from
    1999, ages 20 to 100 and the two sexes; rates and exposures joined in one long table; exposures
    given in whole person-years.

    Returns
    -------
    DataFrame
        With `time`, `sex`, `age`, `death_rate` (deaths per person-year) and `population`
        (person-years), as `Mortality` takes it. The credit is in `attrs["source"]`.
    """
    frame = _table("us_mortality")
    frame.attrs["source"] = (
        "Human Mortality Database. Max Planck Institute for Demographic Research, University of "
        "California, Berkeley, and French Institute for Demographic Studies; mortality.org. "
        "CC BY 4.0. Cut to 1999-2017 and ages 20-100, reshaped, and with whole person-years."
    )
    return frame


def synthetic(people: int = 1000, steps: int = 30, seed: int | None = 0) -> Panel:
    """A complete panel from a process with states 0, 1 and 2 and a memory of one step.

    Credit: the process is that of Werpachowska and Werpachowski, "Cross-sectional Markov model for
    trend analysis of observed discrete distributions of population characteristics".

    Parameters
    ----------
    people : int
        The number of trajectories.
    steps : int
        The length of each, at times 0 to `steps` - 1.
    seed : int or None
        Change it for another sample; None gives a fresh one each time.

    Returns
    -------
    Panel
        Of states 0, 1 and 2.
    """
    people = whole_number("people", people, 1, _MAX_OBSERVATIONS)
    steps = whole_number("steps", steps, 1, MAX_STEPS)
    if people * steps > _MAX_OBSERVATIONS:
        raise DataError(f"people times steps must be at most {_MAX_OBSERVATIONS:,}")
    random = np.random.default_rng(seed_or_fresh(seed))
    sampler = Sampler(_SYNTHETIC_TRANSITION, _SYNTHETIC_INITIAL)
    histories = sampler.start(random, people)
    codes = np.empty((people, steps), dtype=np.int32)
    codes[:, 0] = sampler.state(histories)
    for time in range(1, steps):
        histories = sampler.step(histories, random)
        codes[:, time] = sampler.state(histories)
    panel = Panel._from_codes(codes, range(steps), range(3))
    return panel._with_notes("Simulated from the process of Werpachowska and Werpachowski.")


def _table(name: str) -> pd.DataFrame:
    with (resources.files(__package__) / "_tables" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def _embedded(name: str, states: list[str], credit: str, **options: Any) -> CrossSections:
    return CrossSections.from_frame(_table(name), states=states, **options)._with_notes(credit)
