"""Runs the core on a coded problem, and judges the result."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from . import _core
from ._criteria import Likelihood
from ._diagnostics import WEAK_STANDARD_ERROR, Diagnostics
from ._errors import DataWarning, warn
from ._problem import CodedModel, CodedStudy, Floats, compile_problem, sample_size
from ._progress import progress_bar
from ._search import Search, check_threads

# A rival lies inside the 95% profile interval, half of chi-square(1), and differs by as much as
# an interval with a weak standard error reaches.
_RIVAL_GAP = 1.92
_RIVAL_DISTANCE = 2 * WEAK_STANDARD_ERROR
# Symmetric solutions fit exactly as well. A smaller difference between them is enough.
_TIE_GAP = 1e-3
_TIE_DISTANCE = 0.1
# Optima further behind than this many units of dispersion cannot win in a bootstrap replicate.
_KEPT_GAP = 100
_KEPT_NUMBERS = 200_000


@dataclass(frozen=True, eq=False)
class Estimation:
    """`parameters` are every matrix, then every initial distribution.

    `rivals` are the other good optima that the search found, best first.
    """

    parameters: Floats
    likelihood: Likelihood
    diagnostics: Diagnostics
    search: Search
    rivals: tuple[Floats, ...] = ()

    @property
    def optima(self) -> tuple[Floats, ...]:
        return self.parameters, *self.rivals


def _largest_error(information: _core.Identification, states: int) -> float:
    errors = information.standard_errors.reshape(-1, states)
    errors[information.uninformed] = 0
    return float(errors.max()) if information.assessed else math.nan


def _nearest_rival(
    found: _core.Estimate, information: _core.Identification, sized: bool
) -> tuple[float, float] | tuple[None, None]:
    informed = np.flatnonzero(np.isfinite(information.standard_errors))
    best, matrices = found.score.objective, found.parameters[informed]
    for value, parameters in found.optima:
        gap = max(value - best, 0.0)
        if gap > (_RIVAL_GAP if sized else _TIE_GAP):
            break
        distance = float(np.abs(parameters[informed] - matrices).max(initial=0))
        if distance > (_TIE_DISTANCE if gap < _TIE_GAP else _RIVAL_DISTANCE):
            return gap, distance
    return None, None


def _is_settled_by_penalty(problem: _core.Problem, found: _core.Estimate) -> bool:
    information = _core.identify(problem, found.parameters, True)
    return information.assessed and bool(np.isfinite(information.standard_errors).all())


def _diagnose(
    problem: _core.Problem,
    found: _core.Estimate,
    study: CodedStudy,
    model: CodedModel,
    sized: bool,
    label_row: Callable[[int], Hashable],
) -> Diagnostics:
    information = _core.identify(problem, found.parameters, False)
    shares = len(study.waves) * (study.states - 1)
    constraints = None if study.panels else shares
    possible = problem.possible_histories
    uninformed = [row for row in information.uninformed if possible[row % len(possible)]]
    error = _largest_error(information, study.states) if sized else math.nan
    rival_gap, rival_distance = _nearest_rival(found, information, sized)
    doubtful = (
        (constraints is not None and problem.dof > constraints)
        or bool(uninformed)
        or information.rank < information.directions
        or error > WEAK_STANDARD_ERROR
        or rival_gap is not None
    )
    penalised = bool(model.penalties or model.smoothing)
    by_leverage = study.panels and information.assessed
    residual_dof = shares - (information.wave_leverage if by_leverage else problem.dof)
    measurable = sized and residual_dof > 0.5
    return Diagnostics(
        converged=found.converged,
        optimality=found.optimality,
        starts=found.starts,
        starts_at_best=min(found.starts_at_best, found.starts),
        exact=found.perfect,
        identified=not doubtful if doubtful or information.assessed else None,
        settled_by_penalty=doubtful
        and penalised
        and rival_gap is None
        and _is_settled_by_penalty(problem, found),
        uninformed=tuple(map(label_row, uninformed)),
        directions=information.directions,
        rank=information.rank,
        condition=information.condition if information.assessed else math.nan,
        largest_standard_error=error,
        parameters=problem.dof,
        constraints=constraints,
        rival_gap=rival_gap,
        rival_distance=rival_distance,
        dispersion=2 * max(found.score.divergence, 0) / residual_dof if measurable else math.nan,
        residual_dof=float(max(residual_dof, 0)),
    )


def estimate(
    study: CodedStudy,
    model: CodedModel,
    sized: bool,
    search: Search,
    label_row: Callable[[int], Hashable],
    threads: int | None = None,
    progress: bool | None = None,
) -> Estimation:
    """`sized` is whether the waves have sample sizes. `label_row` names a row of the matrices."""
    thread_count = check_threads(threads)
    problem = compile_problem(study, model)
    with progress_bar("fit", " starts", progress) as report:
        found = _core.estimate(problem, search.to_core(), thread_count, report)
    score = found.score
    likelihood = Likelihood(
        loglik=score.log_likelihood,
        divergence=max(score.divergence, 0.0),
        penalty=score.penalty,
        objective=max(score.objective, 0.0),
        dof=problem.dof,
        sample_size=sample_size(study),
        has_sizes=sized,
    )
    diagnostics = _diagnose(problem, found, study, model, sized, label_row)
    limit = score.objective + _KEPT_GAP * max(1, diagnostics.dispersion)
    rivals = tuple(parameters for value, parameters in found.optima[1:] if value < limit)
    most = max(_KEPT_NUMBERS // len(found.parameters), 2)
    return Estimation(found.parameters, likelihood, diagnostics, search, rivals[:most])


def report_impossible(objective: float, impossible: float) -> float:
    """The objective, or infinity with a warning if some observations had probability zero."""
    if impossible == 0:
        return max(objective, 0.0)
    warn(
        f"the fit gives probability zero to {impossible:g} observation(s), so the score is "
        f"infinite; the others score {objective:.6g}",
        DataWarning,
    )
    return math.inf


def score_held_out(study: CodedStudy, memory: int, parameters: Floats) -> float:
    """The objective without penalties."""
    score = compile_problem(study, CodedModel(memory)).score(parameters)
    return report_impossible(score.objective, score.impossible)
