"""Ranks models of the same data."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from .._arguments import one_of, whole_number
from .._atomic import FilePath
from .._baselines.fits import BaselineFit
from .._criteria import require_sizes
from .._diagnostics import describe_convergence, describe_search
from .._errors import ConvergenceWarning, DataError, warn
from .._fit import CSMFit
from .._problem import Data, check_data, has_sizes
from .._search import Search
from .._sweeps.runner import Runner
from . import plans
from .comparison import Comparison
from .validation import Models, Validation, name_models

_INFORMATION = ("aic", "aicc", "bic")
CRITERIA = (*_INFORMATION, "loocv", "kfcv", "tscv")


def _read_criteria(criteria: object) -> tuple[str, ...]:
    listed = (
        criteria if isinstance(criteria, Iterable) and not isinstance(criteria, str) else [criteria]
    )
    names = [name.lower() if isinstance(name, str) else name for name in listed]
    if not names:
        raise DataError(f"criteria is empty; choose from {CRITERIA}")
    return tuple(dict.fromkeys(one_of("a criterion", name, CRITERIA) for name in names))


def _doubts(fits: Mapping[Hashable, CSMFit | BaselineFit], criteria: tuple[str, ...]) -> list[str]:
    notes: list[str] = []
    for name, fit in fits.items():
        health = fit.diagnostics
        notes += (f"{name}: {caution}" for caution in health.cautions)
        if not health.converged or health._found_once:
            describe = describe_search if health.converged else describe_convergence
            notes.append(f"{name}: {describe(health)}")
            warn(notes[-1], ConvergenceWarning)
    if open_models := [
        str(name) for name, fit in fits.items() if fit.diagnostics.identified is False
    ]:
        notes.append(
            f"The data do not determine {', '.join(open_models)}. A fold's forecast then depends "
            "on where its search ended."
        )
    if set(criteria).isdisjoint(_INFORMATION):
        return notes
    for name, fit in fits.items():
        if isinstance(fit, BaselineFit) and not fit.model._has_likelihood:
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
        As for `CSM.fit`.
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
    """
    named, checked = name_models(models), check_data([data, *more_data])
    require_sizes(has_sizes(checked), "a comparison")
    chosen = _read_criteria(criteria)
    parts = whole_number("folds", folds, 2, 10**7)
    rounds = None if repeats is None else whole_number("repeats", repeats, 1, 10**6)
    runner = Runner.checked(threads, executor, checkpoint, progress, seed)
    search = Search.checked(starts, "auto", seed)
    validation = Validation.of(named, checked, Search.checked(fold_starts, "auto", 0), floor)
    planners = {
        "loocv": lambda: plans.leave_one_out(validation.study, search.seed),
        "kfcv": lambda: plans.k_fold(validation.study, parts, rounds, search.seed),
        "tscv": lambda: plans.forecasts(validation.study, 1, 2, search.seed),
    }
    planned = {name: planners[name]() for name in chosen if name in planners}
    rows = validation.run(planned, runner)
    fits = {name: model._fit(checked, search, threads, progress) for name, model in named.items()}
    notes = [plan.note for plan in planned.values() if plan.note]
    notes += _doubts(fits, chosen) + validation.report_troubles(rows)
    return Comparison(fits, chosen, validation, planned, rows, tuple(notes))
