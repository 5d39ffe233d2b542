"""What `fit`, `forecast` and `demo` say about a fit, or a scenario of it."""

import sys
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from .. import plots
from .._design import tables
from .._results import Interval, ensemble_of
from .._support import DataError, check_level, held_warnings
from . import changes, lives
from .outputs import output_format, save_figure, write
from .showing import SHOWN, as_texts, flat

NOT_CONVERGED = 3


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


def _listed(fit: Any, shown: Any, drawn: Any, options: Namespace) -> dict[str, pd.DataFrame]:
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
        listed["rates"] = shown.rates(until) if drawn is None else drawn.rates(until, level)
    return listed


def report(
    fit: Any, options: Namespace, texts: list[str], fan: bool = False, scenario: Any = None
) -> int:
    """`fan` draws the prediction even where there is a bootstrap."""
    shown = fit if scenario is None else scenario
    level, until, ensemble = check_level(options.level), options.until, ensemble_of(shown, "this")
    design, shared = ensemble.design, {x: getattr(options, x) for x in ("design_effect", "threads")}
    changes.check_results(options, bool(design.changes))
    lives.check_results(options, ensemble)
    found = dict[str, Any](forecast=shown.forecast(until, seen=options.seen))
    drawn, remarks = None, list[str]()
    if design.law.noisy or options.table == "misclassification":
        found["misclassification"] = fit._ensemble.base.show(tables.misclassification(design))
    if options.save:
        shown.save(options.save)
    step = changes.latest_start(design)
    if design.law.curve is None and not design.shocks:
        found["transition"] = ensemble.show(tables.transition(design, time=step))
    if options.bootstrap is not None:
        sweep = {"seed": options.seed, "checkpoint": options.checkpoint}
        drawn = fit.bootstrap(options.bootstrap, **shared, **sweep)
        if scenario is not None:
            with held_warnings():  # The scenario has given the same ones.
                drawn = drawn.scenario(*scenario.changes)
        found["forecast"] = drawn.forecast(until, level, seen=options.seen)
        if design.law.error_mask is not None:
            found["misclassification"] = drawn.misclassification(level)
        if "transition" in found:
            matrix = tables.transition(design, time=step)
            found["transition"] = drawn._interval_like(ensemble, matrix, level)
    listed = _listed(fit, shown, drawn, options)
    if options.profile:
        found["transition"] = fit.profile(level, **shared)
        if design.law.error_mask is not None:
            found["misclassification"] = fit.profile(level, of="misclassification", **shared)
    if options.flows or options.table == "flows":
        found["flows"] = fit.flows(level)
    if predicted := (_prediction(fit, options, remarks) if scenario is None else None):
        found["prediction"] = predicted
    wanted = scenario is not None and (output_format(options) != "csv" or options.table == "impact")
    parts = [changes.impact_of(scenario, drawn, options)] if wanted else []
    parts += lives.parts_of(shown, drawn, options)
    preface = changes.preface(design, options)
    sized = fit._ensemble.likelihood.has_sizes
    notes = [x for result in found.values() for x in getattr(result, "notes", ())]
    notes += [x for part in parts for x in part.notes]
    results = {
        "model": repr(fit.model),
        **{name: getattr(fit, name) for name in ("states", "objective", "loglik", "dof")},
        **{name: getattr(fit, name) if sized else None for name in ("aic", "aicc", "bic")},
        "diagnostics": asdict(fit.diagnostics),
        **({"changes": list(map(changes.as_flag, shown.changes))} if design.changes else {}),
        "notes": list(dict.fromkeys(preface + notes + remarks)),
        **{name: flat(result) for name, result in found.items()},
        **listed,
        **{part.name: part.table for part in parts if part.table is not None},
    }
    summarised = {"transition": "Transition matrix", "misclassification": "Misclassification"}
    captions = summarised | {
        "flows": "Average moves",
        "forecast": "Forecast",
        "prediction": "Looking ahead",
    }
    if predicted and not design.shocks:
        captions["forecast"] = "Forecast, if the model holds exactly"
    if scenario is not None:
        texts.append(changes.heading(scenario, preface))
        captions["forecast"] = "Forecast under the scenario"
    if design.law.noisy:
        captions["forecast"] += ", as seen" if options.seen else ", of true states"
    said = () if scenario is None else scenario.notes
    for name, caption in captions.items():
        # The summary already shows the plain matrices.
        if name in found and (name not in summarised or isinstance(found[name], Interval)):
            texts += as_texts(caption, found[name], said=said)
    texts += [x for part in parts for x in part.texts]

    def as_text() -> str:
        bounded = f", with {100 * level:g}% intervals" * (drawn is not None)
        lists = [
            f"{name.capitalize()}{bounded}\n{x.to_string(index=False, float_format=SHOWN)}"
            for name, x in listed.items()
            if name == options.table or bounded
        ]
        return "\n\n".join(texts + lists + remarks)

    write(options, as_text, results)
    if scenario is not None and output_format(options) == "csv":
        # A CSV has no room for them.
        for line in dict.fromkeys([*preface, *(() if options.change else scenario.notes)]):
            print(f"csmarkov: note: {line}", file=sys.stderr)
    fan = fan or (drawn is None and not design.population.bands)
    if options.plot and scenario is not None:
        save_figure(options.plot, partial(scenario.plot, until, interval=drawn, level=level))
    elif options.plot and (design.shocks or (fan and predicted)):
        save_figure(options.plot, partial(plots.prediction, fit, interval=predicted))
    elif options.plot:
        interval = drawn and drawn._interval_like(ensemble, tables.headline(design, until), level)
        save_figure(options.plot, partial(fit.plot, until=until, interval=interval))
    return 0 if fit.converged else NOT_CONVERGED
