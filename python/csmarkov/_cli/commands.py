"""The commands. Each takes the parsed flags, and returns an exit code."""

from argparse import Namespace
from itertools import product
from typing import Any

import pandas as pd

from .. import datasets
from .._data import CrossSections, Panel, align
from .._design import JumpPenalty
from .._files import inspect as inspect_file
from .._formulas import variables
from .._models import CSM, MLR, LastWave, Shocks, load
from .._results import ensemble_of
from .._selection import compare as compare_models
from .._support import DataError, DataWarning, warn
from .changes import check_changes, in_change_flags, read_changes
from .inputs import make_model, read_files, read_mortality, read_options
from .outputs import output_format, save_figure, write
from .report import NOT_CONVERGED, report
from .wording import in_flags

#: Unless asked for, the demo's bootstrap goes into its tables, and not its text or its figure.
UNASKED = object()
_DEMO_REPLICATES = 1000


def fit(options: Namespace) -> int:
    data = read_files(options)
    aligned = align(data)
    aligned.grid.stop(options.until)
    settings = (
        options.memory,
        options.jump_penalty,
        options.ageing,
        options.smoothing,
        options.effects,
        read_mortality(options, [options.ageing]),
    )
    check_changes(options, aligned.states, aligned.grid)
    model = make_model(options, aligned.states, *settings)
    model = Shocks(model) if options.shocks else model
    fitted = model.fit(*data, starts=options.starts, seed=options.seed, threads=options.threads)
    return _report_changed(fitted, options, [*map(repr, data), fitted.summary()])


def _report_changed(model: Any, options: Namespace, texts: list[str]) -> int:
    """`model` is a fit or a saved scenario, whose changes come before those of the flags."""
    design = ensemble_of(model, "this").design
    fitted, scenario = (model._fit, model) if design.changes else (model, None)
    changes = [*(placed.change for placed in design.changes), *read_changes(options, design)]
    with in_change_flags(changes):
        if options.change:
            scenario = fitted.scenario(*changes)
        return report(fitted, options, texts, scenario=scenario)


def inspect(options: Namespace) -> int:
    print(in_flags(repr(inspect_file(options.files[0], **read_options(options, 0)))))
    return 0


def demo(options: Namespace) -> int:
    data, fan = datasets.party(), options.bootstrap is UNASKED
    if fan and options.design_effect != "estimated":
        # Only a bootstrap or a profile can use it.
        options.bootstrap, fan = _DEMO_REPLICATES, False
    if fan:
        tabular = output_format(options) != "text" or options.checkpoint
        options.bootstrap = _DEMO_REPLICATES if tabular else None
    fitted = CSM(penalty=JumpPenalty(1e3)).fit(data, seed=options.seed, threads=options.threads)
    return report(fitted, options, [repr(data), fitted.summary()], fan)


def forecast(options: Namespace) -> int:
    if options.where and not options.files:
        raise DataError("--where filters the files of --data; for groups use --table rates")
    return _report_changed(load(options.model, data=read_files(options) or None), options, [])


def simulate(options: Namespace) -> int:
    fitted: Any = load(options.model)
    panel = fitted.simulate(options.people, options.steps, options.seed, seen=options.seen)
    return _write_rows(options, panel.to_frame())


def decode(options: Namespace) -> int:
    fitted: Any = load(options.model)
    decoder = getattr(fitted, "base", fitted).decode
    # A saved model keeps no panel, only the words that describe it.
    fitted_to = fitted._ensemble.description
    for words, flag in ("partly known", "partial"), ("exact observation", "exact"):
        if words in fitted_to and not getattr(options, flag):
            warn(f"The model was fitted with --{flag}; give it here if it applies.", DataWarning)
    return _write_rows(options, decoder(*read_files(options)))


def _write_rows(options: Namespace, table: pd.DataFrame) -> int:
    if options.format is None and not options.output:
        options.format = "csv"
    write(options, lambda: table.to_string(index=False), {options.main_table: table})
    return 0


def compare(options: Namespace) -> int:
    data = read_files(options)
    states, models = align(data).states, dict[str, Any]()
    axes = options.memory, options.jump_penalty, options.ageing or [None], options.smoothing or [0]
    mortality = read_mortality(options, axes[2])
    # Equal starts, so that the scores judge the moves alone.
    initial = list(
        dict.fromkeys(x for text in options.effects or () for x in variables(text) if x != "time")
    )
    initial *= any(isinstance(item, Panel) for item in data)
    for memory, jump, ageing, smoothing, effects in product(*axes, options.effects or [None]):
        # Beside the joint method, which takes the smoothing, chained bands go without.
        smoothing *= ageing == "joint" or "joint" not in axes[2]
        name = f"CSM({memory})" + f", jump {jump:g}" * bool(jump) + f", {ageing}" * bool(ageing)
        name += f", smoothing {smoothing:g}" * bool(smoothing) + f", {effects}" * bool(effects)
        # So too with deaths.
        deaths = mortality if ageing == "joint" else None
        name += ", mortality" * bool(deaths)
        models[name] = make_model(
            options, states, memory, jump, ageing, smoothing, effects, deaths, initial or None
        )
        if options.shocks:
            models[f"{name}, shocks"] = Shocks(models[name])
    if not options.ageing and all(
        isinstance(item, CrossSections) and not (item.covariates or item.partial) for item in data
    ):
        models |= {"MLR": MLR(), "last wave": LastWave()}
    flags = ("criteria", "folds", "repeats", "starts", "seed", "threads", "checkpoint")
    result = compare_models(models, *data, **{name: getattr(options, name) for name in flags})
    scores = {name: getattr(result, name).reset_index() for name in ("table", "deltas")}
    write(options, result.summary, {**scores, "notes": result.notes, "folds": result.folds})
    if options.plot:
        save_figure(options.plot, result.plot)
    return 0 if all(fitted.converged for fitted in result.fits.values()) else NOT_CONVERGED
