"""Intervals from the shape of the likelihood: its profile, and its curvature at the estimate."""

from functools import partial
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._design import Coefficients, Design, Table, rates_until, tables, view
from .._engine import Problem, delta_method, profile_bounds, require_nlopt
from .._results import Fitted, Interval, bounded
from .._support import ConvergenceWarning, DataError, check_level, one_of, progress_bar, warn
from .doubts import Widening, doubts_of_fit, read_design_effect

_MAX_FORECASTS = 20_000
_NOTABLE_IMPROVEMENT = 0.01
#: In log odds for a standard deviation of the covariate.
_FAR = 5


def _estimated_errors(design: Design) -> Table:
    if design.law.error_mask is None:
        raise DataError("this fit did not estimate misclassification, so there is none to bound")
    return tables.misclassification(design)


# Each table, with the arguments that it takes.
_TABLES: dict[str, tuple[Any, set[str]]] = {
    "transition": (tables.transition, {"age", "time"}),
    "initial": (tables.initial, {"age"}),
    "forecast": (tables.forecast, {"until", "age"}),
    "seen": (partial(tables.forecast, seen=True), {"until", "age"}),
    "misclassification": (_estimated_errors, set()),
    "steady_state": (tables.steady_state, set()),
    "cohort": (tables.cohort, {"age", "time", "until"}),
    "coefficients": (lambda design: Coefficients.of(design).table(), set()),
}


def choose_table(
    design: Design, of: str | None, covariates: dict[str, Any], **arguments: Any
) -> Table:
    """Its quantity is bound, so that it no longer needs the view that it was asked of."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if of is None:
        follows = "time" in given and (design.population.bands or not design.has_effects)
        of = "cohort" if follows else "forecast" if "until" in given else "transition"
    if one_of("of", of, [*_TABLES, "rates"]) == "rates":
        return rates_until(design, given.pop("until", None), covariates | given).table()
    make, taken = _TABLES[of]
    bands = [band.label for band in design.population.bands]
    one_age = of != "cohort" and isinstance(age := given.get("age"), Real) and age not in bands
    if design.has_effects and (one_age or not bands):
        covariates = covariates | {
            name: given.pop(name) for name in ("time", "age") if name in given
        }
    elif not design.has_effects and of == "transition":
        taken = {"age"}
    design = view(design, covariates) if covariates else design
    for name in sorted(given.keys() - taken):
        takers = " or ".join(
            f"a {x}" for x in _TABLES if name in _TABLES[x][1] and x not in (of, "seen")
        )
        raise DataError(f"{name} applies to {takers}, not to of={of!r}")
    table: Table = make(design, **given)
    if "until" in taken and len(table.rows) * len(table.columns) > _MAX_FORECASTS:
        raise DataError(f"at most {_MAX_FORECASTS:,} shares can be bounded at once; ask for fewer")
    return table._replace(quantity=design.bind(table.quantity))


def _reach(level: float, widening: Widening) -> float:
    """Standard errors from the estimate to a bound, widening included."""
    from scipy.special import ndtri, stdtrit

    chance = (1 + check_level(level)) / 2
    quantile = stdtrit(widening.dof, chance) if widening.estimated else ndtri(chance)
    return float(quantile * widening.factor**0.5)


def _undetermined(fit: Fitted) -> NDArray[np.bool_]:
    return Coefficients.of(fit.design).undetermined(fit.estimations[0])


def _exact_risks(fit: Fitted) -> tuple[str, ...]:
    note = "The relative risks of death are taken as exact here; the bootstrap draws them."
    return (note,) * fit.design.law.uncertain_risks


def profile(
    fit: Fitted, table: Table, level: float, effect: object, threads: int, progress: bool | None
) -> Interval[Any]:
    problem = Problem(fit.design.code(fit.observed("profile likelihood")), fit.design.law)
    require_nlopt("profile likelihood")
    widening = read_design_effect(effect, fit.diagnostics)
    drop, seed = _reach(level, widening) ** 2 / 2, fit.estimations[0].search.seed
    values, quantity = fit.read(table.quantity).ravel(), table.quantity
    # A coefficient that is infinite has no slope to set out by.
    finite, (lower, upper) = np.isfinite(values), np.outer([-np.inf, np.inf], np.ones(len(values)))
    quantity = quantity._replace(contrasts=tuple(compress(quantity.contrasts, finite)))
    with progress_bar("profile", " bounds", progress) as report:
        lower[finite], upper[finite], unsettled, improvement = profile_bounds(
            problem, fit.parameters[0], fit.rivals, quantity, drop, seed, threads, report
        )
    if quantity.contrasts:
        # The search stops far out, where an undetermined coefficient could go on for ever.
        reach = _FAR * np.array(
            [sum(abs(weight) for _, weight in x.parts) for x in table.quantity.contrasts]
        )
        below, above = _undetermined(fit) & [lower < -reach, upper > reach]
        lower[below], upper[above] = -np.inf, np.inf
        unsettled -= int((below & finite).sum() + (above & finite).sum())
    else:
        upper = np.minimum(upper, 1)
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
    bounds = values, np.minimum(lower, values), np.maximum(upper, values)
    notes = (*widening.notes, *doubts_of_fit(fit.diagnostics, False), *_exact_risks(fit), *troubles)
    return bounded(table, bounds, level, "profile likelihood", *notes)


def delta(fit: Fitted, table: Table, level: float, effect: object) -> Interval[Any]:
    from scipy.special import expit, logit

    problem = Problem(fit.design.code(fit.observed("the delta method")), fit.design.law)
    widening = read_design_effect(effect, fit.diagnostics)
    errors = delta_method(problem, fit.parameters[0], table.quantity)
    if table.matrices:
        errors[fit.uninformed(table).ravel()] = np.inf
    values, margins = fit.read(table.quantity).ravel(), _reach(level, widening) * errors
    notes = widening.notes + doubts_of_fit(fit.diagnostics, True) + _exact_risks(fit)
    if table.quantity.contrasts:
        open_ended = _undetermined(fit)
        margins[open_ended] = np.inf
        middles = np.where(open_ended, 0, values)
        return bounded(
            table, (values, middles - margins, middles + margins), level, "the delta method", *notes
        )
    # Where a plain interval would reach 0 or 1, one on the logit scale spans nearly everything.
    inside = margins < np.minimum(values, 1 - values)
    centres = np.where(inside, values, 0.5)
    with np.errstate(under="ignore"):
        steps = np.array([-margins, margins])
        curved = expit(logit(centres) + steps / (centres * (1 - centres)))
    lower, upper = np.where(inside, curved, np.clip(values + steps, 0, 1))
    # A mean of certainties can pass 1 by rounding.
    bounds = values, np.minimum(lower, values), np.maximum(upper, values)
    return bounded(table, bounds, level, "the delta method", *notes)
