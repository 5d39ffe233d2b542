"""The design that follows from a model's formulas and the data's covariates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Floats, Observations
from .._formulas import GROUPINGS, Basis, taken_by, variables
from .._support import DataError
from .census import take_census
from .design import Design
from .effects import Effects
from .groups import Groups
from .refining import Divided, divide
from .terms import Clock, Laid, Terms

_MAX_START_CURVES = 4


def _uses_of_cells(divided: Divided, laid: Laid, last: int | None) -> Floats:
    """The people who take a step by each cell, before the position `last`."""
    offsets, starts = laid.chains.offsets, laid.chains.starts
    lengths = np.diff(offsets)
    steps = (
        divided.courses.steps if last is None else np.minimum(divided.courses.steps, last - starts)
    )
    counts = (np.arange(offsets[-1]) < (offsets[:-1] + steps).repeat(lengths)).astype(float)
    counts[offsets[1:] - 1] = np.maximum(steps - lengths + 1, 0)
    uses: Any = np.bincount(laid.chains.schedules, counts * divided.weights.repeat(lengths))
    return np.asarray(uses if uses.any() else np.ones(len(uses)))


def _learn(formulas: list[str], clock: Clock, divided: Divided) -> Basis:
    laid = replace(clock, trend=0.0).lay(divided.courses, divided.covariates)
    frame, weights = laid.frame, _uses_of_cells(divided, laid, clock.last)
    if clock.last is not None and "time" not in taken_by(GROUPINGS, formulas):
        # The forecast's first step begins at the last wave, so curves must reach it.
        ahead = frame.iloc[:1].assign(time=clock.time(np.array([clock.last])))
        frame, weights = pd.concat([frame, ahead], ignore_index=True), np.append(weights, 0)
    return Basis.of(formulas, frame, weights)


def _age_range(design: Design, observed: Observations) -> tuple[float, float]:
    """Before they are first seen, people count as no younger than anyone who was."""
    if ages := design.population.ages:
        return ages[0] - design.grid.step_in_years, ages[-1]
    years = design.grid.years(design.grid.size)
    firsts = [
        (years[x.times[x.offsets[:-1]]] - x.births).min()
        for x in observed.panels
        if x.births is not None
    ]
    return round(float(min(firsts)), 9), MAX_AGE


def _curves_by(groups: Groups) -> list[str]:
    """The covariate whose levels each have their own curve of starts, if there is one."""
    is_few = 1 < len(groups.start_labels) <= _MAX_START_CURVES and None not in groups.start_labels
    return list(groups.own) if is_few and len(groups.own) == 1 else []


def with_effects(
    design: Design,
    effects: Effects,
    observed: Observations,
    last: int | None = None,
    dying: Sequence[str] | None = None,
) -> Design:
    """With the data's groups and the formulas' terms. Time runs until `last`, or the last wave.

    With mortality there are always groups, which also tell apart the covariates `dying`.
    """
    moves = effects.by_move(design.states, design.law)
    formulas, population = list(moves.values()), design.population
    used = list(dict.fromkeys(name for text in dict.fromkeys(formulas) for name in variables(text)))
    if effects.variables and not moves:
        raise DataError("`effects` have no move to act on: each is forbidden or has a fixed rate")
    # Birth cohorts carry their own ages.
    own_axes = ["time", *["age"] * bool(population.bands)]
    covariates = [name for name in used if name not in own_axes]
    starting = [
        x for x in (covariates if effects.initial is None else effects.initial) if x not in own_axes
    ]
    is_divided = dying is not None or any(table.groups is not None for table in observed.tables)
    if not used and not starting and not is_divided:
        return design
    as_levels = {*taken_by(GROUPINGS, formulas), *(dying or ())}
    groups = take_census(observed, population, [*covariates, *(dying or ())], starting, as_levels)
    regressed = [name for name in starting if name not in groups.own]
    if not used and not regressed:
        return replace(design, groups=groups)
    last = design.grid.size - 1 if last is None else last
    if "time" in as_levels:
        if effects.trend:
            raise DataError("time is a category in the formula, so its trend can only be held")
        last = max(last - 1, 0)
    ages = _age_range(design, observed) if "age" in used else None
    clock = Clock(design.grid, last if "time" in used else None, effects.trend, ages)
    curves_by = _curves_by(groups) if population.curved_starts else []
    needed = [x for x in groups.values if x in (*used, *regressed, *curves_by)]
    divided = divide(population, groups, needed, observed)
    start_terms = [f"`{name}`" for name in regressed]
    if population.curved_starts and divided.entries["age"].nunique() > 2:
        start_terms.append("".join(f"C(`{name}`):" for name in curves_by) + "smooth(age)")
    start_basis = (
        Basis.of([" + ".join(start_terms)], divided.entries, divided.weights)
        if start_terms
        else None
    )
    basis = _learn(formulas, clock, divided)
    years: Any = basis.levels.get("age")
    if ages and years:
        # As a category, age holds the last level from which anyone took a step.
        clock = replace(clock, ages=(ages[0], float(max(years))))
    terms = Terms(effects, clock, tuple(moves), basis, start_basis)
    return replace(design, groups=groups).with_terms(terms)


def known_until(design: Design, observed: Observations, last: int) -> Design:
    """As a forecaster at the position `last` would have it: its terms in time end there."""
    if design.terms is None or not design.uses("time"):
        return design
    bare = replace(design.with_terms(None), groups=None)
    return with_effects(
        bare, design.terms.effects, observed, last, design.lives.names if design.lives else None
    )
