"""What a report says of a model with mortality: its people, and the years that they have left."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Floats, label_index, text
from .._design import Design, Table, labels_of
from .._results import Ensemble, ensemble_of, life_expectancy, totals
from .._support import DataError, real_number
from .outputs import output_format
from .showing import Part, as_texts, each, flat, whole


def check_results(options: Namespace, ensemble: Ensemble) -> None:
    asked = "--table projection" * (options.table == "projection")
    if options.life_expectancy is not None:
        real_number(asked := "--life-expectancy", options.life_expectancy, 0, MAX_AGE)
    if asked and ensemble.design.lives is None:
        raise DataError(f"{asked} needs a model that was fitted with --mortality")


def _read(shown: Any, drawn: Any, level: float, find: Any) -> Any:
    """With intervals, if there are draws."""
    if drawn is not None:
        return drawn._around(find, level)
    table, (values,) = find(ensemble_of(shown, "this"))
    return table.label(values)


def _said(shown: Any) -> tuple[str, ...]:
    return tuple(shown.notes) if ensemble_of(shown, "this").design.changes else ()


def _projection(shown: Any, drawn: Any, options: Namespace) -> Part:
    """Its text has the last wave and the last time, or if the table is asked for, every time."""
    design, asked = ensemble_of(shown, "this").design, options.table == "projection"
    found = _read(shown, drawn, options.level, partial(totals, until=options.until, entrants=None))
    stop, states, table = design.grid.stop(options.until), len(design.states), None
    times = range(stop) if asked else sorted({min(design.grid.size, stop) - 1, stop - 1})
    rows = [time * states + state for time in times for state in range(states)]
    caption = f"Projection of those aged {design.population.bands[0].low} and over"
    texts = as_texts(caption, each(found, lambda x: x.iloc[rows]), whole, _said(shown))
    if asked and drawn is None:
        table = shown.project(options.until)
    elif asked:
        table = flat(each(found, lambda x: x.rename_axis(columns="quantity")))
    return Part("projection", table, texts, getattr(found, "notes", ()))


def _groups(design: Design) -> list[dict[str, Any]]:
    """Each combination of levels that was seen. Continuous covariates are averaged over."""
    if (groups := design.groups) is None:
        return [{}]
    names = [x for x in groups.names if x in groups.levels]
    return [
        dict(zip(names, x, strict=True)) for x in dict.fromkeys(labels_of(groups.values[names]))
    ]


def _with_total(age: float, group: dict[str, Any], draws: Ensemble) -> tuple[Table, Floats]:
    """The total's bounds are not the sums of the states'."""
    table, years = life_expectancy(draws, age, None, group)
    columns = label_index([*draws.design.states, "total"], "state")
    return table._replace(columns=columns), np.dstack([years, years.sum(axis=2)])


def _life_expectancy(shown: Any, drawn: Any, options: Namespace) -> Part:
    design, age = ensemble_of(shown, "this").design, options.life_expectancy
    time, frames, texts, notes = design.grid.label(design.grid.size - 1), [], [], _said(shown)
    for group in _groups(design):
        found = _read(shown, drawn, options.level, partial(_with_total, age, group))
        who = "".join(f", {name} {text(level)}" for name, level in group.items())
        caption = f"Years to be lived from age {age:g} in {text(time)}{who}"
        texts += as_texts(caption, found, "{:.2f}".format, notes)
        notes += getattr(found, "notes", ())
        # A long table with totals among its rows would be summed wrongly.
        frame = flat(each(found, lambda x: x.iloc[:, :-1]))
        labels = pd.DataFrame([{**group, "age": age, "time": time}] * len(frame))
        frames.append(pd.concat([labels, frame], axis=1))
    return Part("life-expectancy", pd.concat(frames, ignore_index=True), texts, notes)


def parts_of(shown: Any, drawn: Any, options: Namespace) -> list[Part]:
    """Of a fit or a scenario, and any bootstrap of the same."""
    parts, has_lives = [], ensemble_of(shown, "this").design.lives is not None
    summed_up = has_lives and options.until is not None and output_format(options) == "text"
    if summed_up or options.table == "projection":
        parts.append(_projection(shown, drawn, options))
    if options.life_expectancy is not None:
        parts.append(_life_expectancy(shown, drawn, options))
    return parts
