"""Files with a state for each person, as labelled data: respondents of surveys, and panels."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._data import CohortCounts, CrossSections, Data, Panel
from .._data.arrays import Array, Floats, first_true
from .._data.columns import Columns
from .._data.counts import counts_of_frame
from .._data.exact import read_mark
from .._data.labels import counted, names, quoted
from .._data.panel import panel_of_frame
from .._data.roles import plays
from .._data.spelling import is_missing_mark, is_total, key, whole_or_text, without_point
from .._support import Answer, DataError, DataWarning, asked, question, warn
from .cells import SHEET_ROWS, Field, first_of_each, group_numbers, is_unique
from .clashes import ask_about_repeats
from .covariates import covariate_column, covariate_fields, with_covariates
from .gaps import ERROR_VALUE, uncalculated
from .labels import categorical, group_names, one_spelling
from .numbers import NumberStyle, is_no_value
from .options import Options, escaped
from .partial import labelling
from .records import Records, not_found
from .sheet import UNCALCULATED
from .times import common_options, times_of

_MISSING_CODE = re.compile(r"-[789]|-?9{1,3}[789]")
_MOST_LABELS = 1000
_MOST_WITNESSES = 12
_TAKEN = ("time", "state", "id", "age", "weight", "count", "end")


def from_people(records: Records, style: NumberStyle, options: Options, notes: list[str]) -> Data:
    roles = records.roles
    if records.values == "shares" or ("value" in roles and records.layout != "long"):
        raise DataError("weight applies to people and to long tables of counts")
    options.refuse("a file with a row for each person", "share", "size", "rest")
    for name in options.pool:
        if records.find(name) is None:
            raise not_found("pool", name, records.fields)
    state = _answers(roles["state"], options, notes)
    labels = [text for text in state.texts if text]
    known = labelling(labels, state.order, options, False)
    objects = dict(zip(labels, known.objects, strict=True))
    columns = {"time": times_of(roles["time"], style, options)}
    columns["state"] = categorical(state, list(map(objects.get, state.texts)))
    for role, name in (("weight", "weight"), ("value", "count"), ("count", "count")):
        if role in roles:
            columns[name] = _amounts(records, roles[role], name, state.filled, style)
    if "age" in roles:
        columns["age"] = _ages(roles["age"], style)
    wants_panel = options.kind in (None, "panel")
    is_followed = records.layout == "spells" or ("panel" in records.layout and wants_panel)
    columns |= _columns_of_panel(records, style, options) if is_followed else {}
    if not (is_followed and wants_panel):
        options.refuse("cross-sections, which do not follow people", "exact")
    if "exact" in roles:
        for role in (x for x, y in roles.items() if y is roles["exact"] and x != "exact"):
            raise DataError(f"the column {quoted(roles[role].name)} is both {role} and exact")
        columns["exact"] = _exact(roles["exact"], state.filled, notes)
    # With the file's row numbers as its index, the frame's errors name the right place.
    rows = state.rows % SHEET_ROWS if state.sheets else state.rows
    frame = pd.DataFrame(columns, index=rows, copy=False)
    given = common_options(frame, options) | dict.fromkeys(("time", "state", "share", "size"))
    given |= {"states": known.states, "partial": known.partial, "count": None}
    fields = covariate_fields(records, options)
    by = {name: covariate_column(field, style, options, notes) for name, field in fields.items()}
    given |= {"covariates": list(by)}
    is_kept = state.filled
    if is_followed:
        given |= {name: name in frame for name in ("count", "end")} | {"exact": "exact" in roles}
        is_kept = is_kept | _tell_covariates(records, fields, by)
        if "count" in frame:  # only a row with a state needs one
            frame["count"] = frame["count"].where(state.filled, 0)
    frame = with_covariates(frame, by)
    frame = frame if is_kept.all() else frame[is_kept]
    if is_followed:
        if not wants_panel:
            options.refuse("spells that are read as counts", *["covariates"] * bool(by))
        panel = _panel(frame, given, records, is_kept, options)
        return panel if wants_panel else panel.cross_sections()
    options.refuse("cross-sections", "end", "keep")
    if "count" in roles and "weight" not in roles:  # a row is so many respondents
        cells = frame.groupby(
            list(frame.columns.drop("count")), sort=False, observed=True, dropna=False
        )
        frame = cells.sum().reset_index()
    kind: Any = CohortCounts if options.kind == "cohort" else CrossSections
    counts: Data = counts_of_frame(Columns(frame, given, has_orders=False), kind)
    return counts


def _tell_covariates(records: Records, fields: dict[str, Field], by: dict[str, Any]) -> Array:
    """Which records tell a value at their time. A wide panel's lone column is of no time."""
    tells = np.zeros(len(records.roles["state"]), dtype=bool)
    for name, field in fields.items():
        if records.layout != "wide panel" or np.ndim(field.columns):
            tells |= pd.notna(by[name])
    return tells


def _panel(
    frame: pd.DataFrame, given: dict[str, Any], records: Records, is_kept: Array, options: Options
) -> Panel:
    given = given | {"keep": options.given.get("keep"), "has_lengths": "duration" in records.roles}
    columns = Columns(frame, given | {"time_name": records.roles["time"].name}, has_orders=False)
    try:
        return panel_of_frame(columns, "ask" if options.kind is None else "trust")
    except DataError as error:
        answers, kept = asked(error)[1], records.take(is_kept)
        if answers and "keep" in answers[0].options and "id" in kept.roles and not given["end"]:
            raise ask_about_repeats(
                kept, [kept.roles["id"], kept.roles["time"]], *answers
            ) from None
        raise


def _columns_of_panel(records: Records, style: NumberStyle, options: Options) -> dict[str, Any]:
    roles = records.roles
    columns = {"id": _ids(records, options) if "id" in roles else 1}
    if "duration" in roles:
        columns["end"] = style.parse_field(roles["duration"])
    elif end := roles.get("end"):
        is_closed = ~end.test(is_no_value)
        columns["end"] = ends = np.full(len(end), None)
        if is_closed.any():
            ends[is_closed] = times_of(end.take(is_closed), style, options)
    # The other columns are evidence of whether an id is one person.
    traits = ("sex", "own sex", "own age", "birth", "origin")
    others = [x for x in records.others if not x.is_bytes or plays(x.name, *traits)]
    others = [x for x in others if key(x.name) not in _TAKEN and not options.mentions(x.name)]
    others.sort(key=lambda field: not plays(field.name, *traits))
    for field in others[:_MOST_WITNESSES] if records.layout == "long panel" else ():
        columns[field.name] = categorical(
            field, [None if is_no_value(x) else x for x in field.texts]
        )
    return columns


def _exact(field: Field, is_observed: Array, notes: list[str]) -> Any:
    """Where only the exact rows are marked a blank says no. Beside a "no" it says nothing."""
    used = field.take(is_observed).texts
    is_ticked = "" in used and {read_mark(text) for text in used if text} == {True}
    if is_ticked:
        notes.append(f"empty cells of {quoted(field.name)} read as not exact")
    return categorical(field, [text or ("no" if is_ticked else None) for text in field.texts])


def _ids(records: Records, options: Options) -> Any:
    person = records.roles["id"]
    if odd := [x for x in person.texts if not x[-1:].isdigit() and (not x or is_total(x))]:
        found = quoted(odd[0]) if odd[0] else "nothing"
        raise question(
            f"{person.place(odd[0])} has {found} in place of a person's id",
            records.where("To leave out such rows", person, odd),
        )
    groups = [field for name in options.pool if (field := records.find(name))]
    if groups and not is_unique([person, records.roles["time"]]):  # each numbers its own people
        codes = group_numbers(field.codes for field in (*groups, person))
        labels = [" ".join(x[row] for x in (*groups, person)) for row in first_of_each(codes)]
        person = person.holding(labels, codes)
    ids = whole_or_text([without_point(text) if "." in text else text for text in person.texts])
    return categorical(person, ids) if isinstance(ids[0], str) else person.each(np.array(ids))


def _ages(field: Field, style: NumberStyle) -> Any:
    ages = [
        None if is_no_value(x) else x if np.isnan(y := style.parse(x)) else y for x in field.texts
    ]
    return categorical(field, ages)


def _answers(field: Field, options: Options, notes: list[str]) -> Field:
    """Each record's state, with "" where it is missing."""
    if len(field.texts) > _MOST_LABELS:
        raise DataError(
            f"{quoted(field.name)} has {len(field.texts):,} different values, such as "
            f"{names(field.texts[:3])}: too many for states. Cut the values into classes first"
        )
    if marks := [text for text in field.texts if _is_missing(text, field, options)]:
        notes.append(
            f"{counted(int(field.test(marks.__contains__).sum()), 'state')} missing: {names(marks)}"
        )
    if len(marks) == len(field.texts):
        raise DataError(f"every state is missing, starting from {field.place(0)}")
    field = one_spelling(field.map(lambda text: "" if text in marks else text), options, notes)
    labels = [text for text in field.texts if text]
    codes = [x for x in labels if _MISSING_CODE.fullmatch(x) and not options.names_state(x)]
    if 0 < len(codes) < len(labels) < 15 and not {"-6", "96"} & set(labels):
        states = [label for label in labels if not options.names_set(label)]
        missing = escaped([*filter(None, sorted(options.missing)), *codes])
        warn(
            f"The states {names(codes)} look like codes for a missing answer. If they are, pass "
            f"missing={missing!r}; if not, pass states={escaped(states)!r}.",
            DataWarning,
        )
    groups = dict(zip(labels, group_names(labels, options), strict=True))
    return field.map(lambda text: groups.get(text, ""))


def _is_missing(text: str, field: Field, options: Options) -> bool:
    if options.calls_missing(text) or not text:
        return True
    if text == UNCALCULATED:
        raise uncalculated(field.place(text))
    is_na = key(text) == "na"
    if options.names_state(text) or not (
        is_na or key(text) == "total" or ERROR_VALUE.fullmatch(text)
    ):
        return not options.names_state(text) and is_missing_mark(text, field.texts)
    problem = f"{quoted(text)} in {field.place(text)} may or may not be a state"
    if is_na and not any(re.fullmatch("[A-Z]{2}", x) for x in field.texts if x != text):
        warn(f"{problem}. It was read as missing, which missing={text!r} confirms.", DataWarning)
        return True
    states = [label for label in field.texts if not is_missing_mark(label, field.texts)]
    raise question(
        problem,
        Answer("If it is not", {"missing": [text]}),
        *[Answer("If it is, with the states in your order", {"states": states})] * (text[0] != "#"),
    )


def _amounts(
    records: Records, field: Field, noun: str, is_used: Array, style: NumberStyle
) -> Floats:
    numbers = style.parse_field(field)
    bad = is_used & ~(np.isfinite(numbers) & (numbers >= 0))
    if (position := first_true(bad)) is not None:
        raise question(
            f"{field.place(position)} has {quoted(field[position])}, which is not a {noun}",
            records.where("To leave out such rows", field, field.take(bad).texts[:20]),
        )
    return numbers
