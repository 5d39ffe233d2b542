"""A life table, checked and spread out to a row for each group, year and age."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, first_true
from .keyed_rows import Entries, KeyedRows, age_span, is_everyone, label_key
from .labels import names, quoted
from .limits import MAX_AGE, MAX_AMOUNT

TABLE, POPULATION = "the life table", "the population"
_YEARS = re.compile(r"(\d{1,4})(?: ?(?:-|\u2013|\u2014|to) ?(\d{4})|-\d\d-\d\d)?", re.ASCII)
_LONGEST_PERIOD = 50
_MAX_ROWS = 5_000_000
# Among the very old, a few person-years can give a rate well above 1.
_VERY_OLD, _MAX_RATE = 90, 100


def death_rates(table: Entries, population: Entries | None = None) -> KeyedRows:
    """With covariates, `time` if given, `age`, `death_rate`, and `population` if given."""
    if "death_rate" not in table.columns:
        _refuse_other_measures(table)
    table.require("age", "death_rate")
    rates = _spread(table, [x for x in ("death_rate", "population") if x in table.columns])
    if population is None:
        return rates
    if "population" in table.columns:
        raise DataError("the life table has a column 'population'; drop it, or population=")
    population.require("age", "population")
    return _joined(rates, _spread(population, ["population"]))


def _refuse_other_measures(table: Entries) -> None:
    keys = {re.sub(r"[()_ ]", "", label_key(name)): name for name in table.columns}
    if "mx" in keys:
        raise DataError(f"rename the life table's column {quoted(keys['mx'])} to 'death_rate'")
    if "qx" in keys:
        raise DataError(
            f"the life table has {quoted(keys['qx'])}, the probability of dying, but no column "
            "'death_rate'; set death_rate = -log(1 - qx) / n for a band of n years, and leave out "
            "the last row if its qx is 1"
        )


def _year_span(label: Any) -> tuple[int, int]:
    if isinstance(label, dt.date | pd.Period):
        label = label.year
    is_huge = isinstance(label, int) and label.bit_length() > 64  # Python may not print it
    if not is_huge and (found := _YEARS.fullmatch(label_key(label))):
        first, last = int(found[1]), int(found[2] or found[1])
        if 0 <= last - first < _LONGEST_PERIOD:
            return first, last
    raise DataError(
        f"{quoted(label)} is not a calendar year, or a period of up to {_LONGEST_PERIOD} years "
        "such as '1970-1974'"
    )


def _spread(entries: Entries, amounts: list[str]) -> KeyedRows:
    roles = ("time", "age", "death_rate", "population")
    coded, levels = entries.factors(x for x in entries.columns if x not in roles)
    low, high = entries.spans("age", age_span)
    is_timed = "time" in entries.columns
    first, last = entries.spans("time", _year_span) if is_timed else (0 * low, 0 * low)
    values = {x: entries.amounts(x, x.replace("_", " "), MAX_AMOUNT) for x in amounts}
    for name, column in values.items():
        if np.isnan(column).all():
            raise DataError(f"the column {name!r} of {entries.title} has no numbers")
    if "death_rate" in values:
        _check_scale(entries, values["death_rate"], low)

    widths = np.where(high > MAX_AGE, 1, high - low + 1)
    sizes = widths * (last - first + 1)
    if sizes.sum() > _MAX_ROWS:
        raise DataError(
            f"by single years and ages {entries.title} has {sizes.sum():,} rows, and the limit is "
            f"{_MAX_ROWS:,}; keep the groups and years that you need"
        )
    rows = np.repeat(np.arange(len(sizes)), sizes)
    later, older = np.divmod(np.arange(len(rows)) - (sizes.cumsum() - sizes)[rows], widths[rows])
    keys = {name: codes[rows] for name, codes in coded.items()}
    keys |= {"time": first[rows] + later} if is_timed else {}
    keys["age"] = low[rows] + older
    order = np.lexsort([*keys.values()][::-1])
    rows, keys = rows[order], {name: column[order] for name, column in keys.items()}

    clashes = (np.diff(keys["age"]) == 0) | (high[rows[:-1]] > MAX_AGE)
    for name in [*keys][:-1]:
        clashes &= np.diff(keys[name]) == 0
    if (at := first_true(clashes)) is not None:
        one, other = sorted(rows[at : at + 2].tolist())
        year = f" in {keys['time'][at]}" if is_timed else ""
        raise DataError(
            f"{entries.row(one)} and {entries.place(other)} both give age {keys['age'][at + 1]}"
            f"{year}; keep one, or add a column that tells them apart"
        )
    if "population" in values:
        values["population"] = values["population"] / widths
    return KeyedRows(pd.DataFrame(keys | {x: y[rows] for x, y in values.items()}), levels)


def _check_scale(entries: Entries, rates: Array, ages: Array) -> None:
    if (row := first_true(rates > np.where(ages < _VERY_OLD, 1, _MAX_RATE))) is not None:
        raise DataError(
            f"the death rate for {entries.place(row)} is {quoted(rates[row])} at age {ages[row]}, "
            "too high for deaths per person-year; if the rates are per 100, 1,000 or 100,000, "
            "divide them by that"
        )


def sort_out(
    table: KeyedRows, frame: pd.DataFrame, kept: Sequence[str]
) -> tuple[pd.DataFrame, list[str], dict[str, Any], list[str]]:
    """Do without the covariates that are not `kept`.

    Gives the rows that remain, the columns that tell no rows apart, those for which a level stands
    for everyone, and those that are left to be pooled.
    """
    totals = {
        name: [code for code, label in enumerate(labels) if is_everyone(label)]
        for name, labels in table.levels.items()
        if name not in kept
    }
    keys = [*table.levels, *(x for x in ("time", "age") if x in frame)]
    idle, chosen = [], {}
    # Of two columns that say the same, keep the one with a total, or else with fewer levels.
    for name in sorted(totals, key=lambda x: (bool(totals[x]), -len(table.levels[x]))):
        if not frame.duplicated([x for x in keys if x != name]).any():
            keys.remove(name)
            idle.append(name)
    for name in (x for x in totals if x in keys and totals[x]):
        whole = frame[frame[name] == totals[name][0]]
        if len(whole) and (not kept or _count(whole, kept) == _count(frame, kept)):
            frame, chosen[name] = whole, table.levels[name][totals[name][0]]
        else:  # a total must not be added to its own parts
            frame = frame[~frame[name].isin(totals[name]) | _is_alone(frame, name, kept)]
    return frame, idle, chosen, [x for x in totals if x in keys and x not in chosen]


def _count(frame: pd.DataFrame, columns: Sequence[str]) -> int:
    return len(frame[list(columns)].drop_duplicates())


def _is_alone(frame: pd.DataFrame, name: str, kept: Sequence[str]) -> Any:
    """The rows whose group has only one level of this column."""
    return frame.groupby(list(kept))[name].transform("nunique") == 1 if kept else False


def _joined(rates: KeyedRows, people: KeyedRows) -> KeyedRows:
    """The rates with the population of each row, or NaN where it is not given."""
    own = {label_key(name): name for name in rates.levels}
    shared = {x: own[label_key(x)] for x in people.levels if label_key(x) in own}
    frame, _, _, _ = sort_out(people, people.frame, list(shared))
    if "time" in frame and "time" not in rates.frame and frame["time"].nunique() > 1:
        raise DataError("the population has several years, but the life table has none; keep one")
    when = ["time"] * ("time" in frame and "time" in rates.frame)
    frame = frame[[*shared, *when, "age", "population"]].rename(columns=shared)
    for theirs, ours in shared.items():
        places = {key: code for code, key in enumerate(rates.keys[ours])}
        frame[ours] = np.array([places.get(key, -1) for key in people.keys[theirs]])[frame[ours]]
    if rates.frame.duplicated(
        [*shared.values(), *(x for x in ("time", "age") if x in rates.frame)]
    ).any():
        lacking = names(x for x in rates.levels if x not in shared.values())
        raise DataError(f"the life table is divided by {lacking}, but the population is not")

    keys = [*shared.values(), *when]
    # The table's last age stands for all older ones.
    if keys:
        last = frame[keys].merge(rates.frame.groupby(keys)["age"].max().reset_index(), how="left")
        oldest = last["age"].fillna(MAX_AGE).to_numpy(np.int64)
    else:
        oldest = rates.frame["age"].to_numpy().max()
    frame = frame.assign(age=np.minimum(frame["age"], oldest))
    is_last = frame["age"] == oldest
    cells = frame.assign(gap=frame["population"].isna() & ~is_last).groupby([*keys, "age"])
    sums = cells["population"].sum(min_count=1).mask(cells["gap"].any()).reset_index()
    joined = rates.frame.merge(sums, how="left", on=[*keys, "age"])
    if joined["population"].isna().all():
        raise DataError("the population has none of the life table's groups, years and ages")
    if joined["population"].max() > MAX_AMOUNT:
        raise DataError("the population is too large to be a number of people")
    return KeyedRows(joined, rates.levels)
