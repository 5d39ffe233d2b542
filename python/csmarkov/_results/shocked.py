"""A fit whose shares may leave its law's curve, and how such shares are scored."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data import Floats, Observations, Panel
from .._engine import CodedWave, Finding, Labels, Likelihood, Quantity, predict
from .._support import ConvergenceWarning, DataError, DataWarning, warn
from .ensemble import Fitted, finite_score
from .noise import unmix
from .outlook import Outlook, Task, tails
from .simulation import Drawn
from .steering import Steering


class Marks(NamedTuple):
    """Of some waves: their divergence, and how many people had probability zero; and of their
    shares, how many the interval held and how many there are."""

    error: float
    impossible: float
    covered: int
    shares: int


def mark(
    trials: Sequence[tuple[Outlook, Sequence[CodedWave]]],
    labels: Labels,
    floor: float,
    level: float | None = None,
    threads: int = 0,
) -> list[Marks]:
    """Each outlook on its own waves, as surveys of their true sizes. Zeros count as `floor`."""
    parts, owners = [], []
    for place, (outlook, waves) in enumerate(trials):
        for groups in dict.fromkeys(wave.groups for wave in waves) or [None]:
            own = outlook if groups is None else outlook.of_groups(groups)
            parts.append((own, [wave for wave in waves if wave.groups == groups]))
            owners.append(place)
    totals = [Marks(0.0, 0.0, 0, 0)] * len(trials)
    for place, marks in zip(owners, _mark_each(parts, labels, floor, level, threads), strict=True):
        totals[place] = Marks._make(map(operator.add, totals[place], marks))
    return totals


def _mark_each(
    trials: Sequence[tuple[Outlook, Sequence[CodedWave]]],
    labels: Labels,
    floor: float,
    level: float | None,
    threads: int,
) -> list[Marks]:
    tasks: list[Task] = []
    seen = []
    for outlook, waves in trials:
        groups: list[list[CodedWave]] = [[] for _ in outlook.pooled]
        for wave in waves:
            groups[outlook.group(wave)].append(wave)
        sizes = [[x.counts.sum() if outlook.sized else math.inf for x in own] for own in groups]
        times = [[x.time for x in own] for own in groups]
        tasks += outlook.tasks(list(zip(times, sizes, strict=True)))
        seen.append([wave.counts for own in groups for wave in own])
    found, marks = iter(predict(tasks, tails(level), threads)), []
    members = labels.members
    for (outlook, _), rows in zip(trials, seen, strict=True):
        estimates, bounds, _ = zip(*(next(found) for _ in outlook.pooled), strict=True)
        estimate, ends = np.vstack(estimates), np.hstack(bounds)
        counts = np.reshape(rows, (len(estimate), len(members)))
        with np.errstate(all="ignore"):
            shares = labels.shares(counts, estimate)
            best, chances = shares @ members.T, estimate @ members.T
            losses = counts * (np.log(best) - np.log(np.where(chances > 0, chances, floor)))
        # A wave that counts sets has no share of its own for some states.
        whole = ~counts[:, shares.shape[1] :].any(axis=1)
        held = ((ends[0] <= shares) & (shares <= ends[1]))[whole].sum() if len(ends) else 0
        error, impossible = losses[counts > 0].sum(), counts[chances == 0].sum()
        marks.append(Marks(float(error), float(impossible), int(held), shares[whole].size))
    return marks


class Shocked(Fitted):
    """Its parameters are those of the model beneath, and the rest follows from the waves."""

    @cached_property
    def base(self) -> Fitted:
        design = replace(self.design, shocks=False)
        return Fitted.of(design, self.estimations, self.description, self.sources)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook.of(self)

    @cached_property
    def likelihood(self) -> Likelihood:
        """An average over settings maximises none."""
        missing: Any = dict.fromkeys(("loglik", "divergence", "objective"), math.nan)
        return replace(self.base.likelihood, **missing, penalty=0.0)

    def findings(self) -> list[Finding]:
        """The verdict on constant rates is not about this fit."""
        return [x for x in self.base.findings() if x.warning is ConvergenceWarning]

    def read(self, quantity: Quantity) -> Floats:
        raise DataError("that needs constant rates, and a Shocks fit has none; see its `base`")

    def forecast(self, until: Any, seen: bool = False) -> pd.DataFrame:
        times = range(self.design.grid.stop(until))
        shares = self.outlook.predict(times).estimate
        return self.outlook.label(times, shares if seen else self._true(shares))

    def _true(self, seen: Floats) -> Floats:
        if not self.design.law.noisy:
            return seen
        shares, missed = unmix(seen, self.errors[0])
        if missed:
            warn(
                "At some times the predicted shares are beyond any that the misclassification can "
                "show, so the true shares there are the nearest.",
                DataWarning,
            )
        return shares

    def score(self, observed: Observations) -> float:
        """Panels are scored by the model beneath."""
        study, law = self.design.code(observed), self.design.law
        (waves,) = mark([(self.outlook, study.waves)], Labels.of(study), floor=1)
        error, impossible = waves.error, waves.impossible
        if study.panels:
            people = law.score(replace(study, waves=()), self.parameters[0])
            error, impossible = error + people.objective, impossible + people.impossible
        return finite_score(error, impossible)

    def steer(self, first: int, stop: int, future: Floats | None = None) -> Steering:
        """Along the estimate, or after the last wave along a future, times x groups x states."""
        self.design.markov("a simulation")
        shares, known = self.outlook.predict(range(first, stop)).estimate, self.outlook.last + 1
        if future is not None and stop > known:
            shares[max(known - first, 0) :] = future[max(first - known, 0) : stop - known]
        return Steering.along(self.outlook, first, self._true(shares))

    def simulate(self, people: int, waves: int, seed: int, seen: bool) -> Panel:
        steering = self.steer(0, max(waves, 2))
        steering.doubts()
        return steering.simulate(Drawn(people, waves, seed, self.errors[0] if seen else None))


def with_shocks(fit: Fitted) -> Fitted:
    """The fit as its design has it."""
    parts = fit.design, fit.estimations, fit.description, fit.sources
    return Shocked.of(*parts) if fit.design.shocks else fit
