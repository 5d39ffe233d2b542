"""Tables of counts, or of shares with their sample sizes, as one count or share a cell."""

import re
from dataclasses import dataclass, replace

import numpy as np

from .._data.labels import counted
from .._support import DataError
from .ages import plain_age
from .crosstab import ABSENT, Crosstab, cross_tabulate, first_of_each, numbers_of
from .gaps import without_gaps
from .grid import Floats, Mask, TextCells
from .labels import group_names, one_spelling
from .numbers import NumberStyle, has_number
from .options import Options
from .records import Field, Records, not_found
from .shares import find_scale, refuse_bad_shares, sizes_of_strata
from .text import has_percent_mark, key, quoted, quoted_listing
from .times import plain_times
from .totals import (
    check_key_total,
    check_state_total,
    given_values,
    label_grand_total,
    refuse_unlabelled_total,
    with_sums_of_states,
)
from .vocabulary import is_total, plays

_OTHER_BASE = re.compile(r"weighted (bases?|n|sample( size)?)")


@dataclass(frozen=True)
class Tallies:
    """A row for each time, or each time and age, and a column for each state."""

    keys: dict[str, Field]
    states: list[str]
    values: Floats
    are_shares: bool


def tally(
    records: Records,
    style: NumberStyle,
    options: Options,
    has_percent_units: bool,
    notes: list[str],
) -> Tallies:
    records = label_grand_total(records)
    state, value = records.roles["state"], records.roles["value"]
    if "" in state.text.texts:
        raise DataError(
            f"{state.place(state.text.first(''))} has no state; name it, or choose the rows of "
            "the table with rows="
        )
    is_percent = has_percent_units or _has_percent_marks(records)
    roles = {**records.roles, "state": state.holding(one_spelling(state.text, options, notes))}
    records = replace(records, roles=roles)
    whole = cross_tabulate(
        records, _keys(records, options), numbers_of(value, style, options, notes)
    )

    is_size, is_sum, is_state = _sort_columns(whole.states, records, options, notes)
    total_rows = _total_rows(whole)
    is_data = ~np.any([np.zeros(len(whole.values), dtype=bool), *total_rows.values()], axis=0)
    is_complete = without_gaps(whole, is_state, is_data, options, notes)
    kept = whole.rows(is_complete & is_data)
    table = kept.columns(is_state)
    totals = [kept.columns(np.arange(len(is_sum)) == column) for column in np.flatnonzero(is_sum)]
    sizes = sizes_of_strata(records, kept, is_size, style, options, notes)
    if absent := int(np.count_nonzero(table.records == ABSENT)):
        notes.append(f"{counted(absent, 'cell')} with no row in the file taken as zero")

    refuse_unlabelled_total(table, options)
    scale = find_scale(table, totals, sizes, records.values, is_percent, options)
    if scale is None:
        for name, rows in total_rows.items():
            check_key_total(
                with_sums_of_states(whole, is_state, is_sum, is_data), name, rows, is_complete
            )
            notes.append(f"totals over {name} checked")
        totals += [] if sizes is None else [sizes]
    else:
        notes.extend(f"totals over {name} left out" for name in total_rows)
        if (
            sizes is None
            and totals
            and np.nanmin([*given_values(totals[-1]), np.inf]) > 1.05 * scale
        ):
            sizes = totals.pop()
    notes.extend(check_state_total(table, total, options) for total in totals)

    states, values = _with_rest(table, totals, scale, options)
    if scale is not None:
        values = _from_shares(table, values, scale, sizes, options, notes)
    are_shares = scale is not None and sizes is None
    states, values = _merge_states(states, values, are_shares, options, notes)
    return _pool(table, states, values, are_shares, notes)


def _has_percent_marks(records: Records) -> bool:
    value, labels = records.roles["value"], records.roles["state"].text.texts
    in_cells = isinstance(value.cells, TextCells) and any("%" in t for t in value.cells.texts)
    name = labels[0] if len(labels) == 1 and records.layout != "long" else value.name
    in_name = "%" in name or key(name).startswith(("percent", "per cent", "pct"))
    return in_cells or in_name or any(map(has_percent_mark, labels))


def _keys(records: Records, options: Options) -> dict[str, Field]:
    """The fields that tell strata apart, by the names that `where` knows them by."""
    time = records.roles["time"]
    keys = {"time": time.holding(plain_times(time.text))}
    if age := records.roles.get("age"):
        keys["age"] = age.holding(age.text.map(plain_age))
    ages = [field.name for field in records.others if plays("age", field.name)]
    for name in dict.fromkeys(options.pool + (ages if "age" in options.ignored else [])):
        field = records.find(name)
        if field is None or field not in records.others:
            raise not_found("pool", name, records.others or records.roles.values())
        keys[f"pooled {field.name}" if field.name in ("time", "age") else field.name] = field
    return keys


def _sort_columns(
    labels: list[str], records: Records, options: Options, notes: list[str]
) -> tuple[Mask, Mask, Mask]:
    """Tell the sample sizes and the totals from the states."""
    is_free = np.array([not options.names_state(label) for label in labels])
    name = options.columns.get("size")
    if "size" in records.roles or (name is None and records.values == "counts"):
        is_size = np.zeros(len(labels), dtype=bool)
    elif name is None:
        is_size = is_free & [plays("size", label) for label in labels]
    else:
        is_size = np.array([key(label) == key(name) for label in labels])
        if not is_size.any() and not has_number(name):
            raise DataError(
                f"size= names {quoted(name)}, which is neither a column nor among "
                f"{quoted_listing(labels, 20)}"
            )
    if is_size.sum() > 1:
        found = [label for label, is_one in zip(labels, is_size, strict=True) if is_one]
        raise DataError(
            f"any of {quoted_listing(found)} could be the sample size; name it, as in "
            f"size={found[0]!r}"
        )
    is_free &= ~is_size
    has_sizes = is_size.any() or "size" in records.roles
    is_spare = is_free & [
        bool(_OTHER_BASE.fullmatch(key(label))) or (has_sizes and plays("size", label))
        for label in labels
    ]
    notes.extend(f"{quoted(labels[column])} not used" for column in np.flatnonzero(is_spare))
    is_sum = is_free & [is_total(label) for label in labels]
    is_state = ~(is_size | is_sum | is_spare)
    if not is_state.any():
        raise DataError(f"there are no states, only {quoted_listing(labels)}; list them in states=")
    return is_size, is_sum, is_state


def _total_rows(table: Crosstab) -> dict[str, Mask]:
    found = {name: field.text.test(is_total) for name, field in table.keys.items()}
    return {name: rows for name, rows in found.items() if rows.any() and not rows.all()}


def _with_rest(
    table: Crosstab, totals: list[Crosstab], scale: float | None, options: Options
) -> tuple[list[str], Floats]:
    if scale is not None:
        refuse_bad_shares(table, scale, options)
    if options.rest is None:
        return table.states, table.values
    if scale is None and (not totals or np.isnan(given_values(totals[0])).any()):
        raise DataError("rest= needs shares, or counts with a total or a size for every wave")
    wholes = given_values(totals[0]) if scale is None else scale
    rest = np.maximum(wholes - table.values.sum(axis=1), 0.0)
    return [*table.states, options.rest], np.column_stack([table.values, rest])


def _from_shares(
    table: Crosstab,
    values: Floats,
    scale: float,
    sizes: Crosstab | None,
    options: Options,
    notes: list[str],
) -> Floats:
    """Counts that add up to the sample sizes, or the shares as they are if there are none."""
    sums = values.sum(axis=1)
    what = "percentages" if scale == 100 else "proportions"
    if sizes is None:
        notes.append(
            f"{what} {'without' if options.sizes is None else 'with the given'} sample sizes"
        )
        return values
    given = given_values(sizes)
    if (bad := (sums > 0) & ~(np.nan_to_num(given, posinf=0) > 0)).any():
        row = int(np.argmax(bad))
        raise DataError(
            f"there is no sample size for {sizes.cell(row, 0)}; supply it, leave the wave out with "
            f"where='time!={table.keys['time'].cells[row]}', or give one for all, as in size=1000"
        )
    notes.append(f"{what}, with sample sizes from {quoted(sizes.states[0])}")
    counts: Floats = values * (np.nan_to_num(given) / np.where(sums > 0, sums, 1.0))[:, None]
    return counts


def _merge_states(
    labels: list[str], values: Floats, are_shares: bool, options: Options, notes: list[str]
) -> tuple[list[str], Floats]:
    """Add up the groups, and leave out the states that stand for a missing answer."""
    names = group_names(labels, options)
    left_out = [name for name in names if key(name) in options.missing]
    states = [name for name in dict.fromkeys(names) if name not in left_out]
    if not states:
        raise DataError("missing= leaves no states")
    merged = np.column_stack([values[:, np.equal(names, state)].sum(axis=1) for state in states])
    if left_out:
        notes.append(f"left out as missing answers: {quoted_listing(left_out)}")
    if left_out and are_shares:
        sums = merged.sum(axis=1, keepdims=True)
        merged /= np.where(sums > 0, sums, 1.0)
    return states, merged


def _pool(
    table: Crosstab, states: list[str], values: Floats, are_shares: bool, notes: list[str]
) -> Tallies:
    keys = {name: field for name, field in table.keys.items() if name in ("time", "age")}
    if pooled := [field.name for name, field in table.keys.items() if name not in keys]:
        if are_shares:
            raise DataError("pool= cannot add up shares without their sample sizes; use where=")
        waves = table.waves()
        sums = np.zeros((waves.max() + 1, len(states)))
        np.add.at(sums, waves, values)
        keys, values = {name: f.take(first_of_each(waves)) for name, f in keys.items()}, sums
        notes.append(f"added up over {quoted_listing(pooled)}")
    if "age" in keys and all(map(is_total, keys["age"].text.texts)):
        del keys["age"]
    return Tallies(keys, states, values, are_shares)
