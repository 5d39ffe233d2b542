"""The commands. Each takes the parsed flags, and returns an exit code."""

from argparse import Namespace
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from .. import datasets
from .._ageing.fit import AgeingFit
from .._ageing.model import AgeingCohorts
from .._baselines.models import MLR, LastWave
from .._csm import CSM
from .._data import CrossSections, align
from .._errors import DataError
from .._fit import CSMFit
from .._intervals.interval import Interval, check_level, long_table
from .._penalties import JumpPenalty
from .._saving import load
from .._selection.compare import compare as compare_models
from .inputs import make_model, read_files
from .outputs import save_figure, write

_NOT_CONVERGED = 3


def _flat(result: pd.DataFrame | Interval[pd.DataFrame]) -> pd.DataFrame:
    table = result.to_frame() if isinstance(result, Interval) else long_table({"estimate": result})
    return table.reset_index()


def _as_text(caption: str, result: pd.DataFrame | Interval[pd.DataFrame]) -> str:
    shown = "{:.4f}".format
    if not isinstance(result, Interval):
        return f"{caption}\n{result.to_string(float_format=shown)}"
    estimate, lower, upper = (x.map(shown) for x in (result.estimate, result.lower, result.upper))
    cells = estimate + " (" + lower + ", " + upper + ")"
    title = f"{caption}, with {100 * result.level:g}% intervals by {result.method}"
    return "\n".join([title, *(f"- {note}" for note in result.notes), cells.to_string()])


def _matrices(fit: Any, drawn: Any, options: Namespace) -> Any:
    """A table or an Interval; for ageing cohorts, a dictionary of them; for a baseline, None."""
    if options.profile:
        if not isinstance(fit, CSMFit):
            raise DataError("--profile applies only to a model with one transition matrix")
        return fit.profile(
            options.level, design_effect=options.design_effect, threads=options.threads
        )
    if isinstance(fit, AgeingFit):
        return fit.transitions if drawn is None else drawn.transitions(options.level)
    if isinstance(fit, CSMFit):
        return fit.transition if drawn is None else drawn.transition(options.level)
    return None


def _report(fit: Any, options: Namespace, introduction: list[str]) -> int:
    check_level(options.level)
    if options.save:
        fit.save(options.save)
    forecast, drawn = fit.forecast(options.until), None
    if options.bootstrap is not None:
        shared = {
            x: getattr(options, x) for x in ("design_effect", "seed", "threads", "checkpoint")
        }
        drawn = fit.bootstrap(options.bootstrap, **shared)
        forecast = drawn.forecast(options.until, options.level)
    matrices = _matrices(fit, drawn, options)
    results = {
        "model": repr(fit.model),
        "states": fit.states,
        **{name: getattr(fit, name) for name in ("objective", "loglik", "dof")},
        **{
            x: getattr(fit, x) if fit._likelihood.has_sizes else None
            for x in ("aic", "aicc", "bic")
        },
        "diagnostics": asdict(fit.diagnostics),
        "notes": list(
            dict.fromkeys(x for r in (forecast, matrices) for x in getattr(r, "notes", ()))
        ),
        "forecast": _flat(forecast),
    }
    if isinstance(matrices, dict):
        by_age = pd.concat(map(_flat, matrices.values()), keys=list(matrices), names=["age"])
        results["transition"] = by_age.reset_index("age")
        captioned = {f"Ages {age}": matrix for age, matrix in matrices.items()}
    else:
        captioned = {"Transition matrix": matrices}
        if matrices is not None:
            results["transition"] = _flat(matrices)
    # The summary already shows the plain matrices.
    tables = {name: x for name, x in captioned.items() if isinstance(x, Interval)}
    texts = [*introduction, *(_as_text(*x) for x in (tables | {"Forecast": forecast}).items())]
    write(options, lambda: "\n\n".join(texts), results)
    if options.plot:
        interval = drawn and forecast
        if drawn and isinstance(fit, AgeingFit):
            interval = drawn.cohort(
                fit._process.design.ages.lows[0], None, options.until, options.level
            )
        save_figure(options.plot, partial(fit.plot, until=options.until, interval=interval))
    return 0 if fit.converged else _NOT_CONVERGED


def fit(options: Namespace) -> int:
    data = read_files(options)
    aligned = align(data)
    aligned.grid.stop(options.until)
    csm = make_model(options, aligned.states, options.memory, options.jump_penalty)
    model: CSM | AgeingCohorts = csm
    if options.ageing:
        bands = options.bands and options.bands.split("|")
        model = AgeingCohorts(csm, options.ageing, smoothing=options.smoothing or 0, bands=bands)
    fitted = model.fit(*data, starts=options.starts, seed=options.seed, threads=options.threads)
    return _report(fitted, options, [*map(repr, data), fitted.summary()])


def demo(options: Namespace) -> int:
    data = datasets.party()
    fitted = CSM(penalty=JumpPenalty(1e3)).fit(data, seed=options.seed, threads=options.threads)
    return _report(fitted, options, [repr(data), fitted.summary()])


def forecast(options: Namespace) -> int:
    return _report(load(options.model, data=read_files(options) or None), options, [])


def simulate(options: Namespace) -> int:
    fitted = load(options.model)
    if not isinstance(fitted, CSMFit):
        raise DataError(f"{options.model} holds {fitted.model!r}; simulate takes the fit of a CSM")
    table = fitted.simulate(options.people, options.steps, options.seed).to_frame()
    if options.format is None and not options.output:
        options.format = "csv"
    write(options, lambda: table.to_string(index=False), {"panel": table})
    return 0


def compare(options: Namespace) -> int:
    data = read_files(options)
    states, models = align(data).states, dict[str, Any]()
    for memory, jump in product(options.memory, options.jump_penalty):
        name = f"CSM({memory})" + (f", jump {jump:g}" if jump else "")
        models[name] = make_model(options, states, memory, jump)
    if all(isinstance(item, CrossSections) for item in data):
        models |= {"MLR": MLR(), "last wave": LastWave()}
    flags = ("criteria", "folds", "repeats", "starts", "seed", "threads", "checkpoint")
    result = compare_models(models, *data, **{name: getattr(options, name) for name in flags})
    tables = {name: getattr(result, name).reset_index() for name in ("table", "deltas")}
    write(options, result.summary, {**tables, "notes": result.notes, "folds": result.folds})
    if options.plot:
        save_figure(options.plot, result.plot)
    return 0 if all(fitted.converged for fitted in result.fits.values()) else _NOT_CONVERGED
