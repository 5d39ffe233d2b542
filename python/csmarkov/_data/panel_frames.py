"""From long frames to a panel's observations."""

from itertools import starmap
from typing import Literal

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from . import persons
from .arrays import Array, Floats, first_true, used
from .columns import Column, Columns, numbers
from .covariates import code_covariates, covariate_names, take_covariates
from .exact import exact_marks
from .factors import label_order
from .histories import of_people
from .history_rows import Knowledge
from .labels import Index, counted, quoted, text
from .limits import MAX_AGE
from .notes import Notes
from .panel_rows import Rows
from .partial import recoded
from .roles import plays
from .scales import scale_of
from .spells import expand_spells, frequencies, runs
from .states import States
from .timeline import round_to_step

#: What to do if the ids do not behave as people. `read` has options to answer with.
Stance = Literal["warn", "ask", "trust"]
_YEARS = {"quarter": 1 / 4, "month": 1 / 12, "week": 1 / 52, "day": 1 / 365}


def rows_of_frame(columns: Columns, stance: Stance) -> Rows:
    notes, options = Notes(), columns.options
    ids, _ = columns.require("id"), columns.require("state")
    times, wave = columns.times(Notes() if columns.is_named("end") else notes)
    person, ids = _people(columns, ids)
    codes, order, partial, is_ordered = columns.states(notes, are_answers=True)
    rows = Rows(person, wave, codes, ids, times, order, notes, partial=partial)
    del person, wave, codes
    is_kept = rows.state >= 0
    if not is_kept.all():
        missed = counted(int((~is_kept).sum()), "row")
        notes.append(f"Read as missed waves: {missed} without a state.")
    reserved = ("id", *filter(columns.is_named, ("weight", "exact")))
    wanted = covariate_names(options.get("covariates"), reserved)
    coded = code_covariates(columns, wanted, notes)
    weights = columns.weights(is_kept, notes)
    counts = (
        _personal(rows, frequencies(columns), is_kept, "count")
        if columns.is_named("count")
        else None
    )
    if weights is not None:
        rows.weights = _personal(rows, weights, is_kept, "weight")
        is_kept &= weights > 0
    rows.exact = exact_marks(columns, is_kept, notes)
    ages = _ages(rows, columns, is_kept)
    _check_people(rows, columns, ages, stance, wanted)
    told = Knowledge(coded, columns, rows.person, is_kept, rows.wave, rows.wave) if coded else None
    if columns.is_named("end"):
        steps = expand_spells(columns, rows.person, notes)
        rows.keep(steps.source)
        rows.times, rows.wave, is_kept = steps.times, steps.wave, is_kept[steps.source]
        if told:
            told.moment, told.wave = steps.ranks, steps.starts
    if not is_kept.all():
        rows.keep(is_kept)
    _sort_without_repeats(rows, options["keep"])
    if order.guessed and not is_ordered:
        _order_by_appearance(rows)
    if options["round_times"]:
        places = _round(rows, options["step"], options["round_times"])
        if told:
            told.wave = np.append(places, len(rows.times))[told.wave]
    if told and len(rows.person):
        is_wanted = np.ones(len(rows.ids), dtype=bool) if counts is None else counts > 0
        if used(rows.person, len(rows.ids))[is_wanted].any():
            rows.covariates = told.records(rows, is_wanted)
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
            others = f", one of {unknown.sum():,} such" * bool(unknown.sum() > 1)
            raise DataError(f"person {quoted(rows.ids[person])} has no age{others}")
        rows.births = births
    except DataError as error:
        if columns.is_named("age"):
            raise question(str(error), Answer("To do without ages", {"age": False})) from None
        rows.notes.append(f"The column 'age' is not used, because {error}.")
    return ages


def _check_people(
    rows: Rows, columns: Columns, ages: Floats | None, stance: Stance, covariates: tuple[str, ...]
) -> None:
    """The rows of an id must agree on what is fixed for life, and age as time passes."""
    others, clash, pace = columns.unused() | take_covariates(columns, covariates), None, None
    if ages is None and columns.options["age"] is not False and "age" in columns.frame:
        others["age"] = columns.require("age", "age")
    pairs = persons.Pairs(rows.person, rows.wave, rows.state >= 0)
    if ages is not None:
        years, aged = _years(rows), persons.Pairs(rows.person, rows.wave, ages >= 0)
        if rows.times.dtype.kind != "M" and years.max() < 1000:  # no calendar tells the unit
            pace = persons.years_a_unit(aged, years, ages)
        clash = persons.ages_clash(aged, years, ages, 1 if pace is None else pace)
    clash = clash or persons.traits_clash(pairs, others)
    if ages is None and not any(starmap(persons.is_trait, others.items())):
        clash = clash or persons.ids_restart(pairs, rows.person, rows.wave, rows.state, others)
    problem = f"rows that share an id do not look like one person: between them, {clash}"
    strangers = "If each wave numbers its own respondents"
    if clash and stance == "ask":
        raise question(f"the {problem}", Answer(strangers, {"kind": "cross-sections"}))
    if clash and stance == "warn":
        rows.notes.doubt(f"The {problem}. {strangers}, use CrossSections.from_frame.")
    elif rows.births is not None and not clash:
        _check_pace(rows, columns, pace, is_asked=stance != "warn")
    if stance == "warn":
        _doubt_unused(rows, columns, pairs)


def _check_pace(rows: Rows, columns: Columns, pace: float | None, is_asked: bool) -> None:
    """Births take a unit of time for a year. The ages, or else the column's name, may deny it."""
    name = columns.options.get("time_name", columns.options["time"])
    problem = f"people age by {pace or 0:.2g} years in a unit of time, which would be taken for one"
    if pace is None:
        named = (years for unit, years in _YEARS.items() if plays(name, unit))
        pace, is_asked = next(named, None), False
        problem = f"the times are in {quoted(name)}, and would be taken for years"
        if pace is None or rows.times.dtype.kind not in "if" or columns.options["waves"]:
            return
    labels = pd.Series(np.asarray(columns.require("time"))).groupby(rows.wave).first().tolist()
    points = scale_of(rows.times).points(rows.times)
    length = round(pace) if pace > 0.9 and abs(pace - round(pace)) < 0.2 else round(12 * pace) / 12
    waves = {x: length * y for x, y in zip(labels, (points - points[0]).tolist(), strict=True)}
    error = question(
        problem,
        *[Answer("If these are the waves' times in years", {"waves": waves})] * (length > 0),
        Answer("To keep the times and do without ages", {"age": False}),
    )
    if is_asked or columns.is_named("age"):
        raise error
    rows.births = None
    rows.notes.doubt(f"The column 'age' is not used, because {error}")


def _doubt_unused(rows: Rows, columns: Columns, pairs: persons.Pairs) -> None:
    """A frequency or the end of a spell is used only when named, but would change the meaning."""
    for name, column in columns.unused().items():
        role = "count" if plays(name, "count") else "end" if plays(name, "end") else None
        if role is None or columns.options[role] is not None:
            continue
        is_fixed = np.array_equal(*pairs.codes(column))
        is_time = column.dtype.kind == columns.require("time").dtype.kind and column.nunique() > 2
        if is_fixed if role == "count" else is_time and not is_fixed:
            meaning = "counts the people with each path" if role == "count" else "ends a spell"
            rows.notes.doubt(
                f"The column {quoted(name)} is not used. Pass {role}={name!r} if it {meaning}, and "
                f"otherwise {role}=False."
            )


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
    first, second = (quoted(rows.labels[code]) for code in rows.state[row : row + 2])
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
    if rows.covariates is not None:
        rows.covariates = of_people(rows.covariates, paths)
    rows.notes.append(f"Expanded {counted(len(counts), 'path')} by their counts.")


def _order_by_appearance(rows: Rows) -> None:
    """First appearance among the sorted rows, so that shuffling a frame changes nothing."""
    labels = rows.states.labels
    seen = [code for code in pd.unique(rows.state).tolist() if code < len(labels)]
    order = list(dict.fromkeys([*seen, *range(len(labels))]))
    codes = np.argsort([*order, *range(len(labels), len(rows.labels))]).astype(np.int32)
    rows.state, rows.partial = codes[rows.state], recoded(rows.partial, codes)
    rows.states = States(tuple(labels[code] for code in order), guessed=True)


def _round(rows: Rows, step: object, how: object) -> Array:
    """Of the visits that meet on one step keep the latest, so that a death is never lost.

    Returns the new place of each time.
    """
    rows.times, places = round_to_step(rows.times, step, how, rows.notes)
    rows.wave = places.astype(np.int32)[rows.wave]
    merged = rows.repeats()
    if len(merged) == 0:
        return places
    changed = merged[rows.state[merged] != rows.state[merged + 1]]
    row = int(changed[0] if len(changed) else merged[0])
    rows.notes.doubt(
        f"Rounding merged {counted(len(merged), 'observation')} into a later one on the same "
        f"step, {len(changed):,} of them in a different state (for example person "
        f"{quoted(rows.ids[int(rows.person[row])])} at time "
        f"{text(rows.times[int(rows.wave[row])])}). A shorter step would keep more."
    )
    rows.keep(~used(merged, len(rows.person)))
    return places
