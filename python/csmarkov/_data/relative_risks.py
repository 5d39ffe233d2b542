"""Relative risks of death, checked, as a row for each state, group and band of ages."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, first_true
from .keyed_rows import Entries, KeyedRows, age_span, label_key, objects
from .labels import is_missing, is_number, names, quoted
from .limits import MAX_AGE

RISKS = "the relative risks"
_LEAST, _MOST = 1e-6, 1e6
_OWN = ("state", "age", "relative_risk", "standard_error")


def listed_risks(given: "Mapping[Any, Any] | pd.Series[Any]") -> Entries:
    """From states to numbers, or to pairs of an estimate and its standard error."""
    states, pairs = [], []
    for state, value in given.items():
        is_listed = isinstance(value, tuple | list) or np.ndim(value) == 1
        pair = tuple(value) if is_listed else (value, 0)
        if len(pair) != 2 or not all(map(is_number, pair)):
            raise DataError(
                f"the relative risk of {quoted(state)} is {quoted(value)}; give a number or "
                "(estimate, standard_error), or a frame for risks by age or group"
            )
        states.append(state)
        pairs.append(pair)
    columns = {"state": objects(states), "relative_risk": objects(x for x, _ in pairs)}
    columns["standard_error"] = objects(x for _, x in pairs)
    return Entries(RISKS, columns, lambda row: f"the state {quoted(states[row])}")


def _is_numeric(values: Array) -> bool:
    """Half is enough, so that a mistyped risk is refused, and does not make a covariate."""

    def is_one(value: Any) -> bool:
        return is_number(value) or (isinstance(value, str) and value.replace(".", "").isdecimal())

    given = [x for x in values if not is_missing(x)]
    return 2 * sum(map(is_one, given)) >= len(given)


def _lengthened(wide: Entries, covariates: Collection[str]) -> Entries:
    labelled = set(map(label_key, ("age", *covariates, *wide.labelled)))
    states = [x for x, y in wide.columns.items() if label_key(x) not in labelled and _is_numeric(y)]
    if not states:
        raise DataError(
            f"{RISKS} need the columns 'state' and 'relative_risk', or a column of numbers for "
            f"each state; they have {names(wide.columns, 12)}"
        )
    rows = len(wide.columns[states[0]])
    columns = {x: np.tile(y, len(states)) for x, y in wide.columns.items() if x not in states}
    columns["state"] = np.repeat(objects(states), rows)
    columns["relative_risk"] = np.concatenate([wide.columns[x].astype(object) for x in states])
    return Entries(
        wide.title, columns, lambda x: f"{wide.row(x % rows)} ({quoted(states[x // rows])})"
    )


def relative_risks(entries: Entries, covariates: Collection[str]) -> KeyedRows:
    """With `state`, covariates, `age`, `relative_risk` and `standard_error`.

    The levels of `age` are bands. `covariates` are the life table's, which a wide frame may code
    as numbers.
    """
    if "time" in entries.columns:
        raise DataError(f"{RISKS} cannot change with time; drop the column of times or years")
    is_wide = not {"state", "relative_risk", "standard_error"} & set(entries.columns)
    entries = _lengthened(entries, covariates) if is_wide else entries
    entries.require("state", "relative_risk")
    risks = entries.amounts("relative_risk", "relative risk", np.finfo(float).max)
    if (row := first_true(~((risks >= _LEAST) & (risks <= _MOST)))) is not None:
        found = "missing" if np.isnan(risks[row]) else quoted(risks[row])
        raise DataError(
            f"the relative risk for {entries.place(row)} is {found}; it must be from 1e-6 to 1e6"
        )
    errors = np.zeros(len(risks))
    if "standard_error" in entries.columns:
        errors = np.nan_to_num(entries.amounts("standard_error", "standard error", _MOST))

    coded, levels = entries.factors(x for x in entries.columns if x not in _OWN[1:])
    for name, labels in levels.items():
        if labels[0] is None:
            raise DataError(f"the {name} is missing in {entries.place(int(coded[name].argmin()))}")
    low = high = np.zeros(len(risks), dtype=np.int64)
    if "age" in entries.columns:
        low, high = entries.spans("age", age_span)
    order = np.lexsort([low, *[*coded.values()][::-1]])
    low, high, coded = low[order], high[order], {x: y[order] for x, y in coded.items()}
    has_next = np.all([np.diff(codes) == 0 for codes in coded.values()], axis=0)
    if (at := first_true(has_next & (low[1:] <= high[:-1]))) is not None:
        one, other = sorted(order[at : at + 2].tolist())
        age = f" at age {low[at + 1]}" if "age" in entries.columns else ""
        advice = ". A covariate coded as numbers must be in the index, or the frame long" * is_wide
        raise DataError(
            f"{entries.row(one)} and {entries.place(other)} give the same state and group{age}; "
            f"keep one{advice}"
        )
    until = np.where(low == high, np.roll(low, -1) - 1, high)
    high = np.where(np.append(has_next, False), until, MAX_AGE)
    bands, coded["age"] = np.unique(low * (MAX_AGE + 1) + high, return_inverse=True)
    levels["age"] = [divmod(band, MAX_AGE + 1) for band in bands.tolist()]
    amounts = {"relative_risk": risks[order], "standard_error": errors[order]}
    return KeyedRows(pd.DataFrame(coded | amounts), levels)


def risk_covariates(risks: KeyedRows | None) -> list[str]:
    return [name for name in risks.levels if name not in _OWN] if risks else []
