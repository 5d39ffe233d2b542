"""Tables of counts, or of shares with their sample sizes, as labelled data."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._data import CohortCounts, CrossSections
from .._data.ages import is_all_ages
from .._data.arrays import Array, Floats
from .._data.groups import total_levels
from .._data.labels import counted, names, quoted
from .._data.roles import plays
from .._data.spelling import has_percent_mark, is_total, key, totals_among
from .._support import Answer, DataError, DataWarning, question, warn
from . import totals as sums
from .cells import SHEET_ROWS, Field, first_of_each, group_numbers
from .clashes import refuse_mixed_units
from .covariates import covariate_column, covariate_fields, with_covariates
from .crosstab import ABSENT, Crosstab, cross_tabulate, numbers_of
from .gaps import without_gaps
from .labels import group_names, one_spelling
from .numbers import NumberStyle, has_number
from .options import Options
from .partial import labelling, naming_subtotals, void_in, with_merged_cells
from .records import Records, not_found
from .shares import find_scale, miss_whole, refuse_bad_shares, sizes_of_strata, to_counts
from .times import common_options, plain_times, times_of

_MISSING_CODE = re.compile(r"\.[a-zA-Z_]")
_PERCENT_UNIT = re.compile(r"%.*|per ?cent.*|pc([_:].*)?|pt([_:].*)?")


def tally(
    records: Records, style: NumberStyle, options: Options, is_percent: bool, notes: list[str]
) -> CrossSections | CohortCounts:
    options.refuse("a table of counts or shares", "end", "keep", "exact")
    records = sums.label_grand_total(records)
    state = records.roles["state"]
    if "" in state.texts:
        raise question(
            f"{state.place('')} has no state", records.where("To leave it out", state, [""])
        )
    refuse_mixed_units(records)
    is_percent = is_percent or _has_percent_marks(records)
    records = records.with_role("state", one_spelling(state, options, notes))
    sums.refuse_statistics(records, options)
    numbers = numbers_of(records.roles["value"], style, options, notes)
    by = {x: one_spelling(y, options, notes) for x, y in covariate_fields(records, options).items()}
    whole = cross_tabulate(records, _keys(records, options) | by, numbers)
    whole = replace(whole, covariates=tuple(by))
    sums.refuse_nested_ages(records)

    is_size, is_sum, is_state = _sort_columns(whole.states, records, options, notes)
    whole = with_merged_cells(whole, is_state, options, notes)
    total_rows = {
        x: y.test(is_all_ages if x == "age" else totals_among(y.texts).__contains__)
        for x, y in whole.keys.items()
    }
    total_rows |= {x: whole.keys[x].test(total_levels(by[x].texts).__contains__) for x in by}
    total_rows = {name: rows for name, rows in total_rows.items() if rows.any() and not rows.all()}
    is_data = ~np.any([np.zeros(len(whole.values), dtype=bool), *total_rows.values()], axis=0)
    for name in (name for name in by if name in total_rows):
        _doubt_lone_totals(whole, name, total_rows[name])
    is_complete = without_gaps(whole, is_state, is_data, options, notes)
    kept = whole.rows(is_complete & is_data)
    table, totals = kept.columns(is_state), [kept.columns([x]) for x in np.flatnonzero(is_sum)]
    sizes = sizes_of_strata(kept, is_size, style, options, notes)
    if absent := int(np.count_nonzero((table.positions == ABSENT) & ~void_in(table, options))):
        notes.append(f"{counted(absent, 'cell')} with no row in the file taken as zero")

    if not is_percent or miss_whole(table, 100).any():
        sums.refuse_hidden_totals(table, options)
    sums.refuse_denominators(table, options)
    stated = totals + ([sizes] if sizes else [])
    with naming_subtotals(table, options):
        scale = find_scale(table, stated, sizes is not None, is_percent, options)
    if scale is None:
        for name, rows in total_rows.items():
            summed = sums.with_sums_of_states(whole, is_state, is_sum, is_data)
            sums.check_key_total(summed, name, rows, is_complete)
        totals = stated
    elif sizes is None and totals and np.nanmin([*totals[-1].given, np.inf]) > 1.05 * scale:
        sizes = totals.pop()
    notes.extend(f"totals over {x} {'left out' if scale else 'checked'}" for x in total_rows)
    with naming_subtotals(table, options):
        notes.extend(sums.check_state_total(table, total, scale, options) for total in totals)
        states, values = _with_rest(table, totals, scale, options)

    if scale is not None:
        source = "unknown" if options.sizes is None else "as given"
        source = f"from {quoted(sizes.states[0])}" if sizes else source
        unit = "percentages" if scale == 100 else "proportions"
        notes.append(f"{unit}, with sample sizes {source}")
        values = to_counts(values, sizes) if sizes else values
    are_shares = scale is not None and sizes is None
    states, values = _merge_states(states, values, are_shares, options, notes)
    for name in by if values.any() and not are_shares else ():
        sums.refuse_pooled_totals(table, name, values)
    keys, values = _pool(table, values, are_shares, notes)
    times = np.asarray(times_of(keys["time"], style, options))
    is_ordered = records.layout != "long" and options.rest is None
    objects, order, partial = labelling(states, state.order, options, is_ordered)
    columns = {
        "time": times.repeat(len(states)),
        "state": np.tile(objects, len(values)),
        "share" if are_shares else "count": values.ravel(),
    }
    if "age" in keys and not all(map(is_all_ages, keys["age"].texts)):
        columns["age"] = np.array(keys["age"].texts, dtype=object)[keys["age"].codes].repeat(
            len(states)
        )
    kind = CohortCounts if options.kind == "cohort" else CrossSections
    frame = pd.DataFrame(columns)
    given = common_options(frame, options) | {"size": options.sizes, "covariates": list(by)}
    rows = np.arange(len(values)).repeat(len(states))
    groups = {x: covariate_column(keys[x].take(rows), style, options, notes) for x in by}
    if by:  # so that an error names the file's row
        frame.index = pd.Index(_rows_of(keys["time"], keys[next(iter(by))])[rows])
    return kind.from_frame(with_covariates(frame, groups), states=order, partial=partial, **given)


def _rows_of(*fields: Field) -> Array:
    """The file's rows, from the first field that runs down them."""
    field = next((field for field in fields if np.ndim(field.rows)), fields[0])
    return np.broadcast_to(field.rows % SHEET_ROWS, len(field))


def _doubt_lone_totals(table: Crosstab, name: str, is_sum: Array) -> None:
    """Some waves may be given only for everybody."""
    others = group_numbers(field.codes for x, field in table.keys.items() if x != name)
    if len(alone := np.flatnonzero(~np.isin(others, others[~is_sum]))):
        warn(
            f"Left out for being totals over {quoted(name)} with no groups beside them: "
            f"{names(map(table.stratum, alone))}.",
            DataWarning,
        )


def _has_percent_marks(records: Records) -> bool:
    value, labels = records.roles["value"], records.roles["state"].texts
    name = labels[0] if len(labels) == 1 and records.layout != "long" else value.name
    units = [x[0] for x in records.others if plays(x.name, "unit") and len(x.texts) == 1]
    return (
        any("%" in text for text in [name, *value.texts])
        or key(name).startswith(("percent", "per cent", "pct"))
        or any(map(has_percent_mark, labels))
        or any(_PERCENT_UNIT.fullmatch(unit.casefold()) for unit in units)
    )


def _keys(records: Records, options: Options) -> dict[str, Field]:
    """The fields that tell strata apart, by the names that `where` knows them by."""
    keys = {"time": plain_times(records.roles["time"])}
    keys |= {"age": records.roles["age"]} if "age" in records.roles else {}
    ages = [field.name for field in records.others if plays(field.name, "age")]
    for name in dict.fromkeys(options.pool + (ages if "age" in options.ignored else [])):
        if (field := records.find(name)) is None or field not in records.others:
            raise not_found("pool", name, records.others or records.roles.values())
        keys[f"pooled {field.name}" if field.name in ("time", "age") else field.name] = field
    return keys


def _sort_columns(
    labels: list[str], records: Records, options: Options, notes: list[str]
) -> tuple[Array, Array, Array]:
    """Tell the sample sizes and the totals from the states."""
    is_free = np.array([not options.names_state(label) for label in labels])
    may_be_size, name = is_free & [plays(x, "size") for x in labels], options.columns.get("size")
    if "size" in records.roles or name is None:
        is_size = may_be_size & ("size" not in records.roles and records.values != "counts")
    elif not (is_size := np.equal(list(map(key, labels)), key(name))).any() and not has_number(
        name
    ):
        raise DataError(
            f"size names {quoted(name)}, which is neither a column nor among {names(labels, 20)}"
        )
    if len(found := [labels[x] for x in np.flatnonzero(is_size)]) > 1:
        answers = (Answer(f"If it is {quoted(label)}", {"size": label}) for label in found)
        raise question(f"any of {names(found)} could be the sample size", *answers)
    is_spare = is_free & [plays(label, "spare size") for label in labels]
    is_spare = ~is_size & (is_spare | (may_be_size & (is_size.any() or "size" in records.roles)))
    notes.extend(f"{quoted(labels[column])} not used" for column in np.flatnonzero(is_spare))
    is_sum = is_free & ~is_size & [is_total(label) for label in labels]
    if not (is_state := ~(is_size | is_sum | is_spare)).any():
        problem = f"there are no states, only {names(labels)}"
        raise question(problem, Answer("If these are the states", {"states": labels}, True))
    return is_size, is_sum, is_state


def _with_rest(
    table: Crosstab, totals: list[Crosstab], scale: float | None, options: Options
) -> tuple[list[str], Floats]:
    if scale is not None:
        refuse_bad_shares(table, scale, options)
    if options.rest is None:
        return table.states, table.values
    if scale is None and (not totals or np.isnan(totals[0].given).any()):
        raise DataError("rest needs shares, or counts with a total or a size for every wave")
    rest = np.maximum((scale or totals[0].given) - table.values.sum(axis=1), 0.0)
    return [*table.states, options.rest], np.column_stack([table.values, rest])


def _merge_states(
    labels: list[str], values: Floats, are_shares: bool, options: Options, notes: list[str]
) -> tuple[list[str], Floats]:
    """Add up the groups, and leave out the states that stand for a missing answer."""
    groups = group_names(labels, options)
    codes = [x for x in groups if _MISSING_CODE.fullmatch(x) and not options.names_state(x)]
    left_out = [name for name in groups if options.calls_missing(name) or name in codes]
    if not (states := [name for name in dict.fromkeys(groups) if name not in left_out]):
        raise DataError("missing leaves no states")
    merged = np.column_stack([values[:, np.equal(groups, state)].sum(axis=1) for state in states])
    if left_out:
        notes.append(f"left out as missing answers: {names(left_out)}")
    if left_out and are_shares:
        merged /= np.maximum(merged.sum(axis=1, keepdims=True), 1e-300)
    return states, merged


def _pool(
    table: Crosstab, values: Floats, are_shares: bool, notes: list[str]
) -> tuple[dict[str, Field], Floats]:
    keys = table.kept_keys()
    if not (pooled := [field.name for name, field in table.keys.items() if name not in keys]):
        return keys, values
    if are_shares:
        raise DataError("pool cannot add up shares without their sample sizes")
    for name in [name for name in table.keys if name not in keys and values.any()]:
        sums.refuse_pooled_totals(table, name, values)
    waves = table.waves()
    added = np.zeros((waves.max() + 1, values.shape[1]))
    np.add.at(added, waves, values)
    notes.append(f"added up over {names(pooled)}")
    return {name: field.take(first_of_each(waves)) for name, field in keys.items()}, added
