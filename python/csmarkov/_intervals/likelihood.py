"""Intervals from the shape of the likelihood: its profile, and its curvature at the estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from .._arguments import one_of
from .._criteria import require_sizes
from .._errors import ConvergenceWarning, DataError, warn
from .._problem import compile_problem
from .._progress import progress_bar
from .doubts import Widening, doubts_of_fit, read_design_effect
from .interval import Interval, bounded, check_level

if TYPE_CHECKING:
    from .._fit import CSMFit

_PARAMETER, _FORECAST, _STEADY_STATE = range(3)
_MAX_FORECASTS = 20_000
_MAX_HISTORIES = 1_000
_NOTABLE_IMPROVEMENT = 0.01


class _Request(NamedTuple):
    """The quantities of `estimate` are those of the core's `kind` from `first` on."""

    problem: _core.Problem
    estimate: Any
    kind: int
    first: int
    widening: Widening
    #: Standard errors from the estimate to a bound, widening included.
    reach: float


def _read_request(
    fit: CSMFit, method: str, level: float, of: str | None, until: Any, design_effect: object
) -> _Request:
    from scipy.special import ndtri, stdtrit

    require_sizes(fit._likelihood.has_sizes, method)
    chance = (1 + check_level(level)) / 2
    if of is None:
        of = "transition" if until is None else "forecast"
    one_of("of", of, ("transition", "initial", "forecast", "steady_state"))
    if until is not None and of != "forecast":
        raise DataError(f"until applies to a forecast, not to of={of!r}")
    estimate: Any
    if of == "forecast":
        estimate, kind, first = fit.forecast(until), _FORECAST, 0
        if estimate.size > _MAX_FORECASTS:
            raise DataError(f"{method} takes at most {_MAX_FORECASTS:,} forecast shares at once")
    elif of == "steady_state":
        if len(fit._initial) > _MAX_HISTORIES:
            raise DataError(
                f"{method} of the steady state takes at most {_MAX_HISTORIES} histories"
            )
        estimate, kind, first = fit.steady_state(), _STEADY_STATE, 0
    else:
        estimate, kind, first = (
            getattr(fit, of),
            _PARAMETER,
            fit._transition.size * (of == "initial"),
        )
    problem = compile_problem(*fit._coded(method))
    widening = read_design_effect(design_effect, fit.diagnostics)
    quantile = stdtrit(widening.dof, chance) if widening.estimated else ndtri(chance)
    return _Request(problem, estimate, kind, first, widening, quantile * widening.factor**0.5)


def profile(
    fit: CSMFit,
    level: float,
    of: str | None,
    until: Any,
    design_effect: object,
    threads: int,
    progress: bool | None,
) -> Interval[Any]:
    problem, estimate, kind, first, widening, reach = _read_request(
        fit, "profile likelihood", level, of, until, design_effect
    )
    best, *rivals = fit._estimation.optima
    seed = fit._estimation.search.seed
    with progress_bar("profile", " bounds", progress) as report:
        lower, upper, unsettled, improvement = _core.profile(
            problem, best, rivals, kind, first, estimate.size, reach**2 / 2, seed, threads, report
        )
    troubles = []
    if unsettled:
        troubles.append(f"{unsettled} bounds were still widening when their search ended.")
    if improvement > _NOTABLE_IMPROVEMENT:
        troubles.append(
            f"The profile met a fit that is better by {improvement:.2f}; refit with "
            "starts='thorough'."
        )
    for trouble in troubles:
        warn(trouble, ConvergenceWarning)
    values = np.ravel(estimate)
    lower, upper = np.minimum(lower, values), np.clip(upper, values, 1)
    notes = (*widening.notes, *doubts_of_fit(fit.diagnostics, False), *troubles)
    return bounded(estimate, lower, upper, level, "profile likelihood", notes)


def delta(
    fit: CSMFit, level: float, of: str | None, until: Any, design_effect: object
) -> Interval[Any]:
    from scipy.special import expit, logit

    problem, estimate, kind, first, widening, reach = _read_request(
        fit, "the delta method", level, of, until, design_effect
    )
    margins = reach * _core.delta_method(
        problem, fit._estimation.parameters, kind, first, estimate.size
    )
    values = np.ravel(estimate)
    # Where a plain interval would reach 0 or 1, one on the logit scale spans nearly everything.
    inside = margins < np.minimum(values, 1 - values)
    centres = np.where(inside, values, 0.5)
    with np.errstate(under="ignore"):
        lower, upper = (
            np.where(
                inside,
                expit(logit(centres) + sign * margins / (centres * (1 - centres))),
                np.clip(values + sign * margins, 0, 1),
            )
            for sign in (-1, 1)
        )
    notes = widening.notes + doubts_of_fit(fit.diagnostics, True)
    return bounded(estimate, lower, upper, level, "the delta method", notes)
