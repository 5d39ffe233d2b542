"""From long frames to a panel's observations."""

from typing import Literal

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from . import persons
from .arrays import Array, Floats, first_true, used
from .columns import Column, Columns, numbers
from .factors import label_order
from .labels import Index, counted, quoted, text
from .limits import MAX_AGE
from .notes import Notes
from .panel_rows import Rows
from .roles import plays
from .scales import scale_of
from .spells import expand_spells, frequencies, runs
from .states import States
from .timeline import round_to_step

#: What to do if the ids do not behave as people. `read` has options to answer with.
Stance = Literal["warn", "ask", "trust"]


def rows_of_frame(columns: Columns, stance: Stance) -> Rows:
    notes, options = Notes(), columns.options
    ids, _ = columns.require("id"), columns.require("state")
    times, wave = columns.times(Notes() if columns.is_named("end") else notes)
    person, ids = _people(columns, ids)
    codes, order, is_ordered = columns.states(notes, are_answers=True)
    rows = Rows(person, wave, codes, ids, times, order, notes)
    del person, wave, codes
    is_kept = rows.state >= 0
    if not is_kept.all():
        missed = counted(int((~is_kept).sum()), "row")
        notes.append(f"Read as missed waves: {missed} without a state.")
    weights = columns.weights(is_kept, notes)
    counts = (
        _personal(rows, frequencies(columns), is_kept, "count")
        if columns.is_named("count")
        else None
    )
    if weights is not None:
        rows.weights = _personal(rows, weights, is_kept, "weight")
        is_kept &= weights > 0
    ages = _ages(rows, columns, is_kept)
    _check_people(rows, columns, ages, stance)
    if columns.is_named("end"):
        source, rows.times, wave = expand_spells(columns, rows.person, notes)
        rows.keep(source)
        rows.wave, is_kept = wave, is_kept[source]
    if not is_kept.all():
        rows.keep(is_kept)
    _sort_without_repeats(rows, options["keep"])
    if order.guessed and not is_ordered:
        _order_by_appearance(rows)
    if options["round_times"]:
        _round(rows, options["step"], options["round_times"])
    if counts is not None and (counts != 1).any():
        _multiply(rows, counts)
    return rows


def _people(columns: Columns, column: Column) -> tuple[Array, Index]:
    """Each row's person, and the ids in order."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        values = column.to_numpy()
        low, high = int(values.min()), int(values.max())
        if high - low < 4 * len(values):  # a lookup table is much faster than hashing
            shifted = np.subtract(values, low, dtype=np.int64)
            present = used(shifted, high - low + 1)
            ids: Index = pd.Index(np.flatnonzero(present) + low)
            if present.all():
                return shifted.astype(np.int32), ids
            return (np.cumsum(present, dtype=np.int32) - 1)[shifted], ids
    codes, ids = columns.factorise_complete(column, "id")
    order = label_order(ids)
    ranks = np.empty(len(ids), dtype=np.int32)
    ranks[order] = np.arange(len(ids))
    return ranks[codes], ids[order]


def _personal(rows: Rows, values: Floats, is_kept: Array, role: str) -> Floats:
    personal, owners, values = np.zeros(len(rows.ids)), rows.person[is_kept], values[is_kept]
    personal[owners] = values
    if (row := first_true(personal[owners] != values)) is not None:
        raise DataError(
            f"person {quoted(rows.ids[int(owners[row])])} has the {role}s {text(values[row])} and "
            f"{text(personal[owners[row]])}; a panel takes one {role} a person, such as their first"
        )
    return personal


def _years(rows: Rows) -> Floats:
    """Each row's time in years."""
    scale = scale_of(rows.times)
    return scale.years(scale.points(rows.times))[rows.wave]


def _ages(rows: Rows, columns: Columns, is_kept: Array) -> Floats | None:
    """The ages. Births are time less age at each person's first known age."""
    column, ages = columns.optional("age"), None
    if column is None:
        return None
    try:
        ages = numbers(column, "age", columns.row)
        if (row := first_true((ages < 0) | (ages > MAX_AGE))) is not None:
            raise DataError(f"the age {text(ages[row])} in {columns.row(row)} is out of range")
        known = ~np.isnan(ages)
        first = np.full(len(rows.ids), len(rows.times), dtype=rows.wave.dtype)
        np.minimum.at(first, rows.person[known], rows.wave[known])
        known &= rows.wave == first[rows.person]
        births = np.full(len(rows.ids), np.nan)
        births[rows.person[known]] = _years(rows)[known] - ages[known]
        unknown = np.isnan(births) & used(rows.person[is_kept], len(rows.ids))
        if (person := first_true(unknown)) is not None:
            raise DataError(f"person {quoted(rows.ids[person])} has no age")
        rows.births = births
    except DataError as error:
        if columns.is_named("age"):
            raise question(str(error), Answer("To do without ages", {"age": False})) from None
        rows.notes.append(f"The column 'age' is not used, because {error}.")
    return ages


def _check_people(rows: Rows, columns: Columns, ages: Floats | None, stance: Stance) -> None:
    """The rows of an id must agree on what is fixed for life, and age as time passes."""
    others, clash, pace = columns.unused(), None, None
    pairs = persons.Pairs(rows.person, rows.wave, rows.state >= 0)
    if ages is not None:
        years = _years(rows)
        aged = persons.Pairs(rows.person, rows.wave, ages >= 0)
        if rows.times.dtype.kind != "M" and years.max() < 1000:  # no calendar tells the unit
            pace = persons.years_a_unit(aged, years, ages)
        clash = persons.ages_clash(aged, years, ages, 1 if pace is None else pace)
    elif columns.options["age"] is not False and columns.has("age"):
        clash = persons.bands_fall(pairs, columns.require("age", "age"))
    clash = clash or persons.traits_clash(pairs, others)
    if ages is None and not any(plays(name, "sex", "birth", "origin") for name in others):
        clash = clash or persons.ids_restart(pairs, rows.person, rows.wave, rows.state, others)
    if clash and stance == "ask":
        raise question(
            f"the rows that share an id do not look like one person: between them, {clash}",
            Answer("If each wave numbers its own respondents", {"kind": "cross-sections"}),
        )
    if clash and stance == "warn":
        rows.notes.doubt(
            f"The rows that share an id do not look like one person: between them, {clash}. If "
            "each wave numbers its own respondents, use CrossSections.from_frame."
        )
    elif pace is not None and rows.births is not None and not clash:
        _ask_pace(rows, columns, pace, is_error=stance != "warn" or columns.is_named("age"))
    for name in others if stance == "warn" and columns.options["count"] is None else ():
        if plays(name, "count") and np.array_equal(*pairs.codes(others[name])):
            rows.notes.doubt(
                f"Each id is one person, and {quoted(name)} is not used. Pass count={name!r} if it "
                "counts the people with each path, and otherwise count=False."
            )


def _ask_pace(rows: Rows, columns: Columns, pace: float, is_error: bool) -> None:
    labels = pd.Series(np.asarray(columns.require("time"))).groupby(rows.wave).first().tolist()
    points = scale_of(rows.times).points(rows.times)
    months = max(round(12 * pace), 1)
    length = round(pace) if pace > 0.9 and abs(pace - round(pace)) < 0.2 else months / 12
    waves = {x: length * y for x, y in zip(labels, (points - points[0]).tolist(), strict=True)}
    error = question(
        f"people age by {pace:.2g} years in a unit of time, which would be taken for one year",
        *[Answer("If these are the waves' times in years", {"waves": waves})] * (pace > 0.06),
        Answer("To keep the times and do without ages", {"age": False}),
    )
    if is_error:
        raise error
    rows.births = None
    rows.notes.doubt(f"The column 'age' is not used, because {error}")


def _sort_without_repeats(rows: Rows, keep: str | None) -> None:
    if keep not in (None, "first", "last"):
        raise DataError(f"keep must be 'last' or 'first', not {keep!r}")
    if keep is not None:
        keys = pd.Index(rows.person.astype(np.int64) * len(rows.times) + rows.wave)
        if (extra := keys.duplicated("last" if keep == "last" else "first")).any():
            rows.notes.append(
                f"Left out {counted(int(extra.sum()), 'repeat')}, keeping the {keep}."
            )
            rows.keep(~extra)
    rows.sort()
    if len(repeats := rows.repeats()) == 0:
        return
    conflicts = repeats[rows.state[repeats] != rows.state[repeats + 1]]
    row = int(conflicts[0] if len(conflicts) else repeats[0])
    first, second = (quoted(rows.states.labels[code]) for code in rows.state[row : row + 2])
    problem = f"is both {first} and {second}" if len(conflicts) else f"is listed twice as {first}"
    raise question(
        f"person {quoted(rows.ids[int(rows.person[row])])} {problem} at time "
        f"{text(rows.times[int(rows.wave[row])])} ({counted(len(repeats), 'row')} too many)",
        Answer("To keep the later row for each person and time", {"keep": "last"}),
    )


def _multiply(rows: Rows, counts: Floats) -> None:
    """Each path once for each of its people, who are numbered from 1."""
    lengths = np.bincount(rows.person, minlength=len(counts))
    paths = runs(np.where(lengths > 0, counts, 0), "the counts")[0]
    if not len(paths):
        raise DataError("there are no observations: every count is zero")
    person, within = runs(lengths[paths], "the counts")
    rows.keep((np.cumsum(lengths) - lengths)[paths][person] + within)
    rows.person, rows.ids = person.astype(np.int32), pd.RangeIndex(1, len(paths) + 1)
    rows.weights, rows.births = (x if x is None else x[paths] for x in (rows.weights, rows.births))
    rows.notes.append(f"Expanded {counted(len(counts), 'path')} by their counts.")


def _order_by_appearance(rows: Rows) -> None:
    """First appearance among the sorted rows, so that shuffling a frame changes nothing."""
    labels = rows.states.labels
    order = list(dict.fromkeys([*pd.unique(rows.state).tolist(), *range(len(labels))]))
    rows.state = np.argsort(order).astype(np.int32)[rows.state]
    rows.states = States(tuple(labels[code] for code in order), guessed=True)


def _round(rows: Rows, step: object, how: object) -> None:
    """Of the visits that meet on one step keep the latest, so that a death is never lost."""
    rows.times, places = round_to_step(rows.times, step, how, rows.notes)
    rows.wave = places.astype(np.int32)[rows.wave]
    merged = rows.repeats()
    if len(merged) == 0:
        return
    changed = merged[rows.state[merged] != rows.state[merged + 1]]
    row = int(changed[0] if len(changed) else merged[0])
    rows.notes.doubt(
        f"Rounding merged {counted(len(merged), 'observation')} into a later one on the same "
        f"step, {len(changed):,} of them in a different state (for example person "
        f"{quoted(rows.ids[int(rows.person[row])])} at time "
        f"{text(rows.times[int(rows.wave[row])])}). A shorter step would keep more."
    )
    rows.keep(~used(merged, len(rows.person)))
