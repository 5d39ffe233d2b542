"""The commands. Each takes the parsed flags, and returns an exit code."""

from argparse import Namespace
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from .. import datasets
from .._data import CrossSections, align
from .._design import JumpPenalty, by_band, tables
from .._models import CSM, MLR, LastWave, load
from .._results import Interval, ensemble_of, long_table
from .._selection import compare as compare_models
from .._support import check_level
from .inputs import make_model, read_files
from .outputs import save_figure, write

_NOT_CONVERGED = 3


def _flat(result: pd.DataFrame | Interval[pd.DataFrame]) -> pd.DataFrame:
    table = result.to_frame() if isinstance(result, Interval) else long_table({"estimate": result})
    return table.reset_index()


def _as_texts(caption: str, result: Any) -> list[str]:
    shown = "{:.4f}".format
    if not isinstance(result, Interval):
        return [f"{caption}\n{result.to_string(float_format=shown)}"]
    estimate, lower, upper = (x.map(shown) for x in (result.estimate, result.lower, result.upper))
    method = f"with {100 * result.level:g}% intervals by {result.method}"
    notes = [f"- {note}" for note in result.notes]
    parts = by_band(estimate + " (" + lower + ", " + upper + ")", caption)
    return ["\n".join([f"{name}, {method}", *notes, x.to_string()]) for name, x in parts.items()]


def _report(fit: Any, options: Namespace, texts: list[str]) -> int:
    level, until, ensemble = check_level(options.level), options.until, ensemble_of(fit, "this")
    design, shared = ensemble.design, {x: getattr(options, x) for x in ("design_effect", "threads")}
    if options.save:
        fit.save(options.save)
    asked = {"forecast": tables.forecast(design, until)}
    if design.law.curve is None:
        asked["transition"] = tables.transition(design)
    found, drawn = {name: ensemble.show(table) for name, table in asked.items()}, None
    if options.bootstrap is not None:
        sweep = {"seed": options.seed, "checkpoint": options.checkpoint}
        drawn = fit.bootstrap(options.bootstrap, **shared, **sweep)
        found = {name: drawn._interval_like(ensemble, x, level) for name, x in asked.items()}
    if options.profile:
        found["transition"] = fit.profile(level, **shared)
    sized = fit._ensemble.likelihood.has_sizes
    results = {
        "model": repr(fit.model),
        **{name: getattr(fit, name) for name in ("states", "objective", "loglik", "dof")},
        **{name: getattr(fit, name) if sized else None for name in ("aic", "aicc", "bic")},
        "diagnostics": asdict(fit.diagnostics),
        "notes": list(dict.fromkeys(x for r in found.values() for x in getattr(r, "notes", ()))),
        **{name: _flat(result) for name, result in found.items()},
    }
    # The summary already shows the plain matrices.
    if isinstance(found.get("transition"), Interval):
        texts += _as_texts("Transition matrix", found["transition"])
    texts += _as_texts("Forecast", found["forecast"])
    write(options, lambda: "\n\n".join(texts), results)
    if options.plot:
        interval = drawn and drawn._interval_like(ensemble, tables.headline(design, until), level)
        save_figure(options.plot, partial(fit.plot, until=until, interval=interval))
    return 0 if fit.converged else _NOT_CONVERGED


def fit(options: Namespace) -> int:
    data = read_files(options)
    aligned = align(data)
    aligned.grid.stop(options.until)
    settings = options.memory, options.jump_penalty, options.ageing, options.smoothing
    model = make_model(options, aligned.states, *settings)
    fitted = model.fit(*data, starts=options.starts, seed=options.seed, threads=options.threads)
    return _report(fitted, options, [*map(repr, data), fitted.summary()])


def demo(options: Namespace) -> int:
    data = datasets.party()
    fitted = CSM(penalty=JumpPenalty(1e3)).fit(data, seed=options.seed, threads=options.threads)
    return _report(fitted, options, [repr(data), fitted.summary()])


def forecast(options: Namespace) -> int:
    return _report(load(options.model, data=read_files(options) or None), options, [])


def simulate(options: Namespace) -> int:
    fitted: Any = load(options.model)
    table = fitted.simulate(options.people, options.steps, options.seed).to_frame()
    if options.format is None and not options.output:
        options.format = "csv"
    write(options, lambda: table.to_string(index=False), {"panel": table})
    return 0


def compare(options: Namespace) -> int:
    data = read_files(options)
    states, models = align(data).states, dict[str, Any]()
    axes = options.memory, options.jump_penalty, options.ageing or [None], options.smoothing or [0]
    for memory, jump, ageing, smoothing in product(*axes):
        # Beside the joint method, which takes the smoothing, chained bands go without.
        smoothing *= ageing == "joint" or "joint" not in axes[2]
        name = f"CSM({memory})" + f", jump {jump:g}" * bool(jump) + f", {ageing}" * bool(ageing)
        name += f", smoothing {smoothing:g}" * bool(smoothing)
        models[name] = make_model(options, states, memory, jump, ageing, smoothing)
    if not options.ageing and all(isinstance(item, CrossSections) for item in data):
        models |= {"MLR": MLR(), "last wave": LastWave()}
    flags = ("criteria", "folds", "repeats", "starts", "seed", "threads", "checkpoint")
    result = compare_models(models, *data, **{name: getattr(options, name) for name in flags})
    scores = {name: getattr(result, name).reset_index() for name in ("table", "deltas")}
    write(options, result.summary, {**scores, "notes": result.notes, "folds": result.folds})
    if options.plot:
        save_figure(options.plot, result.plot)
    return 0 if all(fitted.converged for fitted in result.fits.values()) else _NOT_CONVERGED
