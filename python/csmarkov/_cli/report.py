"""What `fit`, `forecast` and `demo` say about a fit."""

from argparse import Namespace
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from .. import plots
from .._design import by_band, tables
from .._results import Interval, ensemble_of, long_table
from .._support import DataError, check_level
from .outputs import output_format, save_figure, write

NOT_CONVERGED = 3
_SHOWN = "{:.4f}".format


def _flat(result: pd.DataFrame | Interval[pd.DataFrame]) -> pd.DataFrame:
    table = result.to_frame() if isinstance(result, Interval) else long_table({"estimate": result})
    return table.reset_index()


def _as_texts(caption: str, result: Any) -> list[str]:
    if not isinstance(result, Interval):
        return [f"{caption}\n{result.to_string(float_format=_SHOWN)}"]
    estimate, lower, upper = (x.map(_SHOWN) for x in (result.estimate, result.lower, result.upper))
    method = f"with {100 * result.level:g}% intervals by {result.method}"
    notes = [f"- {note}" for note in result.notes]
    parts = by_band(estimate + " (" + lower + ", " + upper + ")", caption)
    return ["\n".join([f"{name}, {method}", *notes, x.to_string()]) for name, x in parts.items()]


def _prediction(fit: Any, options: Namespace, notes: list[str]) -> Interval[Any] | None:
    """Whenever `--until` looks ahead. Where there can be none, a note says why."""
    grid = ensemble_of(fit, "this").design.grid
    demanded = options.table == "prediction" or options.survey_size is not None
    # A CSV holds one table.
    shown = options.plot or output_format(options) != "csv"
    if not demanded and not (shown and grid.stop(options.until) > grid.size):
        return None
    try:
        found: Interval[Any] = fit.predict(
            options.until, level=options.level, size=options.survey_size
        )
    except DataError as error:
        if demanded:
            raise
        notes.append(f"There is no prediction: {error}.")
        return None
    return found


def _listed(fit: Any, drawn: Any, options: Namespace) -> dict[str, pd.DataFrame]:
    """Any coefficients, and the rates if they are asked for; with any bounds."""
    design, level, listed = ensemble_of(fit, "this").design, options.level, {}
    shared = {name: getattr(options, name) for name in ("design_effect", "threads")}
    profiled = options.profile and options.table == "coefficients"
    if (design.has_effects and not design.shocks) or options.table == "coefficients":
        frame = fit.coefficients
        if drawn is not None or profiled:
            bounds = (
                fit.profile(level, of="coefficients", **shared)
                if profiled
                else drawn.coefficients(level)
            )
            frame = frame.assign(lower=bounds.lower.to_numpy(), upper=bounds.upper.to_numpy())
        listed["coefficients"] = frame.reset_index()
    if options.table == "rates":
        until = options.until
        listed["rates"] = fit.rates(until) if drawn is None else drawn.rates(until, level)
    return listed


def report(fit: Any, options: Namespace, texts: list[str], fan: bool = False) -> int:
    """`fan` draws the prediction even where there is a bootstrap."""
    level, until, ensemble = check_level(options.level), options.until, ensemble_of(fit, "this")
    design, shared = ensemble.design, {x: getattr(options, x) for x in ("design_effect", "threads")}
    if options.save:
        fit.save(options.save)
    found, drawn, remarks = dict[str, Any](forecast=fit.forecast(until)), None, list[str]()
    if design.law.curve is None and not design.shocks:
        found["transition"] = ensemble.show(tables.transition(design))
    if options.bootstrap is not None:
        sweep = {"seed": options.seed, "checkpoint": options.checkpoint}
        drawn = fit.bootstrap(options.bootstrap, **shared, **sweep)
        found["forecast"] = drawn.forecast(until, level)
        if "transition" in found:
            found["transition"] = drawn._interval_like(ensemble, tables.transition(design), level)
    listed = _listed(fit, drawn, options)
    if options.profile:
        found["transition"] = fit.profile(level, **shared)
    if options.flows or options.table == "flows":
        found["flows"] = fit.flows(level)
    if predicted := _prediction(fit, options, remarks):
        found["prediction"] = predicted
    sized = fit._ensemble.likelihood.has_sizes
    notes = [x for result in found.values() for x in getattr(result, "notes", ())]
    results = {
        "model": repr(fit.model),
        **{name: getattr(fit, name) for name in ("states", "objective", "loglik", "dof")},
        **{name: getattr(fit, name) if sized else None for name in ("aic", "aicc", "bic")},
        "diagnostics": asdict(fit.diagnostics),
        "notes": list(dict.fromkeys(notes + remarks)),
        **{name: _flat(result) for name, result in found.items()},
        **listed,
    }
    captions = {"transition": "Transition matrix", "flows": "Average moves"}
    captions |= {"forecast": "Forecast", "prediction": "Looking ahead"}
    if predicted and not design.shocks:
        captions["forecast"] = "Forecast, if the model holds exactly"
    for name, caption in captions.items():
        # The summary already shows the plain matrices.
        if name in found and (name != "transition" or isinstance(found[name], Interval)):
            texts += _as_texts(caption, found[name])

    def as_text() -> str:
        bounded = f", with {100 * level:g}% intervals" * (drawn is not None)
        lists = [
            f"{name.capitalize()}{bounded}\n{x.to_string(index=False, float_format=_SHOWN)}"
            for name, x in listed.items()
            if name == options.table or bounded
        ]
        return "\n\n".join(texts + lists + remarks)

    write(options, as_text, results)
    fan = fan or (drawn is None and not design.population.bands)
    if options.plot and (design.shocks or (fan and predicted)):
        save_figure(options.plot, partial(plots.prediction, fit, interval=predicted))
    elif options.plot:
        interval = drawn and drawn._interval_like(ensemble, tables.headline(design, until), level)
        save_figure(options.plot, partial(fit.plot, until=until, interval=interval))
    return 0 if fit.converged else NOT_CONVERGED
