"""From long frames (counts, shares, or one row a respondent) to checked counts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from .ages import AgeBand, is_all_ages, read_bands
from .arrays import Array, Floats, first_true, kish_weights
from .columns import Column, Columns, check_amounts, check_people, numbers
from .count_tables import Table, sizes_by_wave
from .covariates import code_covariates, covariate_names, refuse_missing, take_covariates
from .factors import factorise
from .groups import check_size, find_groups, total_levels
from .labels import counted, is_number, names, quoted
from .notes import Notes
from .partial import members_of
from .roles import plays
from .spelling import is_total
from .timeline import Timeline, round_to_step
from .totals import differs, rounding_unit

_MAX_CELLS = 200_000_000


def long_table(columns: Columns) -> Table:
    notes, options = Notes(), columns.options
    for role in ("time", "state"):
        columns.require(role)
    role, amounts = _amount_column(columns)
    is_sized = role == "share" and amounts is not None and options["size"] is None
    wanted = covariate_names(options.get("covariates"), ("count", "share", *["size"] * is_sized))
    by = take_covariates(columns, wanted)
    if amounts is not None and not (is_part := _parts(columns, role, amounts, by, notes)).all():
        columns.frame, amounts = columns.frame[is_part], amounts[is_part]
    times, waves = columns.times(notes)
    codes, order, partial, _ = columns.states(notes, are_answers=amounts is None)
    if not order.labels:
        raise DataError("there are no observations: every state is missing")
    weights = columns.weights(codes >= 0, notes)
    bands, band_codes = _ages(columns, amounts is None, notes)
    samples, groups = band_codes, None
    if wanted:
        groups, samples = _groups(columns, wanted, amounts is None, notes)
        samples = samples * (len(bands) if bands else 1) + band_codes
    keys = [waves, samples, codes]
    if options["round_times"]:
        exact = len(times)
        times, places = round_to_step(times, options["step"], options["round_times"], notes)
        waves = places[waves]
        if len(times) < exact:
            notes.doubt(f"Rounding merged {exact:,} times into {counted(len(times), 'wave')}.")
    shape = (len(times), len(bands) if bands else 1, len(order.labels) + len(partial))
    if np.prod(shape) > _MAX_CELLS:
        Timeline.of(times, options["step"])
        raise DataError(f"{shape} waves, ages and states are too many; round times or group ages")
    if groups is not None:
        check_size(groups, int(np.prod(shape)))
        shape = (shape[0], len(groups) * shape[1], shape[2])
    cells = waves * np.intp(shape[1])
    cells += samples
    cells *= shape[2]
    cells += codes
    table = Table(np.zeros(shape), times, order, notes, bands, groups=groups, partial=partial)

    if amounts is None:
        _tally_respondents(table, cells, codes >= 0, weights)
        if options["count"] is None and weights is None:
            _refuse_unnamed_counts(table, columns)
        return table
    if (row := first_true(codes < 0)) is not None:
        raise DataError(f"the state is missing in {columns.row(row)}")
    values = numbers(amounts, role, columns.row)
    pooled = columns.unused().get("age") if options["age"] is False else None
    if role == "share":
        if weights is not None:
            raise DataError("weight= applies to respondents or counts, not to shares")
        _fill_shares(table, columns, cells, values, pooled)
    else:
        _check_repeats(table, columns, cells, keys, pooled, weights)
        _fill_counts(table, cells, values, weights)
    return table


def _amount_column(columns: Columns) -> tuple[str, Column]:
    has_shares = columns.is_named("share") or columns.is_named("size")
    if columns.is_named("count") and has_shares:
        raise DataError("give either count=, or share= with size=, but not both")
    if not has_shares and (counts := columns.optional("count")) is not None:
        return "count", counts
    shares = columns.optional("share", "percent", "percentage", "proportion")
    if shares is None and has_shares:
        raise DataError("size= goes with shares; name their column with share=")
    return "share", shares


def _parts(
    columns: Columns, role: str, amounts: Column, by: dict[str, Column], notes: Notes
) -> Array:
    """The rows that are not totals. A total is checked; a "Total" that is no sum is a state."""
    keys = {x: columns.require(x) for x in ("time", "state")} | by
    if (age := columns.unused().get(columns.options["age"] or "age")) is not None:
        keys["age"] = age
    coded = {name: factorise(column) for name, column in keys.items()}
    is_part = np.ones(len(amounts), dtype=bool)
    for name, (codes, labels) in coded.items():
        given = columns.options["states"] if name == "state" else None
        listed = [] if given is None else given
        named = [*columns.sets, *members_of(columns.sets)] if name == "state" else []
        test: Callable[[Any], bool] = is_all_ages if name == "age" else is_total
        test = total_levels(labels).__contains__ if name in by else test
        sums = [i for i, x in enumerate(labels) if test(x) and x not in listed and x not in named]
        is_sum = np.isin(codes, sums)
        if not (is_sum & is_part).any() or is_sum.all():
            continue
        values = numbers(amounts, role, columns.row)
        others = [pair[0] for other, pair in coded.items() if other != name]
        parts, totals = (
            pd.Series(np.where(rows & is_part, values, np.nan))
            .groupby(others)
            .transform("sum", min_count=1)
            .to_numpy()
            for rows in (~is_sum, is_sum)
        )
        slack = rounding_unit(values) + 0.04 * np.nan_to_num(totals) * (name == "state") / len(
            labels
        )
        wrong = first_true(is_sum & differs(parts, totals, len(labels), slack))
        if wrong is not None and name == "state":
            continue
        if wrong is not None and role == "count":
            raise DataError(
                f"the total in {columns.row(wrong)} is {totals[wrong]:.10g}, but its parts add up "
                f"to {parts[wrong]:.10g}; correct it or drop it"
                + f", or rename it if it is a group of its own in {quoted(name)}"
                * (name in by)
            )
        if name in by:
            _doubt_totals(name, list(filter(test, labels)), role, parts[is_sum & is_part], notes)
        notes.append(f"Totals over {name} were left out.")
        is_part &= ~is_sum
    return is_part


def _doubt_totals(name: str, labels: list[str], role: str, parts: Floats, notes: Notes) -> None:
    """A covariate's total that cannot be checked may be all there is, or no total at all."""
    if alone := int(np.isnan(parts).sum()):
        notes.doubt(
            f"Left out {counted(alone, 'row')} of {names(labels)} in {quoted(name)}, with no "
            "groups beside them. Such waves can be fitted only as data of their own."
        )
    elif role == "share" and not all(map(is_total, labels)):
        notes.doubt(
            f"In {quoted(name)}, {names(labels)} is left out as a total. If it is a group of its "
            "own, rename it."
        )


def _groups(
    columns: Columns, wanted: tuple[str, ...], respondents: bool, notes: Notes
) -> tuple[pd.DataFrame, Array]:
    coded = code_covariates(columns, wanted, notes)
    refuse_missing(coded, columns)
    for name, (_, levels, _) in coded.items() if respondents else ():
        labels: list[Any] = [] if levels is None else levels.categories.tolist()
        if len(labels) > 1 and (totals := total_levels(labels)):
            notes.doubt(
                f"In {quoted(name)}, {names(totals)} is read as a group of its own. If its rows "
                "repeat the other respondents, drop them."
            )
    return find_groups(coded)


def _ages(
    columns: Columns, respondents: bool, notes: Notes
) -> tuple[tuple[AgeBand, ...] | None, Array]:
    pooled = None, np.zeros(len(columns.frame), dtype=np.int16)
    if (column := columns.optional("age")) is None:
        return pooled
    try:
        codes, labels = columns.factorise_complete(column, "age")
        if len(labels) == 1 and is_all_ages(labels[0]):
            return pooled
        bands, places = read_bands(labels.tolist())
    except DataError as error:
        # Respondents are counted once whatever their age; rows of counts might overlap.
        if columns.is_named("age") or not respondents:
            answer = Answer("To add up the rows of all ages", {"age": False}, not respondents)
            raise question(str(error), answer) from None
        notes.doubt(f"Ages are pooled, because {error}. Pass age=False to confirm that.")
        return pooled
    return bands, places.astype(np.int16).take(codes)


def _add_up(table: Table, cells: Array, values: Floats | None) -> Floats:
    sums = np.bincount(cells, values, table.values.size)
    return sums.astype(np.float64).reshape(table.values.shape)


def _tally_respondents(table: Table, cells: Array, answered: Array, weights: Floats | None) -> None:
    if not answered.any():
        raise DataError("there are no observations: every state is missing")
    if not answered.all():
        left_out = counted(int((~answered).sum()), "respondent")
        table.notes.doubt(f"Left out {left_out} whose state is missing.")
        cells, weights = cells[answered], None if weights is None else weights[answered]
    if weights is not None:
        weights = kish_weights(weights, cells // table.values[0].size)
    table.values = _add_up(table, cells, weights)


def _refuse_unnamed_counts(table: Table, columns: Columns) -> None:
    """A row for each wave and state, or a column of frequencies, makes a table and not a survey."""
    is_table = (
        table.values.max() == 1 and (table.values + table.void(table.values == 0)).mean() > 0.75
    )
    numeric = [x for x, y in columns.unused().items() if x != "id" and y.dtype.kind in "iuf"]
    if numeric and is_table:
        raise question(
            "there is one row for each time and state, but no column of counts or shares",
            *(Answer(f"If {quoted(x)} has the counts", {"count": x}) for x in numeric[:3]),
            Answer("If each row is one respondent", {"count": False}, is_doubtful=True),
        )
    for name in filter(lambda name: plays(name, "count"), numeric):
        table.notes.doubt(
            f"Each row is one respondent, and {quoted(name)} is not used. Pass count={name!r} if "
            "it counts people, and otherwise count=False."
        )


def _check_repeats(
    table: Table,
    columns: Columns,
    cells: Array,
    keys: list[Array],
    pooled: Column,
    weights: Floats | None,
) -> None:
    """Rows for one cell add up only if some other column tells them apart."""
    if np.bincount(cells).max() == 1 or weights is not None:
        return
    if pooled is not None:
        keys = [*keys, factorise(pooled)[0]]
    if not pd.DataFrame(dict(enumerate(keys))).duplicated().any():
        return
    labels = {x: y.astype(str) for x, y in columns.unused().items() if y.dtype.kind != "f"}
    others = {name: factorise(x)[0] for name, x in labels.items() if x.nunique() > 1}
    keys = [*keys, *others.values()]
    if (row := first_true(pd.DataFrame(dict(enumerate(keys))).duplicated())) is not None:
        raise DataError(
            f"there is more than one count for {table.cell(int(cells[row]))} "
            f"(see row {quoted(columns.frame.index[row])}); add them up or drop the repeats"
        )
    table.notes.doubt(
        f"Counts were added up over {names(others)}. If some rows are totals of "
        "others, drop them first."
    )


def _fill_counts(table: Table, cells: Array, values: Floats, weights: Floats | None) -> None:
    def place(row: int) -> str:
        return table.cell(int(cells[row]))

    # Sums would hide a negative row. Missing ones carry through to the table's own check.
    check_people(np.where(np.isnan(values), 0.0, values), "count", place)
    if weights is not None:
        check_amounts(values, "count", place)
        with np.errstate(under="ignore"):
            values = values * kish_weights(weights, cells // table.values[0].size, values)
    table.values = _add_up(table, cells, values)
    absent = _add_up(table, cells, None) == 0
    table.check("count", absent)
    absent &= ~table.void(absent) & table.values.any(axis=2, keepdims=True)
    if (cell := first_true(absent)) is not None:
        table.notes.append(
            f"Counted as zero: {counted(int(absent.sum()), 'cell')} without a row, "
            f"such as {table.cell(cell)}."
        )
    if weights is None:
        table.recognise_shares()


def _fill_shares(
    table: Table, columns: Columns, cells: Array, values: Floats, pooled: Column
) -> None:
    if (cell := first_true(np.bincount(cells) > 1)) is not None:
        advice = "keep one row for each"
        if pooled is not None:
            advice = "shares by age cannot be added up, so leave out age=False"
        raise DataError(f"there is more than one share for {table.cell(cell)}; {advice}")
    table.values = _add_up(table, cells, values)
    table.check("share", _add_up(table, cells, None) == 0)
    table.shares_to_counts(_sizes(table, columns, cells // table.values.shape[2]))


def _sizes(table: Table, columns: Columns, samples: Array) -> Floats | None:
    size = columns.options["size"]
    if isinstance(size, Mapping | pd.Series) or (is_number(size) and not columns.has(size)):
        if table.bands:
            raise DataError("shares by age need a column with the sample size of each band")
        if table.groups is not None:
            raise DataError("shares by group need a column with the sample size of each group")
        return sizes_by_wave(size, table.times, columns.options)
    column = columns.optional("size")
    if column is None:
        return None
    given = numbers(column, "sample size", columns.row)
    samples, given = samples[~np.isnan(given)], given[~np.isnan(given)]
    sizes = np.full(table.values.shape[:2], np.nan)
    sizes.flat[samples] = given
    if (row := first_true(sizes.flat[samples] != given)) is not None:
        sample = int(samples[row])
        raise DataError(
            f"{table.sample(sample)} has the sample sizes {quoted(given[row])} and "
            f"{quoted(sizes.flat[sample])}; give the size of the whole sample, on any of its rows"
        )
    return sizes
