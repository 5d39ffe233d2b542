"""People, deaths and years of life under each draw, and what a scenario does to them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import Floats, label_index
from .._design import (
    Headcount,
    Stretch,
    Table,
    combinations,
    history_index,
    require_lives,
    state_index,
    tables,
    view,
)
from .._engine import Quantity, Reading
from .._support import DataError, IdentificationWarning, warn
from .ensemble import Ensemble, Fitted

#: The columns of an impact that follow the states'.
GAINS = "deaths_averted", "years_gained"


def placeholder_doubts(fit: Fitted | None) -> tuple[str, ...]:
    """People who are followed for life pass through every row, and the last band's go on."""
    if fit is None or not (rows := fit.diagnostics.uninformed) or not fit.design.population.bands:
        return ()
    note = (
        f"No data inform {len(rows)} row(s) of the rates, such as {rows[-1]!r}, so this rests on "
        "placeholders there. Join the oldest ages in a band, or use smooth(age)."
    )
    return (note,) * (not fit.diagnostics.settled_by_penalty)


def _doubt(draws: Ensemble) -> None:
    for note in placeholder_doubts(draws.fitted):
        warn(note, IdentificationWarning)


def _lives(headcount: Headcount, parameters: Floats, quantity: Quantity) -> Floats:
    """People, deaths and steps lived, each draws x rows x states."""
    values = Ensemble(headcount.design, parameters).read(quantity)
    return np.moveaxis(values.reshape(*values.shape[:2], 4, -1), 2, 0)[:3]


def project(draw: Ensemble, until: Any, entrants: Any) -> pd.DataFrame:
    headcount, states = Headcount.of(draw.design, until, "project()", entrants), draw.design.states
    _doubt(draw)
    quantity, labels = headcount.by_age_and_group()
    people, deaths, _ = _lives(headcount, draw.parameters, quantity)
    frame = labels.take(np.arange(len(labels)).repeat(len(states))).reset_index(drop=True)
    names = state_index(states)[np.tile(np.arange(len(states)), len(labels))]
    return frame.assign(state=names, people=people.ravel(), deaths=deaths.ravel())


def totals(draws: Ensemble, until: Any, entrants: Any) -> tuple[Table, Floats]:
    """The projection, summed over ages and groups."""
    design = draws.design
    headcount = Headcount.of(design, until, "project()", entrants)
    _doubt(draws)
    quantity, times = headcount.by_time(), headcount.times
    rows = combinations([design.grid.labels(times.stop)[times.start :], state_index(design.states)])
    values = np.stack(list(_lives(headcount, draws.parameters, quantity)[:2]), axis=-1)
    table = Table(quantity, rows, pd.Index(["people", "deaths"]))
    return table, values.reshape(len(values), -1, 2)


def life_expectancy(
    draws: Ensemble, age: Any, time: Any, covariates: Mapping[str, Any]
) -> tuple[Table, Floats]:
    """Where groups are mixed, each counts by its people in the starting state."""
    require_lives(draws.design, "life_expectancy()")
    if age is None:
        raise DataError("life_expectancy() needs an age, such as 40")
    _doubt(draws)
    grid = draws.design.grid
    time = grid.label(max(grid.size - 1, draws.design.first)) if time is None else time
    design = view(draws.design, {**covariates, "time": time, "age": age})
    first, people = design.first, Ensemble(design, draws.parameters)
    members = design.divide(design.population.everyone(first + 1), first)
    each = [Stretch([member._replace(share=1.0)], first) for member in members]
    quantity = tables.mixtures(Reading.LIFETIME, each)
    shares = people.read(quantity._replace(reading=Reading.HISTORIES))[..., None]
    lifetimes = people.read(quantity).reshape(*shares.shape[:3], -1)
    with np.errstate(under="ignore"):
        # The least share lets a state that nobody is in have the groups' plain mean.
        weights = (shares + 1e-100) * np.array([x.share + 1e-100 for x in members])[:, None, None]
        years = (weights * lifetimes).sum(axis=1) / weights.sum(axis=1) * grid.step_in_years
    rows = history_index(design.states, design.law.memory, "from")
    return Table(quantity, rows, state_index(design.states)), years


def impact(draws: Ensemble, until: Any) -> tuple[Table, Floats]:
    """Each draw under the changes, less the same draw without them."""
    design, parameters = draws.design, draws.parameters
    if not design.changes:
        raise DataError("an impact is that of a scenario; call scenario(Change(...)) first")
    if design.lives is None or design.age is not None:
        table = tables.forecast(design, until)
        unchanged = Ensemble(replace(design, changes=()), parameters)
        return table, draws.read(table.quantity) - unchanged.read(table.quantity)
    headcount = Headcount.of(design, until, "impact()")
    quantity, times = headcount.by_time(), headcount.times
    without = headcount._replace(design=replace(headcount.design, changes=()))
    after, before = (_lives(x, parameters, quantity) for x in (headcount, without))
    with np.errstate(under="ignore"):
        shares = [x[0] / x[0].sum(axis=2, keepdims=True) for x in (after, before)]
        _, deaths, steps = (after - before).sum(axis=3, keepdims=True).cumsum(axis=2)
        values = [shares[0] - shares[1], 0 - deaths, steps * design.grid.step_in_years]
    columns = label_index([*design.states, *GAINS])
    rows = design.grid.labels(times.stop)[times.start :]
    return Table(quantity, rows, columns), np.concatenate(values, axis=2)
