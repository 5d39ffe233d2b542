"""Format 2's kind for models with groups, effects, known rates, deaths or misclassification.

Its formulas are vetted as a user's are, before anything is evaluated. Hosts read only its rates.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, label_index
from .._data.labels import decode_label, decode_labels, encode_label, encode_labels
from .._design import (
    Clock,
    Coefficients,
    Design,
    Effects,
    Groups,
    Misclassification,
    Terms,
    labels_of,
)
from .._engine import CodedStudy, Diagnostics, Estimation, Likelihood, Problem, Search
from .._formulas import Basis
from .._results import Ensemble, Fitted, rate_grid, rate_table
from .._support import DataWarning, warn
from .format_1 import Json, read_numbers, read_record, read_table, write_estimation, write_table
from .rate_table import check_rates, write_rates

KIND = "effects"
_MAX_RATES = 5_000_000
_SETTINGS = ("effects", "known", "trend", "initial")
_ERRORS = "misclassification"


def write_settings(extras: Json, states: Sequence[Hashable]) -> Json:
    """A dictionary of moves becomes a list of pairs."""
    written = {
        name: encode_labels(value.items()) if isinstance(value, dict) else encode_label(value)
        for name, value in extras.items()
        if name in _SETTINGS
    }
    if errors := extras.get(_ERRORS):
        written[_ERRORS] = {
            "estimated": errors.estimated,
            "table": write_table(errors.table, states),
        }
    return written


def read_settings(saved: Json) -> Json:
    settings = {
        name: dict(decode_labels(saved[name]))
        if isinstance(saved[name], list)
        else decode_label(saved[name])
        for name in _SETTINGS
        if name in saved
    }
    if _ERRORS in saved:
        errors = Misclassification(saved[_ERRORS]["estimated"], read_table(saved[_ERRORS]["table"]))
        if not errors or Misclassification.read(errors.public()).estimated is not errors.estimated:
            raise ValueError("misclassification must be estimated, or be a matrix of probabilities")
        settings[_ERRORS] = errors
    return settings


def _write_column(column: "pd.Series[Any]") -> Json:
    if column.dtype != "category":
        return {"levels": None, "values": column.tolist()}
    return {"levels": encode_labels(column.cat.categories), "values": column.cat.codes.tolist()}


def _read_column(saved: Json, rows: int) -> Any:
    numbers = read_numbers("a covariate", saved["values"], (rows,))
    if saved["levels"] is None:
        return (
            np.array(saved["values"], dtype=np.int64)
            if {*map(type, saved["values"])} == {int}
            else numbers
        )
    if numbers.min() < 0:
        raise ValueError("a group has no level")
    return pd.Categorical.from_codes(saved["values"], label_index(decode_labels(saved["levels"])))


def _write_groups(groups: Groups) -> Json:
    return {
        "covariates": [
            {"name": name, **_write_column(groups.values[name])} for name in groups.values
        ],
        "sizes": groups.sizes.tolist(),
        "own": groups.own,
        "start_labels": encode_labels(groups.start_labels),
        "starts": groups.starts.tolist(),
        "levels": {name: encode_labels(levels) for name, levels in groups.levels.items()},
        "changing": groups.changing,
        "averaged": groups.averaged,
    }


def _listed(name: str, saved: Any) -> tuple[Any, ...]:
    if type(saved) is not list:
        raise TypeError(f"{name} must be a list")
    return tuple(decode_labels(saved))


def _read_groups(saved: Json, design: Design) -> Groups:
    own, changing, labels, starts = (
        _listed(name, saved[name]) for name in ("own", "changing", "start_labels", "starts")
    )
    rows, bands = len(starts), len(design.population.bands) or 1
    sizes = read_numbers("the groups' sizes", saved["sizes"], (rows, bands))
    if sizes.min() < 0 or not 0 < sizes.sum() < 1e300 or type(saved["averaged"]) is not bool:
        raise ValueError("each group needs a size, and averaged must be true or false")
    columns = {str(x["name"]): _read_column(x, rows) for x in saved["covariates"]}
    values = pd.DataFrame(columns, pd.RangeIndex(rows))
    levels = {name: _listed("levels", x) for name, x in saved["levels"].items()}
    if not {*own, *changing, *levels} <= set(values):
        raise ValueError("the groups name a covariate that they lack")
    if [dict(enumerate(labels)).get(x) for x in starts] != labels_of(values[list(own)]):
        raise ValueError("each group needs the start that has its labels")
    for name in (name for name in columns if name in levels or values[name].dtype == "category"):
        if not set(values[name]) <= set(levels.get(name, ())):
            raise ValueError(f"a group's {name} is not among the levels")
    places = np.array(starts, dtype=np.int64)
    return Groups(values, sizes, own, labels, places, levels, changing, saved["averaged"])


def _write_terms(terms: Terms) -> Json:
    return {
        "last_step": terms.clock.last,
        "ages": terms.clock.ages and list(map(float, terms.clock.ages)),
        "basis": terms.basis.to_dict(),
        "start_basis": terms.start_basis and terms.start_basis.to_dict(),
    }


def _read_terms(saved: Json, design: Design, effects: Effects) -> Terms:
    basis, moves = Basis.from_dict(saved["basis"]), effects.by_move(design.states, design.law)
    start_basis = None if saved["start_basis"] is None else Basis.from_dict(saved["start_basis"])
    if basis.formulas != tuple(moves.values()):
        raise ValueError("the formulas of the terms differ from the model's")
    last, ages = saved["last_step"], None
    if (last is None) == ("time" in basis.variables) or (
        last is not None and last not in range(design.grid.size)
    ):
        raise ValueError("last_step must be one of the times, if the formulas use time")
    if "age" in basis.variables:
        youngest, oldest = read_numbers("ages", saved["ages"], (2,)).tolist()
        if not -MAX_AGE <= youngest <= oldest <= 2 * MAX_AGE:
            raise ValueError("ages must be a range of ages")
        ages = youngest, oldest
    elif saved["ages"] is not None:
        raise ValueError("ages must be null, as the formulas do not use age")
    return Terms(
        effects, Clock(design.grid, last, effects.trend, ages), tuple(moves), basis, start_basis
    )


def _write_estimation(found: Estimation) -> Json:
    own = {"errors": encode_labels(found.errors), "shrunk": found.shrunk}
    return {"parameters": found.parameters.tolist(), **write_estimation(found), **own}


def _read_estimation(saved: Json, design: Design, law: Any) -> Estimation:
    states = len(design.states)
    points = [
        read_numbers("the parameters", x, (law.size(states),))
        for x in (saved["parameters"], *saved["rivals"])
    ]
    Problem(CodedStudy(states), law).score(points[0])  # The core checks them.
    cut, histories = law.plain(law.matrices, 0).probabilities(states), law.histories(states)
    simplices = (
        points[0][:cut].reshape(-1, states),
        points[0][cut : law.first_error(states)].reshape(-1, histories),
        law.errors(states, points[0][None])[0],
    )
    if any(np.abs(x.sum(axis=1) - 1).max() > 1e-6 for x in simplices):
        raise ValueError("the matrices and the starts must be probabilities that sum to one")
    found = Estimation(
        points[0],
        read_record(Likelihood, saved["likelihood"]),
        read_record(Diagnostics, saved["diagnostics"]),
        read_record(Search, saved["search"]),
        tuple(points[1:]),
        tuple(map(float, _listed("errors", saved["errors"]))),
        tuple(map(float, _listed("shrunk", saved["shrunk"]))),
    )
    return Coefficients.of(design).name_undetermined(found) if design.has_effects else found


def write_own_rates(fit: Ensemble) -> Json:
    grid = rate_grid(fit, None, None, {})
    if (count := math.prod(grid.shape)) <= _MAX_RATES:
        return write_rates(rate_table(fit, grid))
    warn(
        f"The model has {count:,} rates, and a file holds at most {_MAX_RATES:,} for hosts in C++. "
        "It was saved without them: Python loads it whole, and rates() gives any part.",
        DataWarning,
    )
    return {"memory": fit.design.law.memory, "rates": None}


def check_own_rates(saved: Json, design: Design) -> None:
    if read_numbers("memory", saved["memory"], ()) != design.law.memory:
        raise ValueError("memory differs from that of its base")
    if saved["rates"] is not None:
        check_rates(saved, len(design.states))
        if ("deaths" in saved["rates"]) == (design.lives is None):
            raise ValueError("rates must have deaths just if the model has mortality")


def write(fit: Fitted, outline: Json) -> Json:
    """`outline` are the model's settings and population, as format 1 has them."""
    design = fit.design
    return {
        "kind": KIND,
        **write_own_rates(fit),
        **({_ERRORS: fit.errors[0].tolist()} if design.law.noisy else {}),
        "base": outline,
        "groups": design.groups and _write_groups(design.groups),
        "terms": design.terms and _write_terms(design.terms),
        "estimations": list(map(_write_estimation, fit.estimations)),
    }


def read(
    saved: Json, design: Design, effects: Effects, complete: Callable[[Design], Design]
) -> tuple[Design, list[Estimation]]:
    """`design` is that of the outline, and `complete` adds what depends on its groups."""
    if saved["groups"] is not None:
        design = replace(design, groups=_read_groups(saved["groups"], design))
    if saved["terms"] is not None:
        if design.groups is None:
            raise ValueError("terms need groups")
        design = design.with_terms(_read_terms(saved["terms"], design, effects))
    check_own_rates(saved, design := complete(design))
    blocks = zip(saved["estimations"], design.block_laws, strict=True)
    found = [_read_estimation(part, design, law) for part, law in blocks]
    errors = design.markov().errors(len(design.states), found[0].parameters[None])[0]
    if saved.get(_ERRORS) != (errors.tolist() if design.law.noisy else None):
        raise ValueError("misclassification differs from that of its model")
    return design, found
