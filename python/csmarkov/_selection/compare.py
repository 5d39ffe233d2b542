"""Ranks models of the same data."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from .._data import Data, Observations
from .._engine import Runner, Search, is_open, is_refuted
from .._results import Fitted, require_sizes
from .._support import ConvergenceWarning, DataError, FilePath, one_of, warn, whole_number
from . import plans
from .comparison import Comparison
from .validation import Models, Validation, name_models

_INFORMATION = ("aic", "aicc", "bic")
CRITERIA = (*_INFORMATION, "loocv", "kfcv", "tscv")


def _read_criteria(criteria: object) -> tuple[str, ...]:
    listed: Any = criteria if pd.api.types.is_list_like(criteria) else [criteria]
    names = [name.lower() if isinstance(name, str) else name for name in listed]
    if not names:
        raise DataError(f"criteria is empty; choose from {CRITERIA}")
    return tuple(dict.fromkeys(one_of("a criterion", name, CRITERIA) for name in names))


def _doubts(fits: Mapping[Hashable, Fitted], criteria: tuple[str, ...]) -> list[str]:
    notes: list[str] = []
    for name, fit in fits.items():
        notes += (f"{name}: {caution}" for caution in fit.diagnostics.cautions)
        for text, category in fit.findings():
            if category is ConvergenceWarning:
                notes.append(f"{name}: {text}")
                warn(notes[-1], category)
    starting = {frozenset(fit.design.starting) for fit in fits.values()}
    if len(starting) > 1:
        notes.append(
            "The models' initial distributions depend on different covariates, so the scores also "
            "reward describing a panel's first states. To judge the moves alone, give every model "
            f"initial={sorted(frozenset().union(*starting))}."
        )
    rigid = {str(name): fit.diagnostics for name, fit in fits.items() if not fit.design.shocks}
    doubtful = {name: health for name, health in rigid.items() if health.identified is False}
    if open_models := [x for x in doubtful if is_open(doubtful[x]) or not is_refuted(doubtful[x])]:
        notes.append(
            f"The data do not determine {', '.join(open_models)}. A fold's forecast then depends "
            "on where its search ended."
        )
    if refuted := [x for x in doubtful if is_refuted(doubtful[x])]:
        notes.append(
            f"The waves reject the constant rates of {', '.join(refuted)}. The scores rank how "
            "models follow the shares, and do not show that a matrix gives people's moves."
        )
    if set(criteria).isdisjoint(_INFORMATION):
        return notes
    for name, fit in fits.items():
        if math.isnan(fit.likelihood.loglik):
            notes.append(f"{name} has no likelihood, so AIC, AICc and BIC do not apply to it.")
    measured = [fit.diagnostics for fit in fits.values() if fit.diagnostics.dispersion >= 0]
    if measured and all(health.overdispersed for health in measured):
        notes.append(
            "The waves scatter more than multinomial samples under every model with spare degrees "
            "of freedom, so AIC and BIC favour large models; trust cross-validation."
        )
    return notes


def compare(
    models: Models,
    data: Data,
    *more_data: Data,
    criteria: Iterable[str] = ("aic", "bic", "loocv", "kfcv", "tscv"),
    folds: int = 5,
    repeats: int | None = None,
    starts: int | str = "auto",
    fold_starts: int | str = "quick",
    floor: float = 1e-12,
    seed: int | None = 0,
    threads: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Fit each model, and rank them by information criteria and cross-validation.

    Every model sees the same folds, and no fold uses anything learnt from its held-out data.

    Parameters
    ----------
    models
        A dictionary of names and models, such as ``{m: CSM(memory=m) for m in range(3)}``.
    data, *more_data
        As for `CSM.fit`. Every model must see them divided into the same age bands, or none.
    criteria
        Any of "aic", "aicc", "bic", "loocv" (leave one wave out), "kfcv" (repeated k-fold, over
        waves and people) and "tscv" (forecast each wave from those before it).
    folds, repeats
        For kFCV. By default 300 repeats, or 30 if there is a panel. Lower it for a first look.
    starts, fold_starts
        The search of the fit to all the data, and of each fold, as in `CSM.fit`.
    floor
        If a fold gives held-out data probability zero, they are counted and reported, and scored
        with the fit's zeros raised to this. 0 makes the error infinite.
    seed, threads, executor, checkpoint, progress
        As for a fit's `bootstrap`. The fits to all the data run in this process.

    Returns
    -------
    Comparison
        Its `table` has the scores, and `best` names the winner.

    Examples
    --------
    >>> models = {memory: cm.CSM(memory) for memory in range(3)}
    >>> cm.compare(models, cm.datasets.synthetic(), criteria=["bic"]).best("bic")
    1
    """
    named, observed = name_models(models), Observations.of([data, *more_data])
    require_sizes(observed.sized, "a comparison")
    chosen = _read_criteria(criteria)
    parts = whole_number("folds", folds, 2, 10**7)
    rounds = None if repeats is None else whole_number("repeats", repeats, 1, 10**6)
    runner = Runner.checked(threads, executor, checkpoint, progress, seed)
    search = Search.checked(starts, "auto", seed)
    validation = Validation.of(named, observed, Search.checked(fold_starts, "auto", 0), floor)
    planners = {
        "loocv": lambda: plans.leave_one_out(validation.study, search.seed),
        "kfcv": lambda: plans.k_fold(validation.study, parts, rounds, search.seed),
        "tscv": lambda: plans.forecasts(validation.study, 1, 2, search.seed),
    }
    planned = {name: planners[name]() for name in chosen if name in planners}
    rows = validation.run(planned, runner)
    fits = {name: x.solve(search, threads, progress) for name, x in validation.posed.items()}
    notes = [plan.note for plan in planned.values() if plan.note]
    notes += _doubts(fits, chosen) + validation.report_troubles(rows)
    faces = {name: named[name]._face(fit) for name, fit in fits.items()}
    made = {"criteria": chosen, "validation": validation, "plans": planned, "folds": rows}
    return Comparison._of(fits=faces, notes=tuple(notes), **made)
