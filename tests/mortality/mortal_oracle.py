"""Cohorts that die and move, slowly and from the definition, in steps of a year."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import csmarkov as cm
from oracle import square


def baseline(shares, risks, rate):
    """The h at which the sum of shares x exp(-h x risks) is exp(-rate)."""
    if rate == 0:
        return 0.0
    with np.errstate(under="ignore"):
        return brentq(
            lambda h: shares @ np.exp(rate - h * risks) - shares.sum(),
            rate / risks.max() * 0.99,
            rate / risks.min() * 1.01,
            xtol=1e-15,
        )


@dataclass(frozen=True, eq=False)
class World:
    """Each function takes a group, an age and a year."""

    states: tuple
    youngest: int
    first: int
    #: Over histories, for those of the first year and of the youngest age.
    start: Callable
    #: Histories x states.
    matrix: Callable
    rate: Callable
    risks: Callable
    people: Callable = lambda group, age, year: 1.0

    @cache  # noqa: B019
    def histories(self, group, age, year):
        if year == self.first or age == self.youngest:
            return np.asarray(self.start(group, age, year))
        before = group, age - 1, year - 1
        return self.step(self.histories(*before), *before)

    def by_state(self, histories):
        return histories.reshape(-1, len(self.states)).sum(axis=0)

    def shares(self, *cell):
        return self.by_state(self.histories(*cell))

    @cache  # noqa: B019
    def hazards(self, *cell):
        risks = np.asarray(self.risks(*cell), dtype=float)
        return risks * baseline(self.shares(*cell), risks, self.rate(*cell))

    def survivors(self, histories, *cell):
        """Of some of a cohort, after they have moved."""
        chances = np.resize(np.exp(-self.hazards(*cell)), len(histories))
        return (histories * chances) @ square(np.asarray(self.matrix(*cell)))

    def step(self, histories, *cell):
        left = self.survivors(histories, *cell)
        return left / left.sum()

    def wave(self, group, ages, year):
        cells = [(group, age, year) for age in ages]
        return np.average([self.shares(*x) for x in cells], 0, [self.people(*x) for x in cells])

    def followed(self, weights, year, years):
        """The shares of the survivors of people given as {(group, age): weight}."""
        people = {who: x * self.histories(*who, year) for who, x in weights.items()}
        rows = []
        for step in range(years):
            total = self.by_state(sum(people.values()))
            rows.append(total / total.sum())
            for (group, age), own in people.items():
                people[group, age] = self.survivors(own, group, age + step, year + step)
        return np.array(rows)

    def waves_loglik(self, rows):
        """`rows` have sex, time, age (a band), state and count."""
        return sum(
            x.count * np.log(self.wave(x.sex, ages_of(x.age), x.time)[self.states.index(x.state)])
            for x in rows.itertuples()
            if x.count
        )

    def panel_loglik(self, rows):
        """`rows` have id, sex, time, age and state, in order of time."""
        people = {}
        for x in rows.itertuples():
            people.setdefault((x.id, x.sex, x.time - x.age), []).append((x.time, x.state))
        return sum(self._person(group, born, tuple(x)) for (_, group, born), x in people.items())

    @cache  # noqa: B019
    def _person(self, group, born, sightings):
        total, now = 0.0, sightings[0][0]
        histories = self.histories(group, now - born, now)
        for time, state in sightings:
            for year in range(now, time):
                histories = self.step(histories, group, year - born, year)
            histories = histories * np.resize(np.equal(self.states, state), len(histories))
            total += np.log(histories.sum())
            now, histories = time, histories / histories.sum()
        return total

    def lifetimes(self, group, age, year, oldest=150):
        """Histories x the years lived in each state. Whoever is left at `oldest` stays as is."""
        people, years = np.eye(len(self.histories(group, age, year))), 0
        for step in range(oldest - age):
            cell = group, age + step, year + step
            hazards = self.hazards(*cell)
            years += np.array(list(map(self.by_state, people))) * -np.expm1(-hazards) / hazards
            people = np.array([self.survivors(x, *cell) for x in people])
        return years + np.array(list(map(self.by_state, people))) / hazards

    def survey(self, groups, bands, years, size, seed=None):
        """Rows of counts. Without a seed they are their expectations."""
        rng, rows = np.random.default_rng(seed), []
        for group, year, band in product(groups, years, bands):
            shares = self.wave(group, ages_of(band), year)
            counts = size * shares if seed is None else rng.multinomial(size, shares)
            rows += [(group, year, band, *x) for x in zip(self.states, counts, strict=True)]
        return pd.DataFrame(rows, columns=["sex", "time", "age", "state", "count"])

    def panel(self, groups, ages, years, people, missed, seed=0):
        """Rows of those who are old enough, alive and do not miss the wave. For memory 0."""
        rng, rows = np.random.default_rng(seed), []
        for person in range(people):
            group, age = str(rng.choice(groups)), int(rng.choice(ages))
            entry = max(self.youngest - age, 0)
            chances = self.shares(group, age + entry, years[entry])
            for step, year in list(enumerate(years))[entry:]:
                state, cell = (rng.random() > chances.cumsum()).sum(), (group, age + step, year)
                if rng.random() >= missed:
                    rows.append((person, *cell, self.states[state]))
                if rng.random() > np.exp(-self.hazards(*cell)[state]):
                    break
                chances = np.asarray(self.matrix(*cell))[state]
        return pd.DataFrame(rows, columns=["id", "sex", "age", "time", "state"])

    def table(self, groups, ages, years):
        rows = [(*x, self.rate(*x), self.people(*x)) for x in product(groups, ages, years)]
        return pd.DataFrame(rows, columns=["sex", "age", "time", "death_rate", "population"])


def ages_of(band):
    ends = [int(x) for x in str(band).split("-")]
    return range(ends[0], ends[-1] + 1)


def bands_of(*edges):
    return [f"{low}-{end - 1}" if end - low > 1 else low for low, end in pairwise(edges)]


def of_fit(fit, rate, risks, people=World.people, until=None):
    """With the starts and matrices of a fit's public tables, whose last age and year hold."""
    rates = fit.rates(until)
    keys = ["sex"] * ("sex" in rates) + ["age", "time"]
    matrices = {
        key: x.to_numpy().reshape(-1, len(fit.states)) for key, x in rates.groupby(keys).probability
    }
    oldest, last = rates.age.max(), rates.time.max()

    def matrix(group, age, year):
        return matrices[(group, min(age, oldest), min(year, last))[-len(keys) :]]

    def start(group, age, year):
        return fit.at(age=age, time=year, **{"sex": group} if "sex" in keys else {}).initial

    return World(fit.states, rates.age.min(), rates.time.min(), start, matrix, rate, risks, people)


SMOKING = "never", "current", "former"
#: People start and quit, and none go back.
ONWARDS = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])


def stationary(first_shares, starting, quitting, hazards, bands, years=range(2000, 2006)):
    """Waves without noise, and their Mortality, of people whose rates never change.

    `hazards` has a row for each age, from the youngest, and a column for each state of `SMOKING`.
    The table and its risks follow from counting people, with no equation to solve.
    """
    people, rows = np.asarray(first_shares, dtype=float) * 1e6, []
    for age, own in hazards.iterrows():
        left = people * np.exp(-own.to_numpy())
        rows.append((age, np.log(people.sum() / left.sum()), people.sum(), *people))
        people = left - np.diff(left[:2] * [starting[age], quitting[age]], prepend=0, append=0)
    table = pd.DataFrame(rows, columns=["age", "death_rate", "population", *SMOKING])
    by_age, counts = table.set_index("age")[list(SMOKING)], []
    for year, band in product(years, bands):
        seen = by_age.loc[ages_of(band)].sum()
        seen *= 1e5 * len(ages_of(band)) / seen.sum()
        counts += [(year, band, *x) for x in seen.items()]
    frame = pd.DataFrame(counts, columns=["time", "age", "state", "count"])
    risks = hazards.div(hazards["never"], axis=0).rename_axis("age").reset_index()
    return (
        cm.CrossSections.from_frame(frame, states=SMOKING),
        cm.Mortality(table.drop(columns=list(SMOKING)), risks),
    )


def quit_rates(fit, ages):
    return pd.Series(
        fit.rates(2000, age=list(ages))
        .query("`from` == 'current' and to == 'former'")
        .probability.to_numpy(),
        ages,
    )
