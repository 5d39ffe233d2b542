"""Intervals from the shape of the likelihood: its profile, and its curvature at the estimate."""

from typing import Any

import numpy as np

from .._design import Design, Table, tables
from .._engine import Problem, delta_method, profile_bounds
from .._results import Fitted, Interval, bounded
from .._support import ConvergenceWarning, DataError, check_level, one_of, progress_bar, warn
from .doubts import Widening, doubts_of_fit, read_design_effect

_MAX_FORECASTS = 20_000
_NOTABLE_IMPROVEMENT = 0.01
# Each table, with the arguments that it takes.
_TABLES: dict[str, tuple[Any, set[str]]] = {
    "transition": (tables.transition, {"age"}),
    "initial": (tables.initial, {"age"}),
    "forecast": (tables.forecast, {"until", "age"}),
    "steady_state": (tables.steady_state, set()),
    "cohort": (tables.cohort, {"age", "time", "until"}),
}


def choose_table(design: Design, of: str | None, **arguments: Any) -> Table:
    given = {name: value for name, value in arguments.items() if value is not None}
    if of is None:
        of = "cohort" if "time" in given else "forecast" if "until" in given else "transition"
    make, taken = _TABLES[one_of("of", of, _TABLES)]
    for name in sorted(given.keys() - taken):
        takers = " or ".join(f"a {x}" for x in _TABLES if name in _TABLES[x][1])
        raise DataError(f"{name} applies to {takers}, not to of={of!r}")
    table: Table = make(design, **given)
    if "until" in taken and len(table.rows) * len(table.columns) > _MAX_FORECASTS:
        raise DataError(f"at most {_MAX_FORECASTS:,} shares can be bounded at once; ask for fewer")
    return table


def _reach(level: float, widening: Widening) -> float:
    """Standard errors from the estimate to a bound, widening included."""
    from scipy.special import ndtri, stdtrit

    chance = (1 + check_level(level)) / 2
    quantile = stdtrit(widening.dof, chance) if widening.estimated else ndtri(chance)
    return float(quantile * widening.factor**0.5)


def profile(
    fit: Fitted, table: Table, level: float, effect: object, threads: int, progress: bool | None
) -> Interval[Any]:
    problem = Problem(fit.design.code(fit.observed("profile likelihood")), fit.design.law)
    widening = read_design_effect(effect, fit.diagnostics)
    drop, seed = _reach(level, widening) ** 2 / 2, fit.estimations[0].search.seed
    with progress_bar("profile", " bounds", progress) as report:
        lower, upper, unsettled, improvement = profile_bounds(
            problem, fit.parameters[0], fit.rivals, table.quantity, drop, seed, threads, report
        )
    troubles = [f"{unsettled} bounds were still widening when their search ended."] * (
        unsettled > 0
    )
    if improvement > _NOTABLE_IMPROVEMENT:
        troubles.append(
            f"The profile met a fit that is better by {improvement:.2f}; refit with "
            "starts='thorough'."
        )
    for trouble in troubles:
        warn(trouble, ConvergenceWarning)
    values = fit.read(table.quantity).ravel()
    bounds = values, np.minimum(lower, values), np.clip(upper, values, 1)
    notes = (*widening.notes, *doubts_of_fit(fit.diagnostics, False), *troubles)
    return bounded(table, bounds, level, "profile likelihood", *notes)


def delta(fit: Fitted, table: Table, level: float, effect: object) -> Interval[Any]:
    from scipy.special import expit, logit

    problem = Problem(fit.design.code(fit.observed("the delta method")), fit.design.law)
    widening = read_design_effect(effect, fit.diagnostics)
    errors = delta_method(problem, fit.parameters[0], table.quantity)
    if table.matrices:
        errors[fit.uninformed(table).ravel()] = np.inf
    values, margins = fit.read(table.quantity).ravel(), _reach(level, widening) * errors
    # Where a plain interval would reach 0 or 1, one on the logit scale spans nearly everything.
    inside = margins < np.minimum(values, 1 - values)
    centres = np.where(inside, values, 0.5)
    with np.errstate(under="ignore"):
        steps = np.array([-margins, margins])
        curved = expit(logit(centres) + steps / (centres * (1 - centres)))
    lower, upper = np.where(inside, curved, np.clip(values + steps, 0, 1))
    notes = widening.notes + doubts_of_fit(fit.diagnostics, True)
    return bounded(table, (values, lower, upper), level, "the delta method", *notes)
